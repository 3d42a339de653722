"""The rock frame, beside that of a larger model; and with --pool, a close flight in 8 MiB.

python benchmarks/rock_frame.py ROCK.ply [--built LARGER.veduta] [--pool]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from pictures import ROCK_VIEW, bench_command

import veduta


def our_frame(path: Path) -> float:
    bench_command(path, *ROCK_VIEW, "--frames", 2)  # kernels and shaders are compiled once
    report = bench_command(path, *ROCK_VIEW)
    print(
        f"{path.name}: {report['frame_ms']['median']:.1f} ms (Python {report['cpu_ms']['median']:.1f}),"
        f" {report['triangles']['median']:,} triangles, error {report['pixel_error']['median']:.2f} px,"
        f" {report['peak_rss_mib']:.0f} MiB, first frame {report['first_frame_s']:.2f} s"
    )
    return report["frame_ms"]["median"]


def close_flight(path: Path) -> None:
    """Looking down from just above the surface, so that any empty pixel is a hole."""
    scene, stats, holes = veduta.load(path), [], 0
    for pixel_error in (1, 0.2):
        with veduta.Renderer(gpu_memory="8MiB", pixel_error=pixel_error) as renderer:
            for angle in np.linspace(0, 2 * np.pi, 200):
                way = np.array([np.sin(angle), 0.2, np.cos(angle)])
                frame = renderer.render(scene, veduta.Camera(eye=1.17 * way, target=(0, 0.1, 0)), wait=not angle)
                holes += np.isinf(frame.depth).sum()
                stats.append((frame.stats.pixel_error, frame.stats.gpu_mib, frame.stats.read_mib))
        errors, pool, read = np.transpose(stats[-200:])
        print(
            f"8 MiB, {pixel_error} px asked: {holes} holes, pool {pool.max():.1f} MiB, read {read[-1]:.0f} MiB,"
            f" error {np.median(errors):.2f} px (median), {errors.max():.2f} (most)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rock")
    parser.add_argument("--built", type=Path)
    parser.add_argument("--pool", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        veduta.build(arguments.rock, built := Path(folder) / "rock.veduta")
        ours = our_frame(built)
        if arguments.built:
            print(f"  {our_frame(arguments.built) / ours:.2f} times the rock frame")
        if arguments.pool:
            close_flight(built)


if __name__ == "__main__":
    main()
