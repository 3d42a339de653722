import json
import os
import subprocess
import sys

import numpy as np
import OpenEXR
import PIL.Image
import pytest
import trimesh
from shapes import cube, lump, save

from veduta.cli.main import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(cube(), tmp_path / "cube.ply")


def veduta(line):
    return run(line.split())


def test_render_writes_linear_values_and_pictures(tmp_path):
    light = "--set environment.color=2,2,2 --set materials.m.type=diffuse --set nodes.cube.material=m"
    for name in ("a.npy", "a.exr", "a.png", "a.jpg"):
        assert veduta(f"render cube.ply -o {name} --size 64x48 --eye -3,0,0 {light}") == 0
    linear = np.load("a.npy")
    assert np.allclose([linear[0, 0], linear[24, 32]], [[2] * 3, [1] * 3], rtol=0.01)
    assert np.array_equal(OpenEXR.File("a.exr").channels()["RGB"].pixels, linear)
    assert PIL.Image.open("a.png").size == PIL.Image.open("a.jpg").size == (64, 48)


@pytest.mark.parametrize("name", ["depth", "normal", "node", "clusters"])
def test_each_pass_tells_the_model_from_the_background(name):
    for suffix in ("npy", "png"):
        assert veduta(f"render cube.ply -o a.{suffix} --pass {name} --size 64x48 --eye 0,0,3") == 0
    values, picture = np.load("a.npy"), np.asarray(PIL.Image.open("a.png"))
    assert np.any(values[24, 32] != values[0, 0]) and picture[24, 32].any() and not picture[0, 0].any()


def test_a_built_file_is_the_model(capsys):
    assert veduta("build cube.ply -o cube.veduta --unit cm") == 0
    capsys.readouterr()
    assert veduta("info cube.veduta --json --verify") == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["nodes"], summary["triangles"]) == (1, 12) and np.allclose(summary["bounds"], [[-0.005], [0.005]])
    assert veduta("export cube.veduta -o cube.obj --output-unit mm") == 0
    assert trimesh.load("cube.obj").volume == pytest.approx(1000)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("info gone.ply", 1, "gone.ply: no such file"),
        ("render cube.ply -o a.bmp", 1, 'a.bmp: cannot write a picture as ".bmp"'),
        ("render cube.ply -o a.png --camera front", 1, 'no camera "front"'),
        ("render cube.ply -o a.png --set nodes.cub.scale=2", 1, 'did you mean "cube"'),
        ("render cube.ply -o a.png --size 99999x1", 1, "size: expected a whole number"),
        ("render cube.ply -o cube.ply/a.png --size 8x8", 1, "cannot write"),
        ("export cube.ply -o cube.ply", 1, "is the input too"),
        ("demo nothing", 1, 'no example "nothing"'),
        ("render cube.ply -o a.png --pixel-error 0", 1, "--pixel-error: expected"),
        ("info cloth.vbtf", 1, "is a BTF, not a model"),
        ("render cube.ply -o a.png --set nodes.cube.position=1,2,3", 1, 'did you mean "translation"'),
        ("render cube.ply", 2, "--output or -o is missing"),
        ("cube.ply", 2, 'veduta view "cube.ply"'),
        ("render cube.ply -o a.png --size big", 2, "WIDTHxHEIGHT"),
        ("render cube.ply -o a.png --eye 1,2", 2, "X,Y,Z"),
        ("rendr cube.ply", 2, "render"),
    ],
)
def test_a_mistake_gives_one_message_and_no_file(capsys, tmp_path, line, status, message):
    assert veduta(line) == status
    output = capsys.readouterr()
    assert message in output.err and not output.out and [each.name for each in tmp_path.iterdir()] == ["cube.ply"]


def test_an_empty_picture_is_told_of(capsys):
    for target, is_empty in (("0,0,0", False), ("0,0,9", True)):
        assert veduta(f"render cube.ply -o a.png --size 16x16 --eye 0,0,5 --target {target}") == 0
        assert ("the camera sees none of the scene" in capsys.readouterr().err) == is_empty


def test_view_without_a_display_says_so(capsys, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "platform", "linux")
    assert veduta("view cube.ply") == 1
    assert "no display" in capsys.readouterr().err


def test_doctor_names_the_adapter_and_the_cache(capsys, renderer):
    assert veduta("doctor") == 0
    report = capsys.readouterr().out
    assert renderer.adapter in report and os.environ["VEDUTA_CACHE"] in report


def test_demo_keeps_a_file_that_was_edited(tmp_path):
    (tmp_path / "gallery.toml").write_text("# mine")
    assert veduta("demo gallery -o .") == 0
    assert (tmp_path / "gallery.toml").read_text() == "# mine" and (tmp_path / "knot.ply").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_leaves_no_partial_file(tmp_path):
    save(lump(8), tmp_path / "large.ply")
    (tmp_path / "out").mkdir()
    code = """if True:
        import pathlib, signal, threading
        from veduta.cli.main import main
        from veduta.core.progress import listening

        def interrupt_once_it_writes(task):
            if any(each.stat().st_size for each in pathlib.Path("out").iterdir()):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                threading.Event().wait(300)

        with listening(interrupt_once_it_writes):
            main()"""
    command = [sys.executable, "-c", code, "build", "large.ply", "-o", "out/large.veduta"]
    message = (build := subprocess.run(command, capture_output=True, text=True)).stderr
    assert build.returncode == 130 and "Traceback" not in message and not list((tmp_path / "out").iterdir())


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, veduta; print(sorted({'numpy', 'numba', 'wgpu'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_set_takes_values_as_people_type_them(capsys):
    keys = "scale=.5", "translation=1cm,0,.5", "visible=True", "instances=none", "material=304", "lod=none"
    keys += ("transport=none",)
    assert (
        run(
            [
                "info",
                "cube.ply",
                "--json",
                "--set",
                "materials.304.roughness=1",
                *(f"--set=nodes.cube.{each}" for each in keys),
            ]
        )
        == 0
    )
    assert np.allclose(json.loads(capsys.readouterr().out)["bounds"][1], (0.26, 0.25, 0.75))


def test_help_loads_no_numpy():
    told = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "veduta", "--help"], capture_output=True, text=True
    )
    assert "Usage" in told.stdout and "numpy._core" not in told.stderr
