"""A page of billboards as the pool holds it: its clusters, then the texels that `billboard.wgsl` reads."""

import numpy as np

from veduta.core.color import linear_to_srgb
from veduta.lod.clusters import run_indices
from veduta.model.billboards.pages import CloudShape
from veduta.streaming.packing import Packed


def with_charts(packed: Packed, shape: CloudShape, page: int, data: bytes) -> Packed:
    """A vertex then says how far its chart lies from its cluster's vertices. The bounds get what a proxy needs."""
    (texels, bounds), (charts, basis) = packed, shape.charts(page, data)
    words, counts = texels.view(np.int32), 2 * bounds["triangles"]
    firsts = words[bounds["vertex_address"] + 1, 1] // shape.stride
    starts = np.repeat(bounds["vertex_address"], counts)
    words[starts + 2 * run_indices(np.zeros_like(counts), counts) + 1, 1] += len(texels) - starts
    if page == len(shape.hierarchy.pages) - 1:
        roots, alphas = np.split(charts.view(np.uint8)[:: shape.stride, :4] / 255, [3], axis=1)
        shares = np.add.reduceat(alphas, firsts) + 1e-9
        colors = linear_to_srgb(np.add.reduceat(alphas * roots**2, firsts) / shares)
        bounds["color"] = np.rint(255 * np.c_[colors, np.ones(len(colors))]).astype(np.uint8).view(np.int32)[:, 0]
        bounds["area"] = 2 * shape.record.cover / shape.record.step**2 * shares[:, 0] / shares.sum()  # as of a sheet
    return Packed(np.concatenate([texels, charts, basis]), bounds)
