from pathlib import Path

import pytest

from veduta.nurbs.read import process, worker


def read_here(arguments, folder, *_):
    worker.main(arguments[-3], Path(arguments[-2]), folder)


@pytest.fixture
def in_process(monkeypatch):
    """Spares the second that the CAD reader's process takes to start."""
    monkeypatch.setattr(process, "run_python", read_here)
