"""A page as the GPU pool holds it, in texels of four 32-bit words. `pool.wgsl` reads what this writes.

A cluster is a header of two texels, then its triangles, a word each, then its vertices:

    header    x, y, z of the centre, radius | cone axis, cone sine, triangles, half the box in 255ths of the radius
    vertex    x, y, z, normal | colour, face, u0, v0 | u1, v1, u2, v2

A vertex has only as many texels as its shape needs.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Integers, Records, Vec3, Words
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, area_normal, dot, length, normalize, row, sub
from veduta.lod.clusters import Clusters
from veduta.lod.layout import COLOR, NORMAL, Layout
from veduta.lod.octahedral import fold
from veduta.lod.select.cut import BOUND

HEADER_TEXELS = 2
CORNER_BITS = 9  # a cluster has at most 384 vertices
_COLOR, _FACE, _FIRST_UV = 4, 5, 6  # words of a vertex


class Packed(NamedTuple):
    """Clusters as the pool holds them, and their bounds for culling."""

    texels: Words  # the pool's texels
    bounds: Records  # BOUND, with addresses counted from the page's first texel


def vertex_texels(layout: Layout) -> int:
    return 3 if len(layout.uv_grids) > 1 else 2 if layout.colors or layout.faces or layout.uv_grids else 1


def page_texels(pages: Records, layout: Layout) -> Integers:
    """For each of these `PAGE`s, a number of texels that is enough to hold it."""
    clusters = pages["clusters"].astype(np.int64)
    return (
        HEADER_TEXELS * clusters + (pages["triangles"] + 3 * clusters) // 4 + vertex_texels(layout) * pages["vertices"]
    )


def pack(clusters: Clusters, layout: Layout) -> Packed:
    info, vertices = clusters.info, _vertex_words(clusters.vertices, layout)
    bounds = np.empty(len(info), BOUND)
    for name in ("origin", "triangles", "slot", "error"):
        bounds[name] = info[name]
    before_vertices = HEADER_TEXELS + (info["triangles"] + 3) // 4
    sizes = before_vertices + vertex_texels(layout) * info["vertices"]
    bounds["address"] = np.cumsum(sizes) - sizes
    bounds["vertex_address"] = bounds["address"] + before_vertices
    words = np.zeros(4 * int(sizes.sum()), np.int32)
    counts = info["vertices"].copy()
    _pack(clusters.vertices, clusters.triangles, counts, vertices, bounds, words, words.view(np.float32))
    return Packed(words.view(np.uint32).reshape(-1, 4), bounds)


def joined(pages: list[Packed]) -> Packed:
    if not pages:
        return Packed(np.empty((0, 4), np.uint32), np.empty(0, BOUND))
    bounds = np.concatenate([each.bounds.view(np.uint8) for each in pages]).view(BOUND)
    sizes = np.array([len(each.texels) for each in pages], np.int32)
    shifts = np.repeat(np.cumsum(sizes) - sizes, [len(each.bounds) for each in pages])
    bounds["address"] += shifts
    bounds["vertex_address"] += shifts
    return Packed(np.concatenate([each.texels for each in pages]), bounds)


def _vertex_words(rows: Array, layout: Layout) -> Array:
    """The words of each vertex, except for its normal."""
    words, columns = np.zeros((len(rows), 4 * vertex_texels(layout)), np.int32), layout.columns
    words[:, :3] = rows[:, :3]
    if words.shape[1] > 4:
        words[:, _COLOR:_FACE].view(np.uint8)[:] = rows[:, COLOR : columns.uv] if layout.colors else 255
        words[:, _FACE] = rows[:, columns.face] if layout.faces else -1
    for i, (u0, v0, step) in enumerate(layout.uv_grids):
        uvs = rows[:, columns.uv + 2 * i : columns.uv + 2 * i + 2] * step + (u0, v0)
        words[:, _FIRST_UV + 2 * i :][:, :2].view(np.float32)[:] = uvs.clip(-1e30, 1e30)
    return words


@kernel
def _pack(
    rows: Array, triangles: Array, counts: Array, vertices: Array, bounds: Array, words: Array, floats: Array
) -> None:
    t = v = 0
    for i in range(len(bounds)):
        bound = bounds[i]
        own_rows, own_triangles = rows[v : v + counts[i]], triangles[t : t + bound.triangles]
        bound.x, bound.y, bound.z = _middle(own_rows, 0), _middle(own_rows, 1), _middle(own_rows, 2)
        bound.radius = _radius(own_rows, (bound.x * 1.0, bound.y * 1.0, bound.z * 1.0))
        axis, sine = _normal_cone(own_rows, own_triangles)
        bound.area, bound.uv_step = _areas(own_rows, own_triangles, vertices[v:].view(np.float32))
        bound.color = _mean_color(vertices[v : v + counts[i]])
        at = 4 * np.int64(bound.address)
        words[at], words[at + 1], words[at + 2], floats[at + 3] = bound.x, bound.y, bound.z, bound.radius
        words[at + 4], floats[at + 5], words[at + 6] = normal_word(axis), sine, bound.triangles
        words[at + 7] = _box_word(own_rows, (bound.x * 1.0, bound.y * 1.0, bound.z * 1.0), bound.radius)
        for k in range(len(own_triangles)):
            a, b, c = np.int64(own_triangles[k, 0]), np.int64(own_triangles[k, 1]), np.int64(own_triangles[k, 2])
            words[at + 4 * HEADER_TEXELS + k] = a | b << CORNER_BITS | c << 2 * CORNER_BITS
        for k in range(counts[i]):
            at = 4 * np.int64(bound.vertex_address) + k * vertices.shape[1]
            for j in range(vertices.shape[1]):
                words[at + j] = vertices[v + k, j]
            words[at + 3] = normal_word(row(own_rows[:, NORMAL:], k))
        t, v = t + bound.triangles, v + counts[i]


@inline
def normal_word(normal: Vec3) -> int:
    u, v = fold(normal, 16)
    return (u & 0xFFFF) | v << 16


@inner
def _middle(rows: Array, axis: int) -> int:
    low = high = np.int64(rows[0, axis])
    for k in range(len(rows)):
        low, high = min(low, rows[k, axis]), max(high, rows[k, axis])
    return int(low + high) // 2


@inner
def _radius(rows: Array, center: Vec3) -> float:
    farthest = 0.0
    for k in range(len(rows)):
        offset = sub(row(rows, k), center)
        farthest = max(farthest, dot(offset, offset))
    return math.sqrt(farthest) * (1 + 1e-6)


@inner
def _box_word(rows: Array, center: Vec3, radius: float) -> int:
    word = 0
    for axis in range(3):
        half = 0.0
        for k in range(len(rows)):
            half = max(half, abs(rows[k, axis] - center[axis]))
        word |= min(math.ceil(255 * half / max(radius, 1.0)), 255) << 8 * axis
    return word


@inner
def _areas(rows: Array, triangles: Array, floats: Array) -> tuple[float, float]:
    """The area, and the UV that a step spans in the most magnified of the sets in use."""
    area, least = 0.0, math.inf
    for t in range(len(triangles)):
        area += length(area_normal(row(rows, triangles[t, 0]), row(rows, triangles[t, 1]), row(rows, triangles[t, 2])))
    for u in range(_FIRST_UV, floats.shape[1], 2):
        uv_area = 0.0
        for t in range(len(triangles)):
            a, b, c = floats[triangles[t, 0]], floats[triangles[t, 1]], floats[triangles[t, 2]]
            uv_area += abs((b[u] - a[u]) * (c[u + 1] - a[u + 1]) - (c[u] - a[u]) * (b[u + 1] - a[u + 1]))
        least = min(least, uv_area) if uv_area > 0 else least
    return area / 2, math.sqrt(least / max(area, 1.0)) if least < math.inf else 0.0


@inner
def _mean_color(vertices: Array) -> int:
    if vertices.shape[1] <= _COLOR:
        return -1
    word = 0
    for shift in range(0, 32, 8):
        total = 0
        for k in range(len(vertices)):
            total += vertices[k, _COLOR] >> shift & 255
        word |= total // len(vertices) << shift
    return word


@inline
def _face_normal(rows: Array, triangles: Array, t: int) -> Vec3:
    return normalize(area_normal(row(rows, triangles[t, 0]), row(rows, triangles[t, 1]), row(rows, triangles[t, 2])))


@inner
def _normal_cone(rows: Array, triangles: Array) -> tuple[Vec3, float]:
    """An axis, and the sine of the widest angle between it and a face's normal: above 1 if that is not acute."""
    total = (0.0, 0.0, 0.0)
    for t in range(len(triangles)):
        total = add(total, _face_normal(rows, triangles, t))
    axis, cosine = normalize(total), 1.0
    for t in range(len(triangles)):
        normal = _face_normal(rows, triangles, t)
        cosine = min(cosine, dot(axis, normal)) if length(normal) > 0 else cosine
    return axis, math.sqrt(1 - cosine**2) + 1e-3 if cosine > 0 else 2.0  # the margin covers the axis's rounding
