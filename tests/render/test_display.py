"""Radiance becomes the same picture on the GPU and on the CPU."""

import numpy as np
import pytest
from shapes import FRONT, scene_of, sphere

import veduta
from veduta.reference.pictures import developed
from veduta.scene.settings import TONE_MAPS


def even_light(color, **settings):
    scene = veduta.Scene()
    scene.environment.color = color
    scene.set({f"render.{key}": value for key, value in settings.items()})
    return scene


@pytest.mark.parametrize("tone_map", TONE_MAPS)
def test_each_tone_map_equals_its_cpu_twin(renderer, tone_map):
    scene = scene_of(sphere(), material=veduta.Material(color=(0.8, 0.4, 0.1), roughness=0.3))
    scene.environment.color, scene.lights["sun"] = (1, 2, 3), veduta.Light(direction=(-1, -1, -1), intensity=300)
    scene.set({"render": {"tone_map": tone_map, "white_balance": 4000, "antialias": False, "exposure": 0.03}})
    frame = renderer.render(scene, FRONT)
    expected = developed(frame.linear, 0.03, settings=scene.render)
    assert np.abs(frame.color[..., :3].astype(int) - expected).max() <= 1


@pytest.mark.parametrize("wait", [True, False])
def test_false_colour_ignores_the_exposure(renderer, wait):
    for luminance, exposure, color in ((1, "auto", (0, 0, 255)), (100, 3, (0, 255, 0)), (10_000, 0.01, (255, 0, 0))):
        scene = even_light((luminance,) * 3, tone_map="false-color", exposure=exposure)
        assert renderer.render(scene, FRONT, wait=wait).color[60, 80, :3].tolist() == pytest.approx(color, abs=3)


def test_tungsten_light_is_balanced_to_grey(renderer):
    illuminant_a = (1.845, 0.826, 0.233)  # the CIE's, of 2856 K, in linear sRGB
    scene = even_light(illuminant_a, white_balance=2856, tone_map="none", exposure=0.2)
    assert renderer.render(scene, FRONT).color[60, 80, :3].tolist() == pytest.approx([124] * 3, abs=4)


@pytest.mark.parametrize(("environment", "suns"), [({}, 0), ({"color": (0.9, 0.5, 0.2)}, 1), ({}, 2)])
def test_a_moving_frame_is_one_sample_of_a_still_even_if_read_after_the_scene_changed(renderer, environment, suns):
    scene = scene_of(sphere(), material=veduta.Material(clearcoat=1, color=(0.8, 0.3, 0.2)), translation=(2, 0.5, 0))
    scene.environment, scene.render.antialias = veduta.Environment(**environment), False
    camera, scene.render.shadows = veduta.Camera(eye=(0, 0, 7)), False
    for i in range(suns):
        scene.lights[f"sun{i}"] = veduta.Light(direction=(i, -1, -1), intensity=2)
    still = renderer.render(scene, camera)
    moving = renderer.render(scene, camera, wait=False)
    scene.environment = veduta.Environment(color=(0, 0, 5))
    scene.lights["sun0"] = veduta.Light(direction=(0, 1, 0))
    renderer.render(scene, veduta.Camera(eye=(5, 2, 0)), wait=False)
    assert np.allclose(moving.linear, still.linear, rtol=2e-3) and np.ptp(still.linear) > 0.1
    assert np.abs(moving.color.astype(int) - still.color).max() <= 1
