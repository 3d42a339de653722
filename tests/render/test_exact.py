"""CAD surfaces, from the clusters of their base tessellation and from live tessellation."""

import numpy as np
import pytest
import trimesh
from geomdl import NURBS, exchange, multi
from shapes import points_seen, scene_of

import veduta

ROOT = 0.5**0.5


def ball():
    """The unit sphere, as eight rational patches that are not joined."""
    arc, patches = [(1, 0, 1), (1, 1, ROOT), (0, 1, 1)], []
    for signs in np.ndindex(2, 2, 2):
        sx, sy, sz = 1 - 2 * np.array(signs)
        patch = NURBS.Surface()
        patch.degree_u = patch.degree_v = 2
        points = [[sx * r * x * w * v, sy * r * y * w * v, sz * z * w * v, w * v] for r, z, v in arc for x, y, w in arc]
        patch.set_ctrlpts(np.array(points, float).tolist(), 3, 3)
        patch.knotvector_u = patch.knotvector_v = [0, 0, 0, 1, 1, 1]
        patches.append(patch)
    return patches


def errors(frame, radius=1.0):
    points, pixels = points_seen(frame)
    return np.abs(np.linalg.norm(points, axis=1) - radius) / pixels


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ball")
    exchange.export_json(multi.SurfaceContainer(ball()), str(folder / "ball.json"))
    veduta.build(folder / "ball.json", folder / "ball.veduta", unit="m", up="y")
    return folder / "ball.veduta"


@pytest.mark.parametrize("lod", ["auto", "nurbs"])
def test_the_picture_is_within_a_pixel_of_the_exact_surface_at_any_zoom(renderer, built, lod):
    scene, spot = veduta.load(built, set={"nodes.ball.lod": lod, "nodes.ball.scale": 3}), np.array([0.6, 0.8, 0.001])
    for height in (30, 6, 0.3, 0.005, 6):
        frame = renderer.render(scene, veduta.Camera(eye=spot * (3 + height), target=spot * 3))
        assert errors(frame, 3).max() <= 1 and frame.stats.pixel_error <= 1 and frame.stats.triangles < 30_000
        assert np.isfinite(frame.depth[53:67, 73:87]).all()


def test_without_live_tessellation_the_larger_error_is_reported(renderer, built):
    spot = np.array([0.6, 0.64, 0.48])
    frame = renderer.render(veduta.load(built, set={"nodes.ball.lod": "mesh"}), veduta.Camera(eye=spot * 1.002))
    assert 1 < errors(frame).max() <= frame.stats.pixel_error


def test_no_frame_of_a_flight_shows_a_crack(renderer):
    """From inside, every pixel must see the ball."""
    scene = scene_of(ball(), lod="nurbs")
    for step in np.linspace(0, 1, 40):
        eye = np.array([0.6, 0.8, 0]) * (0.99 - 0.9 * (1 - step) ** 3)
        frame = renderer.render(scene, veduta.Camera(eye=eye, target=(2 - step, 1.5, step - 0.5), fov=90), wait=False)
        assert np.isfinite(frame.depth).all()


def test_a_pixel_knows_its_face_and_seams_show_as_lines(renderer):
    scene, camera = scene_of(ball()), veduta.Camera(eye=(0, 0, 4))
    plain = renderer.render(scene, camera)
    assert [plain.pick(x, y).face for x in (95, 65) for y in (45, 75)] == [0, 2, 4, 6]
    scene.render.edges = True
    lined = renderer.render(scene, camera)
    assert lined.linear[45, 78:82].sum() < 0.85 * plain.linear[45, 78:82].sum()
    assert np.array_equal(lined.linear[40:50, 90:100], plain.linear[40:50, 90:100])


def test_export_is_watertight_and_within_its_tolerance(built, tmp_path):
    scene = veduta.load(built)
    assert (veduta.info(scene, verify=True)["faces"], veduta.info(scene)["open_borders"]) == (8, 0)
    veduta.export(scene, tmp_path / "ball.ply", tolerance="0.1 mm")
    mesh = trimesh.load(tmp_path / "ball.ply", process=False)
    assert mesh.is_watertight and mesh.volume > 0
    assert np.abs(np.linalg.norm(mesh.triangles_center, axis=1) - 1).max() <= 1e-4
