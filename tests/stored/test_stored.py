"""Files that a release wrote must open, whole, in every later one. Add files here, and never write them again."""

from pathlib import Path

import numpy as np
import pytest
from shapes import points_seen

import veduta

HERE = Path(__file__).parent


def test_format_1_meshes(renderer):
    scene = veduta.load(HERE / "meshes-1.veduta")
    assert veduta.info(scene, verify=True)["triangles"] == 2 * 1280 + 2
    assert np.allclose(scene.bounds, [(-3, -1, -1), (3, 1, 1)], atol=0.1)
    frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 6)))
    assert frame.color[55, 75].tolist() == [255, 0, 0] and frame.color[65, 85].tolist() == [255, 255, 255]
    assert frame.pick(128, 60).node.name.startswith("lump") and scene.materials["paint"].clearcoat == 1


def test_format_1_cad(renderer):
    scene = veduta.load(HERE / "ball-1.veduta")
    assert veduta.info(scene, verify=True)["faces"] == 8
    points, pixels = points_seen(renderer.render(scene, veduta.Camera(eye=np.array([0.6, 0.64, 0.48]) * 1.002)))
    assert np.abs(np.linalg.norm(points, axis=1) - 1).max() == pytest.approx(0, abs=pixels.min())
