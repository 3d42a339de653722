"""Occlusion culling, and the proxies of far cells."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from shapes import cube, lump, points_seen, sphere, square, unlit

import veduta


def room():
    """A wall with a doorway, and behind it rows of lumps and a pane of glass."""
    scene = veduta.Scene()
    scene.add(cube(), name="left", translation=(-5.5, 0, 0), scale=(10, 12, 0.2))
    scene.add(cube(), name="right", translation=(5.5, 0, 0), scale=(10, 12, 0.2))
    places = [(x, y, z) for x in range(-12, 13, 3) for y in (-3, 0, 3) for z in (-6, -10)]
    scene.add(lump(), name="lumps", instances=places, scale=0.5)
    scene.add(square(), name="glass", translation=(0, 0, -1), material=veduta.Material(opacity=0.3))
    return scene


def drawn(renderer, scene, camera, culling, **options):
    scene.render.occlusion_culling = culling
    return renderer.render(scene, camera, **options)


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_occlusion_culling_changes_no_pixel_after_jumps_and_moves(projection):
    scene = room()
    with veduta.Renderer((201, 141)) as culled, veduta.Renderer((201, 141)) as plain:
        for eye, shift in (((0, 0, 8), 0), ((4, 1, 6), 0), ((1, 2, -14), 0), ((0, 0, 8), 0), ((0, 0, 8), 4)):
            scene.nodes["right"].translation = (5.5 + shift, 0, 0)
            camera = veduta.Camera(eye=eye, projection=projection)
            moving = drawn(culled, scene, camera, True, wait=False)
            a, b = drawn(culled, scene, camera, True), drawn(plain, scene, camera, False)
            assert np.array_equal(a.color, b.color) and np.array_equal(a.depth, b.depth)
            assert np.mean(np.isfinite(moving.depth) != np.isfinite(b.depth)) < 0.02  # coarser perhaps, but all there


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("culling", ["auto", True])
def test_software_occlusion_culling_changes_no_pixel_and_leaves_few_triangles(cpu_culled, projection, culling):
    scene, pixels = room(), np.random.default_rng(0).integers(0, 255, (8, 8, 4), np.uint8)
    scene.add(lump(), name="mirrored", translation=(0.3, 1, 1), scale=(-0.5, 0.7, 0.3), lod="none")
    holes = veduta.Material(color_texture=veduta.Texture(pixels), alpha_mode="mask")
    scene.add(square(), name="holed", translation=(0, 0.5, 2), material=holes)
    scene.add(square(), name="floor", translation=(0, -4, 0), rotation=(-90, 0, 0), scale=100)  # behind the eye too
    scene.render.occlusion_culling = culling
    cameras = [veduta.Camera(eye=eye, projection=projection) for eye in ((0, 0, 8), (4, 1, 6), (1, 2, -14))]
    assert 0 < cpu_culled(scene, cameras, (101, 71)) < 0.3


def test_what_is_hidden_is_neither_drawn_nor_loaded():
    scene, camera = room(), veduta.Camera(eye=(5, 0, 2), target=(5, 0, 0))
    scene.nodes["lumps"].lod = "none"
    with veduta.Renderer((160, 120)) as first, veduta.Renderer((160, 120)) as second:
        culled, plain = drawn(first, scene, camera, True).stats, drawn(second, scene, camera, False).stats
    assert culled.triangles < plain.triangles / 100 and culled.read_mib < plain.read_mib / 5


@pytest.fixture(scope="module")
def places():
    random = np.random.default_rng(3)
    return np.c_[random.uniform(-1, 1, (60_000, 2)), random.uniform(-0.01, 0.01, 60_000)]


def field(places, radius):
    scene = veduta.Scene()
    scene.environment.color = (0, 0, 0)
    scene.add(sphere(), name="grains", instances=places / radius, scale=radius, material=unlit((1, 1, 1)))
    return scene


@pytest.mark.parametrize("wait", [True, False])
def test_far_objects_merge_and_keep_their_place_their_cover_and_their_names(renderer, places, wait):
    frame = renderer.render(field(places, 0.001), veduta.Camera(eye=(0, 0, 6)), wait=wait)
    assert frame.stats.triangles < len(places) / 10 and frame.stats.pixel_error <= 1
    assert frame.linear[42:78, 62:98].mean() == pytest.approx(len(places) * np.pi * 0.001**2 / 4, rel=0.2)
    points, pixels = points_seen(frame)
    assert (KDTree(places).query(points)[0] <= pixels).all()
    for row, column in np.argwhere(np.isfinite(frame.depth))[::10]:
        hit = frame.pick(column, row)
        assert hit.node.name == "grains" and np.linalg.norm(places[hit.instance] - hit.position) < 2 * pixels.max()


@pytest.mark.parametrize("wait", [True, False])
def test_a_dense_field_stays_solid(renderer, places, wait):
    frame = renderer.render(field(places, 0.01), veduta.Camera(eye=(0, 0, 6)), wait=wait)
    assert np.isfinite(frame.depth[40:80, 60:100]).mean() > 0.9


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_small_objects_are_the_same_as_dots_and_as_draws(software_driver, renderer, places, projection):
    scene, spots = veduta.Scene(), places[:1100] * (2, 2, 50)
    scene.render.antialias = False
    scene.add(cube(), name="mirrored", instances=spots / 0.08, scale=(-0.08, 0.08, 0.12), rotation=(5, 10, 0))
    sheet = veduta.Mesh(square().vertices, square().triangles, colors=[(1, 0.2, 0.1)] * 4)
    scene.add(sheet, name="backs", instances=spots[::-1] / 0.06, scale=0.06, rotation=(0, 170, 0))
    camera = veduta.Camera(eye=(1, 0.5, 6), projection=projection)
    drawn, dotted = renderer.render(scene, camera), renderer.render(scene, camera, wait=False)
    assert dotted.stats.clusters == 0 < drawn.stats.clusters
    same = np.isclose(drawn.depth, dotted.depth, rtol=1e-3) & (drawn.node == dotted.node)
    same &= np.isclose(drawn.linear, dotted.linear, rtol=0.01).all(axis=2)
    assert np.isfinite(drawn.depth).mean() > 0.2 and same.mean() > 0.99


def test_moving_hiding_and_recolouring_one_of_many_is_right_in_the_next_frame(renderer, places):
    scene, camera, red = field(places, 0.001), veduta.Camera(eye=(0, 0, 6)), unlit((1, 0, 0))
    odd = scene.add(cube(), name="odd", scale=0.001, material=red)
    renderer.render(scene, camera)
    odd.translation, odd.scale = (2, 0, 0), 0.3
    assert renderer.render(scene, camera, wait=False).color[60, 128].tolist() == [255, 0, 0]
    red.color = (0, 0, 1)
    assert renderer.render(scene, camera, wait=False).color[60, 128].tolist() == [0, 0, 255]
    odd.visible = False
    assert renderer.render(scene, camera, wait=False).pick(128, 60) is None


def test_a_texture_is_held_only_as_finely_as_it_is_seen(renderer):
    noise = np.random.default_rng(0).integers(0, 255, (2048, 2048, 3), np.uint8)
    scene = veduta.Scene()
    scene.add(square(), material=unlit((1, 1, 1), color_texture=veduta.Texture(noise, filter="nearest")))
    far = renderer.render(scene, veduta.Camera(eye=(0, 0, 6)))
    texel = 1 / 2048
    near = renderer.render(scene, veduta.Camera(eye=(texel, -texel, 0.01), target=(texel, -texel, 0)))
    assert far.stats.gpu_mib < 3 < 20 < near.stats.gpu_mib
    assert np.abs(near.color[60, 80].astype(int) - noise[1024, 1024]).max() <= 1
