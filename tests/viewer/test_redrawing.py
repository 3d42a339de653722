"""The viewer draws again after every kind of edit, and only then."""

import numpy as np
import pytest

import veduta
from veduta.scene.snapshot import snapshot_of
from veduta.viewer.picture import scene_stamp


def setting(name, key, *values):
    return lambda scene, turn: setattr(scene.nodes[name], key, values[turn])


def keyed(key, *values):
    return lambda scene, turn: scene.set(key, values[turn])


def shifted(x):
    return np.eye(4) + x * np.eye(4, k=3)


EDITS = {
    "translation": setting("left", "translation", (0, 1, 0), (0, 2, 0)),
    "a parent's translation": setting("pair", "translation", (0, 1, 0), (0, 2, 0)),
    "rotation": setting("left", "rotation", (0, 10, 0), (0, 20, 0)),
    "scale": setting("left", "scale", 2, 3),
    "matrix": setting("left", "matrix", shifted(1), shifted(2)),
    "visible": setting("left", "visible", False, True),
    "material": setting("right", "material", "paint", None),
    "material rules": setting("pair", "materials", {"right": "paint"}, {}),
    "instances": setting("left", "instances", [shifted(1)], [shifted(2)]),
    "parent": setting("left", "parent", "right", "pair"),
    "lod": setting("left", "lod", "none", "mesh"),
    "unit": setting("left", "unit", "mm", "cm"),
    "adding": lambda scene, turn: scene.add("cube.ply", f"more {turn}"),
    "removing": lambda scene, turn: scene.nodes[("left", "right")[turn]].remove(),
    "a material's setting": keyed("materials.paint.roughness", 0.1, 0.2),
    "replacing a material": lambda scene, _: scene.materials.update(paint=veduta.Material()),
    "a light's setting": keyed("lights.a.intensity", 5, 6),
    "removing a light": lambda scene, turn: scene.lights.pop("ab"[turn]),
    "a section's setting": keyed("sections.a.enabled", False, True),
    "removing a section": lambda scene, turn: scene.sections.pop("ab"[turn]),
    "environment": keyed("environment.rotation", 10, 20),
    "explode": keyed("render.explode", 0.5, 1),
    "variant": lambda scene, turn: setattr(scene, "variant", ("green", None)[turn]),
}


@pytest.mark.parametrize("is_drawn_between", [False, True])
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_each_edit_changes_the_stamp_and_a_snapshot_does_not(file, edit, is_drawn_between):
    scene = veduta.load(file)
    for name in "ab":
        scene.lights[name], scene.sections[name] = veduta.Light(), veduta.Section()
    snapshot_of(scene)
    stamps = [scene_stamp(scene)]
    for turn in range(2):
        edit(scene, turn)
        stamps.append(scene_stamp(scene))
        if is_drawn_between:
            snapshot_of(scene)
            assert scene_stamp(scene) == stamps[-1]
    assert stamps[0] != stamps[1] != stamps[2]


def test_a_node_that_the_host_moves_is_drawn_in_each_new_place(hand):
    node = hand.viewer.scene.nodes["left"]
    for height in (1.2, -1.2):
        node.translation = -1, height, 0
        assert not hand.viewer.is_settled
        hand.settle()
        hit = hand.viewer.frame.pick(*np.subtract(hand.place_of((-1, height, 0)), hand.viewer._layout.offset))
        assert hit.node == node
