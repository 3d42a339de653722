"""A page of splats, and the clusters that draw it. This is a stored format: `docs/file-format.md` has the bytes.

A point of the source is a hexagon round its disc. A merged splat is a pixel or two wide where it is used, so a square
does for it.
"""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.container import unpack_array
from veduta.core.errors import InputError
from veduta.lod.billboards.cloud import tangents
from veduta.lod.clusters import CLUSTER, CLUSTER_TRIANGLES, SOURCE, Clusters, starts
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE, Layout

# Lengths are in steps of the grid. `child` says for which of the page's children a splat stands, and never falls.
SPLAT = np.dtype(
    [("at", "<i4", 3), ("radius", "<f4"), ("error", "<f4"), ("normal", "i1", 3), ("color", "u1", 3), ("child", "u1")]
)
POINT_TRIANGLES, _MERGED_TRIANGLES = 4, 2


def cluster_count(splats: int, *, is_merged: bool) -> int:
    """Of the splats that stand for one child, or of all in a page that has none."""
    return -(-splats * (_MERGED_TRIANGLES if is_merged else POINT_TRIANGLES) // CLUSTER_TRIANGLES)


def page_counts(splats: Array, children: int) -> tuple[int, int, int, int]:
    """As in `PAGE`."""
    triangles = _MERGED_TRIANGLES if children else POINT_TRIANGLES
    return len(_cluster_starts(splats, children)), triangles * len(splats), (triangles + 2) * len(splats), children


def decode_splats(data: bytes, children: Array, layout: Layout) -> Clusters:
    """No corner leaves the grid, so the bounds of a cloud are those of its points."""
    if not data or len(data) % SPLAT.itemsize:
        raise InputError("it is not a list of splats")
    splats = unpack_array(data, SPLAT)
    lengths, child = np.r_[splats["radius"], splats["error"]], splats["child"].astype(int)
    is_sound = ((lengths >= 0) & (lengths < 2**32)).all() and splats["normal"].any(axis=1).all()
    if not is_sound or child[-1] >= max(len(children), 1) or (np.diff(child) < 0).any():
        raise InputError("a splat is impossible")
    first, fan = _cluster_starts(splats, len(children)), _MERGED_TRIANGLES if len(children) else POINT_TRIANGLES
    sizes, sides, info = np.diff(first, append=len(splats)), fan + 2, np.zeros(len(first), CLUSTER)
    info["vertices"], info["triangles"] = sides * sizes, fan * sizes
    info["origin"] = children[child[first]] if len(children) else SOURCE
    info["error"] = np.maximum.reduceat(splats["error"], first)
    normals, angles = splats["normal"].astype(float), 2 * np.pi * (np.arange(sides) + 0.5) / sides
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    outline = np.c_[np.cos(angles), np.sin(angles)] / np.cos(np.pi / sides)
    corners = splats["at"][:, None] + outline @ tangents(normals)[:, :2] * splats["radius"][:, None, None]
    rows = np.full((len(splats), sides, layout.columns.width), 255, np.int32)
    rows[..., :NORMAL], rows[..., NORMAL:COLOR] = np.rint(corners).clip(0, layout.size), NORMAL_ONE * normals[:, None]
    if layout.colors:
        rows[..., COLOR : COLOR + 3] = splats["color"][:, None]
    places = sides * (np.arange(len(splats)) - np.repeat(first, sizes))
    triangles = places[:, None, None] + np.array([(0, i + 1, i + 2) for i in range(fan)])
    nothing = np.empty((0, rows.shape[2] + 2), np.int32)
    return Clusters(info, rows.reshape(-1, rows.shape[2]), triangles.reshape(-1, 3).astype(np.int16), nothing)


def _cluster_starts(splats: Array, children: int) -> Array:
    """Each child's splats are cut evenly, as `split_cells` cuts them."""
    sizes = np.bincount(splats["child"])
    counts = [cluster_count(size, is_merged=children > 0) for size in sizes.tolist()]
    runs = zip(starts(sizes), sizes, counts, strict=False)
    return np.concatenate([start + np.arange(count) * size // max(count, 1) for start, size, count in runs])
