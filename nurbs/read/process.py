"""Run a native reader in a process of its own, where it can print, crash or hang without harm."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from veduta.core.errors import FileError
from veduta.core.files import os_errors
from veduta.core.progress import Task
from veduta.nurbs.read.document import Document

DOCUMENT, FAILURE = "document.npz", "failure.json"

# Reading takes about a second a megabyte. Far beyond that, the reader is taken to hang.
PATIENCE_SECONDS, PATIENCE_SECONDS_PER_BYTE = 90.0, 30e-6
_COMMAND = (sys.executable, "-P", "-m", "veduta.nurbs.read.worker")


def read_apart(kind: str, path: Path) -> Document:
    with os_errors(path), path.open("rb") as stream:
        if not (size := stream.seek(0, 2)):
            raise FileError(path, "the file is empty")
    with tempfile.TemporaryDirectory(prefix="veduta-") as name, Task(f"Reading {path.name}") as task:
        folder, patience = Path(name), PATIENCE_SECONDS + PATIENCE_SECONDS_PER_BYTE * size
        status = _run([*_COMMAND, kind, str(path.absolute()), name], patience, task)
        if status is None:
            raise FileError(path, f"the {kind} reader did not finish in {patience:.0f} s; the file may be damaged")
        if (folder / FAILURE).exists():
            raise FileError(path, *json.loads((folder / FAILURE).read_text()))
        if status != 0 or not (folder / DOCUMENT).exists():
            raise FileError(path, f"the {kind} reader crashed (status {status}); the file may be damaged")
        return Document.load(folder / DOCUMENT)


def _run(command: list[str], patience: float, task: Task) -> int | None:
    """The exit status, or None if time ran out. The process never outlives the call."""
    quiet, deadline = subprocess.DEVNULL, time.monotonic() + patience
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            while time.monotonic() < deadline:
                try:
                    return process.wait(0.2)
                except subprocess.TimeoutExpired:
                    task.advance(0)  # a listener may cancel
            return None
        finally:
            process.kill()
