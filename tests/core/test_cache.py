import pytest

from veduta.core import cache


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
    folder.mkdir()
    entries = []
    for name, text in (("a.ply", "old"), ("b.ply", "other"), ("a.ply", "newer")):
        (tmp_path / name).write_text(text)
        entries.append(folder / cache.entry_name(tmp_path / name, "", ".veduta"))
        entries[-1].touch()
    cache.remove_outdated(entries[2])
    assert [entry.exists() for entry in entries] == [False, True, True]
