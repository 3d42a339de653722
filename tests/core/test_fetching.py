"""Byte ranges over poor networks."""

import random

import pytest
from fsspec.implementations.memory import MemoryFileSystem
from range_server import RangeServer

from veduta.core import fetching
from veduta.core.errors import FileError
from veduta.core.remote import RemoteSource

DATA = random.Random(0).randbytes(2**21)
SPANS = [(start, start + 20_000) for start in range(1000, len(DATA) - 20_000, 50_000)]
NOON, LATER = "Sun, 06 Nov 1994 12:00:00 GMT", "Sun, 06 Nov 1994 12:00:09 GMT"


@pytest.fixture
def pauses(monkeypatch):
    """The seconds of each wait, which is not made."""

    async def note(seconds):
        noted.append(seconds)

    noted = []
    monkeypatch.setattr(fetching, "pause", note)
    return noted


@pytest.fixture
def server(tmp_path, monkeypatch, pauses):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (file := tmp_path / "data").write_bytes(DATA)
    with RangeServer(file) as serving:
        yield serving


def reads_right(source, spans):
    return source.read(spans) == [DATA[start:stop] for start, stop in spans]


@pytest.mark.parametrize("fault", ["short", "no body", "hang up", "busy", "no ranges"])
def test_only_the_spoiled_requests_are_made_again(server, fault):
    source = RemoteSource(server.url, 8)
    server.fault, server.share = fault, 0.2
    assert reads_right(source, SPANS) and server.spoiled >= 5
    assert len(server.asked) == 1 + len(SPANS) + server.spoiled


def test_the_good_part_of_a_cut_reply_is_kept(server):
    source = RemoteSource(server.url, 8)
    server.fault, server.faults_left = "short", 10  # more than the tries that a range gets without progress
    assert reads_right(source, [(8, len(DATA))]) and sum(server.requests) < 1.5 * len(DATA)


def test_good_replies_are_kept_though_another_range_fails_for_good(server, monkeypatch):
    monkeypatch.setattr(fetching, "PAUSES", ())
    source = RemoteSource(server.url, 8)
    server.fault, server.faults_left = "busy", 1
    with pytest.raises(FileError, match="503"):
        source.read(SPANS)
    assert reads_right(source, SPANS) and len(server.asked) == 1 + len(SPANS) + 1


def test_pauses_grow_and_the_tries_end(server, pauses):
    server.fault = "busy"
    with pytest.raises(FileError, match=r"503 Service Unavailable \(7 tries\)"):
        RemoteSource(server.url, 8)
    assert len(server.asked) == 7 and pauses == sorted(pauses) and pauses[-1] > 10 * pauses[0]


def test_retry_after_is_honoured(server, pauses):
    server.fault, server.faults_left, server.headers = "busy", 1, {"Retry-After": 7}
    assert reads_right(RemoteSource(server.url, 8), SPANS[:1]) and pauses[0] == 7


@pytest.mark.parametrize(
    ("asked", "seconds"), [(LATER, 9), (NOON, 0), ("86400", 30), ("9" * 999, 30), ("-5", 0), ("soon", 0), ("", 0)]
)
def test_retry_after_may_be_a_date_and_is_bounded(asked, seconds):
    assert fetching.retry_after({"Retry-After": asked, "Date": NOON}) == seconds


def test_a_lone_200_is_survived_on_opening_too(server):
    server.fault, server.faults_left = "no ranges", 1
    assert reads_right(RemoteSource(server.url, 8), SPANS[:1])


def test_a_weak_or_absent_etag_is_no_change_but_another_one_is(server):
    server.tag, server.headers = '"a"', {"Last-Modified": NOON}
    source = RemoteSource(server.url, 8)
    for server.tag, span in zip(('W/"a"', None, '"a"'), SPANS, strict=False):
        assert reads_right(source, [span])
    for server.tag, date in (('W/"b"', NOON), (None, LATER)):
        server.headers = {"Last-Modified": date}
        with pytest.raises(FileError, match="has changed"):
            source.read(SPANS[-1:])


def test_a_redirect_is_remembered_until_its_link_expires(server):
    server.link = "first"
    source = RemoteSource(server.url, 8)
    for server.link, span in zip(["first"] * 2 + ["second"] * 2 + ["third"] * 2, SPANS, strict=False):
        assert reads_right(source, [span])
    expected = "data first  first first  first data second  second  second data third  third"
    assert [path for path, _ in server.asked] == expected.split()


def test_links_that_work_only_once_are_not_remembered(server):
    server.link = "0"
    source = RemoteSource(server.url, 8)
    for server.link, span in zip("123456", SPANS, strict=False):
        assert reads_right(source, [span])
    assert [path for path, _ in server.asked[-6:]] == ["data", "4", "data", "5", "data", "6"]


@pytest.fixture
def memory(tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fetching, "PAUSES", (0, 0))
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    info, system = MemoryFileSystem.info, MemoryFileSystem()
    system.pipe("/data", DATA)

    def as_a_server_tells(self, path):
        return info(self, path) | {"ETag": hash(self.store[path].getvalue()), "atime": random.random()}

    monkeypatch.setattr(MemoryFileSystem, "info", as_a_server_tells)
    return system


@pytest.mark.parametrize("other", [DATA[::-1], DATA[:100]], ids=["as long", "shorter"])
def test_another_file_system_never_mixes_versions(memory, monkeypatch, other):
    source, cat_file = RemoteSource("memory://data", 8), MemoryFileSystem.cat_file
    assert reads_right(source, SPANS[:1])

    def replacing_in_mid_batch(self, path, start, end):
        if start == SPANS[2][0]:
            self.pipe(path, other)
        return cat_file(self, path, start, end)

    with monkeypatch.context() as patch, pytest.raises(FileError, match="has changed"):
        patch.setattr(MemoryFileSystem, "cat_file", replacing_in_mid_batch)
        source.read(SPANS[:4])
    memory.pipe("/data", DATA)
    assert reads_right(source, SPANS[:4])  # nothing of the other version was kept


def test_a_replaced_file_behind_a_file_url_is_noticed(tmp_path):
    (file := tmp_path / "data").write_bytes(DATA)
    source = RemoteSource(file.as_uri(), 8)
    (other := tmp_path / "other").write_bytes(DATA[::-1])
    other.replace(file)
    with pytest.raises(FileError, match="has changed"):
        source.read(SPANS)


def test_another_file_system_tries_only_the_failed_range_again(memory, monkeypatch):
    source, cat_file, starts = RemoteSource("memory://data", 8), MemoryFileSystem.cat_file, []

    def failing_once(self, path, start, end):
        starts.append(start)
        if len(starts) == 3:
            raise ConnectionError
        return cat_file(self, path, start, end)

    monkeypatch.setattr(MemoryFileSystem, "cat_file", failing_once)
    assert reads_right(source, SPANS) and len(starts) == len(SPANS) + 1
