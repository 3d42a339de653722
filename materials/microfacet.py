"""The GGX reflection lobe: the CPU reference of `microfacet.wgsl`, and the table of its albedo."""

from functools import cache

import numpy as np

from veduta.core.arrays import FloatArray

ALBEDO_SIZE = 32


def d_ggx(n_dot_h: FloatArray, alpha: FloatArray) -> FloatArray:
    """Trowbridge-Reitz distribution of normals. alpha = roughness²."""
    return np.square(alpha / (1 + n_dot_h * n_dot_h * (alpha * alpha - 1))) / np.pi


def v_smith(n_dot_v: FloatArray, n_dot_l: FloatArray, alpha: FloatArray) -> FloatArray:
    """Height-correlated masking and shadowing (Heitz 2014), over 4 n·v n·l."""
    a2 = alpha * alpha
    return 0.5 / (n_dot_l * np.sqrt(n_dot_v**2 * (1 - a2) + a2) + n_dot_v * np.sqrt(n_dot_l**2 * (1 - a2) + a2))


@cache
def albedo_table() -> FloatArray:
    """Rows of roughness, columns of √(n·v), both from 0 to 1. The lobe's albedo is `f0 * [..., 0] + [..., 1]`."""
    steps = np.linspace(0, 1, ALBEDO_SIZE, dtype=np.float32)
    alpha, n_dot_v = np.maximum(steps[:, None, None] ** 2, 1e-4), np.maximum(steps[None, :, None] ** 2, 1e-3)
    # Visible normals by spherical caps (Dupuy and Benyoub 2023), at the points of a golden-ratio lattice.
    count = np.arange(256, dtype=np.float32)
    u, turn = (count + 0.5) / len(count), count * np.float32(2 * np.pi * 0.6180339887)
    view_x = np.sqrt(1 - n_dot_v**2)
    size = np.hypot(view_x * alpha, n_dot_v)
    z = (1 - u) * (1 + n_dot_v / size) - n_dot_v / size
    ring = np.sqrt(np.maximum(1 - z * z, 0))
    hx, hy, hz = (ring * np.cos(turn) + view_x * alpha / size) * alpha, ring * np.sin(turn) * alpha, z + n_dot_v / size
    length = np.sqrt(hx * hx + hy * hy + hz * hz)
    v_dot_h = (view_x * hx + n_dot_v * hz) / length
    n_dot_l = np.maximum(2 * v_dot_h * hz / length - n_dot_v, 0)
    masking = 2 * n_dot_v / (n_dot_v + np.sqrt(n_dot_v**2 * (1 - alpha**2) + alpha**2))
    weight = 4 * n_dot_v * n_dot_l * v_smith(n_dot_v, n_dot_l, alpha) / masking
    fresnel = np.clip(1 - v_dot_h, 0, 1) ** 5
    return np.stack([(weight * (1 - fresnel)).mean(axis=-1), (weight * fresnel).mean(axis=-1)], axis=-1)
