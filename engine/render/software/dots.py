"""In a moving frame of many objects, the far ones are merged on the CPU into *dots*: one for each pixel they cover.

On a CPU driver, a draw of an object a few pixels wide costs far more than its pixels, and most triangles cover none.
So its root is rasterised here, as are the proxies of far cells, and the driver's work follows the picture's size.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, cross, dot, length, row, scale, set_row, sub
from veduta.gpu.records import record
from veduta.lod.clusters import SOURCE, starts
from veduta.lod.octahedral import unfold
from veduta.lod.select.lens import Lens, pixels_per_metre
from veduta.render.geometry.source import Candidates, GeometrySource, Primitives, Purpose, Query, Selection
from veduta.render.visibility.instances import Columns, Grids, stretch_of, times
from veduta.scene.graph import LOD_MODES
from veduta.scene.section import depths_in
from veduta.streaming.packing import CORNER_BITS, HEADER_TEXELS, joined, normal_word
from veduta.streaming.residency import SMALL_ROOT

_WIDEST = 5.0  # pixels, an object's radius: a larger one has enough pixels to pay for a draw
_AUTO, _MESH = LOD_MODES.index("auto"), LOD_MODES.index("mesh")
_CORNER_MASK = (1 << CORNER_BITS) - 1
_FEWEST_PLACEMENTS = 2000

DOT = record("Dot", pixel="u32", depth="f32", normal="i32", color="i32", material="u32", placement="u32", face="i32")


class _Roots(NamedTuple):
    """Those that are one page of few triangles. Other shapes have no clusters here."""

    first_cluster: Array  # of each shape
    bounds: Array
    texels: Array
    floor: Array  # as in `ClusterTables`


class _Scene(NamedTuple):
    rows: Array
    matrices: Array
    boxes: Array
    slot_materials: Array
    is_plain: Array  # of each material
    is_single_sided: Array


class _Canvas(NamedTuple):
    """Its y runs down, and the pixels' centres lie at whole numbers."""

    eye: Vec3
    axes: Columns
    lens: Lens
    places: Array  # for each pixel, one more than the number of its dot, or 0. One more entry counts the dots
    dots: Array


class Dots(GeometrySource):
    """Takes the proxies and the small objects of a moving frame."""

    _roots: tuple[Grids | None, _Roots | None] = None, None  # with the grids of the same shapes

    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        view, snapshot, visit, store = query.view, selection.snapshot, candidates.visit, self.store
        is_moving_camera = query.purpose is Purpose.CAMERA and not (query.is_still or view.whole or view.lens.slack)
        if not is_moving_camera or len(snapshot.rows) <= _FEWEST_PLACEMENTS:
            return candidates
        sidedness = store.materials.is_plain, store.materials.is_single_sided
        scene = _Scene(snapshot.rows, snapshot.matrices, snapshot.boxes, snapshot.slot_materials, *sidedness)
        (right, up, back), pixels = map(tuple, view.axes.tolist()), math.prod(view.size)
        arrays = np.zeros(pixels + 1, np.int32), np.empty(pixels, DOT)
        canvas = _Canvas(tuple(view.eye.tolist()), (right, up, back), view.lens, *arrays)
        _draw_proxies(canvas, scene, store.instances.largest, visit.proxies, visit.delegates)
        is_left = np.zeros(len(visit.objects), bool)
        if len(snapshot.sections):
            is_left = depths_in(snapshot.sections, snapshot.boxes[visit.objects])[1] > 0
        triangles, error = _draw_objects(canvas, scene, self._small_roots(), store.grids, visit.objects, is_left)
        if count := canvas.places[-1]:
            selection.primitives.append(Primitives("dot", canvas.dots[:count], 1, "point-list"))
        selection.triangles += triangles + len(visit.proxies)
        selection.pixel_error = max(selection.pixel_error, error)
        selection.is_pixel_exact = triangles + len(visit.proxies) > 0
        left = visit._replace(objects=visit.objects[is_left], proxies=visit.proxies[:0], delegates=visit.delegates[:0])
        return candidates._replace(visit=left, shapes=candidates.shapes[is_left])

    def _small_roots(self) -> _Roots:
        if self._roots[1] is None or self._roots[0] is not self.store.grids:
            residency = self.store.streamer.residency
            roots = [residency.small_roots.get(shape) for shape in residency.shapes]
            packed = joined([each for each in roots if each is not None])
            counts = np.array([0 if each is None else len(each.bounds) for each in roots], np.int32)
            found = _Roots(starts(counts), packed.bounds, packed.texels.view(np.int32), residency.tables.floor)
            self._roots = self.store.grids, found
            return found
        return self._roots[1]


@inline
def _in_view(canvas: _Canvas, point: Vec3) -> Vec3:
    return dot(canvas.axes[0], point), dot(canvas.axes[1], point), dot(canvas.axes[2], point)


@inline
def _pixels_at(lens: Lens, depth: float) -> float:
    return lens.height / (2 * (lens.half_y + lens.slope_y * depth))


@inline
def _projected(lens: Lens, point: Vec3) -> Vec3:
    """From view space to x and y on the canvas, and depth."""
    pixels = _pixels_at(lens, -point[2])
    return (lens.width - 1) / 2 + point[0] * pixels, (lens.height - 1) / 2 - point[1] * pixels, -point[2]


@inline
def _centres(low: float, high: float, pixels: float) -> tuple[int, int]:
    return max(math.ceil(low), 0), min(math.floor(high) + 1, int(pixels))


@inline
def _claim(canvas: _Canvas, x: int, y: int, depth: float) -> int:
    """The number of the pixel's dot, to be filled in, or -1 if it holds something nearer."""
    pixel = y * int(canvas.lens.width) + x
    if canvas.places[pixel] == 0:
        canvas.places[-1] += 1
        canvas.places[pixel] = canvas.places[-1]
    elif canvas.dots[canvas.places[pixel] - 1].depth <= depth:
        return -1
    own = canvas.dots[canvas.places[pixel] - 1]
    own.pixel, own.depth = x | y << 16, depth
    return canvas.places[pixel] - 1


@kernel
def _draw_proxies(canvas: _Canvas, scene: _Scene, largest: Array, proxies: Array, delegates: Array) -> None:
    """Each as a square, and else as `proxy.wgsl` does."""
    lens = canvas.lens
    for i in range(len(proxies)):
        x, y, depth = _projected(lens, _in_view(canvas, row(proxies, i)))
        if depth < lens.near:
            continue
        half = math.sqrt(proxies[i, 3]) * _pixels_at(lens, depth) / 2
        for line in range(*_centres(y - half, y + half, lens.height)):
            for column in range(*_centres(x - half, x + half, lens.width)):
                number = _claim(canvas, column, line, depth)
                if number >= 0:
                    own, placement, mixed = canvas.dots[number], scene.rows[delegates[i]], delegates[i] * 0x9E3779B1
                    look, lean = largest[placement["shape"]], 0.7 / 127
                    normal = times(canvas.axes, (np.int8(mixed >> 16) * lean, np.int8(mixed >> 24) * lean, 1.0))
                    own.placement, own.face, own.normal, own.color = delegates[i], -1, normal_word(normal), look.color
                    own.material = scene.slot_materials[placement.first_material + look.slot]


@kernel
def _draw_objects(
    canvas: _Canvas, scene: _Scene, roots: _Roots, grids: Grids, objects: Array, is_left: Array
) -> tuple[int, float]:
    """Those that are not marked as left already, and can be. The others are then marked too."""
    points, triangles, worst = np.empty((3 * SMALL_ROOT, 3)), 0, 0.0
    for i in range(len(objects)):
        shape, world = scene.rows[objects[i]]["shape"], scene.matrices[objects[i]].T
        turn, step = (row(world, 0), row(world, 1), row(world, 2)), grids.steps[shape]
        m = scale(turn[0], step), scale(turn[1], step), scale(turn[2], step)
        error = _root_error(canvas, scene, roots, objects[i], stretch_of(m))
        is_left[i] |= error > canvas.lens.pixel_error
        if not is_left[i]:
            worst = max(worst, error)
            origin = add(sub(row(world, 3), canvas.eye), times(turn, row(grids.origins, shape)))
            for cluster in range(roots.first_cluster[shape], roots.first_cluster[shape + 1]):
                _draw_cluster(canvas, scene, roots, grids, objects[i], cluster, m, origin, points)
                triangles += roots.bounds[cluster].triangles
    return triangles, worst


@inline
def _root_error(canvas: _Canvas, scene: _Scene, roots: _Roots, placement: int, stretch: float) -> float:
    """In pixels. Infinite if the object cannot be merged."""
    own, box = scene.rows[placement], scene.boxes[placement]
    first, stop = roots.first_cluster[own["shape"]], roots.first_cluster[own["shape"] + 1]
    half = scale(sub(row(box, 1), row(box, 0)), 0.5)
    center, radius = _in_view(canvas, add(sub(row(box, 0), canvas.eye), half)), length(half)
    pixels = pixels_per_metre(center, radius, canvas.lens)
    is_small = 0 <= radius * pixels <= _WIDEST and -center[2] - 2 * radius > canvas.lens.near
    if first == stop or not is_small or (own.lod != _AUTO and own.lod != _MESH):
        return math.inf
    error, floor = 0.0, roots.floor[own["shape"]]
    for cluster in range(first, stop):
        bound = roots.bounds[cluster]
        if not scene.is_plain[scene.slot_materials[own.first_material + bound.slot]]:
            return math.inf
        if bound.origin != SOURCE or floor >= 1:
            error = max(error, (bound.error + floor) * stretch * pixels)
    return error


@inner
def _draw_cluster(
    canvas: _Canvas,
    scene: _Scene,
    roots: _Roots,
    grids: Grids,
    placement: int,
    cluster: int,
    m: Columns,
    origin: Vec3,
    points: Array,
) -> None:
    """`m` and `origin` take the shape's grid to the space round the eye."""
    bound, shape, lens = roots.bounds[cluster], scene.rows[placement]["shape"], canvas.lens
    material = scene.slot_materials[scene.rows[placement].first_material + bound.slot]
    stop = roots.bounds[cluster + 1].address if cluster + 1 < len(roots.bounds) else len(roots.texels)
    vertices, stride = roots.texels[bound.vertex_address : stop], grids.vertex_texels[shape]
    seen, start = (_in_view(canvas, m[0]), _in_view(canvas, m[1]), _in_view(canvas, m[2])), _in_view(canvas, origin)
    for k in range(len(vertices) // stride):
        set_row(points, k, _projected(lens, add(start, times(seen, row(vertices, k * stride)))))
    cofactors = cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])
    handedness, culls_back = dot(m[0], cofactors[0]), grids.is_solid[shape] or scene.is_single_sided[material]
    for t in range(bound.triangles):
        word = roots.texels[bound.address + HEADER_TEXELS + (t >> 2), t & 3]
        i, j, k = word & _CORNER_MASK, word >> CORNER_BITS & _CORNER_MASK, word >> 2 * CORNER_BITS
        a, b, c = row(points, i), row(points, j), row(points, k)
        area = _turn(a, b, c[0], c[1])
        if area == 0 or (culls_back and area * handedness < 0):
            continue
        for x in range(*_centres(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), lens.width)):
            for y in range(*_centres(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), lens.height)):
                shares = scale((_turn(b, c, x, y), _turn(c, a, x, y), _turn(a, b, x, y)), 1 / area)
                number = _claim(canvas, x, y, dot(shares, (a[2], b[2], c[2]))) if min(shares) >= 0 else -1
                if number >= 0:
                    own, nearest = canvas.dots[number], i if shares[0] > 0.4 else j if shares[1] > shares[2] else k
                    normals = (
                        _normal(vertices, i * stride),
                        _normal(vertices, j * stride),
                        _normal(vertices, k * stride),
                    )
                    own.normal = normal_word(times(cofactors, scale(times(normals, shares), area)))
                    own.placement, own.material, own.color, own.face = placement, material, -1, -1
                    if stride > 1:
                        own.color, own.face = vertices[nearest * stride + 1, 0], vertices[nearest * stride + 1, 1]


@inline
def _turn(a: Vec3, b: Vec3, x: float, y: float) -> float:
    """Twice the area that two points make with a third: positive if they run against the clock."""
    return (b[0] - x) * (a[1] - y) - (a[0] - x) * (b[1] - y)


@inline
def _normal(vertices: Array, texel: int) -> Vec3:
    return unfold(int(np.int16(vertices[texel, 3])), vertices[texel, 3] >> 16, 16)
