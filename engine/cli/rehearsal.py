"""A first run compiles kernels, one at a time. Meanwhile, a second process compiles those that will be needed next.

It does so by building and drawing a small model, and leaves them in numba's cache.
"""

import atexit
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from veduta.core.errors import FileError
from veduta.core.files import temporary_folder
from veduta.core.jobs import core_count
from veduta.core.progress import Compiling, Task

_LONG_BEFORE_BUILDING = ("veduta.nurbs.", "veduta.materials.btf.")
_children: list[subprocess.Popen[bytes]] = []


def rehearse_beside(task: Task) -> None:
    """A listener to progress."""
    is_early = isinstance(task, Compiling) and task.module.startswith(_LONG_BEFORE_BUILDING)
    if is_early and not _children and core_count() > 1:
        atexit.register((stack := ExitStack()).close)
        with suppress(OSError, FileError):
            folder, quiet = str(stack.enter_context(temporary_folder())), subprocess.DEVNULL
            command, cache = [sys.executable, "-P", "-m", __name__, folder], {"VEDUTA_CACHE": folder}
            child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | cache)
            _children.append(child)
            stack.callback(child.wait)
            stack.callback(child.kill)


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
