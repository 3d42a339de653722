"""What a reflector's shape is made of, flat faces or curved sheets, and so which methods can serve it."""

import math
from functools import cached_property
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Array, Positions, Vector
from veduta.lod.select.extract import UniformCut
from veduta.model.model import Shape
from veduta.render.reflections.patch import Patch, fit_patch

_MOST_TRIANGLES, _MOST_PARTS = 12_000, 8
_LEAST_SHARE = 0.02  # of the area: smaller parts, such as a mirror's edge, show the environment
_MOSTLY, _WHOLLY = 0.5, 0.95  # the shares of the area that a method must serve when it is asked for, and under "auto"
_FLAT, _FLAT_NORMALS, _CREASE = (math.cos(math.radians(each)) for each in (0.1, 1, 4))
_TURN, _SPAN = math.radians(1.5), 0.08  # of an edge along which rays are interpolated; the latter is of the sheet
_MOST_REFINED = 4000
_QUARTERS = np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)])  # of three corners, and the middles that follow each
_FIT_ERRORS = {"bezier": 2e-3, "triangle": 8e-2}  # radians; "triangle" needs the patch only beyond the outline

PerCorner: TypeAlias = Annotated[NDArray[np.float64], "N x 3 x 3: a vector for each corner of each triangle"]


class Face(NamedTuple):
    """A flat part of a reflector."""

    normal: Vector
    corners: Positions  # the four of a rectangle round it
    thickness: float  # how far it strays from their plane
    share: float  # of the shape's area


class Sheet(NamedTuple):
    """A smooth part of a reflector that faces one way, as small triangles and as the patch that is fitted to them."""

    patch: Patch
    corners: PerCorner
    normals: PerCorner
    share: float  # of the shape's area


class Outline:
    """A reflector's shape, divided into flat faces and curved sheets. Lengths are in the shape's own coordinates."""

    def __init__(self, shape: Shape) -> None:
        cut = UniformCut(shape.hierarchy, shape.page)
        while not cut.is_finest and cut.triangles < _MOST_TRIANGLES:
            cut.refine()
        mesh = cut.mesh(uvs=False)
        assert mesh.normals is not None
        self._points = mesh.vertices.astype(float)
        self._normals = mesh.normals / np.maximum(np.linalg.norm(mesh.normals, axis=1, keepdims=True), 1e-30)
        a, b, c = self._points[mesh.triangles.T]
        areas = np.linalg.norm(crossed := np.cross(b - a, c - a), axis=1)
        self._triangles, self._facing = mesh.triangles[areas > 0], crossed[areas > 0] / areas[areas > 0, None]
        self._shares = areas[areas > 0] / (areas.sum() or 1)
        self._tolerance = 1e-5 * math.dist(*shape.bounds) + 2 * shape.hierarchy.layout.step

    def method(self, asked: str) -> tuple[str, str]:
        """The reflection method that serves the shape, and if that is not the one asked for, why."""
        if asked in ("planar", "auto"):
            if sum(each.share for each in self.faces) >= (_WHOLLY if asked == "auto" else _MOSTLY):
                return "planar", ""
            if asked == "planar":
                return "raycast", "it is not made of a few flat faces"
        if sum(each.share for each in self.sheets) < (_WHOLLY if asked == "auto" else _MOSTLY):
            return "raycast", "it is not made of a few sheets that each face one way"
        error = max(each.patch.error for each in self.sheets)
        if asked == "auto":
            return "bezier" if error <= _FIT_ERRORS["bezier"] else "raycast", ""
        if error > _FIT_ERRORS[asked]:
            return "raycast", f"no one patch fits it: the best is {math.degrees(error):.2g}° off"
        return asked, ""

    @cached_property
    def faces(self) -> list[Face]:
        """The largest flat parts of the shape."""
        is_left = np.abs(np.einsum("tck,tk->tc", self._normals[self._triangles], self._facing)).min(1) > _FLAT_NORMALS
        corners, faces = self._points[self._triangles], list[Face]()
        levels = np.einsum("tk,tk->t", corners[:, 0] - self._points[:1], self._facing) / (300 * self._tolerance)
        _, kinds = np.unique(np.rint(np.c_[200 * self._facing, levels]), axis=0, return_inverse=True)
        while is_left.any() and len(faces) < _MOST_PARTS:
            is_seed = is_left & (kinds.ravel() == np.bincount(kinds.ravel(), self._shares * is_left).argmax())
            largest = (self._shares * is_seed).argmax()
            normal = self._shares @ (self._facing * (is_seed & (self._facing @ self._facing[largest] > _FLAT))[:, None])
            normal /= np.linalg.norm(normal)
            heights = np.abs((corners - corners[largest, 0]) @ normal).max(axis=1)
            is_in = is_left & (self._facing @ normal > _FLAT) & (heights <= 30 * self._tolerance)
            if (share := float(self._shares[is_in].sum())) < _LEAST_SHARE:
                break
            rectangle = rectangle_round(corners[is_in].reshape(-1, 3), normal)
            faces.append(Face(normal, rectangle, float(heights[is_in].max()) + self._tolerance, share))
            is_left &= ~is_in
        return faces

    @cached_property
    def sheets(self) -> list[Sheet]:
        """The largest of the parts that creases and gaps divide the shape into, if they face one way."""
        labels = self._smooth_parts()[self._triangles[:, 0]]
        shares, sheets = np.bincount(labels, self._shares), []
        for label in np.argsort(-shares)[: min(int((shares >= _LEAST_SHARE).sum()), _MOST_PARTS)]:
            triangles = self._triangles[labels == label]
            mean, used = self._shares[labels == label] @ self._normals[triangles].mean(axis=1), np.unique(triangles)
            corners, normals = _refined(self._points[triangles], self._normals[triangles])
            points, ways = self._points[used], self._normals[used]
            if len(used) < 50:  # too few to hold a patch down
                points, ways = np.vstack([points, corners.mean(axis=1)]), np.vstack([ways, normals.mean(axis=1)])
            if patch := fit_patch(points, ways, mean / max(float(np.linalg.norm(mean)), 1e-30)):
                sheets.append(Sheet(patch, corners, normals, float(shares[label])))
        return sheets

    def _smooth_parts(self) -> Array:
        """For each vertex, the label of its connected component. Vertices in one place join, except at a crease."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        order = np.lexsort(self._points.T)
        a, b = order[:-1], order[1:]
        is_same = (self._points[a] == self._points[b]).all(axis=1)
        is_same &= (self._normals[a] * self._normals[b]).sum(axis=1) > _CREASE
        links = np.vstack([self._triangles[:, :2], self._triangles[:, 1:], np.c_[a, b][is_same]])
        graph = coo_array((np.ones(len(links)), links.T), shape=(len(order),) * 2)
        return connected_components(graph, directed=False)[1]


def _refined(corners: Array, normals: Array) -> tuple[Array, Array]:
    """Corners and normals (N x 3 x 3) of the same surface, split into triangles over which the normal turns little."""
    both, longest = np.concatenate([corners, normals], axis=-1), _SPAN * np.linalg.norm(np.ptp(corners, axis=(0, 1)))
    while True:
        edges = (both - np.roll(both, 1, axis=1)).reshape(-1, 3, 2, 3)
        excess = (np.linalg.norm(edges, axis=-1) / (longest, _TURN)).max(axis=(1, 2))
        room = max(_MOST_REFINED - len(both), 0) // 3
        worst = np.argsort(-excess)[: min(room, np.count_nonzero(excess > 1))]
        if not len(worst):
            return both[..., :3], both[..., 3:]
        knots = np.hstack([both[worst], (both[worst] + np.roll(both[worst], -1, axis=1)) / 2])
        both = np.vstack([np.delete(both, worst, axis=0), knots[:, _QUARTERS].reshape(-1, 3, 6)])


def rectangle_round(points: Positions, normal: Vector) -> Positions:
    """The four corners of a rectangle round the points, in the plane with this normal that lies amid them."""
    right = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(normal, right), normal])
    low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    return np.array([(x, y, (low[2] + high[2]) / 2) for x in (low[0], high[0]) for y in (low[1], high[1])]) @ axes
