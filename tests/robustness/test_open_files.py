"""A file that is loaded can be edited, replaced and removed. Windows forbids that unless it is opened with care."""

import os
import subprocess
import sys

import numpy as np
import pytest
from shapes import cube, lump, save

import veduta
from veduta.core import cache, files, text
from veduta.core.exr import read_exr, write_exr
from veduta.core.locks import try_lock, unlock
from veduta.core.sources import LocalSource

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has these rules")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Its name fits no code page."""
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "Größe 模型" / "cache"))
    (folder := tmp_path / "Größe 模型").mkdir()
    return folder


def write(path, data):
    with files.replacing(path) as temporary:
        temporary.write_bytes(data)


def verified(scene):
    return veduta.info(scene, verify=True)["triangles"]


def test_a_reader_keeps_its_bytes_when_the_file_is_replaced_or_removed(folder):
    write(path := folder / "a", b"first")
    first = LocalSource(path)
    write(path, b"second")
    second = LocalSource(path)
    files.remove_file(path)
    assert not path.exists()
    write(path, b"third")
    assert [each.read([(0, 9)]) for each in (first, second, LocalSource(path))] == [[b"first"], [b"second"], [b"third"]]
    del first, second
    assert list(folder.iterdir()) == [path]


def test_a_model_reloads_after_its_materials_are_edited(folder):
    (folder / "a.obj").write_text("mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    scenes = []
    for color in ("1 0 0", "0.0 1 0"):
        (folder / "a.mtl").write_text(f"newmtl m\nKd {color}\n")
        scenes.append(veduta.load(folder / "a.obj"))
    assert [each.materials["m"].color for each in scenes] == [(1, 0, 0), (0, 1, 0)]
    assert list(map(verified, scenes)) == [1, 1] and len(cache.entries()) == 1


@pytest.mark.parametrize("memory", [None, "1GiB"])
def test_a_build_replaces_a_file_that_is_open(folder, monkeypatch, memory):
    monkeypatch.setattr("veduta.model.converting.SMALL_FILE", 0)
    veduta.build(save(cube(), folder / "a.ply"), built := folder / "a.veduta")
    old = veduta.load(built)
    veduta.build(save(lump(2), folder / "a.ply"), built, memory=memory)
    assert (verified(old), verified(veduta.load(built))) == (12, len(lump(2).triangles))
    assert not cache.entries()


def test_another_process_builds_onto_a_file_that_is_open(folder):
    veduta.build(save(cube(), folder / "a.ply"), built := folder / "a.veduta")
    old = veduta.load(built)
    command = [sys.executable, "-m", "veduta", "build", save(lump(2), folder / "a.ply"), "-o", built]
    subprocess.run(command, check=True)
    assert (verified(old), verified(veduta.load(built))) == (12, len(lump(2).triangles))


def test_a_damaged_cache_entry_heals_while_it_is_open(folder):
    veduta.load(source := save(lump(2), folder / "a.ply"))
    (entry,) = cache.entries()
    with entry.path.open("r+b") as stream:
        stream.seek(50)
        stream.write(b"damage")
    damaged = veduta.load(source)
    with pytest.raises(veduta.VedutaError, match="open the model again"):
        verified(damaged)
    assert verified(veduta.load(source)) == len(lump(2).triangles)


def test_the_cache_can_be_cleared_and_the_source_removed_under_a_loaded_model(folder, monkeypatch):
    monkeypatch.setattr(text, "_MAP_ABOVE", 0)
    scene = veduta.load(source := save(lump(2), folder / "a.ply"))
    source.write_bytes(b"")  # which Windows refuses while the file is mapped
    source.unlink()
    assert len(cache.clear()) == 1 and not cache.entries() and not list(folder.glob("cache/locks/*"))
    assert verified(scene) == len(lump(2).triangles)


def test_native_libraries_take_a_path_beyond_the_code_page(folder):
    write_exr(folder / "a.exr", pixels := np.ones((2, 3, 3), np.float32))
    assert np.array_equal(read_exr(folder / "a.exr"), pixels)


def test_a_folder_that_denies_writing_is_tried_once(folder, monkeypatch):
    def refuse(path, *_, **__):
        tried.append(path)
        raise PermissionError

    tried = []
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert not cache.is_writable(folder) and len(tried) == 1
    assert cache.is_writable(folder) and not list(folder.iterdir())


def test_more_models_can_be_open_than_the_soft_limit_allows(folder):
    resource = pytest.importorskip("resource")
    write(path := folder / "a", b"a")
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))  # as on macOS
    try:
        assert all(each.size for each in [LocalSource(path) for _ in range(300)])
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


@on_windows
def test_a_file_system_without_posix_renaming_replaces_in_two_steps(folder, monkeypatch):
    def unsupported(*_):
        raise OSError

    monkeypatch.setattr("veduta.core.windows.replace_open_file", unsupported)
    test_a_reader_keeps_its_bytes_when_the_file_is_replaced_or_removed(folder)


@on_windows
def test_a_lock_whose_file_is_being_removed_is_waited_for(folder, monkeypatch):
    refusals, real_open = [PermissionError()], type(folder).open

    def open_at_second_try(path, mode):
        if refusals:
            raise refusals.pop()
        return real_open(path, mode)

    with monkeypatch.context() as patch:
        patch.setattr(type(folder), "open", open_at_second_try)
        lock = try_lock(folder / "lock")
    assert lock is not None and not refusals
    unlock(lock)


@on_windows
def test_renaming_by_handle_names_the_right_file(folder, monkeypatch):
    from veduta.core.windows import replace_open_file

    monkeypatch.setattr("veduta.core.windows._FILE_RENAME_INFO_EX", 3)  # FileRenameInfo: alike, and in Wine too
    for name in "ab":
        write(folder / name, name.encode())
    replace_open_file(folder / "a", folder / "b")
    assert [(each.name, each.read_bytes()) for each in folder.iterdir()] == [("b", b"a")]


@on_windows
def test_a_file_that_another_program_holds_is_waited_for_and_then_named(folder, monkeypatch):
    write(path := folder / "a", b"old")
    with path.open("rb") as held:
        monkeypatch.setattr(files.time, "sleep", lambda _: None)
        with pytest.raises(veduta.VedutaError, match="a: cannot write"):
            write(path, b"new")
        assert [each.read_bytes() for each in folder.iterdir()] == [b"old"]
        monkeypatch.setattr(files.time, "sleep", lambda _: held.close())
        write(path, b"new")
    assert path.read_bytes() == b"new"
