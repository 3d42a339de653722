"""A page: the clusters of one group as bytes. This is a stored format; `docs/file-format.md` describes it.

Triangles are visited breadth first across *gates*, the edges of those already sent. A gate leads to nothing, to a
triangle with a new vertex, or to one whose third vertex is known. A new vertex is predicted from the gate's triangle:
by the parallelogram rule (Touma and Gotsman 1998), or for normals and colours, which are noisier, by the gate's middle.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices
from veduta.core.errors import InputError
from veduta.core.kernel import inline, inner, kernel
from veduta.lod.bits import SPARE_WORDS, Bits, bit_length, get, get_signed, put, put_signed
from veduta.lod.build.weld import following, preceding, triangle_of, twin_corners
from veduta.lod.clusters import CLUSTER, CLUSTER_TRIANGLES, SOURCE, Clusters
from veduta.lod.integers import int64
from veduta.lod.layout import NORMAL, Layout
from veduta.lod.octahedral import from_octahedral, to_octahedral

# `child` counts from 1 through the page's children; 0 is the source.
_HEADER = np.dtype([("triangles", "u1"), ("child", "u1"), ("slot", "<u2"), ("error", "<f4")])
_FIRST_WIDTH = 8 * 16


class _Walk(NamedTuple):
    """One cluster on its way through the stream."""

    sent: Array  # its vertices so far, as channels
    gates: Array  # x 4: from, to, the vertex behind, and when writing the corner beyond
    counts: Array  # of vertices, gates made, gates passed
    midway: Array  # for each channel, whether the gate's middle predicts it


def encode_page(clusters: Clusters, layout: Layout) -> tuple[bytes, Indices]:
    """A group's page as bytes, and its children: the pages that its clusters were simplified from."""
    info = clusters.info
    children = np.unique(info["origin"][info["origin"] != SOURCE])
    header = np.empty(len(info), _HEADER)
    header["triangles"], header["slot"], header["error"] = info["triangles"], info["slot"], info["error"]
    header["child"] = np.where(info["origin"] == SOURCE, 0, np.searchsorted(children, info["origin"]) + 1)
    channels, corners = to_octahedral(clusters.vertices, layout.normal_bits), clusters.indexed().ravel()
    bits = _stream(np.zeros(3 * channels.size + len(corners) + SPARE_WORDS, np.uint32), channels.shape[1])
    _write(bits, _walk(layout), channels, corners, twin_corners(corners), info["triangles"].copy())
    words = bits.words[: (bits.cursor[0] + 31) // 32].astype("<u4")
    return len(info).to_bytes(4, "little") + header.tobytes() + words.tobytes(), children


def decode_page(page: bytes, children: Indices, layout: Layout) -> Clusters:
    """The inverse of `encode_page`, but for the order within each cluster. Raises `InputError` for damaged bytes."""
    count = int.from_bytes(page[:4], "little")
    start = 4 + count * _HEADER.itemsize
    if not 0 < count < 256 or len(page) < start or len(page) % 4:
        raise InputError("its header is damaged")
    header = np.frombuffer(page, _HEADER, count, 4)
    sizes = header["triangles"].astype(np.int32)
    if (
        sizes.min() < 1
        or sizes.max() > CLUSTER_TRIANGLES
        or header["child"].max() > len(children)
        or not header["error"].min() >= 0
    ):
        raise InputError("a cluster's header is damaged")
    walk = _walk(layout)
    bits = _stream(np.frombuffer(page[start:] + bytes(4 * SPARE_WORDS), "<u4").astype(np.uint32), len(walk.midway))
    channels, triangles, vertex_counts = _read(bits, walk, sizes)
    if bits.cursor[0] > 8 * (len(page) - start) or vertex_counts.min() < 0:
        raise InputError("its triangles are damaged")
    info = np.zeros(count, CLUSTER)
    info["vertices"], info["triangles"] = vertex_counts, sizes
    info["slot"], info["error"] = header["slot"], header["error"]
    info["origin"] = np.concatenate([[SOURCE], children])[header["child"]]
    rows = from_octahedral(channels, layout.normal_bits)
    return Clusters(info, rows, triangles, np.empty((0, rows.shape[1] + 2), np.int32))


def _stream(words: Array, channel_count: int) -> Bits:
    return Bits(words, np.zeros(1, np.int64), np.full(channel_count, _FIRST_WIDTH, np.int64))


def _walk(layout: Layout) -> _Walk:
    columns = layout.columns
    midway = np.zeros(columns.width - 1, np.bool_)  # a normal takes two channels for its three columns
    midway[NORMAL : columns.uv - 1] = True
    most = 3 * CLUSTER_TRIANGLES
    return _Walk(np.zeros((most, len(midway)), np.int32), np.empty((most, 4), np.int32), np.zeros(3, np.int64), midway)


@inline
def _predict(walk: _Walk, gate: int, k: int) -> int:
    """Channel k of the vertex beyond a gate. With no gate, the last vertex sent is the guess."""
    if gate < 0:
        return walk.sent[walk.counts[0] - 1, k] if walk.counts[0] else 0
    ends = int64(walk.sent[walk.gates[gate, 0], k]) + walk.sent[walk.gates[gate, 1], k]
    return ends >> 1 if walk.midway[k] else ends - walk.sent[walk.gates[gate, 2], k]


@inline
def _open_gates(walk: _Walk, triangle: tuple[int, int, int], first_edge: int) -> None:
    """Queue a triangle's edges, each turned round, as the triangle beyond it has it."""
    count = walk.counts[1]
    for k in range(3):
        if k >= first_edge:
            gate, count = walk.gates[count], count + 1
            gate[0], gate[1], gate[2] = triangle[(k + 1) % 3], triangle[k], triangle[(k + 2) % 3]
    walk.counts[1] = count


@kernel
def _write(bits: Bits, walk: _Walk, channels: Array, corners: Array, twins: Array, sizes: Array) -> None:
    number, done = np.empty(len(channels), np.int32), np.zeros(len(corners) // 3, np.bool_)
    number[:] = -1
    for c in range(len(corners)):  # only a neighbour that is wound the same way lies beyond a gate
        if twins[c] >= 0 and corners[twins[c]] == corners[c]:
            twins[c] = -1
    first = int64(0)
    for size in sizes:
        _write_cluster(bits, walk, (channels, corners, twins, number, done), first, int64(size))
        first += size


@inner
def _write_cluster(
    bits: Bits, walk: _Walk, mesh: tuple[Array, Array, Array, Array, Array], seed: int, size: int
) -> None:
    channels, corners, twins, number, done = mesh
    walk.counts[0] = walk.counts[1] = walk.counts[2] = 0
    while size:
        gate = walk.counts[2] if walk.counts[2] < walk.counts[1] else -1
        if gate >= 0:
            walk.counts[2] += 1
            corner = int64(walk.gates[gate, 3])
            leads_on = (corner >= 0) & (not done[triangle_of(max(corner, 0))])
            put(bits, leads_on, 1)
            if not leads_on:
                continue
        else:
            while done[seed]:
                seed += 1
            corner = 3 * seed
        around = (corner, following(corner), preceding(corner))
        for k in range(2 if gate >= 0 else 0, 3):
            vertex = corners[around[2] if k == 2 else around[k]]
            put(bits, number[vertex] < 0, 1)
            if number[vertex] >= 0:
                put(bits, number[vertex], bit_length(walk.counts[0] - 1))
                continue
            for channel in range(channels.shape[1]):
                put_signed(bits, channel, channels[vertex, channel] - _predict(walk, gate, channel))
                walk.sent[walk.counts[0], channel] = channels[vertex, channel]
            number[vertex] = walk.counts[0]
            walk.counts[0] += 1
        first_edge = 1 if gate >= 0 else 0
        for k in range(3):
            if k >= first_edge:
                walk.gates[walk.counts[1] + k - first_edge, 3] = twins[around[k]]
        _open_gates(
            walk, (number[corners[around[0]]], number[corners[around[1]]], number[corners[around[2]]]), first_edge
        )
        done[triangle_of(corner)] = True
        size -= 1


@kernel
def _read(bits: Bits, walk: _Walk, sizes: Array) -> tuple[Array, Array, Array]:
    total = 0
    for size in sizes:
        total += size
    channels, triangles = np.empty((3 * total, len(walk.midway)), np.int32), np.zeros((total, 3), np.int16)
    vertex_counts = np.empty(len(sizes), np.int32)
    t = v = 0
    for i in range(len(sizes)):
        vertex_counts[i] = _read_cluster(bits, walk, triangles[t : t + sizes[i]])
        for j in range(vertex_counts[i]):
            for k in range(channels.shape[1]):
                channels[v, k] = walk.sent[j, k]
            v += 1
        t += sizes[i]
    return channels[:v], triangles, vertex_counts


@inner
def _read_cluster(bits: Bits, walk: _Walk, triangles: Array) -> int:
    """Returns the count of vertices, or -1 if a triangle names one that has not been sent."""
    walk.counts[0] = walk.counts[1] = walk.counts[2] = 0
    t = 0
    while t < len(triangles):
        gate = walk.counts[2] if walk.counts[2] < walk.counts[1] else -1
        if gate >= 0:
            walk.counts[2] += 1
            if not get(bits, 1):
                continue
            triangles[t, 0], triangles[t, 1] = walk.gates[gate, 0], walk.gates[gate, 1]
        for k in range(2 if gate >= 0 else 0, 3):
            if not get(bits, 1):
                triangles[t, k] = get(bits, bit_length(max(walk.counts[0] - 1, 0)))
                if triangles[t, k] >= walk.counts[0]:
                    return -1
                continue
            for channel in range(len(walk.midway)):
                walk.sent[walk.counts[0], channel] = _predict(walk, gate, channel) + get_signed(bits, channel)
            triangles[t, k] = walk.counts[0]
            walk.counts[0] += 1
        _open_gates(walk, (triangles[t, 0], triangles[t, 1], triangles[t, 2]), 1 if gate >= 0 else 0)
        t += 1
    return walk.counts[0]
