"""What is drawn has the right colour."""

import numpy as np
import pytest
from shapes import FRONT, scene_of, sphere, square, unlit

import veduta
from veduta.materials.microfacet import d_ggx, v_smith

WHITE = (1, 1, 1)
QUADRANTS = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 255)]], np.uint8)


@pytest.mark.parametrize("settings", [{"type": "diffuse"}, {"type": "mirror"}, {"roughness": 0.7}, {"clearcoat": 1}])
def test_a_white_furnace_stays_white(renderer, settings):
    scene = scene_of(sphere(), material=veduta.Material(color=WHITE, **settings))
    scene.environment.color, scene.environment.intensity = WHITE, 5000
    assert np.allclose(renderer.render(scene, FRONT).linear, 5000, rtol=0.01)


@pytest.mark.parametrize(
    ("light", "lux"),
    [
        (veduta.Light(direction=(0, 0, -1), intensity=100_000), 100_000),
        (veduta.Light(direction=(0, -(3**0.5), -1)), 0.5),
        (veduta.Light(type="point", position=(0, 0, 2), intensity=10), 2.5),
        (veduta.Light(type="spot", position=(0, 0, 2), direction=(0, 0, -1), inner_angle=20), 0.25),
        (veduta.Light(type="spot", position=(0, 0, 2), direction=(1, 0, -0.5)), 0),
    ],
)
def test_white_under_one_lux_has_radiance_one_over_pi(renderer, light, lux):
    scene = scene_of(square(), material=veduta.Material(type="diffuse", color=WHITE))
    scene.lights["lamp"] = light
    assert renderer.render(scene, FRONT).linear[60, 80] == pytest.approx([lux / np.pi] * 3, rel=0.005)


def test_the_shaders_lobe_equals_its_cpu_reference(renderer):
    scene = scene_of(sphere(), material=veduta.Material(color=WHITE, metallic=1, roughness=0.4))
    light, view = np.array([0.6, 0, 0.8]), np.array([0, 0, 1])
    scene.lights["sun"], scene.render.antialias = veduta.Light(direction=-light), False
    frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 4), projection="orthographic"))
    lit = (frame.normal @ light > 0.1) & (frame.normal @ view > 0.1)
    n, half = frame.normal[lit], (light + view) / np.linalg.norm(light + view)
    expected = d_ggx(n @ half, 0.16) * v_smith(n @ view, n @ light, 0.16) * (n @ light)
    assert np.allclose(frame.linear[lit][:, 0], expected, rtol=0.01)


def test_a_lat_long_picture_has_minus_z_in_its_middle_and_plus_x_to_the_right(renderer):
    image = np.zeros((32, 64, 3), np.float32)
    image[8:24, 28:36, 0] = image[8:24, 44:52, 1] = image[:4, :, 2] = 1
    scene = veduta.Scene()
    scene.environment.image = image

    def seen(target):
        return renderer.render(scene, veduta.Camera(eye=(0, 0, 0), target=target)).linear[60, 80]

    assert np.allclose([seen((0, 0, -1)), seen((1, 0, 0)), seen((0, 1, 0))], np.eye(3), atol=0.01)
    scene.environment.rotation = 90  # as a node turns: +X goes to -Z
    assert np.allclose(seen((0, 0, -1)), (0, 1, 0), atol=0.01)


@pytest.mark.parametrize("wait", [True, False])
def test_blended_layers_mix_in_their_true_order(renderer, wait):
    scene = veduta.Scene()
    for z, color, opacity in ((0.5, (0, 1, 0), 0.4), (-1, WHITE, 0.4), (0, (0, 0, 1), 1), (1, (1, 0, 0), 0.6)):
        scene.add(square(), name=str(z), translation=(0, 0, z), material=unlit(color, opacity=opacity))
    scene.render.exposure = 1
    frame = renderer.render(scene, FRONT, wait=wait)
    assert frame.linear[60, 80] == pytest.approx((0.6, 0.4 * 0.4, 0.4 * 0.6), abs=0.005)
    assert frame.pick(80, 60).node.name == "1"


def test_a_still_peels_as_many_layers_as_there_are(renderer):
    scene = scene_of(square(), material=unlit((0, 0, 0), opacity=0.2), instances=[(0, 0, -z / 10) for z in range(9)])
    scene.environment.color = WHITE
    assert renderer.render(scene, FRONT).linear[60, 80, 0] == pytest.approx(0.8**9, rel=0.02)


def test_a_texture_stands_upright_and_follows_its_transform(renderer):
    material = unlit(WHITE, color_texture=veduta.Texture(QUADRANTS, filter="nearest"))
    scene, middles = scene_of(square(), material=material), np.s_[42:79:36, 62:99:36]
    assert np.array_equal(renderer.render(scene, FRONT).color[middles], QUADRANTS)
    material.color_texture = veduta.Texture(QUADRANTS, filter="nearest", offset=(0.5, 0))
    assert np.array_equal(renderer.render(scene, FRONT).color[middles], QUADRANTS[:, ::-1])


def test_a_texture_shows_no_edges_of_triangles(renderer):
    halves = np.zeros((64, 64, 3), np.uint8)
    halves[:, :32] = 255
    scene = scene_of(square(), material=unlit(WHITE, color_texture=halves), rotation=(0, 0, 3))
    assert renderer.render(scene, FRONT).color[35:90, 52:72].min() == 255


def test_a_fine_texture_is_averaged_in_linear_light_and_shrinks_to_the_budget():
    checks = (np.indices((1024, 1024)).sum(axis=0) % 2 * 255).astype(np.uint8)
    scene = scene_of(square(), material=unlit(WHITE, color_texture=checks))
    scene.render.exposure = 1
    with veduta.Renderer((160, 120)) as renderer:
        assert np.allclose(renderer.render(scene, FRONT).linear[40:80, 60:100], 0.5, atol=0.02)
    with veduta.Renderer((160, 120), gpu_memory="2MiB") as renderer:
        frame = renderer.render(scene, FRONT)
        assert frame.stats.gpu_mib <= 2 and np.allclose(frame.linear[40:80, 60:100], 0.5, atol=0.02)


def test_a_mask_cuts_holes(renderer):
    pixels = np.array([[(255, 255, 255, 0), (255, 255, 255, 255)]], np.uint8)
    frame = renderer.render(
        scene_of(square(), material=veduta.Material(color_texture=pixels, alpha_mode="mask")), FRONT
    )
    assert frame.pick(62, 60) is None and frame.pick(98, 60) is not None


def test_a_normal_maps_red_points_right_and_its_green_up(renderer):
    bump = np.array([0.36, 0.48, 0.8])
    pixels = np.rint((bump + 1) * 127.5).astype(np.uint8)[None, None]
    scene = scene_of(square(), material=veduta.Material(normal_texture=pixels))
    assert renderer.render(scene, FRONT).normal[60, 80] == pytest.approx(bump, abs=0.01)


def test_vertex_colours_and_emission_arrive(renderer):
    mesh = veduta.Mesh(square().vertices, square().triangles, colors=[(0.5, 0.25, 1.0)] * 4)
    scene = scene_of(mesh, material=veduta.Material(type="diffuse", color=WHITE, emissive=(3, 2, 1)))
    scene.environment.color = WHITE
    assert renderer.render(scene, FRONT).linear[60, 80] == pytest.approx((3.5, 2.25, 2), rel=0.01)


def test_the_tone_map_gives_back_a_colour_in_even_white_light(renderer):
    scene = scene_of(square(), material=veduta.Material(color="#c06030", roughness=0.2))
    scene.environment.color = WHITE
    assert renderer.render(scene, FRONT).color[60, 80].tolist() == pytest.approx((0xC0, 0x60, 0x30), abs=4)
