"""A measured BRDF for real time: its values on a regular grid, and three lobes that reflect light as it does.

The grid's axes are the view's polar angle, the root of the half vector's, and the half vector's turn from the view.
The lobes are Lambert's and two of GGX. For each view and channel, they are weighted to match how the reflected energy
builds up away from the mirror direction, and add up to the measured albedo.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE
from veduta.materials.measured import MeasuredBrdf
from veduta.materials.microfacet import d_ggx, v_smith

VIEWS, HALVES, TURNS = 32, 64, 16  # as in `measured.wgsl`. The first and last nodes are at the ends of each range
_ROUGHNESSES = (0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.65, 0.8)
_TYPICAL_VIEWS = (4, 12, 20)
_LOWEST = 0.03  # the cosine below which a measurement says little


class Fit(NamedTuple):
    values: Array  # HALVES x VIEWS x TURNS x RGB: the BRDF
    albedos: Array  # 3 x VIEWS x RGB: of the matt, the sharp and the broad lobe
    roughness: tuple[float, float]  # of the last two


def fit(brdf: MeasuredBrdf) -> Fit:
    views, _, lights = _directions(np.linspace(0, 1, HALVES), np.linspace(0, 1, TURNS))
    lights[..., 2] = np.maximum(lights[..., 2], _LOWEST)  # so that interpolation does not darken the horizon
    lights /= np.linalg.norm(lights, axis=-1, keepdims=True)
    return Fit(brdf.reflected(views, lights) / lights[..., 2:], *_lobes(brdf))


def _directions(roots: Array, turns: Array) -> tuple[Array, Array, Array]:
    """Views, half vectors and lights, by root, view and turn. Roots and turns run from 0 to 1."""
    tilt = np.minimum(np.linspace(0, np.pi / 2, VIEWS), np.arccos(_LOWEST))
    polar, tilt, turn = np.meshgrid(roots**2 * np.pi / 2, tilt, turns * np.pi, indexing="ij")
    views = np.stack([np.sin(tilt), 0 * tilt, np.cos(tilt)], axis=-1)
    halves = np.stack([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)], axis=-1)
    return views, halves, 2 * (views * halves).sum(axis=-1, keepdims=True) * halves - views


def _lobes(brdf: MeasuredBrdf) -> tuple[Array, tuple[float, float]]:
    rings, sectors = 2 * HALVES, 2 * TURNS
    roots = (np.arange(rings) + 0.5) / rings
    views, halves, lights = _directions(roots, (np.arange(sectors) + 0.5) / sectors)
    cosine, ring_areas = np.maximum(lights[..., 2], 0), -np.diff(np.cos(np.linspace(0, 1, rings + 1) ** 2 * np.pi / 2))
    areas = 4 * np.maximum((views * halves).sum(axis=-1), 0) * ring_areas[:, None, None] * 2 * np.pi / sectors
    measured = (brdf.reflected(views, lights) * areas[..., None]).sum(axis=2).cumsum(axis=0)
    glossy = [d_ggx(halves[..., 2], alpha) * v_smith(views[..., 2], cosine, alpha) for alpha in np.square(_ROUGHNESSES)]
    shapes = np.stack([(each * cosine * areas).sum(axis=2).cumsum(axis=0) for each in (1, *glossy)], axis=-1)
    shapes /= shapes[-1]

    def misfit(pair: tuple[int, int]) -> float:
        return sum(nnls(shapes[:, view, [0, *pair]], measured[:, view] @ LUMINANCE)[1] ** 2 for view in _TYPICAL_VIEWS)

    sharp, broad = min(combinations(range(1, shapes.shape[-1]), 2), key=misfit)
    albedos = np.zeros((3, VIEWS, 3))
    for view, channel in np.ndindex(VIEWS, 3):
        weights = nnls(shapes[:, view, [0, sharp, broad]], measured[:, view, channel])[0]
        albedos[:, view, channel] = weights * measured[-1, view, channel] / (weights.sum() or 1)
    return albedos, (_ROUGHNESSES[sharp - 1], _ROUGHNESSES[broad - 1])


def nearest_metal_rough(brdf: MeasuredBrdf) -> tuple[Array, float, float]:
    """The colour, metalness and roughness that look most like it from near the normal."""
    albedos, roughness = _lobes(brdf)
    lobes = albedos[:, _TYPICAL_VIEWS[0]]
    matt, sharp, broad = lobes @ LUMINANCE
    metallic = max(sharp + broad - 0.04, 0) / max(matt + sharp + broad - 0.04, 1e-6)
    color = np.clip(lobes.sum(axis=0) - 0.04 * (1 - metallic), 0, 1)
    return color, float(min(metallic, 1)), roughness[int(broad > sharp)]
