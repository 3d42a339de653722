"""Software occlusion culling: on llvmpipe a heavy view draws only the triangles that win a pixel in `rasterizer.py`.

That driver spends hundreds of nanoseconds on a triangle, on one thread, whether it shows or not. In foliage nine in
ten do not, and gaps let them past any depth pyramid. Finding that out takes a tenth of the time, on all cores.
"""

import math
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import wgpu

from veduta.core.arrays import Array, Records, Vec3
from veduta.core.jobs import core_count
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, dot, row, scale, sub
from veduta.gpu.quirks import is_opengl
from veduta.lod.integers import int64
from veduta.render.materials.table import MaterialTable
from veduta.render.records import DRAW, INSTANCE
from veduta.render.software.coverage import Coverage
from veduta.render.software.rasterizer import (
    BILLBOARD,
    EPSILON,
    HOLED,
    PROJECTED_DRAW,
    SOLID,
    Strip,
    corners_of,
    cull_strip,
)
from veduta.render.visibility.culling import CulledIndices
from veduta.render.visibility.draws import Draws, bin_key
from veduta.streaming.packing import CORNER_BITS
from veduta.streaming.pool import Pool

FEWEST_TRIANGLES, _PIXELS_PER_TRIANGLE = 60_000, 16  # a lighter view is drawn sooner than it is culled
_MOST_DRAWS = 2**16  # so that their indices fit one buffer
_ROUNDING = 4e-7  # of a few steps in single precision
_OPENGL_DEPTH_STEP = 2e-7  # its depth runs from -1


class SoftwareOcclusion:
    """A `TriangleCuller` for llvmpipe."""

    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable) -> None:
        self._materials, self._depth_step = materials, _OPENGL_DEPTH_STEP * is_opengl(device)

    def __call__(self, pool: Pool, draws: Draws, view: Records, wait: bool) -> CulledIndices | None:
        """The opaque triangles that no others hide in a `VIEW`, or None if the GPU had better cull them.

        Without `wait`, it declines while its kernels are being compiled.
        """
        (width, height), stop = map(int, view["size"]), draws.opaque
        is_light = draws.triangles[:stop].sum() < FEWEST_TRIANGLES + width * height // _PIXELS_PER_TRIANGLE
        if is_light or stop > _MOST_DRAWS or pool.mirror is None or not (_warm_up().done() or wait):
            return None
        step = -(-width // (3 * core_count()))
        texels, phase = pool.mirror.view(np.int32), int(view["phase"] * np.float32(255))
        projected = self._project(texels, draws, view)
        order = np.argsort(-projected["front"], kind="stable")

        def cull_columns(start: int) -> Array:
            coverage = Coverage.over(np.zeros((height, min(step, width - start)), np.float32))
            return cull_strip(Strip(start, coverage, texels, phase, self._depth_step), projected, order)

        kept = np.bitwise_or.reduce(list(_workers().map(cull_columns, range(0, width, step))))
        firsts = np.r_[0, 3 * np.cumsum(np.bitwise_count(kept.view(np.uint64)).sum(axis=1, dtype=np.int64))]
        is_mirrored = draws.instances["scale"][draws.records["instance"][:stop]] < 0
        return CulledIndices(_indices(texels, projected, kept, is_mirrored, np.empty(firsts[-1], np.uint32)), firsts)

    def _project(self, texels: Array, draws: Draws, view: Records) -> Records:
        span = slice(draws.opaque)
        keys, kinds = np.unique(draws.keys[span], return_inverse=True)
        bins, projected = [bin_key(key) for key in keys.tolist()], np.empty(len(kinds), PROJECTED_DRAW)
        traits = [(_kind(self._materials.groups[each.group].flags, each.is_cut), *each[1:3]) for each in bins]
        projected["kind"], projected["stride"], projected["facing"] = np.array(traits, np.int32).reshape(-1, 3)[kinds].T
        width, height = view["size"].tolist()
        to_canvas = np.diag([width / 2, -height / 2, 1, 1])
        to_canvas[:2, 3] = (width - 1) / 2, (height - 1) / 2
        _project_draws(projected, texels, draws.records[span], draws.instances, to_canvas @ view["to_clip"].T)
        projected["front"] += self._depth_step
        return projected


def _kind(flags: tuple[str, ...], is_cut: bool) -> int:
    if is_cut or not {"MASK", "BLEND", "GLASS", "BILLBOARD_BTF"}.isdisjoint(flags):
        return HOLED
    return BILLBOARD if "BILLBOARD" in flags else SOLID


@cache
def _workers() -> Executor:
    """Its own, since a frame must not queue behind a bake."""
    return ThreadPoolExecutor(core_count(), "veduta-occlusion")


@cache
def _warm_up() -> Future[None]:
    """Compiles the kernels on a worker, by culling nothing with arrays of the kinds that a frame has."""

    def compile_kernels() -> None:
        texels, projected = np.zeros((1, 4), np.int32), np.empty(0, PROJECTED_DRAW)
        coverage = Coverage.over(np.zeros((2, 2), np.float32))
        _project_draws(projected, texels, np.empty(0, DRAW), np.empty(0, INSTANCE), np.eye(4))
        kept = cull_strip(Strip(0, coverage, texels, 0, 0.0), projected, np.empty(0, np.intp))
        _indices(texels, projected, kept, np.empty(0, bool), np.empty(0, np.uint32))

    return _workers().submit(compile_kernels)


@kernel
def _project_draws(projected: Array, pool: Array, records: Array, instances: Array, to_clip: Array) -> None:
    """Fill in each draw's matrix and pixel bounds. On entry, `facing` says whether it culls back faces."""
    widest = max(_total(row(to_clip, 0)), _total(row(to_clip, 1)))
    for i in range(len(projected)):
        seen, draw = projected[i], records[i]
        instance, header = instances[draw.instance], int64(draw.cluster)
        seen.cluster, seen.vertices, seen.triangles = header, draw.vertices, pool[header + 1, 2]
        seen.facing *= -1 if instance.scale > 0 else 1  # y runs down
        for j in range(4):
            for k in range(4):
                column = instance.rows[0, k] * 1.0, instance.rows[1, k] * 1.0, instance.rows[2, k] * 1.0
                seen.to_clip[j, k] = dot(row(to_clip, j), column) + to_clip[j, 3] * (k == 3)
        for k in range(3):
            seen.anchor[k] = instance.anchor[k]
        radius, box = max(float(np.int32(pool[header, 3]).view(np.float32)), 1.0), pool[header + 1, 3]
        center = sub(row(pool, header), (seen.anchor[0] * 1.0, seen.anchor[1] * 1.0, seen.anchor[2] * 1.0))
        offset = _total((instance.rows[0, 3] * 1.0, instance.rows[1, 3] * 1.0, instance.rows[2, 3] * 1.0))
        seen.rounding = _ROUNDING * widest * (offset + abs(instance.scale) * (_total(center) + radius))
        _bound(seen, center, scale((box & 255, box >> 8 & 255, box >> 16 & 255), radius * 1.001 / 255))


@inline
def _total(v: Vec3) -> float:
    return abs(v[0]) + abs(v[1]) + abs(v[2])


@inline
def _bound(seen: Any, center: Vec3, half: Vec3) -> None:
    """Set the pixels and the nearest depth that a box can reach."""
    m = seen.to_clip
    w = dot(row(m, 3), center) + m[3, 3]
    nearest = w - _total((m[3, 0] * half[0], m[3, 1] * half[1], m[3, 2] * half[2]))
    if not nearest > 1e-6 * w > 0:
        seen.left, seen.right, seen.top, seen.bottom, seen.front = 0, 2**30, 0, 2**30, math.inf
        seen.sharpest = 0
        return
    seen.sharpest = 1 / nearest
    epsilon = EPSILON + seen.rounding / nearest
    (x, across), (y, down), (z, deep) = (
        _spread(m, 0, center, half, w, nearest),
        _spread(m, 1, center, half, w, nearest),
        _spread(m, 2, center, half, w, nearest),
    )
    seen.left, seen.right = math.ceil(_tamed(x - across - epsilon)), math.floor(_tamed(x + across + epsilon))
    seen.top, seen.bottom = math.ceil(_tamed(y - down - epsilon)), math.floor(_tamed(y + down + epsilon))
    seen.front = z + 1.01 * deep + 1e-3 * epsilon * abs(z)


@inline
def _spread(m: Array, axis: int, center: Vec3, half: Vec3, w: float, nearest: float) -> tuple[float, float]:
    """Where a box's centre lands along an axis of the canvas, and how far from there the rest can."""
    middle = (dot(row(m, axis), center) + m[axis, 3]) / w
    x, y, z = add(row(m, axis), scale(row(m, 3), -middle))
    return middle, _total((x * half[0], y * half[1], z * half[2])) / nearest


@inline
def _tamed(pixels: float) -> float:
    return min(max(pixels, -1.0), 2.0**30)


@kernel
def _indices(pool: Array, projected: Array, kept: Array, is_mirrored: Array, indices: Array) -> Array:
    count = 0
    for i in range(len(projected)):
        draw = i << CORNER_BITS
        for t in range(projected[i].triangles if kept[i, 0] | kept[i, 1] else 0):
            if kept[i, t >> 6] >> (t & 63) & 1:
                a, b, c = corners_of(pool, int64(projected[i].cluster), t)
                b, c = (c, b) if is_mirrored[i] else (b, c)
                indices[count], indices[count + 1], indices[count + 2] = draw | a, draw | b, draw | c
                count += 3
    return indices
