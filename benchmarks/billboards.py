"""Billboard clouds: their sizes, how much they look like their sources, and BTF textures under a moving light.

python benchmarks/billboards.py FOLDER --data MESHES [table] [looks] [btf]

FOLDER keeps the example's trees and the supersampled pictures. MESHES holds igea.ply and tree_impostor_demo.glb.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import flip_evaluator
import numpy as np
from PIL import Image

import veduta
from veduta.cli.examples import write_example
from veduta.core.color import linear_to_srgb, srgb_to_linear

DIRECTIONS = 20
SUPER = 4  # times as wide, with the five samples of a still in each pixel


def table(models: list[Path], folder: Path) -> None:
    for model in models:
        scene = veduta.load(model)
        for method in ("clusters", "hough", "simplify"):
            veduta.billboards(models[-1], folder / "cloud.glb", error="20%", method=method)  # compiles the kernels
            start = time.perf_counter()
            made = veduta.billboards(scene, folder / "cloud.glb", error="1%", method=method)
            print(
                f"{model.name}, {method}: {made['quads']:,} quads, {made['texels']:,} texels,"
                f" error {made['error'] / made['size']:.3%}, {time.perf_counter() - start:.1f} s",
                flush=True,
            )


def cameras(bounds: np.ndarray, pixel: float, side: int) -> Iterator[veduta.Camera]:
    """Orthographic, so that the whole model is at one scale."""
    ways = np.random.default_rng(7).normal(size=(DIRECTIONS, 3))
    for way in ways / np.linalg.norm(ways, axis=1, keepdims=True):
        eye = bounds.mean(axis=0) + way * 3 * pixel * side
        yield veduta.Camera(eye=eye, target=bounds.mean(axis=0), projection="orthographic", height=pixel * side)


def shots(model: Path, lod: str, bounds: np.ndarray, pixel: float, rate: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """For each direction a picture, and the coverage of each of its pixels."""
    scene, side = veduta.Scene(), int(np.linalg.norm(bounds[1] - bounds[0]) / pixel) + 2
    node, views = scene.add(model, lod=lod), list(cameras(bounds, pixel, side))

    def shrunk(picture: np.ndarray) -> np.ndarray:
        return picture.reshape(side, rate, side, rate, -1).mean(axis=(1, 3))

    with veduta.Renderer((rate * side, rate * side)) as renderer:
        pictures = [shrunk(srgb_to_linear(renderer.render(scene, each).color[..., :3] / 255)) for each in views]
        scene.environment = veduta.Environment(color=(1, 1, 1))
        for material in scene._placements().materials:
            material.type, material.color = "diffuse", (0, 0, 0)
        covers, shifts = [], 4 if side * rate < 64 else 1  # so few samples would say little of the model
        for shift in np.random.default_rng(1).uniform(-pixel, pixel, (shifts, 3)):
            node.translation = shift * (shifts > 1)
            covers.append([shrunk(1 - renderer.render(scene, each).linear[..., :1]) for each in views])
    return linear_to_srgb(np.array(pictures)).astype(np.float32), np.mean(covers, axis=0)[..., 0]


def compared(model: Path, lod: str, source: Path, pixel: float, folder: Path) -> str:
    """FLIP is the mean within the box round the source's outline."""
    bounds, kept = veduta.load(source).bounds, folder / f"{source.stem}-{pixel:.5g}.npz"
    if not kept.exists():
        np.savez(kept, *shots(source, "none", bounds, pixel, SUPER))
    (true_pictures, true_covers), (pictures, covers) = np.load(kept).values(), shots(model, lod, bounds, pixel)
    flips = []
    for true, cover, picture in zip(true_pictures, true_covers, pictures, strict=True):
        rows, columns = np.nonzero(cover > 0.02)
        errors = flip_evaluator.evaluate(true, picture, "LDR", applyMagma=False)[0]
        flips.append(errors[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].mean())
    sheet = np.vstack([np.hstack(each[:6]) for each in (true_pictures, pictures)])
    Image.fromarray(np.uint8(255 * sheet.clip(0, 1))).save(folder / f"{source.stem}-{pixel:.5g}-{model.stem}-{lod}.png")
    gains = covers.sum(axis=(1, 2)) / true_covers.sum(axis=(1, 2)) - 1
    return (
        f"coverage {gains.mean():+.1%} ({gains.min():+.1%} to {gains.max():+.1%}),"
        f" FLIP {np.mean(flips):.3f} (at most {max(flips):.3f})"
    )


def takeover_pixel(model: Path, folder: Path, lod: str) -> float:
    """The metres to a pixel from which all of a model is billboards."""
    veduta.build(model, built := folder / "built.veduta", lod=lod)
    shapes = veduta.load(built)._placements().shapes
    return 1.002 * max(cloud.error for shape in shapes for cloud in shape.billboards.values())


def looks(models: list[Path], folder: Path) -> None:
    for model in models:
        lod, sizes = "billboards" if model.stem == "igea" else "auto", np.ptp(veduta.load(model).bounds, axis=0)
        for place, pixel in (("takeover", takeover_pixel(model, folder, lod)), ("far", sizes[1] / 16)):
            for each in (lod, "mesh"):
                found = compared(model, each, model, pixel, folder)
                print(f"{model.name}, {place}, {sizes[1] / pixel:.0f} px high, {each}: {found}", flush=True)
        veduta.billboards(model, cloud := folder / "cloud.glb")
        for pixel in (sizes.max() / 100, sizes[1] / 16):
            found = compared(cloud, "none", model, pixel, folder)
            print(f"{model.name}, the glTF at 1%, {sizes[1] / pixel:.0f} px high: {found}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", default="", help="a part of a model's name")
    parser.add_argument("parts", nargs="*", default=["table", "looks", "btf"])
    arguments = parser.parse_intermixed_args()
    forest = write_example("forest", arguments.folder).parent
    models = [arguments.data / "igea.ply", arguments.data / "tree_impostor_demo.glb", forest / "oak.ply"]
    for part in arguments.parts:
        {"table": table, "looks": looks}[part]([each for each in models if arguments.only in each.name], forest)


if __name__ == "__main__":
    main()
