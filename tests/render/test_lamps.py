"""Lamps and their shadows in real time, against the path tracer's direct light."""

import numpy as np
import pytest
from shapes import FRONT, cube, lump, scene_of, sphere, square

import veduta
from veduta.reference.comparing import surface_error

CAMERA = veduta.Camera(eye=(0.6, 1.3, 2.6), target=(0, 0.3, 0))
AT, AIM = (1.5, 2.5, 1.5), (-1.5, -2.2, -1.5)
PROFILE = (
    "IESNA:LM-63-2002\nTILT=NONE\n1 1000 1 4 3 1 2 0 0 0\n1 1 10\n0 30 60 90\n0 90 180\n"
    + "9 7 1 0\n9 2 5 0\n9 12 3 0\n"
)


def stage(**finish):
    scene = scene_of(
        lump(4), scale=0.45, translation=(0, 0.55, 0), material=veduta.Material(color=(0.8, 0.5, 0.3), **finish)
    )
    scene.add(square(), scale=1.2, rotation=(-90, 0, 0), material=veduta.Material(type="diffuse", color=(0.7,) * 3))
    return scene


def error(renderer, scene, camera=CAMERA):
    frame = renderer.render(scene, camera)
    truth = veduta.render_reference(scene, camera, size=frame.size, samples=32, bounces=0)
    return surface_error(frame.linear, truth.linear, np.isfinite(frame.depth))


@pytest.mark.parametrize(
    "light",
    [
        {"type": "directional", "direction": AIM},
        {"type": "point", "position": AT, "range": 5},
        {"type": "point", "position": (0.8, 0.4, 0.3)},
        {"type": "spot", "position": AT, "direction": AIM, "inner_angle": 8, "outer_angle": 18},
        {"type": "area", "position": AT, "direction": AIM, "size": (0.8, 0.5)},
    ],
)
def test_direct_light_and_shadows_agree_with_the_reference(renderer, light):
    scene = stage(roughness=0.5)
    scene.lights["lamp"] = veduta.Light(**light)
    assert error(renderer, scene) < 0.06


def test_a_profile_lies_as_in_the_reference(renderer, tmp_path):
    (tmp_path / "lamp.ies").write_text(PROFILE)
    scene = stage(type="diffuse")
    scene.lights["lamp"] = veduta.Light(
        type="point", position=(0.7, 1.2, 0.5), profile=tmp_path / "lamp.ies", up=(1, 0, 2)
    )
    assert error(renderer, scene) < 0.06


@pytest.mark.parametrize("lamps", [0, 64])
def test_an_environments_sun_casts_a_shadow(renderer, lamps):
    scene = stage(type="diffuse")
    scene.set({"environment.sun": (1, 1.5, 0.3), "environment.rotation": 40, "render.environment_lights": lamps})
    assert error(renderer, scene) < (0.06 if lamps else 0.1)
    scene.render.shadows = False
    assert error(renderer, scene) > 0.15


def test_a_caster_off_screen_counts_and_its_shadow_is_kept_until_it_moves(renderer, monkeypatch):
    scene = scene_of(square(), material=veduta.Material(type="diffuse"))
    scene.lights["sun"], caster = veduta.Light(direction=(0, 0, -1)), scene.add(cube(), translation=(0, 0, 9))
    assert renderer.render(scene, FRONT).linear[60, 80, 0] == 0
    with monkeypatch.context() as patch:
        patch.setattr("veduta.render.lighting.shadows._ShadowDrawer._draw_tile", None)
        assert renderer.render(scene, veduta.Camera(eye=(0.5, 0, 4))).linear[60, 80, 0] == 0
    caster.translation = (2, 0, 9)
    assert renderer.render(scene, FRONT, wait=False).linear[60, 80, 0] > 0.1


def test_ambient_occlusion_darkens_corners_and_leaves_open_surfaces(renderer):
    scene = scene_of(cube(), translation=(0, 0.5, 0))
    scene.add(square(), scale=3, rotation=(-90, 0, 0))
    camera = veduta.Camera(eye=(0, 2, 3))
    plain = renderer.render(scene, camera)
    scene.render.ambient_occlusion = True
    ratio = renderer.render(scene, camera).linear[..., 0] / plain.linear[..., 0]
    assert ratio[70:75, 75:85].mean() < 0.85 and ratio[100:].min() > 0.99


def test_the_ground_shows_only_its_shadow(renderer):
    scene, camera = scene_of(sphere()), veduta.Camera(eye=(0, 2, 8))
    scene.environment.color, scene.render.ground = (1, 1, 1), True
    frame = renderer.render(scene, camera)
    assert frame.linear[79:82, 78:82].mean() < 0.8 and frame.pick(80, 80) is None
    assert np.allclose(frame.linear[:, :20], 1, atol=0.01)


@pytest.mark.parametrize("light", [{"type": "point", "position": (1, 1.5, -1)}, {"direction": (-1, -1.5, 1)}])
def test_a_wide_floor_spoils_neither_the_exposure_nor_the_shadow(renderer, light):
    scene = scene_of(cube(), scale=0.5, translation=(0, 0.25, 0))
    scene.add(square(), scale=500, rotation=(-90, 0, 0))
    scene.lights["lamp"] = veduta.Light(**light)
    frame = renderer.render(scene, veduta.Camera(eye=(0, 1, 3), target=(0, 0.97, 2.9)))
    assert frame.color.max() < 250 and np.count_nonzero((frame.linear[..., 0] == 0) & (frame.normal[..., 1] > 0.9)) > 20


def test_a_shadow_on_a_wide_floor_is_as_true_as_on_a_small_one(renderer):
    pictures = []
    for width in (2, 100):
        scene = scene_of(sphere(), scale=0.1, translation=(0, 0.1, 0))
        scene.add(square(), scale=width, rotation=(-90, 0, 0))
        scene.lights["sun"] = veduta.Light(direction=(-1, -1.5, 0))
        pictures.append(renderer.render(scene, veduta.Camera(eye=(0, 4, 1), fov=6)).linear[..., 0])
    assert np.count_nonzero(abs(pictures[0] - pictures[1]) > 0.4 * pictures[0].max()) < 10
