"""Live tessellation as it is drawn: a zoom of 1,000 times, and a walk over more than 8,000 distinct patches.

Depth pixels are measured against OpenCascade's evaluation of the face that picking names, less the file's gap.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from cad_reference import DATA, Reference, references

import veduta
from veduta.render.frame import drawn

MODEL, PATCHES, FRAMES = DATA / "step" / "euclid_r0901.step", 8000, 200
AS_WRITTEN = {"unit": 1, "up": "y"}  # so that the scene's coordinates are the reference's


def true_errors(frame: veduta.Frame, shape: Reference, count: int = 150) -> np.ndarray:
    pixels, errors = np.argwhere(np.isfinite(frame.depth)), []
    for row, column in np.random.default_rng(0).choice(pixels, count):
        hit = frame.pick(column, row)
        size = hit.depth * 2 * np.tan(np.radians(frame.camera.fov) / 2) / frame.size[1]
        point = np.subtract(hit.position, hit.node.world_matrix[:3, 3])
        errors.append((shape.distance(point, hit.face, 0.3 * size) - shape.gaps(np.array([hit.face]))[0]) / size)
    return np.array(errors)


def zoom(shape: Reference, built: Path) -> None:
    scene, worst = veduta.load(built), []
    with veduta.Renderer() as renderer:
        whole = renderer.render(scene)
        pixels = np.argwhere(np.isfinite(whole.depth[:, 1:]) & np.isfinite(whole.depth[:, :-1]))
        hits = ((whole.pick(x, y), whole.pick(x + 1, y)) for y, x in np.random.default_rng(1).permutation(pixels))
        seams = (a for a, b in hits if a.face != b.face and 0.5 < np.dot(a.normal, b.normal) < 0.999)
        for hit, _ in zip(seams, range(5), strict=False):
            camera = whole.camera
            for _ in range(3):  # ten times closer to what is in the middle
                camera = veduta.Camera(
                    eye=hit.position + np.subtract(camera.eye, hit.position) / 10, target=hit.position
                )
                frame = renderer.render(scene, camera)
                hit = frame.pick(640, 360) or hit
            worst.append(f"{true_errors(frame, shape).max():.2f} ({frame.stats.pixel_error:.2f})")
    print("zoomed 1,000 times onto five seams, px measured (reported):", ", ".join(worst), flush=True)


def walk(shape: Reference, built: Path, lod: str) -> None:
    """Each copy is a file of its own, so nothing is shared between them."""
    scene, size, copies = veduta.Scene(), np.ptp(shape.shell.bounds, axis=0), -(-PATCHES // shape.shell.face_count)
    for i in range(copies):
        (copy := built.with_stem(f"copy{i}")).write_bytes(built.read_bytes())
        scene.add(copy, lod=lod, translation=1.1 * size * (i // 2, 0, i % 2))
    low, high = scene.bounds
    middle, reach = (low + high) / 2, shape.shell.diagonal
    stops = [(-0.3, 1.2), (0, 0.35), (0.35, 0.12), (0.7, 0.2), (1, 0.1)]  # along the row, and above it
    eyes = [
        np.array([low[0] + along * (high - low)[0], high[1] + above * reach, middle[2] + 0.2 * reach])
        for along, above in stops
    ]
    path = veduta.CameraPath(
        [veduta.Camera(eye=eye, target=(eye[0] + 0.25 * reach, middle[1], middle[2])) for eye in eyes]
    )
    times, reported, measured = [], [], []
    with veduta.Renderer() as renderer:
        renderer.render(scene, path.at(0))
        renderer.render(scene, path.at(0), wait=False).wait()
        sampled = []
        for step, moment in enumerate(np.linspace(0, path.seconds, FRAMES)):
            start = time.perf_counter()
            (frame := renderer.render(scene, path.at(moment), wait=False)).wait()
            times.append(time.perf_counter() - start)
            reported.append(frame.stats.pixel_error)
            if step % 20 == 10:
                drawn(frame).readback.detach()
                sampled.append(frame)
        stopped = time.perf_counter()
        while frame.stats.pixel_error > 1 and not frame.stats.settled:
            (frame := renderer.render(scene, frame.camera, wait=False)).wait()
        recovery = time.perf_counter() - stopped
        measured = [true_errors(each, shape).max() for each in sampled if np.isfinite(each.depth).any()]
    median, slow = 1e3 * np.percentile(times, (50, 99))
    print(
        f"{lod}: {copies * shape.shell.face_count:,} patches;"
        f" error at the 95th percentile {np.percentile(reported, 95):.2f} px"
        f" (measured, most of {len(measured)} frames: {max(measured):.2f});"
        f" {frame.stats.pixel_error:.2f} px {recovery:.2f} s"
        f" after stopping; frames {median:.0f} ms, 99th percentile {slow:.0f} ms ({slow / median:.2f} times)",
        flush=True,
    )


def main() -> None:
    (shape,) = references(MODEL)
    with tempfile.TemporaryDirectory() as folder:
        veduta.build(MODEL, built := Path(folder) / "model.veduta", **AS_WRITTEN)
        zoom(shape, built)
        for lod in ("auto", "nurbs"):
            walk(shape, built, lod)


if __name__ == "__main__":
    main()
