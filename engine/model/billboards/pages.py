"""A shape's billboard clouds as a shape of their own, whose pages are the levels. This is a stored format.

A page holds its quads and their texels, so both come and go together. `docs/file-format.md` describes the bytes.
"""

import numpy as np

from veduta.core.arrays import Array, Records
from veduta.core.container import unpack_array
from veduta.core.errors import FileError
from veduta.lod.clusters import CLUSTER, CLUSTER_TRIANGLES, SOURCE, Clusters, starts
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE, Layout
from veduta.model.billboards.arrays import Texels
from veduta.model.manifest import CloudRecord
from veduta.model.model import Blocks, Shape

CLUSTER_QUADS = CLUSTER_TRIANGLES // 2
GRID = 2**20
# Colour and coverage | normal and dither threshold | occlusion, roughness, metalness, plane x | emission, plane y.
TEXEL_BYTES = 16

# With a BTF, a `CODE` follows each texel in the pool, and a `BASIS` for each cluster and view follows them all.
BTF_SIDE, BTF_CHANNELS, BTF_COMPONENTS = 9, 8, 9  # the views lie on a square grid
CODE = np.dtype([("cluster", "<u4"), ("range", "u1", 2), ("spare", "u1"), ("weights", "i1", BTF_COMPONENTS)])
BASIS = np.dtype(
    [
        ("mean", "<f2", BTF_CHANNELS),
        ("scale", "<f4"),
        ("spare", "<u4"),
        ("levels", "i1", (BTF_COMPONENTS, BTF_CHANNELS)),
    ]
)
_CLUSTER_TEXELS = BTF_SIDE**2 * BASIS.itemsize // TEXEL_BYTES

# On the shape's grid, a quad has a corner and two sides. Those of one cluster follow one another.
QUAD = np.dtype(
    [("corner", "<i4", 3), ("u", "<i4", 3), ("v", "<i4", 3), ("counts", "<u2", 2), ("slot", "<u2"), ("starts", "<u2")]
)
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_TRIANGLES = np.array([(0, 1, 2), (0, 2, 3)])


class CloudShape(Shape):
    """Page i has the error `error * 2**i`. A vertex's colour holds its chart's size, and its face the chart's start.

    The index counts two texels as one more vertex, which takes as much of the pool. A cluster's slot is that of its
    source plus the source's count of slots, so that it can have a material of its own.
    """

    def __init__(self, source: str, record: CloudRecord, blocks: Blocks) -> None:
        count, pages = len(record.pages), np.array([(*each, i > 0) for i, each in enumerate(record.pages)], PAGE)
        layout = Layout(record.origin, record.step, (GRID,) * 3, 15, True, ((0.0, 0.0, 1.0),), True)
        hierarchy = Hierarchy(layout, pages, np.arange(count - 1, dtype=np.int32), False)
        super().__init__(source, hierarchy, blocks, record.first_block, record.pages[0][1], 2 * len(record.sided))
        self.record, self.error = record, record.error
        self.stride = 2 if record.btf_clusters else 1  # texels of the pool for each of a chart

    def decode(self, number: int, data: bytes) -> Clusters:
        layout, quads = self.hierarchy.layout, self._quads(number, data)
        first = np.flatnonzero(quads["starts"])
        sizes, info = np.diff(first, append=len(quads)), np.zeros(len(first), CLUSTER)
        info["vertices"], info["triangles"], info["slot"] = 4 * sizes, 2 * sizes, quads["slot"][first] + self.slots // 2
        info["origin"], info["error"] = number - 1 if number else SOURCE, self.error * (2**number - 1) / layout.step
        sides = np.stack([quads["u"], quads["v"]], axis=1)
        normals = np.cross(*sides.swapaxes(0, 1).astype(float))
        rows, columns = np.zeros((len(quads), 4, layout.columns.width), np.int32), layout.columns
        rows[..., :NORMAL] = quads["corner"][:, None] + _SQUARE @ sides
        rows[..., NORMAL:COLOR] = (NORMAL_ONE * normals / np.linalg.norm(normals, axis=1).clip(1)[:, None])[:, None]
        rows[..., COLOR : columns.uv] = quads["counts"].copy().view(np.uint8)[:, None]
        rows[..., columns.uv : columns.face] = _SQUARE * quads["counts"][:, None]
        rows[..., columns.face] = self.stride * starts(quads["counts"].prod(axis=1, dtype=np.int32))[:-1, None]
        triangles = 4 * (np.arange(len(quads)) - np.repeat(first, sizes))[:, None, None] + _TRIANGLES
        nothing = np.empty((0, columns.width + 2), np.int32)
        return Clusters(info, rows.reshape(-1, columns.width), triangles.reshape(-1, 3).astype(np.int16), nothing)

    def charts(self, number: int, data: bytes) -> tuple[Texels, Texels]:
        """The texels of a page that `decode` has accepted, and its basis, as N x 4 words.

        In place of its cluster, a code says how far from its texel that cluster's basis lies.
        """
        end = len(data) - TEXEL_BYTES * self._basis_texels(number)
        planes = np.frombuffer(data[self._quad_bytes(number) : end], np.uint8).reshape(self.stride * TEXEL_BYTES, -1)
        words = planes.T.copy().view("<u4").reshape(-1, 4)
        if self.record.btf_clusters:
            clusters = words[1::2, 0].clip(max=self.record.btf_clusters[number] - 1)
            words[1::2, 0] = np.arange(len(words), 0, -2) + _CLUSTER_TEXELS * clusters
        return words, np.frombuffer(data[end:], "<u4").reshape(-1, 4)

    def _basis_texels(self, number: int) -> int:
        return _CLUSTER_TEXELS * self.record.btf_clusters[number] if self.record.btf_clusters else 0

    def _quad_bytes(self, number: int) -> int:
        return int(self.hierarchy.pages["triangles"][number]) // 2 * QUAD.itemsize

    def _quads(self, number: int, data: bytes) -> Array:
        size, page = self._quad_bytes(number), self.hierarchy.pages[number]
        if 0 < size <= len(data):
            quads = unpack_array(data[:size], QUAD)
            texels, first = int(quads["counts"].prod(axis=1, dtype=np.int64).sum()), np.flatnonzero(quads["starts"])
            texels = self.stride * texels + self._basis_texels(number)
            if (
                len(data) == size + TEXEL_BYTES * texels
                and page.item()[:3] == page_counts(quads, texels)
                and quads["starts"][0]
                and np.diff(first, append=len(quads)).max() <= CLUSTER_QUADS
                and quads["counts"].min() > 0
                and quads["slot"].max() < self.slots // 2
            ):
                return quads
        raise FileError(self.source, "it does not match the index; build the file again", f"billboards, level {number}")


def page_counts(quads: Records, texels: int) -> tuple[int, int, int]:
    """The clusters, triangles and vertices that the index gives for a page."""
    return int(np.count_nonzero(quads["starts"])), 2 * len(quads), 4 * len(quads) + (texels + 1) // 2
