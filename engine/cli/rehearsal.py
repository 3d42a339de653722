"""A first run compiles kernels, one at a time. Meanwhile, a second process compiles those that will be needed next.

It does so by building and drawing a small model, and leaves them in numba's cache.
"""

import atexit
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from veduta.core.jobs import core_count
from veduta.core.progress import Compiling, Task

_LONG_BEFORE_BUILDING = ("veduta.nurbs.", "veduta.materials.btf.")
_children: list[subprocess.Popen[bytes]] = []


def rehearse_beside(task: Task) -> None:
    """A listener to progress."""
    is_early = isinstance(task, Compiling) and task.module.startswith(_LONG_BEFORE_BUILDING)
    if is_early and not _children and core_count() > 1:
        with suppress(OSError):
            folder, quiet = tempfile.TemporaryDirectory(prefix="veduta-"), subprocess.DEVNULL
            command, cache = [sys.executable, "-P", "-m", __name__, folder.name], {"VEDUTA_CACHE": folder.name}
            child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | cache)
            _children.append(child)
            for step in (folder.cleanup, child.wait, child.kill):  # run in reverse
                atexit.register(step)


def rehearse(folder: Path) -> None:
    import numpy as np

    import veduta
    from veduta.scenes.shapes import hoop, write_ply

    ring = hoop(1, 0.5, 200)
    write_ply(model := folder / "ring.ply", ring, np.full(len(ring.vertices), 0.5))
    scene = veduta.load(model)
    scene.nodes["ring"].instances = [(0, 0, -(9.0**i)) for i in range(4)]
    with veduta.Renderer((64, 64)) as renderer:
        for lod in ("auto", "billboards"):
            scene.nodes["ring"].lod = lod
            for wait in (False, True):
                renderer.render(scene, veduta.Camera(eye=(0, 1, 4)), wait=wait)


if __name__ == "__main__":
    rehearse(Path(sys.argv[1]))
