"""The CPU side of live tessellation: a zoom of 1,000 times, and a flight over 8,000 distinct patches.

The flight runs in simulated time: between two frames the tessellator gets a frame's worth of one core, and an update
shows from the frame after it is ready. Errors are in pixels at 1280x720, by our own figure and, in brackets, against
OpenCascade's points of the exact surface, less the file's gap.
"""

import time
from itertools import count

import numpy as np
from cad_reference import DATA, Reference, distances, edge_faults, references

from veduta.core.mesh import Mesh
from veduta.nurbs import splines
from veduta.nurbs.graph import CURVE, HOST, PATCH, PATH, SEAM, START, SURFACE, link
from veduta.nurbs.live import LiveShell, Update, View
from veduta.nurbs.shell import Shell

ZOOMED = ("occt_screw", "euclid_r0901", "fusion_so101_wrist", "solidworks_hand_base", "euclid_soapbox")
FLOWN, PATCHES = "euclid_r0901", 8000
FRAME, FRAMES, BUDGET = 1 / 30, 300, 2_000_000
HALF_HEIGHT = np.tan(np.radians(22.5))


def camera(eye: np.ndarray, target: np.ndarray) -> View:
    forward = (target - eye) / np.linalg.norm(target - eye)
    right = np.cross(forward, (0.01, 0.02, 1))
    right /= np.linalg.norm(right)
    up, wide = np.cross(right, forward), HALF_HEIGHT * 16 / 9
    normals = np.array(
        [wide * forward + right, wide * forward - right, HALF_HEIGHT * forward + up, HALF_HEIGHT * forward - up]
    )
    near = 0.05 * np.linalg.norm(target - eye)
    return View(eye, forward, np.column_stack([normals, -normals @ eye]), 0.0, HALF_HEIGHT / 360, near)


def applied(updates: list[Update]) -> Mesh:
    corners, replaced = [], np.empty(0, int)
    for patches, mesh, *_ in reversed(updates):
        if mesh is not None:
            corners.append(mesh.vertices[mesh.triangles[~np.isin(mesh.face_ids, replaced)]])
        replaced = np.union1d(replaced, patches)
    vertices = np.concatenate(corners).reshape(-1, 3)
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def true_error(view: View, mesh: Mesh, points: np.ndarray, gaps: np.ndarray) -> float:
    seen = (points @ view.planes[:, :3].T + view.planes[:, 3] >= 0).all(axis=1)
    allowed = view.slope * np.maximum((points[seen] - view.eye) @ view.forward, view.near)
    return ((distances(points[seen], mesh.vertices, mesh.triangles) - gaps[seen]) / allowed).max()


def zoom(name: str) -> None:
    """Onto a seam between curved faces, such as the edge of a fillet."""
    (shape,) = references(DATA / "step" / f"{name}.step")
    shell, random = shape.shell, np.random.default_rng(0)
    curved = [face for face in shape.faces if not shell.splines.forms[shell.graph.patches[face, SURFACE], splines.FLAT]]
    errors, counts, seconds = [], [], []
    for face in random.choice(curved, 4):
        spot, live, updates = shape.faces[face].points[-8], LiveShell(shell), []
        way = random.normal(size=3)
        for distance in 1.3 * shell.diagonal * np.array([1, 1e-3]):
            view, start = camera(spot + distance * way / np.linalg.norm(way), spot), time.thread_time()
            updates += iter(lambda view=view, live=live: live.step([view], BUDGET), None)
        seconds.append(time.thread_time() - start)
        points, faces = shape.surface_points()
        near = shape.faces[face].points_near(spot, distance)
        points, faces = np.concatenate([points, near]), np.concatenate([faces, np.full(len(near), face)])
        errors.append((live.error([view]), true_error(view, applied(updates), points, shape.gaps(faces))))
        counts.append(live.triangle_count)
    own, true = np.max(errors, axis=0)
    print(f"zoom {name:22} error {own:.2f} ({true:.2f}), up to {max(counts):,} triangles and {max(seconds):.2f} s")


def copies(shape: Reference, moves: np.ndarray) -> Shell:
    """One shell of many moved copies, which share nothing."""
    shell, graph = shape.shell, shape.shell.graph
    own, all_splines, tables = splines.unpack(shell.splines), [], []
    in_space = set(graph.seams[graph.seams[:, HOST] < 0, CURVE]) | set(graph.patches[:, SURFACE])
    for k, move in enumerate(moves):
        shift = np.append(move, 0)
        all_splines += [
            s._replace(points=s.points + s.points[..., 3:] * shift) if i in in_space else s for i, s in enumerate(own)
        ]
        seams, sides, patches = graph.seams.copy(), graph.sides.copy(), graph.patches.copy()
        for column in (seams[:, CURVE], seams[:, HOST], sides[:, PATH], patches[:, SURFACE]):
            column[column >= 0] += k * len(own)
        seams[:, START:] += k * len(graph.corners)
        sides[:, [SEAM, PATCH]] += k * len(seams), k * len(patches)
        tables.append((graph.corners + move, seams, graph.ranges, sides, patches))
    bounds = shell.bounds + np.array([moves.min(axis=0), moves.max(axis=0)])
    return Shell(splines.pack(all_splines), link(*map(np.concatenate, zip(*tables, strict=True))), bounds, shell.report)


def flight() -> None:
    (shape,) = references(DATA / "step" / f"{FLOWN}.step")
    size, number = shape.shell.diagonal, -(-PATCHES // shape.shell.face_count)
    moves = np.array([(k % 5, k // 5, 0) for k in range(number)]) * 0.8 * size
    shell = copies(shape, moves)
    points, faces = (each[::10] for each in shape.surface_points())
    points, gaps = (points + moves[:, None]).reshape(-1, 3), np.tile(shape.gaps(faces), number)

    def view_at(frame: int) -> View:
        """Once round in ten seconds, closing in from the whole to a part, and then at rest."""
        share = min(frame / FRAMES, 1)
        way = np.array([np.cos(2 * np.pi * share), np.sin(2 * np.pi * share), 0.7])
        target = shell.bounds.mean(axis=0) + size * share * np.array([way[1], -way[0], 0])
        return camera(target + way * size * 4 * 0.15**share, target)

    live, errors, steps, checks, debt = LiveShell(shell), [], [], [], 0.0
    updates = list(iter(lambda: live.step([view_at(0)], BUDGET), None))
    for frame in count():
        view = view_at(frame)
        errors.append(live.error([view]))
        if frame % 75 == 70 and frame < FRAMES:
            mesh = applied(updates)
            checks.append((errors[-1], true_error(view, mesh, points, gaps), edge_faults(mesh)[0], len(mesh.triangles)))
        if frame >= FRAMES and (max(errors[-2:]) <= 1 or frame == 2 * FRAMES):
            break
        debt -= FRAME
        while debt < 0:
            start = time.thread_time()
            update = live.step([view], BUDGET)
            steps.append(time.thread_time() - start)
            updates, debt = ([*updates, update], debt + steps[-1]) if update else (updates, 0.0)
    median, high = np.percentile(errors, (50, 95))
    print(f"flight over {shell.face_count:,} patches: error median {median:.2f}, p95 {high:.2f}")
    print(f"    within a pixel {(frame - FRAMES) * FRAME:.2f} s after stopping")
    print(f"    busy for {sum(steps) / frame / FRAME:.0%} of the time")
    print(f"    a step takes {1e3 * np.median(steps):.0f} ms, p99 {1e3 * np.percentile(steps, 99):.0f} ms")
    for own, true, cracks, triangles in checks:
        print(f"    sampled frame: error {own:.2f} ({true:.2f}), {cracks} cracks, {triangles:,} triangles")


if __name__ == "__main__":
    for each in ZOOMED:
        zoom(each)
    flight()
