"""The space of BRDFs that transfer tensors are made for, and a material's place in it (Sun et al. 2007).

Light bounces off a sum of a few basis BRDFs: Lambert's, and the principal components of the glossy lobes. The eye sees
a lobe in two parts. Its peak is separated out as Gaussians, and the smooth rest is a member of a Tucker space.
"""

from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from veduta.baking.finishes import Finish
from veduta.baking.gloss import bare_lobe, gloss, lobe_spread, reflected
from veduta.core.arrays import Array, Directions, Floats
from veduta.lighting.transport.gaussians import MOST_LOBES, TILTS, Lobes, blurring, highlight, quadrature, ring_views
from veduta.lighting.transport.hemisphere import BINS, SIDE, stratified, view_grid
from veduta.lighting.transport.tensors import Tucker, leading, tucker
from veduta.materials.standard import Material

BASIS = 6  # BRDFs, of which the first is Lambert's
LIGHT_FACTORS, VIEWS = 16, 12  # the views are so many each way. Both are also in `tensor_sample.wgsl`
SMOOTHEST = 0.1
_MODELS, _ROUGHNESSES = ("standard", "blinn-phong", "cook-torrance"), np.linspace(SMOOTHEST, 1, 10).tolist()
_KINDS, _VIEW_FACTORS = 12, 32
_PLATEAU = 0.12  # of a lobe's albedo in a steradian: what rises above it is the peak
_BLUR = 0.2  # radians, of a bounce: the cells of its light are no finer
_ALBEDO_WEIGHT = 0.5


class Space(NamedTuple):
    bounces: Array  # BASIS x rings of views x BINS: the share of even light that each reflects from each bin
    remainders: Tucker


class Separated(NamedTuple):
    """A lobe of albedo 1."""

    peak: Lobes  # for each ring of views. The shares add up to what the peak holds
    spread: float
    remainder: Array  # VIEWS² x BINS


@cache
def make_space() -> Space:
    lobes = [
        bare_lobe(Finish(*kind), is_metal) for kind in product(_MODELS, _ROUGHNESSES) for is_metal in (True, False)
    ]
    tables = np.stack([bounce_table(each)[0] for each in lobes])
    tables /= np.maximum(tables.sum(axis=2).mean(axis=1), 0.5)[:, None, None]
    lambert = bounce_table(Material(type="diffuse", color=(1, 1, 1)))[0]
    own = _features(lambert)
    tables -= (_features(tables) @ own / (own @ own))[:, None, None] * lambert
    glossy = np.tensordot(leading(_features(tables).T, BASIS - 1).T, tables, 1) / len(tables) ** 0.5
    remainders = np.stack([_remainder(each, *_shares(each)[:2]) for each in lobes])
    return Space(np.r_[[lambert], glossy].astype(np.float32), tucker(remainders, _KINDS, _VIEW_FACTORS, LIGHT_FACTORS))


def bounce_table(material: Material) -> Array:
    """The share of uniform light that a material reflects from each bin to each ring of views: RGB x rings x BINS."""
    lights, angles = quadrature()
    energies = reflected(material, ring_views()[:, None, None], lights) * angles[..., None]
    half = (energies.reshape(len(TILTS), -1, 3).swapaxes(1, 2).astype(np.float32) @ _splat()) / 2
    half = half.swapaxes(0, 1).reshape(3, -1, SIDE, SIDE)
    return (half + half[..., ::-1]).reshape(3, -1, BINS)


def bounce_terms(space: Space, material: Material) -> tuple[Array, float]:
    """A material's weights in the space, BASIS x RGB, and the share of its light that those send the wrong way."""
    table = bounce_table(material)
    terms = np.linalg.lstsq(_features(space.bounces).T, _features(table).T)[0]
    wrong = abs(np.tensordot(terms.T, space.bounces, 1) - table).sum(axis=(0, 2)) / 2
    return terms, float(wrong @ _ring_weights() / max(table.sum(axis=(0, 2)) @ _ring_weights(), 1e-9))


@lru_cache(64)
def separated(finish: Finish) -> Separated:
    lobe = bare_lobe(finish, finish.is_metal)
    albedos, shares, peak = _shares(lobe)
    _, lobes, spread = highlight(peak, lobe_spread(lobe), MOST_LOBES)
    return Separated(lobes._replace(shares=lobes.shares * shares[:, None]), spread, _remainder(lobe, albedos, shares))


def _shares(lobe: Material) -> tuple[Array, Array, Array]:
    """For each ring: the albedo, the peak's share of it, and the peak's share in each light of the quadrature."""
    lights, angles = quadrature()
    energies = gloss(lobe, ring_views()[:, None, None], lights) * angles
    albedos = energies.sum(axis=(1, 2))
    peak = np.maximum(energies / albedos[:, None, None] - _PLATEAU * angles, 0)
    return albedos, peak.sum(axis=(1, 2)), peak


def _remainder(lobe: Material, albedos: Array, shares: Array) -> Array:
    views = view_grid(VIEWS)
    albedos, shares = (np.interp(np.arccos(views[:, 2:]), TILTS, each) for each in (albedos, shares))
    table = np.minimum(gloss(lobe, views[:, None], stratified(1)[:, 0]) / albedos, _PLATEAU)
    return (table * (1 - shares) / table.sum(axis=1, keepdims=True)).astype(np.float32)


def _features(tables: Array) -> Array:
    """What a projection matches: the shape, and above all the albedo."""
    features = np.concatenate([tables, _ALBEDO_WEIGHT * tables.sum(axis=-1, keepdims=True)], axis=-1)
    return (features * np.sqrt(_ring_weights())[:, None]).reshape(*tables.shape[:-2], -1)


def _ring_weights() -> Array:
    """About how much of the light that leaves a surface each ring of views takes."""
    return np.sin(2 * TILTS) + 0.15


@cache
def _splat() -> Array:
    return np.stack([blurring(each.reshape(-1, 3), stratified(1)[:, 0], _BLUR) for each in quadrature()[0]])


def bounce_brdfs(space: Space, views: Floats, lights: Directions) -> Array:
    """views x lights x BASIS: the BRDFs themselves, for the cosines of views that lean towards x."""
    rings = np.stack([np.interp(np.arccos(views), TILTS, each) for each in np.eye(len(TILTS))], axis=1)
    values = rings @ space.bounces @ blurring(lights, stratified(1)[:, 0], 0.08).T
    return np.moveaxis(values / (np.pi * values[0]), 0, -1).astype(np.float32)  # over Lambert's, which has the cosine
