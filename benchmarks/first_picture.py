"""Time each model in a folder from command to first picture, with an empty cache and compiled kernels.

    python benchmarks/first_picture.py FOLDER [--lod auto mesh] [--limit 6]

Each model is rendered by `veduta render` at its default size, in a new process. An untimed run before that compiles the
kernels and Python's bytecode, and fills the driver's shader cache. The status is 1 if any model takes longer than the
limit by the clock.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SUFFIXES = (".glb", ".gltf", ".obj", ".ply", ".stl")


def first_picture(model: Path, lod: str) -> tuple[float, float]:
    """Seconds by the clock, and of CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder, "scene.toml")
        scene.write_text(f'format = 1\n[nodes.it]\nmodel = {json.dumps(str(model))}\nlod = "{lod}"\n')
        command = [sys.executable, "-P", "-m", "veduta", "render", str(scene), "-o", str(Path(folder, "picture.png"))]
        environment = os.environ | {"VEDUTA_CACHE": folder, "PYTHONDONTWRITEBYTECODE": ""}
        wall, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return time.perf_counter() - wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="of models, at any depth; or one model")
    parser.add_argument("--lod", nargs="+", default=["auto", "mesh"])
    parser.add_argument("--limit", type=float, default=6.0, help="seconds")
    options = parser.parse_args()
    found = options.folder.absolute().rglob("*") if options.folder.is_dir() else [options.folder.absolute()]
    if not (models := sorted(each for each in found if each.suffix.lower() in SUFFIXES)):
        parser.error(f"{options.folder} holds no model")
    slowest = 0.0
    for model in models:
        first_picture(model, options.lod[0])
        for lod in options.lod:
            wall, cpu = first_picture(model, lod)
            slowest = max(slowest, wall)
            print(f"{model.name:36} {lod:5} {wall:5.2f} s, {cpu:5.2f} s of CPU", flush=True)
    print(f"The slowest took {slowest:.2f} s; the limit is {options.limit:g} s")
    sys.exit(slowest > options.limit)


if __name__ == "__main__":
    main()
