"""Long work is split into submissions, so that no driver's watchdog resets the GPU. That changes no pixel."""

import numpy as np
import pytest

import veduta
from veduta.gpu.device import shared_device
from veduta.render.reflections import casting, warping

from ..mirrors import CAMERA, with_cube


@pytest.mark.parametrize(
    ("method", "module", "limit"),
    [("raycast", casting, "RAYS_PER_SUBMISSION"), ("bezier", warping, "ROUNDS_PER_SUBMISSION")],
)
def test_splitting_changes_no_pixel(monkeypatch, method, module, limit):
    queue, counts, pictures = shared_device().queue, [0], []
    scene, submit = with_cube("convex", method), queue.submit

    def counting(commands):
        counts[-1] += 1
        submit(commands)

    scene.render.antialias, scene.render.reflection_depth = False, 1
    monkeypatch.setattr(queue, "submit", counting)
    for most in (10**9, 1):
        monkeypatch.setattr(module, limit, most)
        with veduta.Renderer((90, 70)) as renderer:
            counts.append(0)
            renderer.render(scene, CAMERA)
            counts[-1] = 0
            pictures.append(renderer.render(scene, CAMERA, wait=False).linear)
    assert counts[2] >= counts[1] + 5
    assert (pictures[0].max(axis=2) > 0.1).mean() > 0.1  # the cube shows
    assert np.array_equal(*pictures)
