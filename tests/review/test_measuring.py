"""Measurements on CAD, against OpenCascade."""

import math

import numpy as np
import pytest

from veduta.render.frame import drawn

pytest.importorskip("OCP", exc_type=ImportError)

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from shapes import FRONT, cube, scene_of

import veduta

from ..nurbs.occ_models import SOLIDS, box, rod, write_step
from .occ_rays import first_hit


def pixel_of(frame, point):
    x, y, _, w = frame.clip_matrix() @ (*point, 1)
    return (1 + x / w) / 2 * frame.size[0], (1 - y / w) / 2 * frame.size[1]


@pytest.mark.parametrize("name", ["torus", "filleted", "drilled ball of splines"])
def test_distances_agree_with_opencascade(name, renderer):
    from scipy.ndimage import binary_erosion

    scene = scene_of(solid := SOLIDS[name](), unit=1, up="y")
    frame, diagonal = renderer.render(scene), math.dist(*scene.bounds)
    faces = np.where(np.isfinite(frame.depth), drawn(frame).readback.ids[..., 1], -1)
    inner = np.any([binary_erosion(faces == each, iterations=2) for each in range(faces.max() + 1)], axis=0)
    pixels = np.random.default_rng(1).permutation(np.argwhere(inner))[:16, ::-1] + 0.3
    errors, rough = [], []
    for a, b in pixels.reshape(-1, 2, 2):
        true = math.dist(*(first_hit(solid, *drawn(frame).view.ray(*each)) for each in (a, b)))
        errors.append(abs(veduta.measure(frame, a, b).distance - true))
        rough.append(abs(math.dist(frame.pick(*a).position, frame.pick(*b).position) - true))
    assert max(errors) < 1e-9 * diagonal < 1e-4 * diagonal < max(rough)


def test_corners_edges_and_holes_snap_in_a_placed_step_file(tmp_path):
    holes = rod((0, 0, 1), 2, (5, 4, 0)), rod((0, 0, 1), 3, (5, 14, 0))
    plate = BRepAlgoAPI_Cut(BRepAlgoAPI_Cut(box(), holes[0]).Shape(), holes[1]).Shape()
    scene = scene_of(write_step(plate, tmp_path / "plate.step"), up="y", rotation=(10, -25, 5), translation=(9, 0, 0))
    with veduta.Renderer((320, 320)) as renderer:
        frame = renderer.render(scene)

    def measure(*millimetres, snap=5):
        places = [(scene.nodes["it"].matrix @ (*np.divide(each, 1000), 1))[:3] for each in millimetres]
        return veduta.measure(frame, *(np.add(pixel_of(frame, each), (1.5, -1)) for each in places), snap=snap)

    corners = measure((0, 0, 30), (10, 20, 0))
    assert [each.kind for each in corners.spots] == ["corner"] * 2
    assert corners.distance == pytest.approx(math.hypot(0.01, 0.02, 0.03), abs=1e-12)
    assert measure((0, 0, 30), (10, 0, 30), (0, 20, 30)).angle == pytest.approx(math.degrees(math.atan(2)))
    rims = measure((3, 4, 30), (5, 17, 30))
    assert [each.radius for each in rims.spots] == pytest.approx([0.002, 0.003], abs=1e-12)
    assert rims.center_distance == pytest.approx(0.01, abs=1e-12) and "diameter 6.000 mm" in str(rims)
    assert measure((5, 8, 30), (10, 10, 15), snap=0).angle == pytest.approx(90)
    assert measure((5, 8, 30), (1.5, 8, 30), snap=0).gap == pytest.approx(0, abs=1e-12)


def test_a_mesh_is_measured_as_it_is_seen_and_the_background_not_at_all(renderer):
    frame = renderer.render(scene_of(cube()), FRONT)
    across = veduta.measure(frame, pixel_of(frame, (-0.4, 0, 0.5)), pixel_of(frame, (0.4, 0, 0.5)), snap=5)
    assert across.distance == pytest.approx(0.8, abs=0.03) and across.spots[0].kind == "mesh"
    for pixels, cause in (([(1, 1)], "background"), ([(999, 1)], "outside"), ([], "one to three"), ([3], "2 values")):
        with pytest.raises(veduta.VedutaError, match=cause):
            veduta.measure(frame, *pixels)
