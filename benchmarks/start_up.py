"""Time `import veduta`, `veduta --help`, and a small STEP file from command to picture, new and from the cache.

    python benchmarks/start_up.py FOLDER [--step FILE] [--runs 5]

The file is by default a filleted block of 26 faces. Kernels are compiled first, and so is Python's bytecode, as an
installer does. Each figure is the median of the runs; CPU time counts child processes too.
"""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path


def run(arguments: list[str]) -> tuple[float, float]:
    """Seconds by the clock, and of CPU time."""
    wall, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True)
    return time.perf_counter() - wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--step", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    folder = options.folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    if not (step := options.step or folder / "block.step").exists():
        sys.path.append(str(Path(__file__).absolute().parents[1]))
        from tests.nurbs.occ_models import filleted, write_step

        write_step(filleted(), step)
    os.environ |= {"VEDUTA_CACHE": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    render = ["-m", "veduta", "render", str(step), "-o", str(folder / "picture.png")]
    rows = {
        "import veduta": (["-c", "import veduta"], 0.4),
        "veduta --help": (["-m", "veduta", "--help"], 0.4),
        "STEP to picture, new": (render, 5),
        "STEP to picture, cached": (render, 2),
    }
    for name, (arguments, limit) in rows.items():
        times = []
        for _ in range(1 + options.runs):
            if name.endswith("new"):
                shutil.rmtree(folder / "cache", ignore_errors=True)
            times.append(run(arguments))
        wall, cpu = map(statistics.median, zip(*times[1:], strict=True))
        print(f"{name:24} {wall:5.2f} s, {cpu:5.2f} s of CPU; the limit is {limit} s", flush=True)


if __name__ == "__main__":
    main()
