import csv
import json
import re
import sys
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import PIL.Image
import pytest

import veduta
from veduta.cli.main import run
from veduta.core.errors import FileError
from veduta.scenes.shapes import hoop, write_ply
from veduta.walkthrough import flight
from veduta.walkthrough.charts import Line, chart
from veduta.walkthrough.video import write_video

SMALL = {"size": (65, 49), "frames": 5}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def ring():
    scene = veduta.Scene()
    scene.add(veduta.Mesh(*hoop(1, 0.5)), rotation=(60, 0, 20))
    return scene


@pytest.fixture(scope="module")
def earlier():
    return json.dumps(veduta.bench(ring(), **SMALL))


@pytest.fixture
def grounded(monkeypatch):
    monkeypatch.setattr(flight, "Renderer", lambda *_, **__: pytest.fail("the flight began"))


def test_the_files_hold_the_report(tmp_path):
    report = veduta.bench(ring(), **SMALL, **{kind: tmp_path / f"out.{kind}" for kind in ("json", "csv", "html")})
    assert json.loads((tmp_path / "out.json").read_text()) == report
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["frame_ms"]) for row in rows] == [row["frame_ms"] for row in report["rows"]]
    assert all(10 < float(row["rss_mib"]) <= report["peak_rss_mib"] for row in rows)
    page = Page(tmp_path / "out.html")
    assert f"{report['frame_ms']['median']:,.1f} ms" in page.text
    assert len(page.all("svg")) == 8
    assert len({each["src"] for each in page.all("img")}) == 5
    links = [value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")]
    assert all(each.startswith("data:image/") for each in links)
    assert len(list(tmp_path.iterdir())) == 3


def test_names_stay_text(tmp_path, earlier):
    scene, markup = ring(), '<script>alert("&amp;")</script>'
    scene.paths["=1+1"] = veduta.CameraPath([veduta.Camera(eye=(0, 0, 4))])
    (tmp_path / "old.json").write_text(json.dumps(json.loads(earlier) | {"adapter": "<iframe>"}))
    files = {"html": tmp_path / "a.html", "csv": tmp_path / "a.csv", "compare": tmp_path / "old.json"}
    veduta.bench(scene, path="=1+1", title=markup, size=(32, 32), frames=1, **files)
    page = Page(files["html"])
    assert not page.all("script") + page.all("iframe")
    assert all(each in page.text for each in (markup, "<iframe>", "=1+1"))
    (row,) = csv.DictReader(files["csv"].read_text().splitlines())
    assert (row["title"], row["path"]) == (markup, "'=1+1")


def test_no_picture_is_fetched_until_the_figures_are_written(tmp_path, monkeypatch):
    was_written, color = [], veduta.Frame.color.func

    def watched(frame):
        was_written.append((tmp_path / "a.json").exists())
        return color(frame)

    monkeypatch.setattr(veduta.Frame, "color", property(watched))
    veduta.bench(ring(), **SMALL, json=tmp_path / "a.json", html=tmp_path / "a.html", video=tmp_path / "a.gif")
    assert was_written == [True] * 10


@pytest.mark.parametrize("suffix", [".gif", ".WEBP"])
def test_an_animation_shows_each_frame(tmp_path, suffix):
    scene, path = ring(), tmp_path / f"a{suffix}"
    veduta.bench(scene, **SMALL, video=path, html=tmp_path / "a.html")
    with PIL.Image.open(path) as film, veduta.Renderer(SMALL["size"]) as renderer:
        assert (film.n_frames, film.size) == (5, SMALL["size"])
        assert np.abs(np.array(film.convert("RGB"), float) - renderer.render(scene).color).mean() < 4


@pytest.mark.parametrize("suffix", [".mp4", ".webm"])
def test_a_film_keeps_its_colours_and_rate_at_an_odd_size(tmp_path, suffix):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    colors, path = [(200, 30, 30), (30, 200, 30), (30, 30, 200)], tmp_path / f"-100%d a{suffix}"
    write_video(path, (np.full((49, 65, 3), each, np.uint8) for each in colors), 12)
    header, *frames = ffmpeg.read_frames(str(path))
    assert (header["size"], header["fps"]) == ((66, 50), 12)
    assert np.allclose([np.frombuffer(each, np.uint8).reshape(50, 66, 3)[20, 30] for each in frames], colors, atol=6)


def test_a_failed_encoder_leaves_the_old_film(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", SimpleNamespace(get_ffmpeg_exe=lambda: sys.executable))
    (path := tmp_path / "a.mp4").write_text("old")
    with pytest.raises(FileError, match="FFmpeg ended with status"):
        write_video(path, iter(np.zeros((4, 300, 300, 3), np.uint8)), 30)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("video", "a.avi", r"must end in \.mp4"),
        ("video", "a.mp4", r"pip install .*video"),
        ("csv", "model.ply", r"must end in \.csv"),
        ("html", "folder.html", "is a folder"),
        ("json", "file/a.json", "cannot write"),
        ("compare", "absent.json", "no such file"),
    ],
)
def test_a_bad_file_is_refused_before_the_flight(tmp_path, monkeypatch, grounded, kind, name, message):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(veduta.VedutaError, match=message):
        veduta.bench(veduta.Scene(), **{kind: tmp_path / name})


@pytest.mark.parametrize(
    ("pattern", "damage", "message"),
    [
        (r'"rows".*', "", ":1: not JSON"),
        (r"^.*$", "[1]", "expected an object"),
        (r'"size": \[', '"size": [1, ', "size: expected"),
        (r'"frames": 5', '"frames": 6', "rows: expected"),
        (r'"p95": [^,]*', '"p95": NaN', r"frame_ms\.p95: expected"),
        (r'"frame": 3, "frame_ms": [^,]*', '"frame_ms": "slow"', r"rows\[3\]\.frame_ms: expected"),
    ],
)
def test_a_damaged_report_is_refused_with_the_place(tmp_path, earlier, grounded, pattern, damage, message):
    (tmp_path / "old.json").write_text(re.sub(pattern, damage, earlier))
    with pytest.raises(FileError, match=message):
        veduta.bench(veduta.Scene(), compare=tmp_path / "old.json")


def test_a_comparison_warns_only_of_what_differs(tmp_path, earlier):
    scene, path = ring(), tmp_path / "old.json"
    path.write_text(earlier)
    comparison = veduta.bench(scene, **SMALL, compare=path)["comparison"]
    assert comparison["figures"]["frame_ms.p95"]["earlier"] == json.loads(earlier)["frame_ms"]["p95"]
    assert not scene.warnings
    veduta.bench(scene, size=(32, 24), frames=2, compare=path, json=path, html=tmp_path / "a.html")
    assert scene.warnings == [
        "the earlier report's size was 65x49, not 32x24",
        "the earlier report's number of frames was 5, not 2",
    ]
    assert sum(each["class"] == "earlier" for each in Page(tmp_path / "a.html").all("polyline")) == 8


def test_a_long_flight_gives_a_small_chart_that_keeps_its_spike():
    values = np.random.default_rng(0).uniform(10, 20, 100_000)
    values[54_321] = 400
    points = re.search(r'<polyline[^>]*points="([^"]*)"', chart("", "", [Line("", "", values)], len(values)))[1].split()
    heights = sorted(float(each.split(",")[1]) for each in points)
    assert len(points) < 1000
    assert heights[0] < 20 < 160 < heights[1]


def test_the_command_prints_the_comparison_or_pure_json(tmp_path, earlier, capsys):
    write_ply(tmp_path / "ring.ply", hoop(1, 0.5))
    (tmp_path / "old.json").write_text(earlier)
    command = ["bench", f"{tmp_path}/ring.ply", "--size", "65x49", "--frames", "2", "--compare", f"{tmp_path}/old.json"]
    assert run(command) == 0
    out, err = capsys.readouterr()
    assert re.search(r"Median frame +[\d,.]+ ms +[\d,.]+ ms +[-+][\d,.]+%", out)
    assert "number of frames was 5, not 2" in err
    assert run([*command, "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["title"] == "ring.ply"
