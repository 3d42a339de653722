"""Splats, and billboards with BTF textures, as a release wrote them: a ball of points, red at +X and blue at -X."""

from pathlib import Path

import pytest

import veduta


@pytest.mark.parametrize(("distance", "most_triangles"), [(3, 6000), (60, 60)])
def test_format_1_points(renderer, distance, most_triangles):
    scene = veduta.load(Path(__file__).with_name("points-1.veduta"))
    assert veduta.info(scene, verify=True)["points"] == 1500
    for side, channel in ((1, 0), (-1, 2)):
        frame = renderer.render(scene, veduta.Camera(eye=(side * distance, 0, 0), target=(0, 0, 0)))
        assert frame.linear[60, 80, :3].argmax() == channel and 0 < frame.stats.triangles <= most_triangles
        assert frame.depth[60, 80] == pytest.approx(distance - 1, abs=0.01 * distance)
