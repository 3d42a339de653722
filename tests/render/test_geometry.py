"""What is drawn is where it should be."""

import igl
import numpy as np
import psutil
import pytest
from scipy.ndimage import binary_erosion
from shapes import FRONT, cube, lump, points_seen, scene_of, square, unlit

import veduta
from veduta.render.visibility import culling


@pytest.mark.parametrize("eye", [(0.5, 1, 9), (0, 0.6, 3.2), (0.2, 0.1, 1.25), (0.1, 0, 0.3)])
@pytest.mark.parametrize("pixel_error", [1, 3])
def test_the_pixel_error_is_true_from_far_near_and_inside(renderer, eye, pixel_error):
    scene, camera = scene_of(lump(6)), veduta.Camera(eye=eye)
    renderer.pixel_error = pixel_error
    frame = renderer.render(scene, camera)
    points, pixels = points_seen(frame)
    distances = np.sqrt(igl.point_mesh_squared_distance(points, lump(6).vertices, lump(6).triangles)[0]) / pixels
    assert np.mean(distances <= pixel_error) >= 0.999 and distances.max() <= 2 * pixel_error
    assert frame.stats.pixel_error <= pixel_error
    scene.nodes["it"].lod = "none"
    full = renderer.render(scene, camera)
    assert np.isfinite(
        frame.depth[binary_erosion(np.isfinite(full.depth), iterations=2 * pixel_error, border_value=1)]
    ).all()
    assert frame.stats.triangles <= full.stats.triangles


def test_detail_follows_the_size_in_the_picture(renderer):
    scene = scene_of(lump(6))
    cameras = [veduta.Camera(eye=(0, 0, 3), projection="orthographic", height=each) for each in (2.5, 10, 100)]
    counts = [renderer.render(scene, camera).stats.triangles for camera in cameras]
    assert len(lump(6).triangles) / 4 > counts[0] > counts[1] > counts[2] > 0


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_depth_and_picking_are_those_of_the_pixels_centre(renderer, projection):
    scene = scene_of(square(), rotation=(0, 45, 0))
    frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 4), fov=45, projection=projection))
    slope = (90.5 - 80) * 2 * np.tan(np.radians(22.5)) / 120
    depth = 4 / (1 - slope) if projection == "perspective" else 4 + 4 * slope
    hit = frame.pick(90, 60)
    assert frame.depth[60, 90] == pytest.approx(depth, abs=2e-3) == hit.depth
    assert hit.position[0] == pytest.approx(-hit.position[2], abs=2e-3)
    assert np.allclose(hit.normal, (0.5**0.5, 0, 0.5**0.5), atol=1e-3) and hit.node == scene.nodes["it"]
    assert frame.pick(0, 0) is None and frame.depth[0, 0] == np.inf and frame.node[0, 0] == -1


def test_picking_names_the_instance_and_the_face(renderer):
    mesh = veduta.Mesh(square().vertices, square().triangles, face_ids=[7, 9])
    frame = renderer.render(scene_of(mesh, instances=[(-1, 0, 0), (1, 0, 0)]), FRONT)
    assert [(hit.instance, hit.face) for hit in (frame.pick(70, 80), frame.pick(90, 40))] == [(0, 7), (1, 9)]


@pytest.mark.parametrize("scale", [1, (-1, 1, 1), (1, 0.3, 1.5)])
@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_culling_changes_no_pixel(renderer, scale, projection):
    """A masked material is drawn from both sides, so none of its clusters is culled."""
    camera, settings = veduta.Camera(eye=(1, 1, 2), projection=projection), {"scale": scale, "lod": "none"}
    culled = renderer.render(scene_of(lump(), **settings), camera)
    whole = renderer.render(scene_of(lump(), material=veduta.Material(alpha_mode="mask"), **settings), camera)
    assert np.isfinite(culled.depth).mean() > 0.2
    assert np.allclose(culled.depth, whole.depth, rtol=1e-3) and np.mean(culled.color != whole.color) < 1e-3


def test_batches_change_no_pixel(renderer, monkeypatch):
    scene = scene_of(lump(), lod="none")
    scene.add(cube(), translation=(1, 0, 1), material=veduta.Material(opacity=0.5))
    whole = renderer.render(scene, FRONT)
    monkeypatch.setattr(culling, "BATCH_DRAWS", 23)
    assert np.array_equal(renderer.render(scene, FRONT).color, whole.color)


def test_a_single_sided_surface_shows_from_the_front_alone_also_when_mirrored(renderer):
    scene = scene_of(square(), material=veduta.Material(double_sided=False), scale=(-1, 1, 1))
    assert renderer.render(scene, FRONT).pick(80, 60).normal == pytest.approx((0, 0, 1), abs=1e-3)
    assert renderer.render(scene, veduta.Camera(eye=(0, 0, -4))).pick(80, 60) is None


@pytest.mark.parametrize("in_the_mesh", [False, True])
def test_five_thousand_kilometres_away_the_picture_is_the_same(renderer, in_the_mesh):
    far, eye = np.array([3e6, 1e3, -4e6]), np.array([0.25, 0.5, 1.5])
    near = renderer.render(scene_of(lump(4)), veduta.Camera(eye=eye))
    moved = veduta.Mesh(lump(4).vertices + far, lump(4).triangles)
    scene = scene_of(moved) if in_the_mesh else scene_of(lump(4), translation=far)
    frame = renderer.render(scene, veduta.Camera(eye=far + eye, target=far))
    assert np.abs(frame.color.astype(int) - near.color).max() <= 2
    assert np.allclose(frame.depth, near.depth, atol=1e-4)


def test_edits_show_in_the_next_frame_and_old_frames_stay_as_they_were(renderer):
    material = unlit((1, 0, 0))
    scene, frames = scene_of(square(), material=material), []
    for color in np.eye(3):
        material.color = color
        frames.append(renderer.render(scene, FRONT, wait=False))
    scene.nodes["it"].translation = (0, 0, 1)
    frames.append(renderer.render(scene, FRONT, wait=False))
    scene.nodes["it"].remove()
    frames.append(renderer.render(scene, FRONT, wait=False))
    renderer.close()
    assert [frame.color[60, 80].tolist() for frame in frames[:3]] == (255 * np.eye(3)).tolist()
    assert [frame.depth[60, 80] for frame in frames] == pytest.approx([4, 4, 4, 3, np.inf])
    assert frames[0].pick(80, 60).node.name == "it"


@pytest.mark.parametrize("wait", [True, False])
def test_edges_are_smoothed(renderer, wait):
    scene = scene_of(square(), material=unlit((1, 1, 1)), rotation=(0, 0, 14))
    scene.environment.color = (0, 0, 0)
    greys = []
    for scene.render.antialias in (True, False):
        picture = renderer.render(scene, FRONT, wait=wait).color[..., 0]
        greys.append(np.count_nonzero((picture > 20) & (picture < 235)))
    assert greys[0] > 100 and greys[1] == 0


@pytest.mark.parametrize("size", [(1, 1), (101, 33)])
def test_any_size_works(renderer, size):
    renderer.size = size
    frame = renderer.render(scene_of(square(), scale=9), FRONT)
    assert frame.color.shape == frame.linear.shape == frame.normal.shape == (size[1], size[0], 3)
    assert np.allclose(frame.depth, 4)


def test_the_default_camera_shows_all_of_a_shape_whose_root_is_far_smaller(renderer):
    x, y, z = lump().vertices.T
    spiky = veduta.Mesh(
        lump().vertices * (1 + np.maximum(np.sin(9 * x) * np.sin(8 * y) * np.sin(7 * z), 0))[:, None], lump().triangles
    )
    rows = np.flatnonzero(np.isfinite(renderer.render(scene_of(spiky)).depth).any(axis=1))
    assert 0 < rows[0] < rows[0] + 90 < rows[-1] < 119


def test_frames_leave_no_memory_behind(renderer):
    scene, sizes = scene_of(lump(3)), []
    scene.lights["sun"], picture = veduta.Light(), np.full((4, 4, 3), 200, np.uint8)
    scene.add(square(), translation=(1, 0, 1), material=veduta.Material(color_texture=picture, normal_texture=picture))
    for _ in range(2):
        for _ in range(100):
            renderer.render(scene, FRONT, wait=False).wait()
        sizes.append(psutil.Process().memory_info().rss)
    assert sizes[1] - sizes[0] < 10 * 2**20


def test_a_still_of_several_samples_holds_a_scan_to_half_the_error(renderer, monkeypatch):
    monkeypatch.setattr("veduta.render.visibility.instances.SMALL_MESH", 10_000)
    scene = scene_of(lump())
    scene.render.antialias = False
    single = renderer.render(scene, FRONT).stats
    scene.render.antialias = True
    assert renderer.render(scene, FRONT).stats.pixel_error <= 0.5 < single.pixel_error
    assert renderer.render(scene, FRONT, wait=False).stats.triangles == single.triangles
