"""Scenes whose answer is known."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from shapes import FRONT, cube, lump, scene_of, sphere, square, unlit

import veduta
from veduta.core.errors import InputError
from veduta.core.kernel import kernel
from veduta.core.progress import listening
from veduta.lighting.latlong import directions, solid_angles
from veduta.lighting.lights import frame
from veduta.lighting.profile import AZIMUTH, POLAR, Profile
from veduta.reference.tracing import render_reference
from veduta.tracing.sequence import pair

WHITE = veduta.Material(type="diffuse", color=(1, 1, 1))
FLAT = veduta.Camera(eye=(0, 0, 4), projection="orthographic", height=2)  # the square fills it
SPOT = veduta.Camera(eye=(0, 0, 0.01), projection="orthographic", height=1e-3)  # the square's middle alone


def traced(scene, camera=FLAT, size=(8, 8), samples=64, **settings):
    return render_reference(scene, camera, size=size, samples=samples, **settings).linear


def lit_square(*lights, material=WHITE):
    scene = scene_of(square(), material=material)
    scene.environment.color = (0, 0, 0)
    scene.lights.update({str(i): veduta.Light(**{"direction": (0, 0, -1), **each}) for i, each in enumerate(lights)})
    return scene


def places(size):
    x, y = np.meshgrid(*[(np.arange(size) + 0.5) * 2 / size - 1] * 2)
    return np.stack([x, -y, 0 * x], axis=-1)


@pytest.mark.parametrize("kind", ["diffuse", "mirror"])
def test_white_things_vanish_in_a_white_furnace(kind):
    material = veduta.Material(type=kind, color=(1, 1, 1))
    scene = scene_of(cube(), material=material, rotation=(20, 30, 0))
    scene.add(cube(), material=material, translation=(0.5, -1.4, 0), scale=(3, 0.5, -3))
    scene.environment.color = (1, 2, 3)
    assert traced(scene, FRONT, samples=512).mean(axis=(0, 1)) == pytest.approx([1, 2, 3], rel=0.004)


@pytest.mark.parametrize(("bounces", "expected"), [(0, 1.5), (1, 1.75), (None, 2)])
def test_inside_a_glowing_box_light_sums_as_a_series(bounces, expected):
    scene = scene_of(cube(), material=veduta.Material(type="diffuse", emissive=(1, 1, 1)), scale=(10, 20, 10))
    assert traced(scene, FRONT, samples=256, bounces=bounces).mean() == pytest.approx(expected, rel=0.006)


def test_a_directional_light_is_in_lux_and_casts_a_shadow():
    scene = lit_square({"direction": (3, 0, -4), "intensity": 10})
    scene.add(square(), material=veduta.Material(type="diffuse", color=(0, 0, 0)), translation=(-7, 0, 8))
    picture = traced(scene)
    assert picture[:, 4:] == pytest.approx(8 / np.pi, rel=1e-4)
    assert not picture[:, :4].any()


def test_a_spot_fades_by_angle_and_range():
    spot = {"type": "spot", "position": (0, 0, 2), "intensity": 7, "inner_angle": 10, "outer_angle": 30, "range": 3}
    distance = np.linalg.norm(places(32) - (0, 0, 2), axis=-1)
    inner, outer = np.cos(np.radians([10, 30]))
    share = np.clip((2 / distance - outer) / (inner - outer), 0, 1) ** 2 * (1 - (distance / 3) ** 4)
    assert traced(lit_square(spot), size=(32, 32))[..., 0] * np.pi == pytest.approx(14 * share / distance**3, abs=0.02)


def assert_lights_a_plane_by_its_table(profile, direction):
    lamp = {"type": "point", "position": (0, 0, 2), "profile": profile, "direction": direction, "up": (1, 2, 0)}
    scene, offsets = lit_square(lamp), places(128) - (0, 0, 2)
    distance = np.linalg.norm(offsets, axis=-1)
    lux = profile.towards(offsets / distance[..., None] @ frame(scene.lights["0"]).T) * 2 / distance**3
    expected = lux.reshape(16, 8, 16, 8).mean(axis=(1, 3))
    assert traced(scene, size=(16, 16))[..., 0] * np.pi == pytest.approx(expected, rel=0.02, abs=1e-3 * expected.max())


def test_a_profile_lights_a_plane_by_its_table():
    assert_lights_a_plane_by_its_table(Profile(200 + POLAR * np.cos(np.radians(AZIMUTH - 50))), (0.3, 0, -1))


@pytest.mark.realdata
def test_real_profiles_light_a_plane_by_their_tables(data):
    for path in (data / "lights").iterdir():
        profile = Profile.load(path)
        assert_lights_a_plane_by_its_table(Profile(profile.candela), (0, 0, 1 if "erco" in path.name else -1))


def test_many_lamps_add_up():
    positions = np.random.default_rng(0).uniform((-2, -2, 0.2), (2, 2, 2), (40, 3))
    scene = lit_square(*({"type": "point", "position": each} for each in positions))
    lux = (positions[:, 2] / np.linalg.norm(positions, axis=1) ** 3).sum()
    assert traced(scene, SPOT).mean() * np.pi == pytest.approx(lux, rel=0.005)


@pytest.mark.parametrize("height", [0.1, 3])
def test_an_area_light_and_an_emissive_square_give_their_form_factor(height):
    a, b = np.hypot([1, 0.5], height)
    form_factor = 2 / np.pi * (np.arctan(0.5 / a) / a + 0.5 * np.arctan(1 / b) / b)
    lamp = lit_square({"type": "area", "position": (0, 0, height), "size": (2, 1), "intensity": 5})
    glowing = lit_square()
    black = veduta.Material(type="diffuse", color=(0, 0, 0), emissive=(5, 5, 5), double_sided=False)
    node = glowing.add(square(), material=black, translation=(0, 0, height), scale=(1, 0.5, -1))
    for scene in (lamp, glowing):
        assert traced(scene, SPOT, samples=256).mean() == pytest.approx(5 * form_factor, rel=0.005)
    lamp.lights["0"].direction, node.scale = (0, 0, 1), (1, 0.5, 1)
    assert not traced(lamp, SPOT).any() and not traced(glowing, SPOT).any()


def test_a_mirror_shows_an_area_light_with_its_width_along_right():
    mirror = veduta.Material(type="mirror", color=(1, 1, 1))
    picture = traced(lit_square({"type": "area", "position": (0, 0, 1), "size": (1, 0.5)}, material=mirror))
    assert picture[..., 0] == pytest.approx(np.pad(np.ones((2, 4)), ((3, 3), (2, 2))), abs=0.02)


def test_a_sun_of_one_texel_keeps_its_energy_and_turns_with_the_environment():
    image = np.zeros((64, 128, 3), np.float32)
    image[20, 40] = 1e6
    scene = scene_of(square(), material=WHITE)
    scene.environment = veduta.Environment(image=image, rotation=90, intensity=2)
    lux = 2e6 * solid_angles(64, 128)[20] * -directions(128)[20, 40, 0]  # a quarter turn takes -X to +Z
    assert traced(scene).mean() * np.pi == pytest.approx(lux, rel=0.002)


def test_blended_and_masked_surfaces_let_light_and_sight_through():
    scene = lit_square({"intensity": np.pi})
    veil = veduta.Material(type="diffuse", color=(0, 0, 0), opacity=0.25)
    for z in (1, 2):
        scene.add(square(), material=veil, translation=(0, 0, z))
    assert traced(scene, samples=1024).mean() == pytest.approx(0.75**4, rel=0.01)
    veil.alpha_mode, veil.opacity, veil.color_texture = "mask", 1, np.array([[[0, 0, 0, 255], [0, 0, 0, 0]]], np.uint8)
    assert traced(scene)[0, [1, 2, 5, 6], 0] == pytest.approx([0, 0, 1, 1], abs=1e-4)


def test_the_camera_sees_through_the_back_of_a_single_sided_surface():
    scene = scene_of(square(), material=unlit((0, 1, 0)))
    scene.add(square(), material=unlit((1, 0, 0), double_sided=False), translation=(0, 0, 1), rotation=(0, 180, 0))
    assert (render_reference(scene, FLAT, size=(4, 4), samples=4).color == (0, 255, 0)).all()


@pytest.mark.parametrize("corners", [(0, 2, 1), (2, 1, 0), (1, 0, 2)])
def test_a_sheet_made_of_two_single_sided_copies_shows_the_one_in_front(corners):
    flat, scene = square(), lit_square({"intensity": np.pi})
    scene.nodes["it"].remove()
    colors = np.random.default_rng(0).random((8, 3))
    triangles = np.vstack([flat.triangles[:, corners] + 4, flat.triangles])
    material = veduta.Material(type="diffuse", color=(1, 1, 1), double_sided=False)
    sheet = scene.add(veduta.Mesh(np.tile(flat.vertices, (2, 1)), triangles, colors=colors), material=material)
    pictures = [traced(scene)]
    sheet.rotation = (0, 180, 0)
    pictures.append(traced(scene))
    sheet.remove()
    node = scene.add(veduta.Mesh(flat.vertices, flat.triangles, colors=colors[:4]), material=material)
    assert pictures[0] == pytest.approx(traced(scene), abs=1e-3)
    node.remove()
    scene.add(veduta.Mesh(flat.vertices, flat.triangles, colors=colors[4:]), material=material, scale=(-1, 1, 1))
    assert pictures[1] == pytest.approx(traced(scene), abs=1e-3)


def test_a_back_face_just_in_front_of_a_surface_does_not_shadow_it():
    scene = lit_square({"intensity": np.pi})
    back = veduta.Material(double_sided=False)
    scene.add(square(), material=back, translation=(0, 0, 2e-6), rotation=(0, 180, 0))
    assert traced(scene) == pytest.approx(1, abs=1e-3)


def test_textures_and_vertex_colours_multiply():
    texels = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (188, 188, 188)]], np.uint8)
    flat, texture = square(), veduta.Texture(texels, filter="nearest")
    scene = lit_square({"intensity": np.pi})
    scene.nodes["it"].remove()
    mesh = veduta.Mesh(flat.vertices, flat.triangles, uvs=flat.uvs, colors=np.full((4, 3), 0.5))
    scene.add(mesh, material=veduta.Material(type="diffuse", color=(1, 1, 0.5), color_texture=texture))
    expected = np.array([[(1, 0, 0), (0, 1, 0)], [(0, 0, 0.5), (0.5, 0.5, 0.25)]]) / 2
    assert traced(scene, size=(2, 2)) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(("texel", "light"), [((204, 128, 230), (-3, 0, -4)), ((128, 204, 230), (0, -3, -4))])
def test_a_normal_map_leans_right_for_red_and_up_for_green(texel, light):
    material = veduta.Material(type="diffuse", color=(1, 1, 1), normal_texture=np.array([[texel]], np.uint8))
    assert traced(lit_square({"direction": light, "intensity": np.pi}, material=material)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("offset", "scale"), [(6e6, 1), (0, 1e-4), (0, 1e4)])
def test_place_and_scale_do_not_matter(offset, scale):
    def picture(offset, scale):
        scene = scene_of(sphere(), material=WHITE, translation=(offset,) * 3, scale=scale)
        scene.add(square(), material=WHITE, translation=np.add(offset, (0, 0, -scale)), scale=2 * scale)
        scene.lights["sun"] = veduta.Light(direction=(1, -1, -1))
        return traced(scene, veduta.Camera(eye=np.add(offset, (0, 0, 4 * scale)), target=(offset,) * 3), (16, 16))

    assert picture(offset, scale) == pytest.approx(picture(0, 1), abs=0.01)


def test_a_seed_gives_the_same_bytes_on_any_number_of_threads():
    scene, pictures = scene_of(lump(3)), []
    for threads, seed in ((1, 5), (3, 5), (3, 6)):
        with ThreadPoolExecutor(threads) as executor:
            pictures.append(traced(scene, FRONT, (64, 48), 40, seed=seed, executor=executor).tobytes())
    assert pictures[0] == pictures[1] != pictures[2]


def test_a_pixels_samples_are_stratified():
    draw = kernel(lambda i: pair(77, i, 2, 1))
    u, v = np.array([draw(i) for i in range(64)]).T
    for columns in (1, 8, 64):
        assert len(set(zip((u * columns).astype(int), (v * 64 / columns).astype(int), strict=True))) == 64


def test_a_scene_beyond_the_budget_is_coarser_and_says_so():
    scene = scene_of(lump(), material=WHITE, instances=[(0, 0, 0), (3, 0, -30), (-3, 0, -30)])
    scene.environment = veduta.Environment(sun=(1, 1, 1), intensity=1e-4)
    full = traced(scene, FRONT)
    assert not scene.warnings
    assert traced(scene, FRONT, triangles=12_000) == pytest.approx(full, abs=0.05 * float(full.max()))
    assert "of the scene's 61,440 triangles" in scene.warnings[0]
    traced(scene, FRONT, triangles=1)
    assert "leaves out the 2 parts" in scene.warnings[1]


def test_an_empty_scene_shows_its_environment_and_reports_progress(tmp_path):
    scene, seen = veduta.Scene(), []
    scene.environment.color = (0.5, 0.5, 0.5)
    with listening(lambda task: seen.append((task.title, task.done, task.total))):
        picture = render_reference(scene, size=(6, 4), samples=3)
    assert ("Path tracing", 72, 72) in seen
    picture.save(tmp_path / "a.npy")
    assert np.load(tmp_path / "a.npy") == pytest.approx(np.full((4, 6, 3), 0.5))


@pytest.mark.parametrize("settings", [{"samples": 0}, {"size": (0, 4)}, {"seed": -1}, {"bounces": 1.5}])
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        render_reference(veduta.Scene(), **settings)


def test_a_metal_over_a_floor_is_lit_as_mitsuba_says():
    mi = pytest.importorskip("mitsuba")
    mi.set_variant("scalar_rgb")
    scene = scene_of(sphere(), material=veduta.Material(color=(1, 1, 1), metallic=1, roughness=0.4))
    scene.add(square(), material=veduta.Material(type="diffuse"), translation=(0, 0, -1.1), scale=3)
    scene.environment.color = (0.3, 0.3, 0.3)
    scene.lights["lamp"] = veduta.Light(type="point", position=(2, 3, 4), intensity=30)
    place = mi.ScalarTransform4f()
    film = {"type": "hdrfilm", "width": 12, "height": 12, "rfilter": {"type": "box"}}
    theirs = {
        "type": "scene",
        "integrator": {"type": "path"},
        "sensor": {
            "type": "perspective",
            "fov": 45,
            "film": film,
            "to_world": place.look_at([0, 0, 4], [0, 0, 0], [0, 1, 0]),
        },
        "ball": {"type": "sphere", "bsdf": {"type": "roughconductor", "distribution": "ggx", "alpha": 0.16}},
        "floor": {"type": "rectangle", "to_world": place.translate([0, 0, -1.1]).scale(3)},
        "sky": {"type": "constant", "radiance": {"type": "rgb", "value": 0.3}},
        "lamp": {"type": "point", "position": [2, 3, 4], "intensity": {"type": "rgb", "value": 30}},
    }
    expected, ours = np.array(mi.render(mi.load_dict(theirs), spp=4096)), traced(scene, FRONT, (12, 12), 1024)
    assert np.sqrt(np.square(ours - expected).mean()) < 0.02 * expected.mean()
