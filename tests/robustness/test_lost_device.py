"""A device that the driver loses. `losable_driver.c` stands in for the driver, in a process of its own."""

import ctypes.util
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from veduta.gpu.fatal import MESSAGE

SUBMITTING, WAITING, ASKING, ALLOCATING = 1, 2, 4, 8  # as in `losable_driver.c`
START = """
import ctypes, os, sys
from pathlib import Path
import veduta
from veduta.core.files import discard_partial_files, replacing
from veduta.gpu.fatal import when_wgpu_aborts

def leave(message):
    discard_partial_files()
    print(message, file=sys.stderr, flush=True)
    os._exit(1)

lose_device = ctypes.CDLL(sys.argv[1]).lose_device
"""


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    """The manifest of the driver, which lies beside its library."""
    if sys.platform != "linux" or not shutil.which("cc") or not ctypes.util.find_library("vulkan_lvp"):
        pytest.skip("needs a C compiler and Mesa's lavapipe")
    manifest = tmp_path_factory.mktemp("driver") / "losable.json"
    library, source = manifest.with_suffix(".so"), Path(__file__).with_name("losable_driver.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    icd = {"library_path": str(library), "api_version": "1.3.0"}
    manifest.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": icd}))
    return manifest


def run(driver, folder, program):
    settings = {"VK_ICD_FILENAMES": str(driver), "VK_DRIVER_FILES": str(driver), "WGPU_BACKEND_TYPE": "Vulkan"}
    command = [sys.executable, "-P", "-c", START + program, driver.with_suffix(".so")]
    return subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, text=True, check=False)


def test_a_loss_that_an_allocation_reports_is_an_error_and_the_next_renderer_draws(driver, tmp_path):
    program = f"""
scene = veduta.Scene()
scene.add(veduta.Mesh([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)]), name="triangle")
with veduta.Renderer((32, 32)) as renderer:
    before = renderer.render(scene).color
    lose_device({ALLOCATING})
    renderer.size = 48, 48
    try:
        renderer.render(scene)
    except veduta.VedutaError as error:
        print(error)
lose_device(0)
with veduta.Renderer((32, 32)) as renderer:
    print("the same picture:", (renderer.render(scene).color == before).all())
"""
    ended = run(driver, tmp_path, program)
    assert ended.returncode == 0, ended.stderr
    assert "the GPU was lost" in ended.stdout and "the same picture: True" in ended.stdout


@pytest.mark.parametrize("calls", [SUBMITTING, WAITING, ASKING])
def test_a_loss_that_wgpu_cannot_survive_has_last_words_and_leaves_no_partial_file(driver, tmp_path, calls):
    program = f"""
import threading
from veduta.gpu.device import shared_device
from veduta.gpu.encoder import Encoder

when_wgpu_aborts(leave)
buffer, encoder = shared_device().create_buffer(size=16, usage="COPY_DST|MAP_READ"), Encoder(shared_device())
with replacing(Path("out.png")):
    print(len(os.listdir()), "partial file", flush=True)
    lose_device({calls})
    encoder.clear_buffer(buffer)
    encoder.submit()
    waiting = buffer.map_async("READ")
    threading.Event().wait(60)  # wgpu waits on a thread of its own
"""
    ended = run(driver, tmp_path, program)
    assert (ended.returncode, ended.stdout) == (1, "1 partial file\n"), ended.stderr
    assert "device is lost" in ended.stderr and MESSAGE in ended.stderr  # a second thread may panic after it
    assert not list(tmp_path.iterdir())


def test_another_abort_is_not_blamed_on_the_gpu(driver, tmp_path):
    program = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); when_wgpu_aborts(leave); os.abort()"
    ended = run(driver, tmp_path, program)
    assert ended.returncode == -signal.SIGABRT and MESSAGE not in ended.stderr


def test_the_command_says_that_the_gpu_was_lost(driver, tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    program = f"""
from veduta.cli.main import main
lose_device({SUBMITTING})
sys.argv[1:] = "render", "a.obj", "-o", "out.png"
main()
"""
    ended = run(driver, tmp_path, program)
    assert ended.returncode == 1 and ended.stderr.endswith(f"veduta: {MESSAGE}\n"), ended.stderr
    assert [each.name for each in tmp_path.iterdir()] == ["a.obj"]
