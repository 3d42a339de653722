"""The JIT warm-up: its workloads call what a first picture calls, and its workers run once and leave nothing behind."""

import json
import os
import subprocess
import sys
import threading

import pytest

from veduta.core.jit import warmup
from veduta.core.progress import Compiling, listening

from ..nurbs.test_opencascade import write_assembly

# Prints, after the workloads and again after a picture, the signatures of each kernel that has been called.
CALLED = """
import gc, json, sys, veduta, veduta.warmup
from veduta.core.jit.dispatch import Kernel

def called():
    kernels = [each for each in gc.get_objects() if type(each) is Kernel]
    print(json.dumps([f"{each.__module__}.{each.__name__}{types}" for each in kernels for types in each.signatures]))

veduta.warmup.draw(), veduta.warmup.simplify(), called()
with veduta.Renderer((64, 64)) as renderer:
    renderer.render(veduta.load(sys.argv[1])), called()
"""


def test_the_workloads_leave_only_the_cad_kernels_to_a_first_picture(tmp_path):
    write_assembly(tmp_path / "wall.step")
    command, environment = [sys.executable, "-c", CALLED, tmp_path / "wall.step"], os.environ | {"VEDUTA_WARM_UP": "0"}
    output = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    warmed, all_called = (set(json.loads(line)) for line in output.splitlines())
    assert any(".simplify." in each for each in warmed)
    assert [each for each in all_called - warmed if not each.startswith("veduta.nurbs.")] == []


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs the warm-up with workers that run the given code. Gives how many started, and the bar's values."""
    popen = subprocess.Popen

    def run(code):
        workers, shares = [], []

        def stand_in(command, **options):
            if "veduta.warmup" not in command:  # a worker's watchdog
                return popen(command, **options)
            workers.append(popen([sys.executable, "-c", code], **options))
            return workers[-1]

        monkeypatch.setattr(subprocess, "Popen", stand_in)
        monkeypatch.setattr(warmup, "_once", threading.Lock())
        with listening(lambda task: shares.append(task.done)):
            warmup.warm_up.__wrapped__()
            with Compiling():  # as when a kernel is not found
                pass
            for thread in threading.enumerate():
                if thread.name == "veduta-warm-up":
                    thread.join()
        return len(workers), shares

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(warmup, "core_count", lambda: 2)
    monkeypatch.setattr("atexit.register", (at_exit := []).append)
    monkeypatch.delenv("VEDUTA_WARM_UP", raising=False)
    yield run
    for function in at_exit:
        function()


def test_workers_run_until_they_have_once_succeeded(start, tmp_path):
    assert start("raise SystemExit(1)")[0] == len(warmup.WORKLOADS)
    count, shares = start("print('a driver speaks'); print(20)")
    assert count == len(warmup.WORKLOADS) and any(0 < each < 0.2 for each in shares) and shares[-1] == 1
    assert start("")[0] == 0 and not list(tmp_path.rglob("*.lock"))


@pytest.mark.parametrize("reason", ["turned off", "one core", "embedded"])
def test_no_worker_starts_where_it_would_not_help(start, monkeypatch, reason):
    if reason == "turned off":
        monkeypatch.setenv("VEDUTA_WARM_UP", "0")
    elif reason == "one core":
        monkeypatch.setattr(warmup, "core_count", lambda: 1)
    else:
        monkeypatch.setattr(sys, "executable", "/opt/host/FreeCAD")
    assert start("")[0] == 0


def test_a_worker_ends_when_nobody_listens():
    code = "from veduta import warmup; warmup._report(1); raise SystemExit(7)"
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert subprocess.run([sys.executable, "-c", code], stdout=pipe).returncode == 1
