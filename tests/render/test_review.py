"""Sections, the exploded view and stereo."""

import numpy as np
import pytest
from shapes import FRONT, cube, scene_of, sphere, square

import veduta

RED = veduta.Material(color=(1, 0, 0))


@pytest.mark.parametrize("wait", [True, False])
@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_a_cut_ball_shows_a_disc_in_the_plane(renderer, projection, wait):
    scene, normal = scene_of(sphere(), material=RED), np.array([0.6, 0, 0.8])
    scene.set({"sections.cut.normal": tuple(normal), "sections.cut.point": tuple(0.6 * normal)})
    frame = renderer.render(scene, veduta.Camera(eye=(1, 1, 4), projection=projection), wait=wait)
    rows, columns = np.nonzero(np.isfinite(frame.depth))
    points = np.array([frame.pick(x, y).position for x, y in zip(columns, rows, strict=True)])
    heights, radii = points @ normal - 0.6, np.linalg.norm(points, axis=1)
    on_cap = np.abs(heights) < 1e-3
    assert heights.max() < 1e-3 and 0.3 < on_cap.mean() < 0.9 and radii[on_cap].min() < 0.62
    if wait:
        assert (np.abs(radii - 1) < 0.03)[~on_cap].all()
    assert np.allclose(frame.normal[np.isfinite(frame.depth)][on_cap].mean(axis=0), normal, atol=0.01)


def test_caps_name_their_solids_and_leave_gaps_open(renderer):
    scene, inner = veduta.Scene(), cube()
    blocks = [inner.vertices * (0.5, 1, 1) + place for place in ((0.75, 0, 0), (0, 0, -1), (0, 0, 1))]
    triangles = [inner.triangles + i * len(inner.vertices) for i in range(3)]
    scene.add(veduta.Mesh(np.concatenate(blocks), np.concatenate(triangles)), name="box")
    scene.add(cube(), name="touching", translation=(1.25, 0, 0), scale=(-0.5, 1, 1))
    scene.add(square(), name="gone", translation=(0, 0, 2))
    scene.sections["cut"] = veduta.Section(normal=(0, 0, 1))
    camera = veduta.Camera(eye=(0, 0, 4), projection="orthographic", height=3)
    hits = [renderer.render(scene, camera).pick(x, 60) for x in (80, 110, 130)]
    assert [(hit.node.name, round(hit.depth, 3)) for hit in hits] == [("box", 4.5), ("box", 4), ("touching", 4)]
    scene.sections["side"] = veduta.Section(point=(0.9, 0, 0))
    assert renderer.render(scene, camera).pick(118, 60) is None
    scene.sections["cut"].enabled = False
    assert renderer.render(scene, camera).pick(80, 60).node.name == "gone"


def test_what_is_cut_away_casts_no_shadow(renderer):
    scene = scene_of(square(), material=veduta.Material(type="diffuse", color=(1, 1, 1)))
    scene.add(cube(), translation=(2, 0, 2), scale=(3, 3, 0.1))
    scene.lights["sun"] = veduta.Light(direction=(-1, 0, -1))
    camera = veduta.Camera(eye=(-1, 0, 1.5))
    assert renderer.render(scene, camera).linear[60, 80, 0] == 0
    scene.sections["cut"] = veduta.Section(point=(1.2, 0, 0))
    assert renderer.render(scene, camera).linear[60, 80, 0] == pytest.approx(0.5**0.5 / np.pi, rel=0.01)


def test_parts_explode_from_the_middle_of_all_and_come_back():
    scene = veduta.Scene()
    left, right = (scene.add(cube(), translation=(x, 5, 0)) for x in (1, 3))
    scene.render.explode, right.visible = 2, False
    assert left.bounds.mean(axis=0) == pytest.approx((-1, 5, 0))
    left.translation = (1, 6, 0)
    assert left.bounds.mean(axis=0) == pytest.approx((-1, 8, 0))
    scene.render.explode = 0
    assert left.bounds.mean(axis=0) == pytest.approx((1, 6, 0))


def test_the_eyes_agree_at_the_target_and_cross_in_front_of_it():
    scene = veduta.Scene()
    for name, place in (("at", (0, 0.5, 0)), ("near", (0, -0.3, 2))):
        scene.add(cube(), name=name, translation=place, scale=0.2)
    scene.set({"render.stereo": True, "render.eye_separation": "40 cm"})
    with veduta.Renderer((241, 120)) as renderer:
        frame = renderer.render(scene, FRONT)
    left, right = frame.node[:, :121], frame.node[:, 121:]
    for name, disparity in (("at", 0), ("near", 0.4 * 60 / np.tan(np.radians(22.5)) * (1 / 2 - 1 / 4))):
        (rows, columns), (_, others) = (np.nonzero(each == scene.nodes[name]._index) for each in (left, right))
        assert columns.mean() - others.mean() == pytest.approx(disparity, abs=1.2)
        for x in (columns.mean(), others.mean() + 121):
            hit = frame.pick(x, rows.mean())
            assert hit.node.name == name and hit.position == pytest.approx(hit.node.translation, abs=0.11)
            assert frame.color[int(rows.mean()), int(x)].min() > 90
