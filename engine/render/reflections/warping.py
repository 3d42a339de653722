"""The analytic methods: move each vertex to its reflection point, and split edges until their images are straight."""

from typing import Annotated

import numpy as np
import wgpu
from numpy.typing import NDArray

from veduta.core.arrays import Matrix, Records
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, buffer_with
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.lod.bvh import build_tree
from veduta.render.reflections.beams import Beam
from veduta.render.reflections.pieces import EMPTY_LIST, IS_OWN, Pieces
from veduta.render.reflections.planning import Job
from veduta.render.reflections.records import WARP
from veduta.render.view import View
from veduta.render.visibility.culling import POOL_BINDINGS, Geometry
from veduta.render.visibility.draws import Draws

MOST_TRIANGLES, MOST_DRAWS = 400_000, 2**16 - 1  # of a beam's cut
_ROUNDS = 18  # each halves the edges
# Windows resets a GPU that spends 2 s on one submission, and a round may solve for a million reflection points.
ROUNDS_PER_SUBMISSION = 3
_WAITING_BYTES, _MOST_WAITING = 112, 2**18  # triangles that wait to be split
_OWN_REACH = 0.04  # of the sheet's size


class Warping:
    """The compute passes of "bezier" and "triangle". Triangles pass between two queues, and are split each time."""

    def __init__(self, device: wgpu.GPUDevice, pieces: Pieces) -> None:
        self._device, self._pieces = device, pieces
        self._uniform, self._tree = Buffer(device, "sheet", UNIFORM, WARP.itemsize), Buffer(device, "sheet", "STORAGE")
        size = EMPTY_LIST.nbytes + _WAITING_BYTES * _MOST_WAITING
        self._queues = [Buffer(device, "edges", "STORAGE|INDIRECT", size) for _ in range(2)]
        self._empty = buffer_with(device, data=EMPTY_LIST, usage="COPY_SRC")
        self._inputs = Bindings(device, "COMPUTE", **POOL_BINDINGS)
        self._work = Bindings(device, "COMPUTE", warp="steering", tree="read", arrived="read", queue="write")

    def warp(self, encoder: Encoder, job: Job, view: View, to_clip: Matrix, draws: Draws, geometry: Geometry) -> None:
        """Fill the pieces with the triangles of `draws`, as the job's sheet shows them.

        `to_clip` takes a point relative to the view's eye to the clip space of the job's rectangle.
        """
        assert isinstance(job.optics, Beam)
        record = _record(job, job.optics, view, to_clip)
        if job.method == "triangle":
            record["nodes"], table = _ray_tree(job.optics, view)
            self._tree.write(table)
        self._uniform.write(record)
        room = 2 * int(draws.triangles.sum()) + _MOST_WAITING
        self._pieces.begin(draws, IS_OWN * (draws.placements == job.rows[0]), room)
        layouts = self._inputs.layout, self._pieces.outputs.layout, self._work.layout
        for number in range(_ROUNDS):
            if number and number % ROUNDS_PER_SUBMISSION == 0:
                encoder.submit()
            source, target = self._queues[number % 2].handle, self._queues[1 - number % 2].handle
            entry = "start" if number == 0 else "finish" if number == _ROUNDS - 1 else "refine"
            encoder.copy_buffer_to_buffer(self._empty, 0, target, 0, EMPTY_LIST.nbytes)
            computing = encoder.begin_compute_pass()
            flags = (job.method.upper(),)
            computing.set_pipeline(compute_pipeline(self._device, "reflect_warp", entry, layouts, flags))
            computing.set_bind_group(0, self._inputs(**geometry.pool_bindings))
            computing.set_bind_group(1, self._pieces.group)
            computing.set_bind_group(
                2, self._work(warp=self._uniform.handle, tree=self._tree.handle, arrived=source, queue=target)
            )
            if number == 0:
                computing.dispatch_workgroups(len(draws.records))
            else:
                computing.dispatch_workgroups_indirect(source, 0)
            computing.end()
        self._pieces.sort(encoder)


def _record(job: Job, beam: Beam, view: View, to_clip: Matrix) -> Records:
    """The `WARP` of a job, all but its count of nodes."""
    record, sight, shift = np.zeros((), WARP), beam.sight, np.eye(4)
    shift[:3, 3] = sight.eye - view.eye
    frame = beam.matrix @ beam.sheet.patch.frame
    frame[:3, 3] -= sight.eye
    record["to_clip"], record["frame"] = (to_clip @ shift).T, frame.T
    record["to_beam"][:, :3] = sight.axes / np.array([[sight.lens.slope_x], [sight.lens.slope_y], [-1]])
    record["powers"] = beam.sheet.patch.powers.reshape(-1, 4)
    record["eye"] = (*view.axes[2], 0) if view.is_orthographic else (*(view.eye - sight.eye), 1)
    record["start"], record["half_size"] = beam.start, (job.rect.width / 2, job.rect.height / 2)
    record["near"], record["focal"] = sight.lens.near, beam.focal
    record["shortest"] = 1 / max(sight.lens.width, sight.lens.height, 100)
    record["own_reach"] = _OWN_REACH * np.linalg.norm(frame[:3, 2])
    return record


def _ray_tree(beam: Beam, view: View) -> tuple[int, Annotated[NDArray[np.uint32], "N x 4"]]:
    """The count of nodes and the table of a hierarchy over the sheet's triangles, for `reflect_triangle.wgsl`.

    After the nodes, each triangle has six rows: its corners and their reflected rays. All but the links are floats.

    A node bounds its rays in the beam's own space, where a ray is (x, y) = start + slope z. So one test of two
    intervals culls a vertex against all its triangles. It takes three rows: the least starts and slopes, the greatest,
    and its link.
    """
    linear, sight = beam.matrix[:3, :3], beam.sight
    points = beam.sheet.corners @ linear.T + beam.matrix[:3, 3] - sight.eye
    normals = beam.sheet.normals @ np.linalg.inv(linear)
    arriving = points + (sight.eye - view.eye) if not view.is_orthographic else 0 * points - view.axes[2]
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    # One length for all corners of a triangle, so that the rays between them are exact where it is flat.
    arriving /= np.linalg.norm(arriving, axis=-1, keepdims=True).mean(axis=1, keepdims=True)
    rays = arriving - 2 * (arriving * normals).sum(axis=-1, keepdims=True) * normals
    to_beam = sight.axes.T / (sight.lens.slope_x, sight.lens.slope_y, -1)
    starts, ways = points @ to_beam, rays @ to_beam
    is_ahead = (ways[..., 2] > 0.05 * np.linalg.norm(rays, axis=-1)).all(axis=1)
    points, rays, starts, ways = (each[is_ahead] for each in (points, rays, starts, ways))
    slopes = ways[..., :2] / ways[..., 2:]
    # Each start against each slope, since a ray between the corners mixes them. Starts are taken at the near plane.
    mixed = starts[:, :, None, :2] - slopes[:, None] * (starts[:, :, None, 2:] - sight.lens.near)
    lows = np.c_[mixed.min(axis=(1, 2)), slopes.min(axis=1)].astype(np.float32)
    highs = np.c_[mixed.max(axis=(1, 2)), slopes.max(axis=1)].astype(np.float32)
    tree = build_tree(np.c_[lows[:, 2:] * beam.focal + lows[:, :2], lows[:, :1] * 0], lows, highs, 1)
    nodes = np.zeros((len(tree.links), 3, 4), np.float32)
    nodes[:, 0], nodes[:, 1] = tree.lows, tree.highs
    corners = np.zeros((len(points), 6, 4), np.float32)
    corners[:, :3, :3], corners[:, 3:, :3] = points[tree.order], rays[tree.order]
    table = np.concatenate([nodes.reshape(-1, 4), corners.reshape(-1, 4)]).view(np.uint32)
    table[2 : 3 * len(nodes) : 3, 0] = tree.links
    return len(nodes), table
