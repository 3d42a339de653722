"""What the benchmarks of pictures share."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import veduta

ROCK_CAMERA = veduta.Camera(eye=(0, 0.6, 3.2), fov=45)
ROCK_VIEW = ("--eye", "0,0.6,3.2", "--target", "0,0,0", "--fov", "45")


def points_seen(frame: veduta.Frame) -> tuple[np.ndarray, np.ndarray]:
    """Unproject the depth pass without the engine's help. Also returns the size of a pixel at each point."""
    camera, (width, height) = frame.camera, frame.size
    ahead = np.subtract(camera.target, camera.eye) / np.linalg.norm(np.subtract(camera.target, camera.eye))
    right = np.cross(ahead, camera.up) / np.linalg.norm(np.cross(ahead, camera.up))
    rows, columns = np.nonzero(np.isfinite(frame.depth))
    pixel, depths = 2 * np.tan(np.radians(camera.fov) / 2) / height, frame.depth[rows, columns].astype(float)
    offsets = np.outer(columns + 0.5 - width / 2, right) - np.outer(rows + 0.5 - height / 2, np.cross(right, ahead))
    return camera.eye + depths[:, None] * (ahead + pixel * offsets), depths * pixel


def bench_command(*arguments: object) -> dict:
    """The report of `veduta bench`, run as a user would."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        command = [sys.executable, "-m", "veduta", "bench", *map(str, arguments), "--json", str(report)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return json.loads(report.read_text())
