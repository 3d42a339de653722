"""A million instances, 50,000 distinct parts, and the factory with and without occlusion culling.

python benchmarks/many_objects.py ROCK.veduta [FOLDER]

The scenes take minutes to make. A folder keeps them for the next run.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import trimesh
from pictures import ROCK_VIEW, bench_command

import veduta
from veduta.cli.examples import write_example
from veduta.core.assembly import Part
from veduta.exporters.formats import write_model
from veduta.importers.asset import Asset
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.renderer import pipeline_of


def bolt(length: float = 0.05) -> trimesh.Trimesh:
    outline = [(0, 0), (0.005, 0), (0.005, length), (0.009, length), (0.009, length + 0.006), (0, length + 0.006)]
    return trimesh.creation.revolve(outline, sections=24).apply_transform(
        trimesh.transformations.euler_matrix(-np.pi / 2, 0, 0)
    )


def grid(side: int) -> np.ndarray:
    """Five centimetres apart, on the floor."""
    x, z = (np.indices((side, side)).reshape(2, -1) - side / 2) * 0.05
    return np.c_[x, 0 * x, z]


def write_bolts(folder: Path) -> Path:
    """The scene file of a million instances."""
    if (file := folder / "instances.toml").exists():
        return file
    bolt().export(folder / "bolt.ply")
    np.save(folder / "places.npy", grid(1000))
    file.write_text('[nodes.bolts]\nmodel = "bolt.ply"\ninstances = "places.npy"\n')
    return file


def write_scenes(folder: Path) -> None:
    write_bolts(folder)
    shape, places = bolt(), grid(224)[:50_000]
    meshes = [veduta.Mesh(shape.vertices * (1, 0.5 + i / len(places), 1), shape.faces) for i in range(len(places))]
    matrices = map(trimesh.transformations.translation_matrix, places)
    parts = [Part(f"bolt {i}", -1, matrix, i, (0,)) for i, matrix in enumerate(matrices)]
    write_model(Asset(parts, meshes, [veduta.Material()]), folder / "parts.glb")
    veduta.build(folder / "parts.glb", folder / "parts.veduta")


def moving_cost(folder: Path) -> None:
    """The frame with 1,000 of the parts moved before it, less the frame with none moved, among the million too."""
    scene, times = veduta.load(folder / "parts.veduta", folder / "instances.toml"), {False: [], True: []}
    nodes, camera = scene.nodes["parts"].children[::50], veduta.Camera(eye=(0, 0.5, 0.2))
    homes = [node.translation for node in nodes]
    with veduta.Renderer((320, 180)) as renderer:
        renderer.render(scene, camera)
        for step in range(30):
            start = time.perf_counter()
            for node, (x, _, z) in zip(nodes, homes, strict=True) if step % 2 else ():
                node.translation = x, step * 1e-3, z
            renderer.render(scene, camera, wait=False).wait()
            times[bool(step % 2)].append(1e3 * (time.perf_counter() - start))
    print(f"moving 1,000 nodes adds {statistics.median(times[True]) - statistics.median(times[False]):.1f} ms")


def rasterised(renderer: veduta.Renderer, scene: veduta.Scene, camera: str) -> int:
    """The triangles of a resting view that are left after all culling: both phases' indirect draws, and the proxies."""
    while not renderer.render(scene, camera, wait=False).stats.settled:
        pass
    queue, draw, total = pipeline_of(renderer).shared.device.queue, Rasterizer.draw, 0

    def counting(self, encoder, geometry, culling, target, *, also=(), **options):
        nonlocal total
        for bins in culling.batches(encoder, geometry):
            encoder.submit()
            words = np.frombuffer(queue.read_buffer(culling.indirect.handle), np.uint32)
            total += sum(int(words[offset // 4]) for _, offset in bins) // 3
        total += sum(len(each.primitives.records) for each in also)
        draw(self, encoder, geometry, culling, target, also=also, **options)

    with patch.object(Rasterizer, "draw", counting):
        renderer.render(scene, camera, wait=False)
    return total


def occlusion(folder: Path) -> None:
    """By the branches that a GPU takes: software occlusion culling would remove nearly all that is hidden."""
    scene = veduta.load(write_example("factory", folder))
    with (
        patch.dict(os.environ, VEDUTA_AS_GPU="1"),
        veduta.Renderer((1001, 701)) as culled,
        veduta.Renderer((1001, 701)) as plain,
    ):
        for camera in scene.cameras:
            results = []
            for renderer, scene.render.occlusion_culling in ((culled, True), (plain, False)):
                results += [renderer.render(scene, camera).color, rasterised(renderer, scene, camera)]
            changed = (results[0] != results[2]).any(axis=2).sum()
            print(
                f"factory, {camera}: {results[1]:,} of {results[3]:,} triangles,"
                f" {1 - results[1] / results[3]:.0%} removed,"
                f" {changed} pixels changed"
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(sys.argv[2] if len(sys.argv) > 2 else name)
        if not (folder / "parts.veduta").exists():
            write_scenes(folder)
        rock = bench_command(sys.argv[1], *ROCK_VIEW)["frame_ms"]["median"]
        for file in ("instances.toml", "parts.veduta"):
            for view, options in (("whole", ()), ("close", ("--eye", "0,0.8,0.6", "--target", "0,0,0"))):
                report = bench_command(folder / file, *options)
                frame = report["frame_ms"]["median"]
                print(
                    f"{file}, {view}: {frame:.0f} ms (Python {report['cpu_ms']['median']:.0f}),"
                    f" {frame / rock:.1f} rock frames,"
                    f" {report['triangles']['median']:,} triangles, error {report['pixel_error']['median']:.2f} px,"
                    f" {report['peak_rss_mib']:.0f} MiB, first frame {report['first_frame_s']:.1f} s",
                    flush=True,
                )
        moving_cost(folder)
        occlusion(folder)


if __name__ == "__main__":
    main()
