import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from internals import catch_up
from range_server import RangeServer
from shapes import FRONT, lump, save

import veduta
from veduta.core import fetching, remote
from veduta.scene.path import orbited

FAR = veduta.Camera(eye=(0, 0, 500))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remote")
    veduta.build(save(lump(6), folder / "lump.ply"), folder / "lump.veduta")
    return folder / "lump.veduta"


@pytest.fixture
def server(built, tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching, "PAUSES", (0,) * len(fetching.PAUSES))
    (copy := tmp_path / built.name).write_bytes(built.read_bytes())
    with RangeServer(copy) as serving:
        yield serving


def test_a_url_gives_the_same_picture_from_part_of_the_file_and_next_time_from_disk(renderer, server, built):
    expected = renderer.render(veduta.load(built), FRONT).color
    assert np.array_equal(renderer.render(veduta.load(server.url + "?key=1"), FRONT).color, expected)
    assert sum(server.requests) < built.stat().st_size / 2
    server.requests.clear()
    assert np.array_equal(renderer.render(veduta.load(server.url + "?key=1"), FRONT).color, expected)
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", ["short", "no body"])
def test_a_server_that_cuts_a_fifth_of_its_replies_short_gives_the_same_still(server, built, monkeypatch, fault):
    monkeypatch.setattr(remote, "_LONGEST", 0)  # a request for each page, as if they lay far apart in a large file
    server.fault, server.share = fault, 0.2
    scene = veduta.load(server.url)
    with veduta.Renderer((160, 120), pixel_error=0.02) as renderer:
        assert np.array_equal(renderer.render(scene, FRONT).color, renderer.render(veduta.load(built), FRONT).color)
    assert server.spoiled >= 4 and not scene.warnings


def test_a_redirect_keeps_the_spelling_of_a_signed_url(monkeypatch):
    signed, asked = "/a.veduta?name=UTF-8%27%27a%2Fb", []

    class Redirecting(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response_only(302 if len(asked) == 1 else 404)
            self.send_header("Location", signed)
            self.end_headers()

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Redirecting) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(veduta.VedutaError, match="404"):
            remote.RemoteSource(f"http://127.0.0.1:{server.server_port}/a.veduta", 8)
        server.shutdown()
    assert asked == ["/a.veduta", signed]


def test_other_file_systems_work_too(built):
    assert veduta.info(veduta.load(built.as_uri()), verify=True)["triangles"] == len(lump(6).triangles)


def test_near_ranges_share_a_request():
    assert remote.merged([(0, 10), (10, 50), (900, 1000), (10**6, 10**6 + 5)]) == [(0, 1000), (10**6, 10**6 + 5)]


@pytest.mark.parametrize("fault", ["busy", "short"])
def test_a_passing_fault_is_tried_again(server, fault):
    server.fault, server.faults_left = fault, 2
    assert veduta.load(server.url).triangles == len(lump(6).triangles)


def test_a_server_without_ranges_and_a_missing_file_are_named_without_secrets(server):
    with pytest.raises(veduta.VedutaError, match=r"/gone\.veduta: the server answers 404"):
        veduta.load(server.url.replace("lump", "gone") + "?secret=1")
    server.fault = "no ranges"
    with pytest.raises(veduta.VedutaError, match="does not send byte ranges"):
        veduta.load(server.url)


@pytest.mark.parametrize(
    ("fault", "message"), [("short", "cut short"), ("changed", "has changed"), ("zeros", "damaged")]
)
def test_a_fault_on_the_way_is_told_and_the_walk_goes_on(renderer, server, built, fault, message):
    scene = veduta.load(server.url)
    renderer.render(scene, FAR)
    server.fault, server.tag = fault, "2" if fault == "changed" else "1"
    if fault == "zeros":
        server.path.write_bytes(bytes(built.stat().st_size))
    with pytest.raises(veduta.VedutaError, match=message):
        renderer.render(scene, FRONT)
    assert np.isfinite(renderer.render(scene, FRONT, wait=False).depth[45:75, 65:95]).all()
    assert message in scene.warnings[0]
    server.fault, server.tag = None, "1"
    server.path.write_bytes(built.read_bytes())
    assert renderer.render(scene, FRONT).stats.pixel_error <= 1


def test_prefetch_has_pages_there_before_the_camera(built, monkeypatch):
    """Each frame's requests have all come before the next, so only what was not foreseen is late."""
    monkeypatch.setattr("veduta.render.visibility.prediction._PREFETCH_LEAD", 0)  # how far it looks follows no timing
    late = {}
    for prefetch in (True, False):
        scene, late[prefetch] = veduta.load(built, set={"render.prefetch": prefetch}), 0
        start = veduta.Camera(eye=(0, 0, 1.4), fov=20)
        with veduta.Renderer((160, 120)) as renderer:
            renderer.render(scene, start)
            for step in range(1, 60):
                late[prefetch] += renderer.render(scene, orbited(start, step / 200), wait=False).stats.pixel_error > 1
                catch_up(renderer)
    assert late[True] <= late[False] / 2 and late[False] >= 2


def test_a_file_system_may_take_a_version_before_the_range_as_s3_does(monkeypatch):
    def cat_file(self, path, version_id=None, start=None, end=None):
        return b"0123456789"[start:end]

    monkeypatch.setattr(MemoryFileSystem, "store", {})
    MemoryFileSystem().pipe("/digits", b"0123456789")
    monkeypatch.setattr(MemoryFileSystem, "cat_file", cat_file)
    assert remote.RemoteSource("memory://digits", 2).read([(3, 6)]) == [b"345"]
