"""The real window, under Xvfb, driven by xdotool."""

import math

import numpy as np
import PIL.Image
import pytest
from desktop import HANG, desktop
from shapes import lump, save

import veduta

pytestmark = pytest.mark.window

VIEW = "-m", "veduta", "view"
RED, GREEN, BLUE = range(3)
MATERIAL_TAB, GREEN_SWATCH, BLUE_SWATCH = (82, 304), (228, 416), (262, 388)


def test_a_review_of_a_step_assembly(tmp_path):
    """Two red bricks of 10 x 20 x 30 mm stand 50 mm apart."""
    from ..nurbs.test_opencascade import write_assembly

    def box(color):
        """Left, top, width and height of what has this colour, in the picture and clear of the axes."""
        picture = screen.screen()[40:, 325:1180]
        rows, columns = np.nonzero(picture[..., color] > 1.65 * np.delete(picture, color, axis=2).max(axis=2) + 15)
        if len(rows) < 100:
            return 0, 0, 0, 1
        return columns.min() + 325, rows.min() + 40, np.ptp(columns), np.ptp(rows)

    def shows(color, shape):
        """Once the width of its box is so many times the height."""
        screen.until(lambda: box(color)[2] / box(color)[3] == pytest.approx(shape, rel=0.03))
        return box(color)

    write_assembly(tmp_path / "wall.step")
    with desktop(tmp_path, "1280x720") as screen:
        with screen.running(*VIEW, "wall.step") as viewer:
            screen.focus("wall.step - Veduta")
            screen.until(lambda: box(RED)[2])
            screen.send("mousemove", 800, 100, "mousedown", 1, "mousemove", 900, 100, "mouseup", 1)
            screen.until(lambda: box(BLUE)[2] > 30)  # a face that was turned away
            screen.send("key", 5, 1)
            left, top, width, height = shows(RED, 60 / 30)
            screen.click(left + 20, top + height / 2)
            screen.until(lambda: (screen.screen()[40:, 325:] == (255, 158, 28)).all(axis=2).sum() > height)  # outlined
            screen.send("key", "Delete")
            shows(RED, 10 / 30)
            screen.send("key", "x", 3)
            shows(RED, 10 / 30)  # from the side, half of the 20 mm
            screen.send("key", "ctrl+1", "m")
            screen.until(lambda: box(RED)[0] + box(RED)[2] / 2 == pytest.approx(800, abs=3))
            left, top, width, height = box(RED)
            screen.click(left + 3, top + 3)
            screen.click(left + width - 3, top + height - 3)
            screen.send("key", "Escape")
            screen.click(left + width / 4, top + height / 2)
            screen.click(*MATERIAL_TAB)
            screen.click(*GREEN_SWATCH)
            shows(GREEN, 10 / 30)
            screen.click(*BLUE_SWATCH)
            shows(BLUE, 10 / 30)
            screen.send("key", "ctrl+z")
            shows(GREEN, 10 / 30)
            screen.focus(r"wall.step \* - Veduta")
            screen.send("key", "ctrl+s", "type", "review")
            screen.send("key", "Return")
            screen.focus("review.toml - Veduta")
            screen.send("key", "ctrl+q")
            assert viewer.wait(HANG) == 0
            assert viewer.stdout.read().startswith(f"distance {math.hypot(10, 30):.3f} mm")
        with screen.running(*VIEW, "review.toml"):
            screen.focus("review.toml - Veduta")
            screen.send("key", 5, 3)
            shows(GREEN, 10 / 30)
    scene = veduta.load(tmp_path / "review.toml")
    assert [each.visible for each in scene.nodes["wall"].children[0].children] == [False, True]
    assert [each.normal for each in scene.sections.values()] == [(0, 0, 1)]


def test_a_small_window_has_no_panels_and_follows_the_mouse_and_the_keys(tmp_path):
    def picture():
        return screen.screen()[:420]  # above the messages

    def covered():
        return np.mean(picture()[..., 0] > 85)

    save(lump(), tmp_path / "lump.ply")
    with desktop(tmp_path, "640x480") as screen, screen.running(*VIEW, "lump.ply", "--size", "640x480") as viewer:
        screen.focus("lump.ply - Veduta")
        screen.until(lambda: covered() > 0.2)
        framed = covered()
        screen.send("mousemove", 320, 240, "key", "r", "click", "--repeat", 4, 5)
        screen.until(lambda: covered() < framed / 3)
        screen.send("key", "Return")
        screen.until(lambda: covered() > 0.7 * framed)
        screen.send("keydown", "s")
        screen.until(lambda: covered() < framed / 3)
        screen.send("keyup", "s", "key", "Return", "key", "c")
        screen.until(lambda: np.mean(np.ptp(picture(), axis=2) > 40) > 0.15)
        screen.send("key", "h")
        screen.until(lambda: picture()[20:300, 622:626].max() < 40)
        screen.send("key", "r", "key", "F12")
        screen.until((tmp_path / "veduta-001.png").exists)
        screen.send("key", "Escape")
        assert viewer.wait(HANG) == 0
    assert PIL.Image.open(tmp_path / "veduta-001.png").size == (640, 480)
    flight = {"path": str(tmp_path / "veduta-path-001.toml"), "frames": 8, "size": (320, 240)}
    rows = veduta.bench(veduta.load(tmp_path / "lump.ply"), **flight)["rows"]
    assert len({each["triangles"] for each in rows}) > 1


@pytest.mark.parametrize(
    ("environment", "cause"), [({"VK_ICD_FILENAMES": "/nonexistent"}, "mesa-vulkan-drivers"), ({}, "broken.ply")]
)
def test_without_vulkan_or_with_a_broken_file_it_ends_and_says_why(environment, cause, tmp_path):
    (tmp_path / "broken.ply").write_text("ply")
    with (
        desktop(tmp_path, "320x240", needs_vulkan=not environment) as screen,
        screen.running(*VIEW, "broken.ply", "--size", "320x240", **environment) as viewer,
    ):
        message = viewer.communicate(timeout=HANG)[1]
    assert viewer.returncode == 1 and cause in message and "Traceback" not in message
