"""From a sample's features and what is asked for, to the sources of the result."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.checked import Checked, SettingError, choice, flag, integer, optional, picture_size, setting
from veduta.core.errors import InputError
from veduta.core.progress import Task
from veduta.materials.synthesis.lattice import strain
from veduta.materials.synthesis.layout import MOST_TILES, tile_grid
from veduta.materials.synthesis.mask import Mask, find_mask
from veduta.materials.synthesis.matching import Matcher
from veduta.materials.synthesis.patches import Canvas, fill
from veduta.materials.synthesis.sample import Sample
from veduta.materials.synthesis.tiles import make_tiles, plainest_corner, shared_margin

Size = tuple[int, int]  # width, height

SHORTEST, LONGEST = 16, 8192  # sides of a sample, and of a result
_MOST_SAMPLE_TEXELS = 4096**2
_LONGEST_TILE = 1024  # unless one is asked for


def _size(value: Any) -> Size:
    size = picture_size(LONGEST)(value)
    if min(size) < SHORTEST:
        raise InputError(f"at least {SHORTEST} x {SHORTEST}, not {size[0]} x {size[1]}")
    return size


@dataclass(kw_only=True)
class Request(Checked):
    size: Size | None = setting(optional(_size), None)  # of the result, or of one tile
    tiles: int | None = setting(optional(integer(2, MOST_TILES)), None)
    method: str = setting(choice("patch", "pixel"), "patch")
    tileable: bool = setting(flag, False)
    mask: bool = setting(flag, True)
    patch: int | None = setting(optional(integer(4, LONGEST)), None)
    seed: int = setting(integer(0, 2**63 - 1), 0)

    def __post_init__(self) -> None:
        if self.tiles and self.method != "patch":
            raise SettingError("method", 'tiles are made of patches; leave it out, or say "patch"')

    @property
    def wraps(self) -> bool:
        return self.tileable or bool(self.tiles)


class Arrangement(NamedTuple):
    sources: Array
    reach: int  # how far from a seam texels may be changed to hide it
    found: Mask | None  # in the sample
    followed: Mask | None  # by the result
    notes: list[str]


def check_sample(name: str, size: Size) -> None:
    if min(size) < SHORTEST or size[0] * size[1] > _MOST_SAMPLE_TEXELS:
        limits = f"from {SHORTEST} x {SHORTEST} to as many as 4096 x 4096"
        raise InputError(f"{name}: has {size[0]} x {size[1]} texels; a sample must have {limits}")


def arrange(features: Array, request: Request) -> Arrangement:
    own = features.shape[1], features.shape[0]
    if request.patch and request.patch > min(own) // 2:
        raise SettingError("patch", f"at most half of the sample's shorter side, which is {min(own) // 2}")
    with Task("Looking for regular structure"):
        found = find_mask(features) if request.mask else None
    size = request.size or _natural_size(own, found, request)
    _check_atlas(size, request.tiles)
    followed = found.wrapped(size) if found and request.wraps else found
    if found and followed and request.tiles:
        followed = followed.starting_at(found.phases(plainest_corner(features)))
    patch = min(request.patch or min(own) // 4, max(min(size) // 4, 4) if request.tiles else LONGEST)
    matcher = Matcher(Sample(features, followed and found), followed, patch, np.random.default_rng(request.seed))
    notes = _notes(found, followed) if request.mask else []
    return Arrangement(_sources(matcher, size, request), max(shared_margin(patch) - 2, 1), found, followed, notes)


def _sources(matcher: Matcher, size: Size, request: Request) -> Array:
    mask, (width, height) = matcher.mask, size
    if request.tiles:
        return make_tiles(matcher, matcher.sample.guide_for(mask, size), request.tiles)
    if request.method == "patch":
        with Task("Synthesizing", width * height) as task:
            return fill(Canvas.empty(matcher.sample.guide_for(mask, size), request.wraps), matcher, task)
    from veduta.materials.synthesis.pixels import grow

    margin = 0 if request.wraps else matcher.patch // 2  # it always wraps, and the margin takes the misfit
    matcher.mask = mask and replace(mask, origin=mask.origin + margin)
    sources = grow(matcher, matcher.sample.guide_for(matcher.mask, (width + 2 * margin, height + 2 * margin)))
    return np.ascontiguousarray(sources[margin : margin + height, margin : margin + width])


def _natural_size(own: Size, mask: Mask | None, request: Request) -> Size:
    """Twice the sample, or for a tile once. If it must wrap, the nearest size that the lattice fits well."""
    if request.tiles:
        limits = [min(_LONGEST_TILE, LONGEST // count) for count in tile_grid(request.tiles)]
    else:
        limits = [LONGEST, LONGEST]
    sides = [min(side if request.tiles else 2 * side, limit) for side, limit in zip(own, limits, strict=True)]
    if mask and request.wraps:
        for axis, side in enumerate(sides):
            options = np.arange(max(2 * side // 3, SHORTEST), min(4 * side // 3, limits[axis]) + 1)
            cycles = np.outer(options, mask.basis[:, axis])
            misfit = np.linalg.norm((cycles - np.rint(cycles)) @ np.linalg.pinv(mask.basis).T, axis=1) / options
            sides[axis] = int(options[np.argmin(np.maximum(misfit, 0.01) + 0.03 * abs(options / side - 1))])
    return sides[0], sides[1]


def _check_atlas(size: Size, tiles: int | None) -> None:
    width, height = np.multiply(size, tile_grid(tiles or 0))
    if max(width, height) > LONGEST:
        cause = f"{tiles} tiles of {size[0]} x {size[1]} need an atlas of {width} x {height}; the limit is {LONGEST}"
        raise SettingError("tiles", f"{cause} a side")


def _notes(found: Mask | None, followed: Mask | None) -> list[str]:
    if found is None:
        return ["No regular structure was found, so no mask was used."]
    periods = " and ".join(f"({x:z.2f}, {y:z.2f})" for x, y in found.periods)
    notes = [f"The sample repeats at {periods} texels, which explains {found.share:.0%} of its variance."]
    if followed is None:
        notes.append("That does not fit a result of this size that wraps, so no mask was used. Choose a larger size.")
    elif (change := strain(found.basis, followed.basis)) > 0.02:
        notes.append(f"To wrap at this size, the pattern was stretched or turned by {change:.1%}.")
    return notes
