"""Time `import veduta`, `veduta --help`, and a small STEP file from command to picture.

    python benchmarks/start_up.py FOLDER [--step FILE] [--runs 5] [--first-runs 1]

The file is by default a filleted block of 26 faces. A *first run* has nothing compiled: no kernels, no built models,
and on Mesa no shaders. In the viewer it ends when the window takes the file's name, with its first picture; that needs
Xvfb and xdotool. Python's bytecode is compiled beforehand, as an installer does. Each figure is the median of the runs;
CPU time counts child processes too.
"""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).absolute().parents[1]))

CACHES = ("VEDUTA_CACHE", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR")


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True)


def measure(name: str, limit: float, action: Callable[[], None], runs: int, emptied: tuple[str, ...] = ()) -> None:
    """Print the seconds that `action` takes by the clock, and of CPU time. The `emptied` caches are so for each run."""
    times = []
    for _ in range(runs):
        for cache in emptied:
            shutil.rmtree(os.environ[cache], ignore_errors=True)
        wall, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        action()
        times.append((time.perf_counter() - wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu))
    if times:
        wall, cpu = map(statistics.median, zip(*times, strict=True))
        print(f"{name:28} {wall:5.2f} s, {cpu:5.2f} s of CPU; the limit is {limit} s", flush=True)


def measure_viewer(step: Path, folder: Path, runs: int) -> None:
    from tests.desktop import desktop

    def view() -> None:
        with screen.running("-P", "-m", "veduta", "view", str(step)):
            screen.focus(f"{step.name} - Veduta")

    with desktop(folder, "1280x720", needs_vulkan=False) as screen:
        measure("STEP to window, first run", 25, view, runs, CACHES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--step", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--first-runs", type=int, default=1)
    options = parser.parse_args()
    folder = options.folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    if not (step := (options.step or folder / "block.step").absolute()).exists():
        from tests.nurbs.occ_models import filleted, write_step

        write_step(filleted(), step)
    os.environ |= {name: str(folder / name.lower()) for name in CACHES} | {"PYTHONDONTWRITEBYTECODE": ""}
    render = partial(python, "-m", "veduta", "render", str(step), "-o", str(folder / "picture.png"))
    python("-c", "import veduta.viewer.window")
    render()  # these two write the bytecode
    if shutil.which("Xvfb") and shutil.which("xdotool"):
        measure_viewer(step, folder, options.first_runs)
    else:
        print("The viewer is not timed: that needs Xvfb and xdotool.")
    measure("STEP to picture, first run", 25, render, options.first_runs, CACHES)
    measure("STEP to picture, new", 5, render, options.runs, ("VEDUTA_CACHE",))
    measure("STEP to picture, cached", 2, render, options.runs)
    measure("import veduta", 0.4, partial(python, "-c", "import veduta"), options.runs)
    measure("veduta --help", 0.4, partial(python, "-m", "veduta", "--help"), options.runs)


if __name__ == "__main__":
    main()
