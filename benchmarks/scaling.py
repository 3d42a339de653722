"""How much more CPU time ten times the input takes, for each importer, the sewing and the builders.

    python benchmarks/scaling.py FOLDER [NAME...]

FOLDER keeps the inputs. Each time is the least of three, with kernels loaded and the native readers in this process, so
that no fixed cost flatters the ratio. NAME picks the rows that hold it.
"""

import argparse
import ctypes
import gc
import importlib
import math
import os
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin
sys.path.append(str(Path(__file__).absolute().parents[1]))

import scaling_inputs as inputs

import veduta
from tests.nurbs.cad_shapes import plate
from tests.robustness.conftest import read_here
from veduta.core.files import temporary_folder
from veduta.importers import las
from veduta.importers.chunks import read_in_chunks
from veduta.importers.formats import read_model
from veduta.lod.build.builder import build_hierarchy
from veduta.lod.points.points import PointCloud
from veduta.lod.points.tree import build_splats
from veduta.materials.btf.reading import read_photographs
from veduta.nurbs.brep import Brep
from veduta.nurbs.read import process
from veduta.nurbs.shell import Shell
from veduta.nurbs.splines import bezier, homogeneous, surface
from veduta.nurbs.tessellation import tessellate
from veduta.scene.instances import instance_matrices

LIMIT = 15
Work = Callable[[], object]


def from_file(write: Callable[[Path, int], None], suffix: str, read: Callable[[Path], object] = read_model) -> Callable:
    def prepare(folder: Path, count: int) -> Work:
        if not (path := folder / f"{write.__name__}_{count}{suffix}").exists():
            write(path, count)
        return partial(read, path)

    return prepare


def load_anew(path: Path) -> None:
    shutil.rmtree(os.environ["VEDUTA_CACHE"], ignore_errors=True)
    veduta.info(path)


def read_chunks(path: Path) -> None:
    with temporary_folder() as folder:
        read_in_chunks(path, folder)


def build_on_disk(path: Path) -> None:
    veduta.build(path, path.with_suffix(".veduta"), memory="1GiB")


def build_billboards(path: Path) -> None:
    veduta.build(path, path.with_suffix(".veduta"), lod="billboards")


def decode_here(name: str, given: dict, **_: object) -> dict:
    return importlib.import_module(f"veduta.importers.workers.{name}").work(given)


def sheet(count: int) -> Brep:
    brep = Brep()
    for net in inputs.nets(count):
        brep.add_face(surface(bezier(2), bezier(2), homogeneous(net)), [])
    return brep


def drilled(count: int) -> list[tuple[float, float, float]]:
    side = round(math.sqrt(count))
    return [((i + 0.5) / side, (j + 0.5) / side, 0.25 / side) for i in range(side) for j in range(side)]


# What is counted, how many in the smaller input, and what makes the work from a folder and a count.
ROWS: dict[str, tuple[str, int, Callable[[Path, int], Work]]] = {
    **{f"read {s}": ("triangles", 200_000, from_file(inputs.one_mesh, s)) for s in (".ply", ".stl", ".obj", ".glb")},
    **{f"read {s} text": ("triangles", 50_000, from_file(inputs.text_mesh, s)) for s in (".ply", ".stl", ".off")},
    **{
        f"read {s} in blocks": ("triangles", 200_000, from_file(inputs.one_mesh, s, read_chunks))
        for s in (".ply", ".stl", ".obj")
    },
    **{f"open {s} parts": ("parts", 100, from_file(inputs.many_parts, s, load_anew)) for s in (".obj", ".glb")},
    **{f"read {s}": ("patches", 100, from_file(inputs.patches, s)) for s in (".bpt", ".json")},
    **{f"read {s}": ("solids", 15, from_file(inputs.solids, s)) for s in (".step", ".igs", ".3dm")},
    **{f"read {s} points": ("points", 50_000, from_file(inputs.points, s)) for s in (".xyz", ".ply", ".las", ".laz")},
    "read .lp": ("pictures", 40, from_file(inputs.photographs, ".lp", lambda path: read_photographs(path).stack())),
    "read .csv": ("rows", 10_000, from_file(inputs.places, ".csv", instance_matrices)),
    "open .toml": ("nodes", 200, from_file(inputs.nodes, ".toml", veduta.info)),
    "sew a sheet": ("patches", 400, lambda _, count: partial(Shell.sew, sheet(count))),
    "sew a drilled plate": ("holes", 40, lambda _, count: partial(plate, drilled(count))),
    "tessellate a sheet": ("patches", 400, lambda _, count: partial(tessellate, Shell.sew(sheet(count)), 3e-3)),
    "build clusters": ("triangles", 50_000, lambda _, count: partial(build_hierarchy, inputs.rock(count), len)),
    "build out of core": ("triangles", 240_000, from_file(inputs.one_mesh, ".ply", build_on_disk)),
    "build splats": ("points", 15_000, lambda _, count: partial(build_splats, PointCloud(inputs.scan(count)), len)),
    "build billboards": ("triangles", 20_000, from_file(inputs.one_mesh, ".ply", build_billboards)),
    "compress a BTF": ("texels", 2500, from_file(inputs.texels, ".lp", veduta.Btf.compress)),
}


def cpu_seconds(work: Work) -> float:
    """The least of three runs, or of fewer if they are long."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 2:
        gc.collect()
        if sys.platform == "linux":  # or only the smaller input would find its memory ready, left by the run before
            ctypes.CDLL(None).malloc_trim(0)
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    os.environ["VEDUTA_CACHE"] = str(options.folder / "cache")
    process.run_python, las.run_worker = read_here, decode_here
    ratios = []
    for name, (unit, count, prepare) in ROWS.items():
        if not options.names or any(each in name for each in options.names):
            (work := prepare(options.folder, count))()
            small, large = cpu_seconds(work), cpu_seconds(prepare(options.folder, 10 * count))
            ratios.append(large / small)
            print(
                f"{name:22} {count:8,} {unit:10} {small:8.3f} s, ten times {large:8.3f} s: {ratios[-1]:5.1f}",
                flush=True,
            )
    print(f"the worst is {max(ratios):.1f}, and the limit {LIMIT}")
    sys.exit(max(ratios) > LIMIT)


if __name__ == "__main__":
    main()
