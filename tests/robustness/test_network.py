"""Nothing is fetched but what the user names, and that as it is written."""

import importlib.util
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import msgspec
import pytest

import veduta
from veduta.core import fetching
from veduta.core.container import Container, writing_container

from .specimens import SPECIMENS, put


class _Listener(BaseHTTPRequestHandler):
    def handle(self):
        self.server.heard.append(self.request.recv(4096))
        self.wfile.write(b"HTTP/1.0 404 Not Found\r\n\r\n")


@pytest.fixture
def server(monkeypatch):
    """On loopback. `heard` has the start of whatever any connection sent."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching, "PAUSES", ())
    with HTTPServer(("127.0.0.1", 0), _Listener) as listening:
        listening.heard, listening.url = [], f"http://127.0.0.1:{listening.server_port}"
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield listening
        listening.shutdown()


@pytest.mark.parametrize(
    ("name", "subject", "reference"),
    [
        ("obj", 1, "mein häuschen.mtl"),
        ("obj", 2, "maps/Mauer grün.png"),
        ("ply_text", 1, "grün.png"),
        ("gltf", 1, "mein%20h%C3%A4uschen.bin"),
        ("ies", 1, "INCLUDE"),
    ],
)
def test_a_url_in_a_model_is_told_and_not_fetched(tmp_path, server, name, subject, reference):
    files = SPECIMENS[name](tmp_path)
    put(files[subject], files[subject].read_text("utf-8").replace(reference, f"{server.url}/elsewhere"))
    try:
        said = " ".join(veduta.load(files[0]).warnings)
    except veduta.VedutaError as error:
        said = str(error)
    assert f"{server.url}/elsewhere" in said and not server.heard


def test_a_built_file_names_no_other(tmp_path, server):
    container = Container(SPECIMENS["built_gltf"](tmp_path)[0], b"MODL")
    manifest = msgspec.msgpack.decode(container.manifest())
    manifest["materials"][0]["file"] = f"{server.url}/a.bsdf"
    manifest["images"][0]["name"] = f"{server.url}/a.png"
    with writing_container(tmp_path / "other.veduta", b"MODL") as writer:
        for block in [*map(container.read, range(len(container) - 1)), msgspec.msgpack.encode(manifest)]:
            writer.add(block)
    assert veduta.export(tmp_path / "other.veduta", tmp_path / "out.glb") and not server.heard


@pytest.mark.skipif(not importlib.util.find_spec("pymeshlab"), reason="needs the extra meshlab")
def test_meshlab_follows_no_url(tmp_path, server):
    shape = (
        f"<Shape><Appearance><ImageTexture url={json.dumps(server.url + '/a.png')}/></Appearance>"
        '<IndexedFaceSet coordIndex="0 1 2 -1"><Coordinate point="0 0 0 1 0 0 0 1 0"/></IndexedFaceSet></Shape>'
    )
    text = (
        f'<!DOCTYPE X3D SYSTEM "{server.url}/a.dtd"><X3D><Scene>{shape}<Inline url="{server.url}/b.x3d"/></Scene></X3D>'
    )
    with suppress(veduta.VedutaError):
        veduta.load(put(tmp_path / "a.x3d", text))
    assert not server.heard


def test_a_signed_url_is_sent_as_it_is_written(server):
    with pytest.raises(veduta.VedutaError, match=r"a\.veduta: the server answers 404"):
        veduta.load(f"{server.url}/a.veduta?sig=x%2Fy%7E%3d")
    assert [each.split()[1] for each in server.heard] == [b"/a.veduta?sig=x%2Fy%7E%3d"]


def test_a_failure_of_tls_is_named(server):
    with pytest.raises(veduta.VedutaError, match="no secure connection"):
        veduta.load(server.url.replace("http", "https") + "/a.veduta")


def test_a_file_url_is_unescaped(tmp_path):
    (folder := tmp_path / "mein häuschen").mkdir()
    assert veduta.load(SPECIMENS["built_gltf"](folder)[0].as_uri()).triangles == 12


def test_a_file_system_that_fails_as_it_is_made_is_an_error(tmp_path):
    with pytest.raises(veduta.VedutaError, match="cannot read"):
        veduta.load(f"zip://a/b.veduta::{tmp_path}/missing.veduta")
