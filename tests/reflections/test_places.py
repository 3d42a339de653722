"""Things show where the law of reflection puts them."""

import numpy as np
import pytest
from internals import reflector_of
from mirrors import (
    CAMERA,
    CASES,
    CURVES,
    MARKERS,
    METHODS,
    ball,
    centroids,
    chequer,
    cube,
    glowing,
    mirror_scene,
    seen_at,
    sheet,
    with_markers,
)
from scipy.ndimage import binary_erosion, maximum_filter, minimum_filter
from shapes import square

import veduta
from veduta.scene.camera import axes

SIZE = np.array([160, 120])
FOCAL = SIZE[1] / 2 / np.tan(np.radians(CAMERA.fov / 2))
BEHIND = MARKERS["behind the camera"]


def pixels_of(curve, places):
    x, y, z = axes(CAMERA) @ (np.array([seen_at(curve, *each)[0] for each in places]) - CAMERA.eye).T
    return SIZE / 2 + FOCAL * np.c_[x, -y] / -z[:, None]


def wall_seen(curve, wall_z):
    """For each pixel, (x, y) on the wall that its reflected ray meets."""
    (a, b), (rows, columns) = CURVES.get(curve, curve), np.indices(SIZE[::-1]) + 0.5
    rays = np.stack([columns - SIZE[0] / 2, SIZE[1] / 2 - rows, 0 * rows - FOCAL], axis=-1) @ axes(CAMERA)
    height = np.zeros((*rows.shape, 1))
    for _ in range(20):
        points = CAMERA.eye + rays * (height - CAMERA.eye[2]) / rays[..., 2:]
        height = (points**2 @ (a / 2, b / 2, 0))[..., None]
    normals = points * (-a, -b, 0) + (0, 0, 1)
    rays -= 2 * normals * (rays * normals).sum(-1, keepdims=True) / (normals**2).sum(-1, keepdims=True)
    return (points + rays * (wall_z - height) / rays[..., 2:])[..., :2]


def assert_shows_the_wall(renderer, curve, method):
    """Two large triangles behind the camera: the mirror must bend the lines on them, and show their rim."""
    scene, colors = mirror_scene(sheet(curve), method), chequer(6)[::32, ::32]
    texture = veduta.Texture(image=chequer(6), filter="nearest", wrap="clamp")
    scene.add(square(), scale=1.5, translation=(-1.8, -0.3, 3), material=glowing(emissive_texture=texture))
    scene.set({"render.antialias": False, "render.tone_map": "none", "environment.color": (0, 0, 0)})
    cells = np.floor(((wall_seen(curve, 3) - (-1.8, -0.3)) / (1.5, -1.5) + 1) * 3).clip(-1, 6).astype(int) + 1
    expected = np.pad(colors, ((1, 1), (1, 1), (0, 0)))[cells[..., 1], cells[..., 0]].astype(int)
    frame = renderer.render(scene, CAMERA)
    is_clear = (maximum_filter(expected, (3, 3, 1)) == minimum_filter(expected, (3, 3, 1))).all(axis=-1)
    is_clear &= binary_erosion(np.isfinite(frame.depth))
    assert is_clear.sum() > 3000 and len(np.unique(expected[is_clear], axis=0)) > 6
    errors = np.abs(frame.color - expected)[is_clear].max(axis=-1)
    assert np.count_nonzero(errors >= 12) <= 1 and errors.max() < 20  # one may take a little of the next square
    return scene.warnings


@pytest.mark.parametrize(("curve", "method"), CASES)
def test_markers_land_on_their_reflection_points(renderer, curve, method):
    places = [MARKERS["beside the camera"][0], *BEHIND[1:]]
    scene = with_markers(curve, method, places)
    assert centroids(renderer.render(scene, CAMERA).linear) == pytest.approx(pixels_of(curve, places), abs=0.5)
    assert not scene.warnings


@pytest.mark.parametrize(("curve", "method"), CASES)
def test_a_textured_wall_is_reflected_whole(renderer, curve, method):
    assert not assert_shows_the_wall(renderer, curve, method)


@pytest.mark.parametrize(
    ("curve", "method", "cause"),
    [
        ((0.8, 0.7), "bezier", "several places"),
        ((0.8, 0.7), "triangle", "several places"),
        ("convex", "planar", "flat"),
    ],
)
def test_a_method_that_does_not_fit_gives_way_to_rays_and_says_so(renderer, curve, method, cause):
    (warning,) = assert_shows_the_wall(renderer, curve, method)
    assert f'"mirror" reflects by "raycast" and not by "{method}"' in warning and cause in warning


@pytest.mark.parametrize(
    ("mesh", "method"),
    [(sheet("plane"), "planar"), (cube(), "planar"), (sheet("convex"), "bezier"), (ball(), "raycast")],
)
def test_auto_picks_by_shape(renderer, mesh, method):
    renderer.render(scene := mirror_scene(mesh, "auto"), CAMERA)
    assert {job.method for job in reflector_of(renderer).jobs} == {method} and not scene.warnings


@pytest.mark.parametrize("method", METHODS)
def test_moved_nodes_move_in_the_mirror(renderer, method):
    scene, places = with_markers("plane", method, BEHIND), [(x / 2, -y, far) for x, y, far in BEHIND]
    renderer.render(scene, CAMERA)
    for name, place in zip(("red", "green", "blue"), places, strict=True):
        scene.nodes[name].translation = seen_at("plane", *place)[1]
    picture = renderer.render(scene, CAMERA, wait=False).linear
    assert centroids(picture) == pytest.approx(pixels_of("plane", places), abs=0.7)


@pytest.mark.parametrize("method", METHODS)
def test_a_scene_far_from_the_origin_and_turned_inside_out_looks_the_same(renderer, method):
    scene = with_markers(curve := "plane" if method == "planar" else "convex", method, BEHIND)
    parts, shift = list(scene.nodes.values()), np.array([4e5, 0, -6e6])
    world = scene.add(name="world", translation=shift, scale=(-1, 1, 1))
    for node in parts:
        node.parent = world
    frame = renderer.render(scene, veduta.Camera(np.multiply(CAMERA.eye, (-1, 1, 1)) + shift, shift, CAMERA.fov))
    assert centroids(frame.linear[:, ::-1]) == pytest.approx(pixels_of(curve, BEHIND), abs=0.5)


@pytest.mark.parametrize(
    ("curve", "cells", "method"),
    [("plane", 1, "triangle"), ("convex", 1, "triangle"), ("convex", 1, "auto"), ("convex", 4, "bezier")],
)
def test_a_reflector_of_few_triangles_shows_what_rays_find(renderer, curve, cells, method):
    scene = with_markers(curve, "raycast", BEHIND, cells)
    expected, scene.nodes["mirror"].reflection = centroids(renderer.render(scene, CAMERA).linear), method
    assert centroids(renderer.render(scene, CAMERA).linear) == pytest.approx(expected, abs=0.3)
    assert not scene.warnings


def test_fewer_rays_keep_places_and_stay_within_the_reflector(renderer):
    scene = with_markers("convex", "raycast", MARKERS["beside the camera"])
    scene.add(cube(), scale=(0.1, 2, 0.1), translation=(0.45, 0, 0.3), material=veduta.Material(roughness=0.1))
    full = renderer.render(scene, CAMERA)
    scene.render.reflection_shrink = 2
    fewer = renderer.render(scene, CAMERA)
    is_other = binary_erosion(full.node != full.node[60, 80])
    assert centroids(fewer.linear) == pytest.approx(centroids(full.linear), abs=1)
    assert np.array_equal(fewer.linear[is_other], full.linear[is_other]) and (fewer.linear != full.linear).any()


@pytest.mark.parametrize("method", ["planar", "raycast"])
@pytest.mark.parametrize("depth", [0, 1, 2, 5])
def test_facing_mirrors_show_each_other_to_the_depth_set(renderer, method, depth):
    """Each glows by 1 and reflects a half, so the light is a geometric series."""
    scene = mirror_scene(square(), method, type="mirror", color=(0.5, 0.5, 0.5), emissive=(1, 1, 1))
    scene.add(square(), translation=(0, 0, 3), material=scene.nodes["mirror"].material, reflection=method)
    scene.set({"environment.color": (0, 0, 0), "render.reflection_depth": depth, "render.antialias": False})
    frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 2), fov=10))
    assert frame.linear[55:65, 75:85] == pytest.approx(2 - 0.5**depth, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_what_lies_behind_a_mirror_is_not_in_it(renderer, method):
    scene = mirror_scene(sheet("plane"), method)
    scene.add(cube(), scale=(3, 3, 0.5), translation=(0, 0, -0.3), material=glowing())
    assert renderer.render(scene, CAMERA).linear[40:80, 50:110] == pytest.approx(0.02, abs=0.002)
