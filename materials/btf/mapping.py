"""How a BTF lies on a surface, at its true size: the CPU reference of `btf_mapping.wgsl`.

A mesh's first UV set is scaled so that a step in it is, for the most part, as long as the same step on the surface.
Without UVs, the material is projected along whichever of the shape's own axes is nearest to the normal. Either way u
runs to the picture's right and v down it, and the frame follows them, so under mirrored UVs it is mirrored too.
"""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh

AXIS_BIAS = np.array([1.0, 1.04, 1.02])  # so that a face at 45° does not flicker between two projections
_SHORTEST = 1e-30


def uv_stretch(mesh: Mesh, slots: int) -> Array:
    """Slots x (u, v) x 3, or zeros where UVs are of no use.

    Scaled along each of the mesh's axes, a row's length is that of one unit of u or v on the surface.
    """
    stretch = np.zeros((slots, 2, 3))
    if not mesh.uvs or mesh.material_slots is None:
        return stretch
    corners = mesh.vertices[mesh.triangles].astype(float)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    steps = surface_steps(corners, mesh.uvs[0][mesh.triangles].astype(float))
    lengths = np.linalg.norm(steps, axis=2)
    for slot in np.unique(mesh.material_slots):
        is_own = mesh.material_slots == slot
        is_mapped = is_own & (lengths > 0).all(axis=1)
        for k in range(2 if areas[is_mapped].sum() > areas[is_own].sum() / 2 else 0):
            own, weights = lengths[is_mapped, k], areas[is_mapped]
            shares = np.average((steps[is_mapped, k] / own[:, None]) ** 2, axis=0, weights=weights)
            stretch[slot, k] = np.quantile(own, 0.5, weights=weights, method="inverted_cdf") * np.sqrt(shares)
    return stretch


def surface_steps(corners: Array, uvs: Array) -> Array:
    """For triangles of N x 3 x 3 and N x 3 x 2: N x (u, v) x 3, how each moves a point. Zero if they have no area."""
    edges, spans = corners[:, 1:] - corners[:, :1], uvs[:, 1:] - uvs[:, :1]
    (a, b), (c, d) = spans.transpose(1, 2, 0)[..., None]
    determinant = (a * d - b * c)[..., None]
    steps = np.stack([d * edges[:, 0] - b * edges[:, 1], a * edges[:, 1] - c * edges[:, 0]], axis=1)
    return np.divide(steps, determinant, out=np.zeros_like(steps), where=np.abs(determinant) > _SHORTEST)


def box_uvs(corners: Array, normals: Array) -> Array:
    """N x 3 x 2, for corners and N normals in the shape's own axes. On its sides, the picture's top is towards +Y."""
    axis = np.argmax(np.abs(normals) * AXIS_BIAS, axis=1)[:, None]
    side = np.sign(np.take_along_axis(normals, axis, axis=1))
    x, y, z = np.moveaxis(corners, -1, 0)
    return np.stack([np.choose(axis, [-side * z, x, side * x]), np.choose(axis, [-y, side * z, -y])], axis=-1)


def frames(steps: Array, normals: Array) -> Array:
    """N x 3 x 3: the picture's right, its top, and the normal."""
    right = steps[:, 0] - normals * np.einsum("nk,nk->n", steps[:, 0], normals)[:, None]
    right = np.where(right.any(axis=1, keepdims=True), right, np.cross((0.37, 0.51, 0.78), normals))
    right /= np.linalg.norm(right, axis=1, keepdims=True).clip(_SHORTEST)
    top = np.cross(normals, right)
    return np.stack([right, np.where(np.einsum("nk,nk->n", top, steps[:, 1])[:, None] > 0, -top, top), normals], axis=1)
