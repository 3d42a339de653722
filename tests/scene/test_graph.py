import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from shapes import cube, lump, save, scene_of

import veduta

angles = st.tuples(*[st.floats(-170, 170)] * 3)


def test_a_child_moves_with_its_parent():
    scene = veduta.Scene()
    arm = scene.add(name="arm", translation=(0, "50 cm", 0), rotation=(0, 0, 90), scale=2)
    hand = scene.add(cube(), name="hand", parent="arm", translation=(3, 0, 0))
    assert np.allclose(hand.bounds, [(-1, 5.5, -1), (1, 7.5, 1)])
    arm.rotation = (0, 0, 0)
    assert np.allclose(scene.bounds, [(5, -0.5, -1), (7, 1.5, 1)])
    assert (hand.path, hand.parent, arm.children) == ("arm/hand", arm, [hand])


@given(angles)
def test_bounds_are_tight_round_a_turned_mesh(rotation):
    scene = scene_of(lump(3), rotation=rotation)
    points = lump(3).vertices @ trimesh.transformations.euler_matrix(*np.radians(rotation), "sxyz")[:3, :3].T
    assert np.allclose(scene.bounds, [points.min(axis=0), points.max(axis=0)], atol=1e-6)


def test_a_zero_scale_keeps_the_rotation():
    node = scene_of(cube(), rotation=(10, 20, 30)).nodes["it"]
    node.scale = 0
    node.scale = 1
    assert np.allclose(node.rotation, (10, 20, 30))


def test_instances_of_instances_multiply():
    scene = veduta.Scene()
    row = scene.add(instances=[(0, 0, 0), (0, 10, 0), (0, 20, 0)])
    scene.add(cube(), parent=row, instances=[(0, 0, 0), (5, 0, 0)])
    assert scene.triangles == 6 * 12
    assert np.allclose(scene.bounds, [(-0.5, -0.5, -0.5), (5.5, 20.5, 0.5)])
    row.visible = False
    assert (scene.triangles, scene.bounds) == (0, None)


def test_runaway_instancing_is_refused():
    scene, parent = veduta.Scene(), None
    for _ in range(3):
        parent = scene.add(cube(), parent=parent, instances=np.zeros((1000, 3)))
    with pytest.raises(veduta.VedutaError, match="limit"):
        _ = scene.triangles


def test_a_node_cannot_be_its_own_ancestor():
    scene = veduta.Scene()
    top = scene.add()
    with pytest.raises(veduta.VedutaError, match="below itself"):
        top.parent = scene.add(parent=top)


def test_a_removed_node_takes_its_children_and_frees_its_name():
    scene = scene_of(cube())
    child = scene.add(cube(), parent="it")
    scene.nodes["it"].remove()
    assert (list(scene.nodes), scene.triangles) == ([], 0)
    scene.add(cube(), name="it")
    with pytest.raises(veduta.VedutaError, match="removed"):
        child.visible = False


def test_a_failed_add_leaves_nothing_behind():
    scene = veduta.Scene()
    with pytest.raises(veduta.VedutaError, match='did you mean "translation"'):
        scene.add(cube(), name="it", translate=(1, 0, 0))
    assert veduta.info(scene)["nodes"] == 0


def test_stl_is_millimetres_and_z_up_unless_told(tmp_path):
    path = save(veduta.Mesh(cube().vertices * (10, 20, 300), cube().triangles), tmp_path / "post.stl")
    assert np.allclose(np.ptp(veduta.load(path).bounds, axis=0), (0.01, 0.3, 0.02))
    assert np.allclose(np.ptp(veduta.load(path, unit="cm", up="y").bounds, axis=0), (0.1, 0.2, 3))


def test_a_path_passes_its_cameras_and_never_overshoots():
    stops = [veduta.Camera(eye=(x, y, 5)) for x, y in ((0, 0), (1, 0), (1.1, 4), (9, 4))]
    path = veduta.CameraPath(stops, seconds=3)
    assert np.allclose([path.at(t).eye for t in range(4)], [each.eye for each in stops])
    assert (np.diff([path.at(t).eye for t in np.linspace(0, 3, 100)], axis=0) >= -1e-12).all()
