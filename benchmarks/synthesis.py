"""The figures of `docs/synthesis.md`.

    python benchmarks/synthesis.py FOLDER [lattice periods novelty btf tiles frame] [--data DIR]

FOLDER holds `corduroy.vbtf` and `impalla.vbtf`, from `veduta btf compress`, and gets pictures of the results.
Only `btf` and `frame` are timed.
"""

import argparse
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import PIL.Image

import veduta
from veduta.core.color import linear_to_srgb
from veduta.materials.btf.compressed import Btf
from veduta.materials.synthesis.maps import read_maps

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import synthesis_measures as measures

BTFS = ("corduroy", "impalla")
# Roughly: two shifts by which each repeats, and the height of a course.
REGULAR = {
    "bricks066": ([(171, 0), (57, 57)], 56.9),
    "brickwall017": ([(128, 0), (0, 128)], 64),
    "fabric02": ([(16, 0), (0, 29)], 14.5),
    "impalla": ([(129, 0), (0, 129)], 129),
}
# (theta, phi) of a view and a light.
PAIRS = [
    ((view, 47.0 * i), (light, 100 + 151.0 * i))
    for i, (view, light) in enumerate(itertools.product((0, 30, 60, 75), (0, 30, 45, 60, 75)))
]
STEPS = (
    "borders over all neighbours",
    "borders over neighbours at the same phase",
    "the sample's own plainest lines over all neighbours",
    "seams inside over no seam",
)


def as_bytes(linear: np.ndarray) -> np.ndarray:
    return np.rint(255 * linear_to_srgb(linear.clip(0, 1))).astype(np.uint8)


def save_row(path: Path, *pictures: np.ndarray) -> None:
    sheet = PIL.Image.new("RGB", (sum(each.shape[1] + 8 for each in pictures), max(map(len, pictures))), "white")
    for each, left in zip(pictures, np.cumsum([0, *(each.shape[1] + 8 for each in pictures)]), strict=False):
        sheet.paste(PIL.Image.fromarray(each), (int(left), 0))
    sheet.save(path, quality=92)


def command(*words: object) -> float:
    """The seconds that `veduta` takes, from its start."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "veduta", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start


def lattice(folder: Path, data: Path) -> None:
    random = np.random.default_rng(1)
    for noise in (0.25, 0.5, 1.0, 2.0):
        errors = []
        for seed in range(20):
            first, second = random.uniform(9, 48, 2)
            true = measures.turned([(first, 0), (random.uniform(-0.4, 0.4) * first, second)], random.uniform(0, 180))
            found = veduta.synthesize(measures.pattern(true, (256, 256), noise, seed), size=(16, 16)).periods
            errors.append(np.inf if found is None else measures.lattice_error(found, true))
        print(f"noise {noise} of the pattern: lattice error median {np.median(errors):.3%}, worst {max(errors):.3%}")


def periods(folder: Path, data: Path) -> None:
    for name, (shifts, course) in REGULAR.items():
        path = folder / f"{name}.vbtf" if name in BTFS else data / "texture" / name / "albedo.png"
        look = (lambda btf: as_bytes(btf.image((0, 0), (30, 45)))) if name in BTFS else np.asarray
        sample = look(Btf.load(path) if name in BTFS else PIL.Image.open(path))
        own, pictures = [measures.period_near(sample, each) for each in shifts], [sample]
        print(f"{name}: periods {np.round(own, 1).tolist()}, wander {measures.wander(sample, course, 64):.2f}")
        for method, mask in (("patch", True), ("pixel", True), ("patch", False)):
            result = look(veduta.synthesize(path, method=method, mask=mask).result)
            error = max(np.hypot(*(measures.period_near(result, each) - each)) / np.hypot(*each) for each in own)
            wander = measures.wander(result, course, 64)
            print(f"  {method}, {'mask' if mask else 'no mask'}: periods within {error:.2%}, wander {wander:.2f}")
            pictures.append(result)
        save_row(folder / f"periods-{name}.jpg", *pictures)


def novelty(folder: Path, data: Path) -> None:
    def report(name: str, method: str, pairs: list[tuple[np.ndarray, np.ndarray]], shifts: np.ndarray | None) -> None:
        alike = measures.highest_correlation(*(measures.detail(each, shifts) for each in pairs[0]))
        mean, deviation, gradient = np.max([measures.drift(*each) for each in pairs], axis=0)
        changes = f"mean {mean:.1%}, deviation {deviation:.1%}, gradient {gradient:.1%}"
        print(f"{name}, {method}: correlation {alike:.2f}; worst channel's {changes}")

    for path, method in itertools.product(sorted((data / "texture").iterdir()), ("patch", "pixel")):
        sample, made = read_maps(sorted(path.iterdir())), veduta.synthesize(path, method=method)
        report(path.name, method, [(sample[name], made.result[name]) for name in sample], made.periods)
        save_row(folder / f"maps-{path.name}-{method}.jpg", sample["albedo"], made.result["albedo"])
    for name, method in itertools.product(BTFS, ("patch", "pixel")):
        sample = Btf.load(folder / f"{name}.vbtf")
        made = veduta.synthesize(sample, method=method)
        report(name, method, [(sample.image(*each), made.result.image(*each)) for each in PAIRS], made.periods)


def btf(folder: Path, data: Path) -> None:
    sample, larger, tiles = (folder / f"corduroy{each}.vbtf" for each in ("", "-512", "-tiles"))
    command("synthesize", sample, "-o", larger, "--size", "64x64")  # compiles
    for path, options in ((larger, ("--size", "512x512")), (tiles, ("--tiles", 16))):
        seconds = command("synthesize", sample, "-o", path, *options)
        added = path.stat().st_size - sample.stat().st_size
        print(f"{options[0]} {options[1]}: {seconds:.1f} s, adds {added / 1e6:.2f} MB")
    looks = [as_bytes(2 * Btf.load(path).image(*pair)) for pair in (PAIRS[2], PAIRS[-1]) for path in (sample, larger)]
    save_row(folder / "corduroy-512.jpg", *looks)


def plainest_lines(pictures: list[np.ndarray]) -> np.ndarray:
    """What borders would measure in each of a sample's own pictures, along its most ordinary column and row."""
    across, down = (abs(np.diff(pictures, axis=axis)).mean(axis=(3 - axis, 3)) for axis in (2, 1))
    ratios = (across[:, :, None] + down[:, None]).reshape(len(pictures), -1) / (across.mean(1) + down.mean(1))[:, None]
    return ratios[:, abs(np.log(ratios)).max(axis=0).argmin()]


def tiles(folder: Path, data: Path) -> None:
    samples = {name: Btf.load(folder / f"{name}.vbtf") for name in BTFS}
    for name, sample in (samples | {"leather": Btf.simulate("leather", texels=128, directions=37)}).items():
        made = veduta.synthesize(sample, tiles=16)
        tile, shifts = np.array(made.sources.shape[::-1]) // 4, made.periods
        if shifts is not None:
            shifts = np.linalg.pinv(np.rint(np.linalg.pinv(shifts).T * tile) / tile).T  # stretched to fit a tile
        own, steps, alike = [sample.image(*pair) for pair in PAIRS], [], []
        for pair, picture, plainest in zip(PAIRS, own, plainest_lines(own), strict=True):
            atlas = made.result.image(*pair)
            floor, phase = measures.laid(atlas, 16, 6), None if shifts is None else abs(shifts).max(axis=0)
            borders = (measures.border_step(floor, tile, each) for each in (None, phase))
            steps.append([*borders, plainest, measures.seam_step(atlas, made.sources, picture)])
            if pair in (PAIRS[2], PAIRS[-1]):
                alike.append(measures.likest_insides(measures.detail(atlas, shifts), 16))
        for title, ratios in zip(STEPS, np.transpose(steps), strict=True):
            print(f"{name}: {title}: {ratios.min():.2f} to {ratios.max():.2f}, mean {ratios.mean():.2f}")
        print(f"{name}: insides correlate at most {alike[0]:.2f} from above, {alike[1]:.2f} at grazing angles")
        looks = [as_bytes(measures.laid(made.result.image(*pair), 16, 4)) for pair in (PAIRS[2], PAIRS[-1])]
        save_row(folder / f"tiles-{name}.jpg", *looks)


def frame(folder: Path, data: Path) -> None:
    corners = [(-2, 0, 2), (2, 0, 2), (2, 0, -2), (-2, 0, -2)]
    floor = veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)], uvs=[(0, 8), (8, 8), (8, 0), (0, 0)])
    kinds = {
        "BTF": {"type": "btf", "file": folder / "corduroy.vbtf"},
        "texture": {"color_texture": data / "texture" / "tiles093" / "albedo.png", "color": (1, 1, 1)},
    }
    for kind, settings in kinds.items():
        scenes, times = [veduta.Scene(), veduta.Scene()], [[], []]
        for scene, tiling in zip(scenes, (False, True), strict=True):
            scene.add(floor, material=veduta.Material(**settings, tiling=tiling))
            scene.lights["sun"] = veduta.Light(direction=(-1, -1, -0.5), intensity=3)
        with veduta.Renderer(size=(1280, 720)) as repeated, veduta.Renderer(size=(1280, 720)) as with_tiles:
            for step, i in itertools.product(range(16), (0, 1)):
                camera = veduta.Camera(eye=(0.002 * step, 0.5, 0.5), target=(0, 0, 0))
                start = time.perf_counter()
                drawn = (repeated, with_tiles)[i].render(scenes[i], camera, wait=step == 0)
                times[i].append(time.perf_counter() - start)
                if step == 0:
                    drawn.save(folder / f"frame-{kind}-{('repeated', 'tiled')[i]}.jpg")
        plain, laid_out = np.median(np.array(times)[:, 3:], axis=1) * 1000
        print(f"{kind}: repeated {plain:.0f} ms, tiled {laid_out:.0f} ms: {laid_out / plain:.2f} times")


def main() -> None:
    parts = {each.__name__: each for each in (lattice, periods, novelty, btf, tiles, frame)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=os.environ.get("VEDUTA_TEST_DATA", "../shared/data"))
    arguments = parser.parse_args()
    for name in arguments.parts:
        print(f"== {name}", flush=True)
        parts[name](arguments.folder, arguments.data)


if __name__ == "__main__":
    main()
