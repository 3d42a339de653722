"""Calls to the native decoders in `workers`, each in a child process, with arrays in and out."""

from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.files import temporary_folder
from veduta.core.isolation import ChildError, run_python
from veduta.core.text import printable

_WORKERS = Path(__file__).with_name("workers")


def run_worker(name: str, inputs: dict[str, Array], seconds: float, memory: int) -> dict[str, Array]:
    """What `work(inputs)` of the module `name` in `workers` returns, given this much time and these many bytes."""
    with temporary_folder() as folder:
        np.savez(folder / "inputs.npz", allow_pickle=False, **inputs)
        run_python([str(_WORKERS / "main.py"), str(_WORKERS / f"{name}.py")], folder, seconds, memory)
        if (folder / "error.txt").exists():
            cause = printable((folder / "error.txt").read_text("utf-8"), 400)
            raise ChildError(f"says: {cause}" if cause else f"has no room to write in {folder.parent}")
        if not (folder / "outputs.npz").exists():
            raise ChildError("crashed on it")
        with np.load(folder / "outputs.npz") as outputs:
            return dict(outputs)
