import igl
import numpy as np
import pytest
import trimesh
from shapes import cube, lump, scene_of

import veduta


def test_the_tolerance_holds_in_the_world_and_the_mesh_stays_closed(tmp_path):
    count = veduta.export(scene_of(lump(), scale=10), tmp_path / "out.ply", tolerance="10 cm")
    mesh = trimesh.load(tmp_path / "out.ply", process=False)
    assert mesh.is_watertight and len(mesh.faces) == count < len(lump().triangles) / 2
    squared, _, _ = igl.point_mesh_squared_distance(10 * lump().vertices, mesh.vertices, mesh.faces)
    assert np.sqrt(squared.max()) <= 0.1


@pytest.mark.parametrize("most", [300, 5000])
def test_a_count_of_triangles_is_nearly_met_and_never_passed(tmp_path, most):
    veduta.export(scene_of(lump(), instances=[(0, 0, 0), (3, 0, 0)]), tmp_path / "out.stl", triangles=most)
    assert 0.9 * most <= len(trimesh.load(tmp_path / "out.stl").faces) <= most


def test_the_output_takes_a_unit_and_an_up_axis(tmp_path):
    veduta.export(scene_of(cube(), translation=(0, 2, 0)), tmp_path / "out.stl", unit="mm", up="z")
    assert np.allclose(trimesh.load(tmp_path / "out.stl").bounds, [(-500, -500, 1500), (500, 500, 2500)])


def test_gltf_keeps_names_and_materials_and_leaves_out_what_is_hidden(tmp_path, renderer):
    scene = scene_of(cube(), material=veduta.Material(color="#2080ff"), rotation=(20, 30, 0))
    scene.add(cube(), name="Seat left", parent="it", translation=(1, 0, 0))
    scene.add(cube(), name="hidden", visible=False)
    veduta.export(scene, tmp_path / "out.glb")
    again = veduta.load(tmp_path / "out.glb")
    assert "it/Seat left" in again.nodes and "hidden" not in again.nodes
    assert np.abs(renderer.render(again).linear - renderer.render(scene).linear).mean() < 1e-3


def test_materials_go_to_a_models_parts_by_name(tmp_path, renderer):
    scene = scene_of(cube())
    scene.add(cube(), name="Seat left", translation=(2, 0, 0))
    veduta.export(scene, tmp_path / "car.glb")
    again, green = veduta.Scene(), veduta.Material(color=(0, 1, 0), unlit=True)
    again.add(tmp_path / "car.glb", materials={"Seat*": green, "Saet": green})
    frame = renderer.render(again, veduta.Camera(eye=(1, 0, 4), target=(1, 0, 0)))
    assert frame.pick(120, 60).node.name == "Seat left"
    assert frame.color[60, 120].tolist() == [0, 255, 0] != frame.color[60, 40].tolist()
    assert 'no part "Saet"' in again.warnings[0]
