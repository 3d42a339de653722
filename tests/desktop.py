"""A virtual screen with programs on it, a mouse and a keyboard."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import PIL.ImageGrab
import pytest

HANG = 600  # seconds after which waiting has failed, however busy the machine is


class Desktop:
    def __init__(self, display, folder):
        self._display, self.folder = display, folder

    @contextmanager
    def running(self, *arguments, **environment):
        environment = os.environ | {"DISPLAY": self._display, "WAYLAND_DISPLAY": ""} | environment
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, *arguments], cwd=self.folder, env=environment, **pipes) as self.program:
            try:
                yield self.program
            finally:
                self.program.kill()

    def need_qt(self):
        """Skips the test unless Qt can open this display: its xcb plug-in needs libraries that its wheel lacks."""
        pytest.importorskip("PySide6")
        code = "from PySide6.QtWidgets import QApplication; QApplication([])"
        with self.running("-c", code, QT_QPA_PLATFORM="xcb") as probe:
            said = probe.communicate(timeout=HANG)[1]
        if probe.returncode:
            pytest.skip(f"Qt lacks a system library: {' '.join(said.split())[:300]}")

    def send(self, *words):
        command, environment = ["xdotool", *map(str, words)], os.environ | {"DISPLAY": self._display}
        return subprocess.run(command, env=environment, capture_output=True).returncode == 0

    def focus(self, title):
        self.until(lambda: self.send("search", "--onlyvisible", "--name", title, "windowfocus", "--sync"))

    def click(self, x, y):
        self.send("mousemove", round(x), round(y), "click", 1)

    def screen(self):
        return np.asarray(PIL.ImageGrab.grab(xdisplay=self._display)).astype(np.int16)

    def until(self, condition):
        give_up = time.monotonic() + HANG
        while time.monotonic() < give_up:
            if condition():
                return
            assert self.program.poll() is None, self.program.stderr.read()
            time.sleep(0.2)
        PIL.ImageGrab.grab(xdisplay=self._display).save(picture := self.folder / "screen.png")
        pytest.fail(f"the window did not change as expected; see {picture}")


@contextmanager
def desktop(folder, size, *, needs_vulkan=True):
    from veduta.gpu.device import shared_device

    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    if needs_vulkan and shared_device().adapter.info["backend_type"] == "OpenGL":
        pytest.skip("a window needs a Vulkan driver, such as mesa-vulkan-drivers")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield Desktop(f":{server.stdout.readline().strip()}", folder)
        finally:
            server.terminate()
