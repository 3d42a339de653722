"""The figures of `docs/synthesis.md`.

    python benchmarks/synthesis.py FOLDER [lattice periods novelty btf tiles frame] [--data DIR]

FOLDER holds `corduroy.vbtf` and `impalla.vbtf`, from `veduta btf compress`, and gets pictures of the results.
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
# (theta, phi) of a view and a light. None of the azimuths is among the measured ones but by chance.
PAIRS = [
    ((view, 47.0 * i), (light, 100 + 151.0 * i))
    for i, (view, light) in enumerate(itertools.product((0, 30, 60, 75), (0, 30, 45, 60, 75)))
]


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
    samples = {name: data / "texture" / name / "albedo.png" for name in ("bricks066", "brickwall017", "fabric02")}
    for name, path in {**samples, "impalla": folder / "impalla.vbtf"}.items():
        look = (lambda btf: as_bytes(btf.image((0, 0), (30, 45)))) if name in BTFS else np.asarray
        sample = look(Btf.load(path) if name in BTFS else PIL.Image.open(path))
        frequencies, block, pictures = measures.strongest_frequencies(sample), min(sample.shape[:2]) // 2, [sample]
        print(f"{name}: the sample's courses wander {measures.wander(sample, frequencies[0], block):.2f} texels")
        for method, mask in (("patch", True), ("pixel", True), ("patch", False)):
            result = look(veduta.synthesize(path, method=method, mask=mask).result)
            found = [measures.peak_near(result, each) for each in frequencies]
            error = max(np.hypot(*(b - a)) / np.hypot(*a) for a, (b, _) in zip(frequencies, found, strict=True))
            kept = min(b / measures.peak_near(sample, a)[1] for a, (_, b) in zip(frequencies, found, strict=True))
            print(
                f"  {method}, {'mask' if mask else 'no mask'}: periods within {error:.2%}, amplitude {kept:.0%},"
                f" wander {measures.wander(result, found[0][0], block):.2f}"
            )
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
        print(f"{options[0]} {options[1]}: {seconds:.1f} s, adds {(path.stat().st_size - sample.stat().st_size) / 1e6:.2f} MB")
    looks = [as_bytes(2 * Btf.load(path).image(*pair)) for pair in (PAIRS[2], PAIRS[-1]) for path in (sample, larger)]
    save_row(folder / "corduroy-512.jpg", *looks)


def tiles(folder: Path, data: Path) -> None:
    for name in BTFS:
        sample = Btf.load(folder / f"{name}.vbtf")
        made = veduta.synthesize(sample, tiles=16)
        height, width = np.array(made.sources.shape) // 4
        steps = [measures.border_step(measures.laid(made.result.image(*pair), 16, 6), (width, height)) for pair in PAIRS]
        seams = [measures.seam_step(made.result.image(*pair), made.sources, sample.image(*pair)) for pair in PAIRS]
        alike = []
        for pair in (PAIRS[2], PAIRS[-1]):
            atlas = made.result.image(*pair)
            insides = [
                measures.detail(each, made.periods)[height // 8 : -height // 8, width // 8 : -width // 8]
                for row in np.vsplit(atlas, 4)
                for each in np.hsplit(row, 4)
            ]
            alike += [measures.highest_correlation(a, b) for a, b in itertools.combinations(insides, 2)]
        print(
            f"{name}: step across borders {min(steps):.2f} to {max(steps):.2f}, across the seams inside"
            f" {min(seams):.2f} to {max(seams):.2f}; insides correlate at most {max(alike):.2f}"
        )
        looks = [as_bytes(2 * measures.laid(made.result.image(*pair), 16, 4)) for pair in (PAIRS[2], PAIRS[-1])]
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
            for step, i in itertools.product(range(24), (0, 1)):
                camera = veduta.Camera(eye=(0.002 * step, 0.5, 0.5), target=(0, 0, 0))
                start = time.perf_counter()
                drawn = (repeated, with_tiles)[i].render(scenes[i], camera, wait=step == 0)
                times[i].append(time.perf_counter() - start)
                if step == 0:
                    drawn.save(folder / f"frame-{kind}-{('repeated', 'tiled')[i]}.jpg")
        plain, laid_out = np.median(np.array(times)[:, 4:], axis=1) * 1000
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
