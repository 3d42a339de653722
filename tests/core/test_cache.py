import os
import threading

import pytest

from veduta.core import cache
from veduta.core.errors import InputError
from veduta.core.progress import listening


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_folder_follows_the_environment(folder):
    assert cache.cache_folder() == folder
    assert cache.is_writable(folder)


def test_a_folder_below_a_file_is_not_writable(tmp_path):
    (tmp_path / "file").touch()
    assert not cache.is_writable(tmp_path / "file" / "cache")


def test_a_name_follows_the_source_and_the_options(tmp_path):
    source = tmp_path / "a.ply"
    source.write_text("one")
    name = cache.entry_name(source, "1", ".veduta")
    assert name == cache.entry_name(source, "1", ".veduta") != cache.entry_name(source, "2", ".veduta")
    source.write_text("three")
    assert name != cache.entry_name(source, "1", ".veduta")


def test_only_older_builds_of_the_same_source_are_removed(tmp_path, folder):
    (folder / "models").mkdir(parents=True)
    entries = []
    for name, text in (("a.ply", "old"), ("b.ply", "other"), ("a.ply", "newer")):
        (tmp_path / name).write_text(text)
        entries.append(folder / "models" / cache.entry_name(tmp_path / name, "", ".veduta"))
        entries[-1].touch()
    cache.remove_outdated(entries[2])
    assert [entry.exists() for entry in entries] == [False, True, True]


def filled(folder, names):
    """An entry of 100 bytes for each name, the first the oldest."""
    (folder / "models").mkdir(parents=True)
    entries = [folder / "models" / cache.entry_name(folder / name, "", ".veduta") for name in names]
    for age, entry in enumerate(entries):
        entry.write_bytes(bytes(100))
        os.utime(entry, (1000 + age, 1000 + age))
    return entries


def test_the_least_recently_used_go_first(folder, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE_LIMIT", "0.25kB")
    entries = filled(folder, "abcd")
    cache.mark_used(entries[0])
    assert [entry.source for entry in cache.trim()] == ["b", "c"]
    assert [(entry.source, entry.size) for entry in cache.entries()] == [("d", 100), ("a", 100)]


def test_a_wrong_limit_is_named(monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE_LIMIT", "lots")
    with pytest.raises(InputError, match="VEDUTA_CACHE_LIMIT"):
        cache.cache_limit()


def test_clearing_spares_other_files_and_what_is_being_made(folder):
    busy, _ = filled(folder, "ab")
    (folder / "models" / "thesis.txt").touch()
    with cache.locked(busy):
        assert [entry.source for entry in cache.clear()] == ["b"]
    assert {path.name for path in folder.glob("*/*")} == {busy.name, "thesis.txt"}


def test_a_second_maker_waits(folder):
    (entry,), waiting, order = filled(folder, "a"), threading.Event(), []

    def second():
        with cache.locked(entry):
            order.append("second")

    thread = threading.Thread(target=second)
    with listening(lambda _: waiting.set()), cache.locked(entry):
        thread.start()
        assert waiting.wait(60)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]
