"""Recording a flight in the viewer as a scene file of cameras and one path."""

import json
import time
from pathlib import Path

import numpy as np

from veduta.core.files import replacing
from veduta.scene.camera import Camera

_INTERVAL = 0.25  # seconds between the cameras that are kept


class Recording:
    def __init__(self, camera: Camera) -> None:
        self._times, self._cameras = [time.perf_counter()], [camera]

    def add(self, camera: Camera) -> None:
        self._times.append(time.perf_counter())
        self._cameras.append(camera)

    def save(self, path: Path) -> None:
        seconds = max(self._times[-1] - self._times[0], _INTERVAL)
        moments = self._times[0] + np.linspace(0, seconds, 1 + round(seconds / _INTERVAL))
        chosen = np.searchsorted(self._times, moments + 1e-6) - 1
        names = [f"recorded-{i}" for i in range(len(chosen))]
        lines = ["format = 1", "", "[paths.recorded]", f"seconds = {seconds:.2f}", f"cameras = {json.dumps(names)}"]
        for name, i in zip(names, chosen, strict=True):
            settings = {key: value for key, value in self._cameras[i].settings().items() if value is not None}
            lines += ["", f"[cameras.{name}]", *(f"{key} = {json.dumps(value)}" for key, value in settings.items())]
        with replacing(path) as temporary:
            temporary.write_text("\n".join(lines) + "\n")
