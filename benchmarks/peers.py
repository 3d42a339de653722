"""Veduta beside VTK, pygfx, pymeshlab, OpenCascade and Mitsuba, in one run. It writes the table in docs/benchmarks.md.

python benchmarks/peers.py LARGE.ply SMALL.ply PART.step... [--bare SCRIPT]

The large rock is drawn, and the small one built. SCRIPT prints the milliseconds of the least frame that can be lit.
Each peer gets its best settings: it culls back faces as Veduta does, and skips what the task does not need.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from pictures import ROCK_CAMERA, ROCK_VIEW, bench_command

import veduta
from veduta.walkthrough.timing import peak_resident_bytes

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
HEADING = "| Task | Veduta | Peer | Its figure | Its time over Veduta's |\n| --- | --- | --- | --- | --- |\n"
ROUNDS = 5  # of the frame and the build, in turns with their peers: a shared machine's speed drifts
Row = tuple[str, str, str, str, float]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def orbit(draw: Callable[[tuple[float, float, float]], object], frames: int) -> tuple[float, float]:
    """The median milliseconds and the peak MiB."""
    _, height, radius = ROCK_CAMERA.eye
    eyes = [(radius * np.sin(each), height, radius * np.cos(each)) for each in np.linspace(0, 2 * np.pi, frames + 1)]
    times = [seconds(lambda eye=eye: draw(eye)) for eye in eyes]
    return 1e3 * statistics.median(times[1:]), peak_resident_bytes() / 2**20


def vtk_frame(path: Path) -> tuple[float, float]:
    import vtk

    reader, mapper, actor, renderer = vtk.vtkPLYReader(), vtk.vtkPolyDataMapper(), vtk.vtkActor(), vtk.vtkRenderer()
    reader.SetFileName(str(path))
    mapper.SetInputConnection(reader.GetOutputPort())
    mapper.Update()
    mapper.StaticOn()
    mapper.ScalarVisibilityOff()
    actor.SetMapper(mapper)
    actor.GetProperty().BackfaceCullingOn()
    renderer.AddActor(actor)
    window, camera = vtk.vtkRenderWindow(), renderer.GetActiveCamera()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(1280, 720)
    window.AddRenderer(renderer)
    camera.SetViewAngle(ROCK_CAMERA.fov)

    def draw(eye: tuple[float, float, float]) -> None:
        camera.SetPosition(*eye)
        renderer.ResetCameraClippingRange()
        window.Render()
        window.WaitForCompletion()

    return orbit(draw, 12)


def pygfx_frame(path: Path) -> tuple[float, float]:
    import pygfx
    from rendercanvas.offscreen import RenderCanvas

    from veduta.importers.formats import read_model

    mesh, scene, canvas = read_model(path).meshes[0], pygfx.Scene(), RenderCanvas(size=(1280, 720))
    geometry = pygfx.Geometry(positions=mesh.vertices.astype(np.float32), indices=mesh.triangles.astype(np.int32))
    scene.add(pygfx.Mesh(geometry, pygfx.MeshPhongMaterial(side="front")), pygfx.DirectionalLight())
    renderer = pygfx.WgpuRenderer(canvas, pixel_ratio=1, pixel_filter="nearest", ppaa="none")
    camera = pygfx.PerspectiveCamera(ROCK_CAMERA.fov)
    canvas.request_draw(lambda: renderer.render(scene, camera))

    def draw(eye: tuple[float, float, float]) -> None:
        camera.local.position = eye
        camera.look_at((0, 0, 0))
        canvas.draw()

    return orbit(draw, 3)


def frames(rock: Path, folder: Path, bare: Path | None) -> Iterator[Row]:
    veduta.build(rock, built := folder / "large.veduta")
    bench_command(built, *ROCK_VIEW, "--frames", 2)  # kernels and shaders are compiled once
    reports, leasts = [], []
    for _ in range(ROUNDS):
        reports.append(bench_command(built, *ROCK_VIEW))
        leasts += [float(subprocess.check_output([sys.executable, bare]).split()[0])] if bare else []
    ms, own = (statistics.median(each[key]["median"] for each in reports) for key in ("frame_ms", "cpu_ms"))
    ours = f"{ms:.1f} ms, of which Python {own:.1f}; {reports[-1]['peak_rss_mib']:.0f} MiB"
    if bare:
        least = statistics.median(leasts)
        yield "The rock frame", ours, "the least lit frame", f"{least:.0f} ms", least / ms
    for name, frame in (("VTK", vtk_frame), ("pygfx", pygfx_frame)):
        with ProcessPoolExecutor(1, get_context("spawn")) as apart:
            theirs, memory = apart.submit(frame, rock).result()
        yield "The rock frame", "the same" if bare else ours, name, f"{theirs:,.0f} ms; {memory:,.0f} MiB", theirs / ms


def building(rock: Path, folder: Path) -> Row:
    """pymeshlab's time leaves out its reading of the file; ours does not."""
    import pymeshlab

    built, times = folder / "small.veduta", []
    veduta.build(rock, built)
    for _ in range(ROUNDS):
        (meshes := pymeshlab.MeshSet()).load_new_mesh(str(rock))
        count, decimate = meshes.current_mesh().face_number(), meshes.meshing_decimation_quadric_edge_collapse
        quickest = partial(decimate, targetperc=0.01, autoclean=False)
        times.append((seconds(lambda: veduta.build(rock, built)), seconds(quickest)))
    ours, theirs = np.median(times, axis=0)
    rates = [f"{round(count / each, -3):,.0f} triangles/s" for each in (ours, theirs)]
    size = f"; {built.stat().st_size / count:.1f} bytes each"
    return f"Building {round(count, -4):,} triangles", rates[0] + size, "pymeshlab, to 1%", rates[1], theirs / ours


def tessellating(files: list[Path]) -> Row:
    import cad_speed

    total = np.zeros((2, 4))
    for shapes in (cad_speed.references(path, 1e-4) for path in files):
        tolerance = cad_speed.SHARE * max(shape.shell.diagonal for shape in shapes)
        total += cad_speed.ours(shapes, tolerance), cad_speed.theirs(shapes, tolerance)[0]
    ours, theirs = (f"{1e3 * wall:,.0f} ms; {triangles:,.0f} triangles" for triangles, _, wall, _ in total)
    return f"Meshing {len(files)} STEP files, to equal error", ours, "OpenCascade", theirs, total[1, 2] / total[0, 2]


def tracing() -> Row:
    """Against the quicker of Mitsuba's two back ends for the CPU. One needs LLVM 18 or later (DRJIT_LIBLLVM_PATH)."""
    import drjit
    import light_reference
    import mitsuba

    found = {}
    for variant in ["scalar_rgb"] + ["llvm_ad_rgb"] * drjit.has_backend(drjit.JitBackend.LLVM):
        mitsuba.set_variant(variant)
        found[variant] = light_reference.measure(light_reference.cornell_box(), (160, 120), 64)
    if len(found) == 1:
        print("Mitsuba finds no LLVM, so its vectorised back end is not tried", file=sys.stderr)
    variant, best = max(found.items(), key=lambda each: each[1].cost)
    ours, theirs = (f"{each:.1f} s of CPU" for each in (best.our_seconds, best.our_seconds / best.cost))
    return "The Cornell box, to equal noise", ours, f"Mitsuba, `{variant}`", theirs, 1 / best.cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("large", type=Path)
    parser.add_argument("small", type=Path)
    parser.add_argument("steps", type=Path, nargs="+")
    parser.add_argument("--bare", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        rows = [*frames(given.large, Path(name), given.bare), building(given.small, Path(name))]
    rows += [tessellating(given.steps), tracing()]
    table = HEADING + "".join(f"| {' | '.join(cells)} | {ratio:.3g} |\n" for *cells, ratio in rows)
    print(table)
    PAGE.write_text(re.sub(rf"{re.escape(HEADING)}(\|.*\n)*", table, PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
