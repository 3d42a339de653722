"""A full disk, a cache that cannot be written, and a process that is killed."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

import veduta
from veduta.core import files
from veduta.core.isolation import ChildError, run_python
from veduta.core.kernel import kernel

from .specimens import SPECIMENS, put

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    """No file can grow beyond this, as on a disk that is nearly full."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "name", ["a.veduta", "a.glb", "a.gltf", "a.obj", "a.ply", "a.stl", "a.png", "a.jpg", "a.exr", "a.npy"]
)
def test_on_a_full_disk_the_old_file_stays_and_nothing_else(tmp_path, renderer, name):
    source, output = SPECIMENS["obj"](tmp_path)[0], put(tmp_path / "out" / name, "old")
    scene = veduta.load(source)
    frame = renderer.render(scene)
    with room_for(200), pytest.raises(veduta.VedutaError, match=r"out.a.*: cannot write"):
        if name == "a.veduta":
            veduta.build(source, output)
        elif output.suffix in (".png", ".jpg", ".exr", ".npy"):
            frame.save(output)
        else:
            veduta.export(scene, output)
    assert [each.read_text() for each in output.parent.iterdir()] == ["old"]


def test_a_full_cache_spoils_no_later_run(tmp_path):
    source = SPECIMENS["off"](tmp_path)[0]
    with room_for(200), pytest.raises(veduta.VedutaError, match="cannot write"):
        veduta.load(source)
    assert veduta.load(source).triangles == 16


def test_no_room_for_temporary_files_is_named(tmp_path, in_process):
    source = SPECIMENS["step"](tmp_path)[0]
    with room_for(20), pytest.raises(veduta.VedutaError, match="cannot write in"):
        veduta.load(source)


def test_without_a_cache_a_model_still_opens(tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(put(tmp_path / "a file", "") / "cache"))
    scene = veduta.load(SPECIMENS["off"](tmp_path)[0])
    assert scene.triangles == 16 and "cannot write to the cache" in scene.warnings[0]


def test_a_kernel_runs_though_its_cache_is_full_or_damaged(tmp_path, monkeypatch):
    put(tmp_path / "doubling.py", "def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    from doubling import double

    with room_for(20):
        assert kernel(double)(1) == 2
    assert kernel(double)(2) == 4
    (index,) = tmp_path.rglob("*.nbi")
    put(index, index.read_bytes()[:-9])
    assert kernel(double)(3) == 6
    assert (again := kernel(double))(4) == 8 and again.stats.cache_hits


def test_what_a_killed_process_left_is_cleared_by_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    script = (
        "import os, pathlib; from veduta.core.files import replacing, temporary_folder\n"
        "with replacing(pathlib.Path('a.ply')), temporary_folder(): os.kill(os.getpid(), 9)"
    )
    killed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert killed.returncode == -signal.SIGKILL and len(list(tmp_path.iterdir())) == 2
    with files.replacing(tmp_path / "b.ply") as alive:
        files._remove_orphans.cache_clear()
        with files.temporary_folder():
            assert alive.exists()
    assert [each.name for each in tmp_path.iterdir()] == ["b.ply"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process")
def test_a_native_reader_cannot_take_all_the_memory(tmp_path):
    code = """if True:
        import resource
        while resource.getrlimit(resource.RLIMIT_DATA)[0] not in (2**27, 2**29):  # the parent sets it after the start
            pass
        bytearray(2**28)"""
    run_python(["-c", code], tmp_path, seconds=60, memory=2**29)
    with pytest.raises(ChildError, match="crashed"):
        run_python(["-c", code], tmp_path, seconds=60, memory=2**27)


def test_a_long_name_with_accents_can_be_written(tmp_path):
    with files.replacing(tmp_path / ("模" * 80 + ".ply")) as temporary:
        temporary.write_text("whole")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["whole"]
