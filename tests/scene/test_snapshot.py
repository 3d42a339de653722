"""A snapshot that has followed edits is the one that a walk down the graph gives, and says what changed."""

import gc
import weakref
from fnmatch import fnmatchcase

import numpy as np
import pytest
from shapes import cube, lump, unlit

import veduta
from veduta.scene.graph import LOD_MODES
from veduta.scene.node import handle_of
from veduta.scene.snapshot import snapshot_of

MESHES = cube(), lump(1)
KEEPING_ROWS = "hide", "move", "turn", "material", "new material", "rules"
RENUMBERING = "add", "remove", "reparent", "instances", "lod"


def random_scene(random, count):
    scene = veduta.Scene()
    scene.materials.update({name: unlit(tuple(random.random(3))) for name in "abc"})
    for _ in range(count):
        edit(scene, random, "add")
    return scene


def edit(scene, random, kind):
    def pick(choices):
        return choices[random.integers(len(choices))]

    nodes = list(scene.nodes.values())
    node = pick(nodes) if nodes else None
    if kind == "add" or node is None:
        places = random.uniform(-2, 2, (2, 3)) if random.random() < 0.2 else None
        parent = pick([None, node])
        scene.add(pick([None, *MESHES]), parent=parent, translation=random.uniform(-3, 3, 3), instances=places)
    elif kind == "hide":
        node.visible = bool(random.random() < 0.6)
    elif kind == "move":
        node.translation = random.uniform(-3, 3, 3)
    elif kind == "turn":
        node.rotation, node.scale = random.uniform(-90, 90, 3), random.uniform(0.5, 1.2, 3)
    elif kind == "material":
        node.material = pick([None, "a", "b", "c"])
    elif kind == "new material":
        node.material = unlit(tuple(random.random(3)))
    elif kind == "rules":
        node.materials = pick([{}, {"mesh*": "a"}, {"*1*": "b", "group*": "c"}])
    elif kind == "remove":
        node.remove()
    elif kind == "reparent":
        node.parent = pick([None, *(each for each in nodes if each not in node.find("*"))])
    elif kind == "instances":
        node.instances = pick([None, random.uniform(-2, 2, (random.integers(3), 3))])
    else:
        node.lod = pick(["auto", "mesh", "none"])


def walked(scene):
    """The placements by a plain recursion over the public API, in the order of `listed`."""
    found = []

    def by_rule(node, rules):
        return next((rules[each] for each in reversed(rules) if fnmatchcase(node.name, each)), None)

    def walk(node, above, instance, shows, material, rules):
        _, number, entry = handle_of(node)
        material = by_rule(node, dict(node.materials)) or node.material or by_rule(node, rules) or material
        shows, rules = shows and node.visible, {**rules, **node.materials}
        for k, copy in [(instance, np.eye(4))] if node.instances is None else enumerate(node.instances):
            matrix = above @ node.matrix @ copy
            if content := entry.content:
                found.append((number, k, content.shape, node.lod, shows, material or content.materials[0], matrix))
            for child in node.children:
                walk(child, matrix, k, shows, material, rules)

    for top in (each for each in scene.nodes.values() if each.parent is None):
        walk(top, np.eye(4), -1, True, None, {})
    return sorted(found, key=lambda each: each[0])


def listed(snapshot):
    found = []
    for (node, instance, shape, first, lod, _), shows, matrix in zip(
        snapshot.rows.tolist(), snapshot.visible, snapshot.matrices, strict=True
    ):
        material = snapshot.materials[snapshot.slot_materials[first]]
        found.append((node, instance, snapshot.shapes[shape], LOD_MODES[lod], shows, material, matrix))
    return sorted(found, key=lambda each: each[0])


def assert_same(found, expected):
    assert [each[:-1] for each in found] == [each[:-1] for each in expected]
    assert np.allclose([each[-1] for each in found], [each[-1] for each in expected])


@pytest.mark.parametrize("seed", range(6))
def test_after_any_edits_the_snapshot_is_that_of_the_graph(seed):
    random = np.random.default_rng(seed)
    scene = random_scene(random, 60)
    for _ in range(60):
        for kind in random.choice(KEEPING_ROWS * 5 + RENUMBERING, random.integers(1, 4)):
            edit(scene, random, kind)
        snapshot, expected = snapshot_of(scene), walked(scene)
        assert_same(listed(snapshot), expected)
        shown = snapshot.visible_only()
        assert_same(listed(shown), [each for each in expected if each[4]])
        assert set(shown.materials) == {each[5] for each in expected if each[4]}
        assert np.array_equal(snapshot.bounds, [shown.boxes[:, 0].min(axis=0), shown.boxes[:, 1].max(axis=0)])
        assert snapshot_of(scene) is snapshot and snapshot.visible_only() is shown


@pytest.mark.parametrize("seed", range(3))
def test_changes_lead_from_any_earlier_snapshot_to_any_later(seed):
    random = np.random.default_rng(seed)
    scene, history = random_scene(random, 40), []
    for _ in range(25):
        now = snapshot_of(scene)
        history.append((now, now.matrices.copy(), now.visible.copy(), now.slot_materials[now.rows["first_material"]]))
        for kind in random.choice(KEEPING_ROWS, 2):
            edit(scene, random, kind)
    for i, (earlier, matrices, visible, materials) in enumerate(history):
        for steps, (later, *then) in enumerate(history[i:]):
            assert later.rows is earlier.rows and later.shapes is earlier.shapes
            assert later.materials is earlier.materials
            changes = later.changes_since(earlier)
            assert set(changes.moved) >= set(np.flatnonzero((matrices != then[0]).any(axis=(1, 2))))
            assert np.array_equal(changes.previous, matrices[changes.moved])
            for rows, differs in ((changes.toggled, visible != then[1]), (changes.restyled, materials != then[2])):
                assert differs[rows].sum() == differs.sum() and (steps > 1 or differs[rows].all())
            assert changes.rows.tolist() == sorted({*changes.moved, *changes.toggled, *changes.restyled})
    edit(scene, random, "add")
    assert snapshot_of(scene).changes_since(history[-1][0]) is None


def test_an_edit_lists_only_what_lies_below_it_until_the_log_runs_out():
    scene = veduta.Scene()
    group = scene.add()
    nodes = [scene.add(MESHES[0], parent=group if i < 3 else None) for i in range(10)]
    first = snapshot_of(scene)
    group.translation, nodes[1].translation, nodes[5].visible = (1, 0, 0), (0, 1, 0), False
    changes = snapshot_of(scene).changes_since(first)
    assert (changes.moved.tolist(), changes.toggled.tolist(), changes.restyled.tolist()) == ([0, 1, 2], [5], [])
    for step in range(1100):
        before, nodes[0].translation = snapshot_of(scene), (step, 0, 0)
    assert snapshot_of(scene).changes_since(first) is None
    assert snapshot_of(scene).changes_since(before).rows.tolist() == [0]


def test_a_chain_of_any_depth_is_placed():
    scene, node = veduta.Scene(), None
    for _ in range(3000):
        node = scene.add(MESHES[0], parent=node, translation=(1, 0, 0))
    assert np.allclose(scene.bounds[:, 0], (0.5, 3000.5))
    list(scene.nodes.values())[1000].visible = False
    assert np.allclose(scene.bounds[:, 0], (0.5, 1000.5))


def test_exploding_keeps_the_rows_and_the_middle_of_all():
    scene = veduta.Scene()
    left, _ = (scene.add(MESHES[0], translation=(x, 0, 0)) for x in (0, 4))
    before, scene.render.explode, left.visible = snapshot_of(scene), 1, False
    assert snapshot_of(scene).changes_since(before).moved.tolist() == [0, 1]
    assert np.allclose(scene.bounds[:, 0], (5.5, 6.5))


def test_an_overflow_is_an_error_until_it_is_mended():
    scene = veduta.Scene()
    top = scene.add(scale=1e20)
    node = scene.add(MESHES[0], parent=top)
    snapshot_of(scene)
    node.scale = 1e20
    for _ in range(2):
        with pytest.raises(veduta.VedutaError, match="more than a number"):
            snapshot_of(scene)
    node.scale = 1e-20
    assert np.allclose(scene.bounds, [[-0.5] * 3, [0.5] * 3])


def test_unused_materials_do_not_pile_up():
    scene = veduta.Scene()
    node = scene.add(MESHES[0])
    for _ in range(500):
        node.material = veduta.Material()
        assert len(snapshot_of(scene).materials) < 100


def test_a_textured_material_is_let_go_with_its_last_user():
    scene, textured = veduta.Scene(), veduta.Material(color_texture=np.zeros((4, 4, 3), np.uint8))
    first, second = (scene.add(MESHES[0], material=textured) for _ in range(2))
    before, first.material = snapshot_of(scene), None
    assert snapshot_of(scene).changes_since(before).restyled.tolist() == [0]
    second.material = None
    assert textured not in snapshot_of(scene).materials


def test_a_removed_node_leaves_nothing_behind(renderer):
    """Its mesh is large enough for the renderer to ask whether it needs billboards."""
    scene = veduta.Scene()
    scene.add(MESHES[0])
    node = scene.add(veduta.Mesh(lump(3).vertices, lump(3).triangles), material=veduta.Material())
    renderer.render(scene)
    things = [weakref.ref(each) for each in (node.material, handle_of(node).entry.content.shape)]
    node.remove()
    del node
    renderer.render(scene)
    gc.collect()
    assert [each() for each in things] == [None, None]


def test_a_replaced_texture_leaves_nothing_behind(renderer):
    scene = veduta.Scene()
    node = scene.add(lump(3), material=veduta.Material(color_texture=np.zeros((4, 4, 3), np.uint8)))
    renderer.render(scene)
    image, node.material = weakref.ref(node.material.color_texture.image), None
    renderer.render(scene)
    gc.collect()
    assert image() is None


@pytest.mark.parametrize("seed", range(2))
def test_after_any_edits_the_picture_is_that_of_a_new_renderer(renderer, seed):
    random = np.random.default_rng(seed)
    scene, camera = random_scene(random, 30), veduta.Camera(eye=(3, 5, 18))
    scene.render.ground = True
    old = renderer.render(scene, camera)
    y, x = np.argwhere(old.node >= 0)[0]
    picked = old.pick(x, y).node
    for _ in range(3):
        for kind in random.choice(KEEPING_ROWS * 4 + RENUMBERING, 12):
            edit(scene, random, kind)
            renderer.render(scene, camera, wait=False)
        frame = renderer.render(scene, camera)
        with veduta.Renderer(renderer.size) as new:
            fresh = new.render(scene, camera)
        assert np.array_equal(frame.color, fresh.color) and np.array_equal(frame.node, fresh.node)
        assert set(frame.node.ravel()) - {-1} <= {each[0] for each in walked(scene) if each[4]}
    assert old.pick(x, y).node == picked


def test_far_hidden_nodes_are_in_no_proxy(renderer):
    scene, random = veduta.Scene(), np.random.default_rng(0)
    red, green = (scene.add(MESHES[0], instances=random.uniform(-30, 30, (3000, 3))) for _ in range(2))
    camera = veduta.Camera(eye=(0, 0, 3000), fov=20)
    assert len(np.unique(renderer.render(scene, camera).node)) == 3
    for hidden, shown in ((red, green), (green, red)):
        hidden.visible, shown.visible = False, True
        for wait in (False, True):
            assert set(renderer.render(scene, camera, wait=wait).node.ravel()) == {-1, handle_of(shown).number}


@pytest.mark.parametrize(
    "settings", [{"reflection": "planar"}, {"reflection": "raycast"}, {"transport": "sh"}], ids=["planar", "rays", "sh"]
)
def test_a_hidden_node_is_as_absent_from_mirrors_shadows_bakes_and_the_reference(renderer, settings):
    scene, camera = veduta.Scene(), veduta.Camera(eye=(1, 3, 6))
    scene.lights["sun"] = veduta.Light(type="directional", direction=(1, -2, 0))
    scene.environment = veduta.Environment(color=(0.2, 0.2, 0.2))
    scene.render.bake_points, finish = 200, veduta.Material(metallic=1, roughness=0.5 * ("transport" in settings))
    extra = scene.add(MESHES[0], translation=(-1, 1, 0), material=finish, **settings)
    scene.add(MESHES[0], scale=(6, 0.1, 6), material=finish, **settings)
    scene.add(MESHES[0], translation=(1, 1, 0))

    def pictures():
        reference = veduta.render_reference(scene, camera, size=(32, 24), samples=1)
        return renderer.render(scene, camera).color.astype(int), reference.linear

    shown, extra.visible = pictures(), False
    hidden = pictures()
    extra.remove()
    for with_it, without, absent in zip(shown, hidden, pictures(), strict=True):
        assert np.allclose(without, absent) and not np.allclose(with_it, absent)
