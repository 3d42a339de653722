"""Lamps and relighting are split into submissions, so that no driver's watchdog resets the GPU."""

import numpy as np
import pytest

import veduta
from veduta.gpu.device import shared_device

from ..shapes import FRONT, cube, scene_of, square


@pytest.fixture
def drawn(monkeypatch):
    """Draws a scene, and gives its radiance and the number of submissions that it took."""
    queue, submissions = shared_device().queue, []
    submit = queue.submit
    monkeypatch.setattr(queue, "submit", lambda commands: submissions.append(submit(commands)))

    def draw(scene):
        submissions.clear()
        scene.render.antialias = False
        with veduta.Renderer((48, 32)) as renderer:
            return renderer.render(scene, FRONT).linear, len(submissions)

    return draw


def test_splitting_the_lamps_changes_no_pixel(drawn, monkeypatch):
    scene = scene_of(square())
    scene.add(cube(), "glass", translation=(0.5, 0, 1), material=veduta.Material(transmission=1, roughness=0.3))
    scene.render.shadows = False
    for i, color in enumerate(np.random.default_rng(0).random((8, 3))):
        scene.lights[f"lamp {i}"] = veduta.Light(type="point", position=(i - 4, 1, 3), color=tuple(color), intensity=5)
    drawn(scene)  # what is made once for the device is not to be counted
    whole, few = drawn(scene)
    monkeypatch.setattr("veduta.gpu.encoder.FRAGMENTS_PER_SUBMISSION", 3 * 48 * 32)
    split, many = drawn(scene)
    assert many >= few + 4 and np.array_equal(whole, split)


def test_splitting_the_relighting_changes_no_pixel(drawn, monkeypatch):
    scene = scene_of(square(), transport="wavelet")
    scene.add(cube(), "block", translation=(0.5, 0, 0.6))
    scene.render.bake_points = 100
    drawn(scene)
    whole, few = drawn(scene)
    monkeypatch.setattr("veduta.render.transport.wavelet._BLOCKS_A_PAGE", 8)
    split, many = drawn(scene)
    assert many >= few + 2 and np.array_equal(whole, split)
