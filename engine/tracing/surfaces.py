"""What a ray finds where it hits a triangle: the CPU reference of `surface.wgsl` and `texturing.wgsl`."""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Directions, Floats, Indices, Records, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, area_normal, cross, dot, lerp, normalize, row, scale, sub
from veduta.materials.brdf import Tables, pack_surfaces
from veduta.materials.sampling import reflect, store, times, triple
from veduta.materials.standard import SRGB_SLOTS, Material, coverage_mode, model_of, textures_of
from veduta.materials.surface import SURFACE_FIELDS, coat_reflectance, transmitted
from veduta.tracing.geometry import Geometry
from veduta.tracing.textures import Textures, decoded, look_up, pack_textures, picture_place

# The occlusion texture is left out: it stands for the shadows that paths find by themselves.
_SLOTS = ("color_texture", "metallic_roughness_texture", "normal_texture", "emissive_texture", "transmission_texture")
_COLOR, _FINISH, _NORMAL, _EMISSIVE, _TRANSMISSION = range(5)
_MODES = ("opaque", "mask", "blend")
OPAQUE, _MASK = 0, 1
_LEAST_FACING = 1e-3  # the cosine between a shading normal and the view
_LEAST_RISE = 0.05  # the sine between a triangle and a reflection off a bump

_LOOK = np.dtype(
    [
        *SURFACE_FIELDS,
        ("emissive", "f4", 3),
        *[(name, "f4") for name in ("opacity", "cutoff", "normal_scale")],
        *[(name, "i4") for name in ("mode", "is_single_sided", "is_unlit")],
        ("textures", "i4", len(_SLOTS)),  # -1 for none
    ]
)
POINT = np.dtype(
    [
        *SURFACE_FIELDS,
        ("material", "i4"),  # -1 for a miss, and then nothing else is set
        ("position", "f4", 3),
        ("margin", "f4"),  # how far off the surface a ray must start, so as not to hit it again
        ("facet", "f4", 3),  # the triangle's normal, on the ray's side
        ("normal", "f4", 3),  # for shading, on the same side
        ("emitted", "f4", 3),
        ("alpha", "f4"),
        ("transmitted", "f4", 3),  # by the share that `alpha` covers
        ("is_culled", "i4"),  # the back of a single-sided surface
        ("is_unlit", "i4"),
    ]
)


class Surfaces(NamedTuple):
    geometry: Geometry
    looks: Records  # each material's factors, modes and texture numbers
    textures: Textures
    tables: Tables


def make_surfaces(geometry: Geometry, materials: list[Material]) -> Surfaces:
    used: dict[tuple[Any, bool], int] = {}
    looks, (plain, tables) = np.zeros(len(materials), _LOOK), pack_surfaces(materials)
    for i, each in enumerate(materials):
        textures = textures_of(each)
        keys = [(textures[slot], slot in SRGB_SLOTS) for slot in _SLOTS]
        numbers = [used.setdefault(key, len(used)) if key[0] else -1 for key in keys]
        factors = (
            (0, 0, 0) if each.unlit or model_of(each).has_btf else each.emissive,
            each.opacity,
            each.alpha_cutoff,
            each.normal_scale,
        )
        flags = _MODES.index(coverage_mode(each)), not each.double_sided, each.unlit
        looks[i] = *plain[i].item(), *factors, *flags, numbers
    return Surfaces(geometry, looks, pack_textures(list(used)), tables)


@kernel
def describe(surfaces: Surfaces, triangles: Indices, us: Floats, vs: Floats, directions: Directions) -> Records:
    """A `POINT` for each hit of rays that travel in these directions."""
    geometry, looks, textures, _ = surfaces
    points = np.empty(len(triangles), POINT)
    for i in range(len(triangles)):
        point, triangle = points[i], triangles[i]
        point.material = geometry.materials[triangle] if triangle >= 0 else -1
        if triangle < 0:
            continue
        look, view = looks[point.material], scale(row(directions, i), -1.0)
        corners = geometry.triangles[triangle, 0], geometry.triangles[triangle, 1], geometry.triangles[triangle, 2]
        weights = 1.0 - us[i] - vs[i], np.float64(us[i]), np.float64(vs[i])
        side = _locate(point, geometry.positions, corners, weights, view)
        _paint(point, look, geometry.colors, corners, weights)
        normal = normalize(_blend(geometry.normals, corners, weights))
        if (
            max(look.textures[_COLOR], look.textures[_FINISH], look.textures[_EMISSIVE], look.textures[_TRANSMISSION])
            >= 0
        ):
            _texture(point, look, textures, geometry.uvs, corners, weights)
        if look.textures[_NORMAL] >= 0:
            normal = _bumped(normal, look, textures, geometry.positions, geometry.uvs, corners, weights)
        _finish(point, look, normal, view, side)
    return points


@inline
def _corner(values: Array, vertex: int) -> Vec3:
    return triple(values[vertex])


@inline
def _blend(values: Array, corners: Any, weights: Any) -> Vec3:
    a, b, c = _corner(values, corners[0]), _corner(values, corners[1]), _corner(values, corners[2])
    return add(add(scale(a, weights[0]), scale(b, weights[1])), scale(c, weights[2]))


@inline
def _locate(point: Any, positions: Array, corners: Any, weights: Any, view: Vec3) -> float:
    """Set the point's position, facet and margin. Returns 1 if it is seen from the front, and -1 if from the back."""
    a, b, c = _corner(positions, corners[0]), _corner(positions, corners[1]), _corner(positions, corners[2])
    facet = normalize(area_normal(a, b, c))
    side = math.copysign(1.0, dot(facet, view))
    store(point.position, _blend(positions, corners, weights))
    store(point.facet, scale(facet, side))
    margin = 0.0
    for axis in range(3):  # rounding grows with the coordinates, and counts as far as it is along the normal
        margin += (abs(facet[axis]) + 1 / 32) * max(abs(a[axis]), abs(b[axis]), abs(c[axis]))
    point.margin = margin * 2.0**-19
    return side


@inline
def _paint(point: Any, look: Any, colors: Array, corners: Any, weights: Any) -> None:
    tint, alpha = (1.0, 1.0, 1.0), 1.0
    if len(colors):
        tint, alpha = (0.0, 0.0, 0.0), 0.0
        for k in range(3):
            tint = add(tint, scale(decoded(colors, corners[k], True), weights[k]))
            alpha += colors[corners[k], 3] / 255 * weights[k]
    store(point.color, times(triple(look.color), tint))
    store(point.emitted, triple(look.emissive))
    point.alpha, point.metallic, point.roughness = look.opacity * alpha, look.metallic, look.roughness
    point.transmission, point.clearcoat = look.transmission, look.clearcoat
    point.model, point.table, point.is_unlit = look.model, look.table, look.is_unlit


@inner
def _read(textures: Textures, number: int, uvs: Array, corners: Any, weights: Any) -> tuple[Vec3, float]:
    if number < 0:
        return (1.0, 1.0, 1.0), 1.0
    texture, u, v = textures.records[number], 0.0, 0.0
    for k in range(3):
        place = picture_place(texture, uvs, corners[k])
        u, v = u + place[0] * weights[k], v + place[1] * weights[k]
    return look_up(texture, textures.texels, u, v)


@inner
def _texture(point: Any, look: Any, textures: Textures, uvs: Array, corners: Any, weights: Any) -> None:
    color, alpha = _read(textures, look.textures[_COLOR], uvs, corners, weights)
    finish, _ = _read(textures, look.textures[_FINISH], uvs, corners, weights)
    glow, _ = _read(textures, look.textures[_EMISSIVE], uvs, corners, weights)
    store(point.color, times(triple(point.color), color))
    store(point.emitted, times(triple(point.emitted), glow))
    point.transmission *= _read(textures, look.textures[_TRANSMISSION], uvs, corners, weights)[0][0]
    point.alpha *= alpha
    point.roughness *= finish[1]
    point.metallic *= finish[2]


@inner
def _bumped(n: Vec3, look: Any, textures: Textures, positions: Array, uvs: Array, corners: Any, weights: Any) -> Vec3:
    """The tangents come from the triangle's own UVs. v runs down the picture, and the map's green points up it."""
    texture = textures.records[look.textures[_NORMAL]]
    u0, v0 = picture_place(texture, uvs, corners[0])
    u1, v1 = picture_place(texture, uvs, corners[1])
    u2, v2 = picture_place(texture, uvs, corners[2])
    first = sub(_corner(positions, corners[1]), _corner(positions, corners[0]))
    second = sub(_corner(positions, corners[2]), _corner(positions, corners[0]))
    handedness = np.sign((u1 - u0) * (v2 - v0) - (u2 - u0) * (v1 - v0))
    dp_du = scale(sub(scale(first, v2 - v0), scale(second, v1 - v0)), handedness)
    dp_dv = scale(sub(scale(second, u1 - u0), scale(first, u2 - u0)), handedness)
    tangent = normalize(sub(dp_du, scale(n, dot(n, dp_du))))
    upwards = scale(cross(n, tangent), -np.sign(dot(cross(n, tangent), dp_dv)))
    (x, y, z), _ = _read(textures, look.textures[_NORMAL], uvs, corners, weights)
    across = scale(add(scale(tangent, 2 * x - 1), scale(upwards, 2 * y - 1)), look.normal_scale)
    return normalize(add(across, scale(n, max(2 * z - 1, 0.01))))


@inline
def _finish(point: Any, look: Any, normal: Vec3, view: Vec3, side: float) -> None:
    outward = scale(normal, math.copysign(1.0, dot(normal, triple(point.facet))))
    if look.textures[_NORMAL] >= 0 and point.metallic > 0.5:
        outward = _reflecting_outwards(outward, triple(point.facet), view)
    facing = dot(outward, view)  # near a silhouette, a smoothed normal can face away
    store(point.normal, normalize(add(outward, scale(view, max(_LEAST_FACING - facing, 0.0)))))
    point.is_culled = look.is_single_sided != 0 and side < 0
    escaping = 0.0 if point.is_culled else 1 - coat_reflectance(point, facing)
    store(point.emitted, scale(triple(point.emitted), escaping))
    store(point.transmitted, transmitted(point, abs(facing)))
    if look.mode == OPAQUE:
        point.alpha = 1.0
    elif look.mode == _MASK:
        point.alpha = 1.0 if point.alpha >= look.cutoff else 0.0


@inline
def _reflecting_outwards(normal: Vec3, facet: Vec3, view: Vec3) -> Vec3:
    """A steep bump would mirror the view into the surface, and leave a metal black there. This flattens it enough."""
    mirrored = reflect(view, normal)
    lift = min(_LEAST_RISE, dot(view, facet)) - dot(mirrored, facet)
    return normalize(add(view, normalize(add(mirrored, scale(facet, lift))))) if lift > 0 else normal


@inline
def passed(point: Any) -> Vec3:
    """The share of light that goes straight through."""
    return lerp((1.0, 1.0, 1.0), triple(point.transmitted), point.alpha)


@inline
def start_of(point: Any, side: float) -> Vec3:
    """Where a ray leaves from: on the side that was hit for 1, and on the other for -1."""
    return add(triple(point.position), scale(triple(point.facet), side * point.margin))
