"""The child's side of `isolation`. Neither this nor a worker imports Veduta, so that it starts quickly."""

import os
import runpy
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np


def main(worker: str) -> None:
    try:
        with np.load("inputs.npz") as inputs:
            outputs = runpy.run_path(worker)["work"](inputs)
        np.savez("outputs.npz", allow_pickle=False, **outputs)
    except Exception as error:
        cause = "it needs far more memory than its size explains" if isinstance(error, MemoryError) else str(error)
        with suppress(OSError):
            Path("error.txt").write_text(cause or type(error).__name__, "utf-8", "replace")
    os._exit(0)  # some libraries crash while they are unloaded


if __name__ == "__main__":
    main(sys.argv[1])
