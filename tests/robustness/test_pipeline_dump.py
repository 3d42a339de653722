"""The dump of pipelines that other shader compilers check."""

import json
import os
import subprocess
import sys

import pipeline_dump

STEERED = """
import veduta.render.reflections.warping  # declares the records
from veduta.gpu.bindings import layout
from veduta.gpu.device import shared_device
from veduta.gpu.pipelines import compute_pipeline

device = shared_device()
layouts = layout(device, "COMPUTE", unused="read", warp="steering"), layout(
    device, "COMPUTE", arrived="read", pieces="write", kinds="read", counts="write"
)
compute_pipeline(device, "reflect_warp", "finish", layouts)
"""


def test_a_child_process_dumps_a_pipeline_as_a_gpu_would_get_it(tmp_path):
    path = pipeline_dump.path_for_children(tmp_path)
    for as_gpu in "01":
        settings = {"PYTHONPATH": path, pipeline_dump.VARIABLE: str(tmp_path / as_gpu), "VEDUTA_AS_GPU": as_gpu}
        subprocess.run([sys.executable, "-P", "-c", STEERED], env=os.environ | settings, check=True)
    (software,), (gpu,) = ([json.loads(each.read_text()) for each in (tmp_path / name).iterdir()] for name in "01")
    assert software == gpu
    assert "@group(0) @binding(1) var<uniform> warp: Warp;" in gpu["compute"]["module"]["code"]
    kinds = [each["buffer"]["type"] for each in gpu["layout"]["bind_group_layouts"][0]["entries"]]
    assert kinds == ["read-only-storage", "uniform"]
