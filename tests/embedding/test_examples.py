"""The programs in examples/, run as they are, and what a host may count on."""

import asyncio
import base64
import io
import logging
import re
import runpy
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from desktop import HANG, desktop
from hand import Hand
from shapes import cube, save, scene_of, unlit

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("name", ["from_numpy", "from_trimesh", "from_build123d", "host_device"])
def test_an_example_draws_its_picture(name, tmp_path, monkeypatch):
    if name == "from_build123d":
        pytest.importorskip("build123d", exc_type=ImportError)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name, str(save(cube(), tmp_path / "cube.ply"))])
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert 0.05 < np.mean(np.asarray(PIL.Image.open(f"{name}.png"))[..., :3].max(axis=2) > 110) < 0.7


@pytest.mark.window
def test_the_qt_example_in_a_real_window(tmp_path):
    save(cube(), tmp_path / "brick.ply")
    with desktop(tmp_path, "640x480", needs_vulkan=False) as screen, ExitStack() as stack:
        screen.need_qt()
        program = stack.enter_context(screen.running(EXAMPLES / "qt_widget.py", "brick.ply", QT_QPA_PLATFORM="xcb"))
        screen.focus("^Parts$")
        screen.until(lambda: 0.1 < np.mean(screen.screen()[..., 0] > 110) < 0.5)
        screen.click(320, 200)
        screen.focus("Parts: brick")
        screen.send("click", "--repeat", 5, 5)
        screen.until(lambda: np.mean(screen.screen()[..., 0] > 110) < 0.06)
        program.kill()
        assert "Traceback" not in program.stderr.read()


@pytest.mark.window
def test_the_callbacks_example_turns_and_paints(tmp_path):
    save(cube(), tmp_path / "brick.ply")
    with (
        desktop(tmp_path, "640x480") as screen,
        screen.running(EXAMPLES / "callbacks.py", "brick.ply", RENDERCANVAS_BACKEND="glfw"),
    ):
        screen.until(lambda: 0.1 < np.mean(screen.screen()[..., 0] > 110) < 0.5)
        start = screen.screen()
        screen.until(lambda: np.mean(np.abs(screen.screen() - start) > 20) > 0.01)
        screen.click(320, 240)
        screen.until(lambda: np.mean(screen.screen() @ (1, 0, -1) > 80) > 0.1)


def test_the_notebook_in_a_real_kernel(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for name in ("anywidget", "simplejpeg"):
        pytest.importorskip(name)
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "notebook.ipynb", 4)
    waiting = "import asyncio\nwhile viewer.canvas._rfb_pending_snapshot_display: await asyncio.sleep(0.1)"
    notebook.cells.append(nbformat.v4.new_code_cell(waiting))
    nbclient.NotebookClient(
        notebook, timeout=HANG, startup_timeout=HANG, resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = [each["data"] for cell in notebook.cells for each in cell.get("outputs", ()) if "data" in each]
    assert any("application/vnd.jupyter.widget-view+json" in each for each in shown)
    (snapshot,) = re.findall("base64,([^']+)", shown[-1]["text/html"])
    picture = np.asarray(PIL.Image.open(io.BytesIO(base64.b64decode(snapshot))))[..., :3]
    assert picture.shape == (400, 640, 3) and np.mean(picture @ (1, -1, 0) > 60) > 0.05


def test_two_viewers_live_in_a_hosts_loop_and_leave_it_and_its_settings_alone(monkeypatch):
    def settings():
        root, hooks = logging.getLogger(), (sys.excepthook, sys.get_asyncgen_hooks(), asyncio.all_tasks())
        return root.level, list(root.handlers), [signal.getsignal(each) for each in signal.valid_signals()], hooks

    async def host():
        before, colors = settings(), ("#ff0000", "#0000ff")
        scenes = [scene_of(cube(), material=unlit(each)) for each in colors]
        hands = [Hand(monkeypatch, each, size=(64, 48), pixel_ratio=i) for i, each in enumerate(scenes, 1)]
        hands[1].look()
        hands[1].click((32, 24))
        assert [each.settle()[24 * i, 32 * i].argmax() for i, each in enumerate(hands, 1)] == [0, 2]
        assert [len(each.viewer.selection) for each in hands] == [0, 1]
        hands[1].canvas.close()
        scenes[0].nodes["it"].material = unlit("#00ff00")
        assert hands[0].settle()[24, 32].argmax() == 1
        hands[0].viewer.close()
        assert settings() == before

    asyncio.run(host())


def test_the_page_quotes_the_examples_and_names_them_all():
    page = (ROOT / "docs" / "embedding.md").read_text("utf-8")
    files = [each for each in EXAMPLES.iterdir() if each.is_file()]
    assert all(each.name in page for each in files)
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        assert any(block in each.read_text("utf-8") for each in files), block
