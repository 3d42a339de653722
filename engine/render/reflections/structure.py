"""What rays are cast into: for each shape, a hierarchy over the triangles of a cut, and an octree for wide cones.

It is in each shape's own coordinates and knows no materials, so nodes move and materials change without a rebuild.
"""

import heapq
import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Array, Floats, Records
from veduta.core.progress import Task
from veduta.lod.bvh import build_tree
from veduta.lod.clusters import Clusters, run_indices
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE
from veduta.lod.octree import CODEBOOK_TEXELS, MOST_TRIANGLES, Codebook, Octree, build_octree
from veduta.lod.octree_cells import Triangles
from veduta.lod.select.extract import UniformCut
from veduta.model.model import Shape
from veduta.streaming.packing import pack, vertex_texels

# Where a shape's parts start among the texels. Its octree's cube is `side` steps of its grid, and `error` of that.
SHAPE = np.dtype(
    [(name, np.uint32) for name in ("nodes", "triangles", "cells", "depth")]
    + [("side", np.float32), ("error", np.float32), ("vertices", np.uint32), ("is_there", np.uint32)]
)

_LEAF_TRIANGLES = 3
_EDGES_A_CELL, _DEEPEST = 3.0, 9  # an octree that suits its shape takes over where a cone is so many edges wide
_TRIANGLE_SHARES = {True: 0.85, False: 0.45}  # of the memory: with such octrees, and with those of a set depth


class Structure(NamedTuple):
    """The ray caster's acceleration structure. `triangles` and `cells` count what it holds."""

    # The codebook, then for each shape its vertices, nodes, triangles and cells.
    texels: Annotated[NDArray[np.uint32], "N x 4"]
    shapes: Records  # a `SHAPE` for each
    uv_steps: Floats  # of each shape, the least UV that a step of its grid spans
    triangles: int
    cells: int


class _Built(NamedTuple):
    """One shape's part of the structure. The arrays are texels: N x 4 words."""

    vertices: Array
    nodes: Array
    triangles: Array
    octree: Octree
    uv_step: float


def build_structure(shapes: list[Shape], importance: Floats, most_texels: int, depth: int) -> Structure:
    """The structure of the shapes within `most_texels`, with octrees of `depth`, or for 0, of one that suits each.

    `importance` is the angle, in radians, that a unit of each shape covers. The shapes that look smallest are left
    out if they must be.
    """
    room = most_texels - CODEBOOK_TEXELS
    cuts = _cuts(shapes, importance, _TRIANGLE_SHARES[depth == 0] * room)
    built, records, uv_steps = {}, np.zeros(len(shapes), SHAPE), np.zeros(len(shapes), np.float32)
    waiting = sum(cut.triangles for cut in cuts.values())
    reserved = sum(_cost(shapes[number], cut) for number, cut in cuts.items())
    with Task("Preparing reflections", len(cuts)) as task:
        for number, cut in sorted(cuts.items(), key=lambda each: each[1].triangles):
            share = max(room - reserved, 0) * cut.triangles / max(waiting, 1) + _cost(shapes[number], cut)
            built[number] = part = _build(shapes[number], cut.clusters(), depth, int(share))
            room -= sum(map(len, (*part[:3], part.octree.cells)))
            waiting, reserved = waiting - cut.triangles, reserved - _cost(shapes[number], cut)
            task.advance()
    book = Codebook.train([each.octree for each in built.values()]) if built else None
    texels, address = [book.texels().view(np.uint32) if book else np.zeros((1, 4), np.uint32)], CODEBOOK_TEXELS
    for number, part in built.items():
        assert book
        shape, layout = shapes[number], shapes[number].hierarchy.layout
        texels += [*part[:3], book.encode(part.octree)]
        vertices, nodes, triangles, cells, address = (address + np.cumsum([0, *map(len, texels[-4:])])).tolist()
        error = (cuts[number].error + shape.error) / layout.step / _side(shape)
        records[number] = nodes, triangles, cells, part.octree.depth, _side(shape), error, vertices, True
        uv_steps[number] = part.uv_step
    counts = sum(cut.triangles for cut in cuts.values()), sum(len(each.octree.cells) for each in built.values())
    return Structure(np.concatenate(texels), records, uv_steps, *counts)


def _side(shape: Shape) -> float:
    """The side of the cube round a shape, in steps of its grid."""
    return max(*shape.hierarchy.layout.size, 1)


def _cost(shape: Shape, cut: UniformCut) -> float:
    """The texels that a cut takes: three for a triangle, and about one node and one vertex."""
    return cut.triangles * (3.9 + 0.8 * vertex_texels(shape.hierarchy.layout)) + 16


def _cuts(shapes: list[Shape], importance: Array, room: float) -> dict[int, UniformCut]:
    """A cut for each shape, by its number: refined wherever the error looks largest, until `room` texels are used."""
    cuts: dict[int, UniformCut] = {}
    sizes = importance * np.array([math.dist(*each.bounds) for each in shapes])
    for number in np.argsort(-sizes, kind="stable").tolist():
        cut = UniformCut(shapes[number].hierarchy, shapes[number].page)
        if cut.triangles and _cost(shapes[number], cut) <= room:
            cuts[number], room = cut, room - _cost(shapes[number], cut)
    worst = sorted((-cut.error * importance[number], number) for number, cut in cuts.items() if not cut.is_finest)
    while worst and room > 0:
        cut = cuts[number := heapq.heappop(worst)[1]]
        room += _cost(shapes[number], cut)
        cut.refine()
        room -= _cost(shapes[number], cut)
        if not cut.is_finest and cut.triangles < 0.9 * MOST_TRIANGLES:
            heapq.heappush(worst, (-cut.error * importance[number], number))
    return cuts


def _build(shape: Shape, clusters: Clusters, depth: int, room: int) -> _Built:
    """The texels of one shape's cut, with an octree in what is left of `room` texels.

    A triangle takes three texels: a corner and two edges. The fourth word of each is the number of a vertex, and the
    top bytes of those words hold the material slot.
    """
    layout, indices = shape.hierarchy.layout, clusters.indexed()
    packed = pack(clusters, layout)
    counts = clusters.info["vertices"] * vertex_texels(layout)
    vertices = packed.texels[run_indices(packed.bounds["vertex_address"], counts)]
    corners = (clusters.vertices[:, :3] / _side(shape)).astype(np.float32)[indices]
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    tree = build_tree((lows + highs) / 2, lows, highs, _LEAF_TRIANGLES)
    corners, indices = corners[tree.order], indices[tree.order]
    slots = np.repeat(clusters.info["slot"], clusters.info["triangles"])[tree.order]
    words = np.empty((len(corners), 3, 4), np.float32)
    words[:, 0, :3], words[:, 1:, :3] = corners[:, 0], corners[:, 1:] - corners[:, :1]
    words.view(np.uint32)[..., 3] = indices | (slots[:, None].astype(np.int64) >> (0, 8, 16) & 255) << 24
    crossed = np.cross(words[:, 1, :3], words[:, 2, :3])
    doubled = np.linalg.norm(crossed, axis=1)
    facing = np.where(doubled[:, None] > 0, crossed / np.maximum(doubled, 1e-30)[:, None], (0, 0, 1))
    normals = clusters.vertices[:, NORMAL:COLOR][indices].mean(axis=1) / NORMAL_ONE
    colors = clusters.vertices[:, COLOR : COLOR + 3][indices].mean(axis=1) / 255 if layout.colors else 0 * facing + 1
    edge = math.sqrt(float(doubled.mean())) or 1.0
    depth = depth or int(np.clip(-math.log2(_EDGES_A_CELL * edge), 0, _DEEPEST))
    triangles = Triangles(corners, *(each.astype(np.float32) for each in (facing, normals, colors)))
    octree = build_octree(triangles, depth, room - len(vertices) - len(tree.links) - 3 * len(corners))
    steps = packed.bounds["uv_step"][packed.bounds["uv_step"] > 0]
    uv_step = float(np.median(steps)) if len(steps) else 0.0
    return _Built(vertices, tree.packed(), words.view(np.uint32).reshape(-1, 4), octree, uv_step)
