"""Which shapes need billboards: those whose simplification stalls or loses what they cover, and point clouds."""

import math
from collections.abc import Sequence

import numpy as np

from veduta.core.arrays import Array, Triangles
from veduta.core.mesh import Mesh
from veduta.importers.arrays import Coordinates
from veduta.lod.layout import sample_corners
from veduta.lod.select.extract import UniformCut
from veduta.materials.standard import Material, coverage_mode
from veduta.model.model import Shape

# Errors, as shares of a shape's longest side.
FINEST, _CUT_OUT, _POINTS, _BTF, _TELLING = 1 / 256, 1 / 128, 1 / 128, 1 / 128, 1 / 32
_KEPT, _THIN = 0.95, 0.7  # shares of the area
_STALLED = 2.0  # triangles for each square of the error that fits the square of the side
_LOOSE = 0.5  # a mesh of which a coarse cut keeps this share of the triangles is loose pieces, such as leaves
_COVERED = 0.85
_FEWEST, _FEWEST_CARDS, _MOST = 1000, 100, 2_000_000  # triangles
_FEWEST_POINTS = 10_000
_CROWD_PLACEMENTS, _CROWD_TRIANGLES = 10, 100_000


def is_cut_out(material: Material) -> bool:
    return material.color_texture is not None and coverage_mode(material) != "opaque"


def may_thin(mesh: Mesh, has_cards: bool = True) -> bool:
    """Whether a mesh is worth the question. The faces of CAD keep their names only as triangles."""
    fewest = _FEWEST_CARDS if has_cards else _FEWEST
    return fewest <= len(mesh.triangles) <= _MOST and mesh.face_ids is None


def is_worth_a_bake(shape: Shape, placements: int) -> bool:
    """Whether a scene that shows a shape so many times may stop to bake its billboards without being asked.

    A bake takes seconds, however small the shape. Only a point cloud or a crowd of one mesh saves enough for that.
    """
    is_crowd = placements >= _CROWD_PLACEMENTS and placements * shape.triangles >= _CROWD_TRIANGLES
    return shape.points >= _FEWEST_POINTS or (is_crowd and shape.area > 0)


def surface_area(vertices: Coordinates, triangles: Triangles) -> float:
    """An estimate of a mesh's area, from at most a few thousand of its triangles, spread by the golden ratio."""
    return _area(corners := sample_corners(vertices, triangles, 8192)) * len(triangles) / len(corners)


def cut_area(cut: UniformCut) -> float:
    """The area of a cut's triangles, in squares of the grid's step."""
    clusters = cut.clusters()
    return _area(clusters.vertices[:, :3].take(clusters.indexed(), axis=0))


def longest_side(shape: Shape) -> float:
    return float(np.ptp(shape.bounds, axis=0).max())


def finest_error(shape: Shape, materials: Sequence[Material], lod: str, *, in_crowd: bool) -> float | None:
    """The error of a shape's finest cloud for this `lod`, in the shape's unit, or None if there is to be no cloud."""
    if lod == "auto":
        return takeover_error(shape, materials, in_crowd=in_crowd)
    return (FINEST if lod == "billboards" else _BTF) * longest_side(shape)


def takeover_error(shape: Shape, materials: Sequence[Material], *, in_crowd: bool) -> float | None:
    """The error from which billboards should stand for a shape, or None if its triangles do as well.

    A mesh that keeps its coverage and stalls only after it has lost most triangles, as scans do, needs them only
    `in_crowd`.
    """
    size, has_cards = longest_side(shape), any(map(is_cut_out, materials))
    if shape.points >= _FEWEST_POINTS:
        return _POINTS * size
    if not shape.area or shape.triangles < (_FEWEST_CARDS if has_cards else _FEWEST):
        return None
    area = shape.area / shape.hierarchy.layout.step**2

    def has_failed(cut: UniformCut, share: float, kept: float) -> bool:
        return cut.refine_to(share * size).triangles > _STALLED / share**2 or cut_area(cut) < kept * area

    cut = UniformCut(shape.hierarchy, shape.page)
    if has_cards:  # a card's texture slides and stretches long before its area goes
        return _CUT_OUT * size if has_failed(cut, 4 * _TELLING, _THIN) else None
    if not has_failed(cut, _TELLING, _THIN):
        return None
    most_triangles = max(_STALLED / _TELLING**2, 0 if in_crowd else _LOOSE * shape.triangles)
    if cut.triangles <= most_triangles and not _uncovers(shape, cut):
        return None
    share = _TELLING
    while share > FINEST and has_failed(cut, share / 2, _KEPT):
        share /= 2
    return max(share / 2, FINEST) * size


def _uncovers(shape: Shape, cut: UniformCut) -> bool:
    """Area that is lost from bumps and from what lies inside hides nothing."""
    from veduta.lod.billboards.cloud import spiral_directions
    from veduta.lod.billboards.coverage import silhouettes
    from veduta.lod.billboards.raster import plain_faces

    size, covers = longest_side(shape), []
    for each in (cut, UniformCut(shape.hierarchy, shape.page).refine_to(FINEST * size / 2)):
        clusters = each.clusters()
        points = shape.hierarchy.layout.positions(clusters.vertices) - shape.bounds.mean(axis=0)
        views = silhouettes(plain_faces(points[clusters.indexed()]), size / 128, spiral_directions(8))
        covers.append(math.fsum(view.covered.sum() for view in views))
    return covers[0] < _COVERED * covers[1]


def _area(corners: Array) -> float:
    edges = (corners[:, 1:] - corners[:, :1]).astype(np.float64)
    normals = np.cross(edges[:, 0], edges[:, 1])
    return float(np.sqrt(np.einsum("ni,ni->n", normals, normals)).sum() / 2)
