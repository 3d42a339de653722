"""Time a build, from PLY to finished file, beside pymeshlab's quadric decimation of the same mesh to 1%.

    python benchmarks/build_rate.py rock.ply

Kernels are compiled and loaded first. pymeshlab's time leaves out its reading of the file; ours does not.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pymeshlab

from veduta.core.jobs import core_count
from veduta.model.opening import build


def timed(name: str, triangles: int, work: Callable[[], object]) -> float:
    """Print and return the rate, in triangles a second."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{name:10} {wall:7.2f} s {triangles / wall:10,.0f} triangles/s {1e6 * cpu / triangles:6.2f} µs of CPU each")
    return triangles / wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ply", type=Path)
    source = parser.parse_args().ply
    meshes = pymeshlab.MeshSet()
    meshes.load_new_mesh(str(source))
    triangles = meshes.current_mesh().face_number()
    print(f"{source.name}: {triangles:,} triangles, {core_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "built.veduta")
        build(source, output)
        ours = timed("Veduta", triangles, lambda: build(source, output))
        size = output.stat().st_size
    theirs = timed("pymeshlab", triangles, lambda: meshes.meshing_decimation_quadric_edge_collapse(targetperc=0.01))
    print(f"ratio {ours / theirs:.1f}; {size / triangles:.2f} bytes a triangle")


if __name__ == "__main__":
    main()
