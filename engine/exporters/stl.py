"""STL: binary, or text for a model so far from the origin that binary's single precision would spoil it."""

from collections.abc import Iterator

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import normalized
from veduta.exporters.output import Output
from veduta.exporters.placing import Placed, chunks, measure, moved, place
from veduta.importers.asset import Asset
from veduta.importers.stl import FACET

# This many of its own sizes from the origin, single precision is a thousandth of a part's size.
_MAX_REMOTENESS = 10_000
_TEXT_FACET = b"facet normal % % %\n outer loop\n" + 3 * b"  vertex % % %\n" + b" endloop\nendfacet\n"


def write_stl(asset: Asset, output: Output) -> None:
    placed, stream = place(asset, output), output.stream
    if (scale := measure(placed)).remoteness > _MAX_REMOTENESS:
        from veduta.exporters.digits import decimals_for, lines  # numba is slow to import

        stream.write(b"solid model\n")
        for normals, corners in _facets(placed):
            table = np.hstack([normals, corners.reshape(-1, 9)])
            stream.write(lines(_TEXT_FACET, table, [6] * 3 + [decimals_for(scale.smallest)] * 9))
        stream.write(b"endsolid model\n")
        return
    stream.write(b"Binary STL from Veduta".ljust(80))
    stream.write(sum(each.triangle_count for each in placed).to_bytes(4, "little"))
    for normals, corners in _facets(placed):
        facets = np.zeros(len(normals), FACET)
        facets["normal"], facets["corners"] = normals, corners
        stream.write(facets.data)


def _facets(placed: list[Placed]) -> Iterator[tuple[Array, Array]]:
    """M x 3 normals and M x 3 x 3 corners."""
    for _, mesh, matrices in placed:
        for chunk in chunks(matrices, len(mesh.triangles)):
            own = mesh.vertices.take(mesh.triangles[chunk.rows].reshape(-1), axis=0)
            copies, mirrored = moved(chunk.matrices, own).reshape(len(chunk.matrices), -1, 3, 3), chunk.mirrored()
            copies[mirrored] = copies[mirrored][:, :, (0, 2, 1)]
            corners = copies.reshape(-1, 3, 3)
            yield normalized(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])), corners
