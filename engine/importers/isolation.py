"""Run a native decoder in a child process, so that its crash, hang or hunger for memory is an error and no more."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import VedutaError
from veduta.core.text import printable

_WORKERS = Path(__file__).with_name("workers")


class WorkerError(VedutaError):
    """A worker gave no result. The message completes "the decoder ..."."""


def run_worker(name: str, inputs: dict[str, Array], seconds: float, memory: int) -> dict[str, Array]:
    """What `work(inputs)` of the module `name` in `workers` returns, given this much time and these many bytes."""
    with tempfile.TemporaryDirectory(prefix="veduta-") as scratch:
        folder = Path(scratch)
        np.savez(folder / "inputs.npz", allow_pickle=False, **inputs)
        command = [sys.executable, "-P", str(_WORKERS / "main.py"), str(_WORKERS / f"{name}.py"), str(memory)]
        # The child finds the packages that we do, but none in the folder that we were started from.
        packages = os.pathsep.join(each for each in sys.path if Path(each).is_absolute() and Path(each) != Path.cwd())
        environment = {**os.environ, "PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"}
        quiet = subprocess.DEVNULL
        try:
            child = subprocess.run(
                command, cwd=folder, env=environment, stdin=quiet, stdout=quiet, stderr=quiet, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise WorkerError(f"did not finish in {seconds:.0f} s") from None
        except OSError as error:
            raise WorkerError(f"could not be started: {error}") from error
        if (folder / "error.txt").exists():
            raise WorkerError("says: " + printable((folder / "error.txt").read_text("utf-8"), 400))
        if child.returncode or not (folder / "outputs.npz").exists():
            raise WorkerError("crashed on it")
        with np.load(folder / "outputs.npz") as outputs:
            return dict(outputs)
