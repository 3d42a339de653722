"""Build models within a memory limit, each in a process of its own, and print the peak memory and the rate.

    python benchmarks/build_memory.py rock7.ply rock8.ply --memory 2GiB

The peak is resident memory, mapped pages included, summed over the process and its children. Each rate is also given
as a share of the first. Build something beforehand, so that no time goes to compiling.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from veduta.core.units import MIB, byte_count
from veduta.model.reading import read_built

BUILD = "import sys, veduta; veduta.build(sys.argv[1], sys.argv[2], memory=sys.argv[3])"


def resident(process: psutil.Process) -> int:
    """Now, or where the system keeps a high-water mark, the most so far."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    return process.memory_info().rss


def measure(source: Path, output: Path, memory: str) -> tuple[float, int]:
    """Seconds, and the peak in bytes."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, "-P", "-c", BUILD, source, output, memory]) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(map(resident, [process, *process.children(recursive=True)])))
            time.sleep(0.05)
    if child.returncode:
        raise SystemExit(f"{source}: the build failed")
    return time.perf_counter() - start, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--memory", default="2GiB")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="where to leave the built files")
    options = parser.parse_args()
    rates = []
    with tempfile.TemporaryDirectory() as folder:
        for source in options.models:
            output = Path(options.keep or folder, f"{source.stem}.veduta")
            seconds, peak = measure(source, output, options.memory)
            triangles = sum(shape.triangles for shape in read_built(output).shapes)
            rates.append(triangles / seconds)
            print(
                f"{source.name}: {triangles:,} triangles in {seconds:.1f} s, {rates[-1]:,.0f} a second"
                f" ({rates[-1] / rates[0]:.0%}); peak {peak / MIB:,.0f} of {byte_count(options.memory) / MIB:,.0f} MiB;"
                f" {output.stat().st_size / triangles:.2f} bytes a triangle"
            )


if __name__ == "__main__":
    main()
