import numpy as np
import pytest
from shapes import cube, scene_of

import veduta
from veduta.viewer.controls import Controls

SIZE = 160, 120


def drag(controls, button, by, modifiers=()):
    for kind, x, y in (("pointer_down", 80, 60), ("pointer_move", 80 + by[0], 60 + by[1])):
        controls.handle({"event_type": kind, "x": x, "y": y, "buttons": (button,), "modifiers": modifiers}, SIZE)


def test_an_orbit_keeps_its_distance_and_stops_short_of_the_pole():
    controls = Controls(veduta.Camera(eye=(0, 0, 4)), lambda *_: None)
    drag(controls, 1, (10, 1000))
    x, y, z = controls.camera.eye
    assert np.hypot(np.hypot(x, y), z) == pytest.approx(4) and x < 0 < z and y > 3.99


@pytest.mark.parametrize(("button", "modifiers"), [(3, ()), (1, ("Shift",))])
def test_a_pan_carries_the_target_with_the_cursor(renderer, button, modifiers):
    controls = Controls(veduta.Camera(eye=(0, 0, 4)), lambda *_: None)
    drag(controls, button, (40, -20), modifiers)
    rows, columns = np.nonzero(np.isfinite(renderer.render(scene_of(cube(), scale=0.2), controls.camera).depth))
    assert (columns.mean() + 0.5, rows.mean() + 0.5) == pytest.approx((120, 40), abs=1)


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_the_wheel_zooms_to_what_is_under_the_cursor(renderer, projection):
    scene, camera = scene_of(cube()), veduta.Camera(eye=(1, 1, 4), projection=projection)
    before = renderer.render(scene, camera)
    controls = Controls(camera, lambda x, y: np.array(before.pick(x * 160, y * 120).position))
    controls.handle({"event_type": "wheel", "x": 88, "y": 66, "dy": -300}, SIZE)
    after = renderer.render(scene, controls.camera)
    assert after.pick(88, 66).position == pytest.approx(before.pick(88, 66).position, abs=1e-3)
    assert np.isfinite(after.depth).sum() > 3 * np.isfinite(before.depth).sum()
