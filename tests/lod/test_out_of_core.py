"""However a file is built, whole or out of core, on threads or a cluster, at one go or not, the bytes are the same."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

import veduta
from veduta.core import cache, jobs
from veduta.core.mesh import Mesh
from veduta.core.progress import listening
from veduta.lod.build import builder as builder
from veduta.lod.build import region
from veduta.lod.build.spool import SpooledMesh
from veduta.lod.build.workspace import FolderWorkspace
from veduta.model import converting
from veduta.model.opening import open_model

from .meshes import DIRTY, blob, built, ply_bytes, unmatched_edges

REGIONS = 3  # of the model below


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "blob.ply"
    path.write_bytes(ply_bytes(*blob(150)))
    assert path.stat().st_size > converting.SMALL_FILE
    return path


@pytest.fixture(scope="module")
def expected(model):
    veduta.build(model, model.with_suffix(".veduta"))
    return model.with_suffix(".veduta").read_bytes()


def python(code, *arguments):
    return subprocess.Popen([sys.executable, "-P", "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("name", ["soup", "slots", "atlas", "confetti"])
def test_on_disk_as_in_memory(tmp_path, name):
    mesh, spooled = DIRTY[name](), SpooledMesh(tmp_path)
    for rows in np.array_split(np.arange(len(mesh.triangles)), 5):
        slots = None if mesh.material_slots is None else mesh.material_slots[rows]
        spooled.append(
            Mesh(mesh.vertices, mesh.triangles[rows], normals=mesh.normals, uvs=mesh.uvs, material_slots=slots)
        )
    on_disk = built(spooled, region_triangles=1500, workspace=FolderWorkspace(tmp_path / "work", tmp_path))
    assert on_disk.pages == built(mesh, region_triangles=1500).pages


def test_regions_that_cannot_meet_become_roots(monkeypatch):
    monkeypatch.setattr(builder, "LARGEST_REGION", 0)
    result = built(Mesh(*blob(8)), region_triangles=20)
    assert len(result.hierarchy.roots()) > 1
    assert unmatched_edges(result.cut().clusters()) == 0


@pytest.mark.parametrize("memory", ["640MiB", "2GiB"], ids=["one thread", "several"])
def test_the_limit_does_not_change_the_bytes(model, expected, tmp_path, memory):
    assert veduta.build(model, tmp_path / "out.veduta", memory=memory) == []
    assert (tmp_path / "out.veduta").read_bytes() == expected
    assert cache.entries() == []


def test_too_little_memory_is_refused(model, tmp_path):
    with pytest.raises(veduta.VedutaError, match="at least 640MiB"):
        veduta.build(model, tmp_path / "out.veduta", memory="100MiB")


KILLED = """
import sys, psutil, veduta
from veduta.core.progress import listening
with listening(lambda task: task.title.startswith("Building") and task.done > 150_000 and psutil.Process().kill()):
    veduta.build(sys.argv[1], sys.argv[2], memory="1GiB")
"""


def test_a_killed_build_resumes(model, expected, tmp_path, monkeypatch):
    output = tmp_path / "out" / "blob.veduta"
    with python(KILLED, model, output) as child:
        assert child.wait() != 0
    assert list(output.parent.iterdir()) == []
    (unfinished,) = cache.entries()
    _, second = sorted(unfinished.path.glob("0/0-*"))
    second.write_bytes(second.read_bytes()[:-100] + bytes(100))  # as after a power cut

    calls, build_source = [], builder.build_source
    monkeypatch.setattr(builder, "build_source", lambda *arguments: calls.append(1) or build_source(*arguments))
    veduta.build(model, output, memory="1GiB")
    assert len(calls) == REGIONS - 1
    assert output.read_bytes() == expected
    assert cache.entries() == []


OPENER = """
import pathlib, sys
from veduta.core.progress import listening
from veduta.model.opening import open_model
titles = set()
with listening(lambda task: titles.add(task.title)):
    open_model(pathlib.Path(sys.argv[1])).verify()
print(any(title.startswith("Building") for title in titles))
"""


@pytest.mark.usefixtures("expected")  # compiles the kernels
def test_two_processes_build_one_model_once(model):
    with python(OPENER, model) as one, python(OPENER, model) as other:
        assert sorted(each.communicate()[0].strip() for each in (one, other)) == ["False", "True"]
    assert [entry.source for entry in cache.entries()] == ["blob_ply"]


def test_a_large_file_opens_out_of_core_and_the_cache_keeps_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(converting, "LARGE_FILE", 0)
    monkeypatch.setenv("VEDUTA_CACHE_LIMIT", "1")
    for name in ("a.ply", "b.ply"):
        (tmp_path / name).write_bytes(ply_bytes(*blob(5)))
        seen = set()
        with listening(lambda _, seen=seen: seen.update(entry.path.parent.name for entry in cache.entries())):
            assert open_model(tmp_path / name).shapes[0].triangles == 300
        assert "work" in seen
    assert [entry.source for entry in cache.entries()] == ["b_ply"]


def test_a_file_that_must_be_read_whole_opens_unless_there_is_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(converting, "LARGE_FILE", 0)
    monkeypatch.setattr(converting, "SMALL_FILE", 0)
    path = tmp_path / "wide.obj"
    path.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "utf-16")
    assert open_model(path).shapes[0].triangles == 1
    with pytest.raises(veduta.VedutaError, match="within a memory limit"):
        veduta.build(path, tmp_path / "out.veduta", memory="1GiB")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(program, *options):
            command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{program}", *local, *options]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
        workers = [start("worker", "--scheduler-file", str(file), "--no-nanny", "--nthreads", "1") for _ in range(2)]
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker(model, expected, cluster, tmp_path, monkeypatch):
    address, workers = cluster

    def kill_one(task):
        if task.title.startswith("Building") and task.done:
            workers[0].kill()

    local, coarsen = [], region.coarsen
    monkeypatch.setattr(
        region, "coarsen", lambda group, *rest: local.append(len(group.triangles)) or coarsen(group, *rest)
    )
    with listening(kill_one):
        veduta.build(model, tmp_path / "out.veduta", memory="1GiB", scheduler=address)
    assert workers[0].poll() is not None
    assert 0 < sum(local) < 90_000  # only the last region is built here: the first three have as many each
    assert (tmp_path / "out.veduta").read_bytes() == expected


def test_a_missing_scheduler_is_named(model, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    monkeypatch.setattr(jobs, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(veduta.VedutaError, match="no Dask scheduler answers"):
            veduta.build(model, tmp_path / "out.veduta", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
