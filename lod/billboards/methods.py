"""The three constructions by name, for faces of several kinds and for several errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from veduta.core.arrays import Labels, Mask
from veduta.lod.billboards.cloud import Cloud, Planes, Soup, frame_quads, joined, members
from veduta.lod.billboards.clustering import DEVIATION, cluster_planes

METHODS = ("clusters", "hough", "simplify")


def build_clouds(
    soup: Soup,
    kinds: Labels,
    sided: Mask,
    errors: Sequence[float],
    method: str = "clusters",
    deviation: float = DEVIATION,
) -> Iterator[Cloud]:
    """A cloud for each of the ascending errors. No quad carries two kinds. `sided` is `is_sided` for each kind."""
    first, order = members(kinds)
    parts = [each for each in np.split(order, first[1:-1]) if len(each)]
    soups = [soup.take(faces)._replace(is_sided=bool(sided[kinds[faces[0]]])) for faces in parts]
    planes: list[Planes | None] = [None] * len(soups)
    for error in errors:
        found = [_planes(each, error, method, finer, deviation) for each, finer in zip(soups, planes, strict=True)]
        planes = [*found]
        yield joined(list(map(frame_quads, soups, found)), parts)


def _planes(soup: Soup, error: float, method: str, finer: Planes | None, deviation: float) -> Planes:
    if method == "hough":
        from veduta.lod.billboards.hough import hough_planes

        return hough_planes(soup, error)
    if method == "simplify":
        from veduta.lod.billboards.simplifying import simplified_planes

        return simplified_planes(soup, error)
    return cluster_planes(soup, error, finer, deviation)
