"""The real window, under Xvfb, driven by xdotool."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import PIL.Image
import PIL.ImageGrab
import pytest
from shapes import lump, save

import veduta
from veduta.render.device import shared_device

pytestmark = pytest.mark.window


@pytest.fixture
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    reader, writer = os.pipe()
    command = ["Xvfb", "-displayfd", str(writer), "-screen", "0", "640x480x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, pass_fds=[writer], stderr=subprocess.DEVNULL) as server:
        os.close(writer)
        with os.fdopen(reader) as stream:
            yield ":" + stream.readline().strip()
        server.terminate()


def view(model, environment):
    command = [sys.executable, "-m", "veduta", "view", model, "--size", "640x480"]
    return subprocess.Popen(command, cwd=model.parent, env=os.environ | environment, stderr=subprocess.PIPE, text=True)


def until(condition):
    for _ in range(900):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("the window did not change as expected")


def test_the_window_follows_the_mouse_and_the_keys(display, tmp_path):
    if shared_device().adapter.info["backend_type"] == "OpenGL":
        pytest.skip("OpenGL draws no window")

    def send(*words):
        subprocess.run(["xdotool", *map(str, words)], env=os.environ | {"DISPLAY": display}, check=True)

    def screen():
        assert viewer.poll() is None, viewer.stderr.read()
        return np.asarray(PIL.ImageGrab.grab(xdisplay=display)).astype(int)[:420]  # above the messages

    def covered():
        return np.mean(screen()[..., 0] > 85)

    with view(save(lump(), tmp_path / "lump.ply"), {"DISPLAY": display}) as viewer:
        try:
            until(lambda: covered() > 0.2)
            send("mousemove", 320, 240, "search", "--name", "lump.ply - Veduta", "windowfocus", "--sync")
            start, framed = screen(), covered()
            send("mousedown", 1, "mousemove", 420, 260, "mouseup", 1)
            until(lambda: np.abs(screen() - start).mean() > 3)
            send("key", "r", "click", "--repeat", 4, 5)
            until(lambda: covered() < framed / 3)
            send("key", "Return")
            until(lambda: covered() > 0.7 * framed)
            send("keydown", "s")
            until(lambda: covered() < framed / 3)
            send("keyup", "s", "key", "Return", "key", "c")
            until(lambda: np.mean(np.ptp(screen(), axis=2) > 40) > 0.15)
            send("key", "h")
            until(lambda: screen()[20:300, 622:626].max() < 40)
            send("key", "r", "key", "F12")
            until((tmp_path / "veduta-001.png").exists)
            send("key", "Escape")
            assert viewer.wait(60) == 0
        finally:
            viewer.kill()
    assert PIL.Image.open(tmp_path / "veduta-001.png").size == (640, 480)
    flight = {"path": str(tmp_path / "veduta-path-001.toml"), "frames": 8, "size": (320, 240)}
    rows = veduta.bench(veduta.load(tmp_path / "lump.ply"), **flight)["rows"]
    assert len({each["triangles"] for each in rows}) > 1


def test_without_vulkan_it_says_what_to_install(display, tmp_path):
    with view(save(lump(3), tmp_path / "lump.ply"), {"DISPLAY": display, "VK_ICD_FILENAMES": "/nonexistent"}) as viewer:
        message = viewer.communicate(timeout=120)[1]
    assert viewer.returncode == 1 and "mesa-vulkan-drivers" in message and "Traceback" not in message
