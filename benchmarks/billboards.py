"""Billboard clouds: their sizes, how much they look like their sources, and BTF textures under a moving light.

python benchmarks/billboards.py FOLDER --data MESHES [table] [looks] [gltf] [btf-build] [btf]

FOLDER keeps the example's trees and the supersampled pictures. MESHES holds igea.ply and tree_impostor_demo.glb.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import veduta
from veduta.cli.examples import write_example
from veduta.core.color import linear_to_srgb, srgb_to_linear
from veduta.materials.standard import TEXTURE_SLOTS
from veduta.reference.flip import flip_map
from veduta.scene.snapshot import snapshot_of

DIRECTIONS = 20
TRUE_SIDE, RATES = 1024, (8, 16)  # the source is drawn about so wide, but from 8 to 16 times too wide
LINEAR = srgb_to_linear(np.arange(256) / 255).astype(np.float32)


def table(models: list[Path], folder: Path) -> None:
    for model in models:
        scene = veduta.load(model)
        for method in ("clusters", "hough", "simplify"):
            if model == models[0]:  # compiles the kernels
                veduta.billboards(folder / "oak.ply", folder / "cloud.glb", error="20%", method=method)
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


def frames(
    scene: veduta.Scene, bounds: np.ndarray, pixel: float, *, is_true: bool, with_sun: bool = False
) -> Iterator[tuple[veduta.Frame, Callable[[np.ndarray], np.ndarray]]]:
    """For each direction a frame, and what makes its pictures the size that `pixel` gives."""
    side = int(np.linalg.norm(bounds[1] - bounds[0]) / pixel) + 2
    rate, scene.render.antialias = int(np.clip(TRUE_SIDE // side, *RATES)) if is_true else 1, not is_true
    with veduta.Renderer((rate * side, rate * side)) as renderer:
        for i, camera in enumerate(cameras(bounds, pixel, side)):
            if with_sun:
                ahead, angle = (bounds.mean(axis=0) - camera.eye) / (3 * pixel * side), np.radians(120 * i / DIRECTIONS)
                across = np.cross(ahead, np.random.default_rng(i).normal(size=3))
                way = np.cos(angle) * ahead + np.sin(angle) * across / np.linalg.norm(across)
                scene.lights["sun"] = veduta.Light(type="directional", direction=way, intensity=np.pi)
            yield (
                renderer.render(scene, camera),
                lambda each: each.reshape(side, rate, side, rate, -1).mean(axis=(1, 3)),
            )


def shots(model: Path, lod: str, bounds: np.ndarray, pixel: float, *, is_true: bool = False) -> list[np.ndarray]:
    """For each direction a picture in the studio, and the coverage of each of its pixels."""
    scene, pictures, covers = veduta.Scene(), [], []
    node = scene.add(model, lod=lod)
    for material in snapshot_of(scene).materials if is_true else ():  # the samples do the filtering, and no mipmap
        for slot in TEXTURE_SLOTS:
            if texture := getattr(material, slot):
                setattr(material, slot, replace(texture, filter="point"))
    for frame, shrunk in frames(scene, bounds, pixel, is_true=is_true):
        pictures.append(shrunk(LINEAR[frame.color[..., :3]]))
        covers.append(shrunk(np.isfinite(frame.depth)))
    # Depth has one sample a pixel, and takes what is blended as solid. Then count what it hides of a white sky.
    if not is_true or any(each.alpha_mode == "blend" for each in snapshot_of(scene).materials):
        scene.environment, scene.render.shadows, found = veduta.Environment(color=(1, 1, 1)), False, []
        for material in snapshot_of(scene).materials:
            material.type, material.color = "diffuse", (0, 0, 0)
        shifts = 4 if len(covers[0]) < 64 and not is_true else 1  # so few samples would say little
        for shift in np.random.default_rng(1).uniform(-pixel, pixel, (shifts, 3)):
            node.translation = shift * (shifts > 1)
            made = frames(scene, bounds, pixel, is_true=is_true)
            found.append([shrunk(1 - frame.linear[..., :1]) for frame, shrunk in made])
        covers = list(np.mean(found, axis=0))
    return [linear_to_srgb(np.array(pictures)).astype(np.float32), np.array(covers)[..., 0]]


def sunlit(model: Path, lod: str, bounds: np.ndarray, pixel: float, *, is_true: bool = False) -> np.ndarray:
    """On black, with shadows."""
    scene = veduta.Scene()
    scene.add(model, lod=lod)
    scene.environment = veduta.Environment(color=(0, 0, 0))
    made = frames(scene, bounds, pixel, is_true=is_true, with_sun=True)
    return linear_to_srgb(np.clip([shrunk(frame.linear[..., :3]) for frame, shrunk in made], 0, 1)).astype(np.float32)


def flips(true_pictures: np.ndarray, covers: np.ndarray, pictures: np.ndarray) -> list[float]:
    """Each is the mean within the box round the source's outline."""
    found = []
    for true, cover, picture in zip(true_pictures, covers, pictures, strict=True):
        rows, columns = np.nonzero(cover > 0.02)
        errors = flip_map(picture, true)
        found.append(errors[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].mean())
    return found


def save_sheet(rows: list[np.ndarray], path: Path) -> None:
    Image.fromarray(np.uint8(255 * np.vstack([np.hstack(each[::3]) for each in rows]).clip(0, 1))).save(path)


def compared(model: Path, lod: str, source: Path, pixel: float, folder: Path) -> str:
    bounds, kept = veduta.load(source).bounds, folder / f"{source.stem}-{pixel:.5g}.npz"
    if not kept.exists():
        np.savez(kept, *shots(source, "none", bounds, pixel, is_true=True))
    (true_pictures, true_covers), (pictures, covers) = np.load(kept).values(), shots(model, lod, bounds, pixel)
    errors = flips(true_pictures, true_covers, pictures)
    save_sheet([true_pictures, pictures], folder / f"{source.stem}-{pixel:.5g}-{model.stem}-{lod}.png")
    gains = covers.sum(axis=(1, 2)) / true_covers.sum(axis=(1, 2)) - 1
    return (
        f"coverage {gains.mean():+.1%} ({gains.min():+.1%} to {gains.max():+.1%}),"
        f" FLIP {np.mean(errors):.4f} (at most {max(errors):.3f})"
    )


def with_clouds(model: Path, folder: Path) -> Path:
    """The head simplifies well, so it has no clouds unless it is asked to."""
    if not (built := folder / f"{model.stem}.veduta").exists():
        veduta.build(model, built, lod="billboards" if model.stem == "igea" else "auto")
    return built


def takeover_pixel(built: Path) -> float:
    """The metres to a pixel from which all of a model is billboards."""
    shapes = snapshot_of(veduta.load(built)).shapes
    return 1.002 * max(cloud.error for shape in shapes for cloud in shape.billboards.values())


def looks(models: list[Path], folder: Path) -> None:
    for model in models:
        built, sizes = with_clouds(model, folder), np.ptp(veduta.load(model).bounds, axis=0)
        for place, pixel in (("takeover", takeover_pixel(built)), ("far", sizes[1] / 16)):
            for each in ("auto", "mesh")[: 1 + (place == "far")]:
                found = compared(built, each, model, pixel, folder)
                print(f"{model.name}, {place}, {sizes[1] / pixel:.0f} px high, {each}: {found}", flush=True)


def gltf(models: list[Path], folder: Path) -> None:
    for model in models:
        sizes = np.ptp(veduta.load(model).bounds, axis=0)
        veduta.billboards(model, cloud := folder / "cloud.glb")
        for pixel in (sizes.max() / 100, sizes[1] / 16):
            found = compared(cloud, "none", model, pixel, folder)
            print(f"{model.name}, the glTF at 1%, {sizes[1] / pixel:.0f} px high: {found}", flush=True)


def btf_build(models: list[Path], folder: Path) -> None:
    for model in models:
        start, busy, built = time.perf_counter(), time.process_time(), folder / f"{model.stem}-btf.veduta"
        veduta.build(model, built, lod="btf-billboards")
        print(
            f"{model.name}: built with BTF textures in {time.perf_counter() - start:.0f} s"
            f" ({time.process_time() - busy:.0f} s of CPU), {built.stat().st_size / 2**20:.1f} MiB",
            flush=True,
        )


def btf(models: list[Path], folder: Path) -> None:
    """In each of the views the sun is somewhere else, up to 120° from the eye."""
    for model in models:
        if not (built := folder / f"{model.stem}-btf.veduta").exists():
            btf_build([model], folder)
        bounds = veduta.load(model).bounds
        plain = with_clouds(model, folder)
        error = max(map(takeover_pixel, (plain, built)))
        for pixel in (error, 4 * error):
            kept = folder / f"{model.stem}-{pixel:.5g}-sun.npy"
            if not kept.exists():
                np.save(kept, sunlit(model, "none", bounds, pixel, is_true=True))
            true = np.load(kept)
            found = [sunlit(each, "auto", bounds, pixel) for each in (plain, built)]
            save_sheet([true, *found], kept.with_suffix(".png"))
            for name, pictures in zip(("normal-mapped", "BTF"), found, strict=True):
                shows = true.max(axis=-1) + np.max(found, axis=(0, -1)) > 0
                rms = np.sqrt(np.mean((pictures - true)[shows] ** 2))
                flip = np.mean(flips(true, true.max(axis=-1), pictures))
                print(
                    f"{model.name}, {np.ptp(bounds[:, 1]) / pixel:.0f} px high, {name}: FLIP {flip:.4f}, RMS {rms:.4f}",
                    flush=True,
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", default="", help="a part of a model's name")
    parser.add_argument("parts", nargs="*", default=["table", "looks", "gltf", "btf-build", "btf"])
    arguments = parser.parse_intermixed_args()
    forest = write_example("forest", arguments.folder).parent
    models = [arguments.data / "igea.ply", arguments.data / "tree_impostor_demo.glb", forest / "oak.ply"]
    for part in arguments.parts:
        run = {"table": table, "looks": looks, "gltf": gltf, "btf-build": btf_build, "btf": btf}[part]
        run([each for each in models if arguments.only in each.name], forest)


if __name__ == "__main__":
    main()
