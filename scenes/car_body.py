"""The body's panels and glass, and the lining and the floor that close it."""

from itertools import pairwise

import numpy as np

from veduta.scenes import car_form as form
from veduta.scenes.car_form import ARCH, AXLE_HEIGHT, FRONT_AXLE, REAR_AXLE, mirrored, panel, rounded, symmetric
from veduta.scenes.car_patches import Patch, paired, ruled, tube
from veduta.scenes.shapes import Floats

_SILL, _CHIN, _VALANCE = 0.185, 0.255, 0.36  # heights of the lower edge
_SCUTTLE, _DECK = 0.72, -1.62  # where the middle panel meets the front and the rear
_LINING = 0.022  # below the skin


def body(grille: Floats, headlamp: Floats) -> dict[str, list[Patch]]:
    """The arguments are the openings that other parts fill; of a pair, the right one."""
    screen = form.from_end(
        symmetric((0, 0.905, 0.3), (0.66, 0.893, 0.07), (0.535, 1.18, 0.09), (0, 1.218, 0.3), axis=0)
    )
    backlight = form.from_above(
        symmetric((-0.9, 0, 0.2), (-0.93, 0.43, 0.1), (-1.52, 0.38, 0.13), (-1.57, 0, 0.2), axis=1)
    )
    window = form.from_side(rounded((0.29, 0.895, 0.05), (-0.04, 1.16, 0.12), (-0.55, 1.17, 0.04), (-0.6, 0.905, 0.03)))
    quarter = form.from_side(
        rounded((-0.665, 0.925, 0.03), (-0.62, 1.165, 0.04), (-0.92, 1.11, 0.16), (-1.17, 0.975, 0.1))
    )
    door = form.from_side(
        rounded(
            *((0.55, 0.27, 0.08), (0.6, 0.6, 0.15), (0.53, 0.8, 0.04), (0.33, 0.885, 0.03)),
            *((-0.025, 1.182, 0.13), (-0.58, 1.193, 0.04), (-0.67, 0.68, 0.2), (-0.56, 0.27, 0.14)),
        )
    )
    bonnet = form.from_above(symmetric((0.8, 0, 0.2), (0.77, 0.47, 0.06), (1.88, 0.36, 0.13), (1.94, 0, 0.2), axis=1))
    boot = form.from_above(
        symmetric((-1.68, 0, 0.2), (-1.65, 0.46, 0.05), (-1.98, 0.44, 0.07), (-2.01, 0, 0.2), axis=1)
    )

    front, middle = _edge(FRONT_AXLE, _CHIN, _SILL, None, _SCUTTLE), _edge(REAR_AXLE, _SILL, 0.26, _SCUTTLE, _DECK)
    nose, tail = _wrap(front[0][0], _CHIN, 1), _wrap(middle[-1][-1], _VALANCE, -1)
    scuttle, deck = _section(middle[0][0]), _section(middle[-1][-1])
    cabin = [scuttle[::-1], *middle, deck, *_returning(middle)]
    panes = [screen, backlight, *_both(window, quarter)]
    return {
        "body": [
            panel([nose[::-1], *front, scuttle, *_returning(front)], bonnet, grille, *_both(headlamp)),
            panel(cabin, screen, backlight, *_both(door, quarter)),
            panel([deck[::-1], tail], boot),
        ],
        "doors": paired(panel([door], window)),
        "bonnet": [panel([bonnet])],
        "boot": [panel([boot])],
        "windows": [panel([each]) for each in panes],
        "window-frames": [tube(each, 0.009, form.normals(each)) for each in panes],
        "seals": [
            *(tube(each, 0.0028, form.normals(each)) for each in (bonnet, boot, *_both(door))),
            *(_reveal(each) for each in panes),
        ],
        "lining": _lining(panes, scuttle),
        "arch-lips": paired(*(tube(each, 0.008, (0, 0, 1)) for each in (front[0], middle[1]))),
        "underbody": [
            *(ruled(each, mirrored(each)) for each in (nose[:21], front[1], middle[0], middle[2], tail[:21])),
            *_wheel_wells(front[0]),
            *_wheel_wells(middle[1]),
        ],
    }


def _both(*outlines: Floats) -> list[Floats]:
    return [*outlines, *map(mirrored, outlines)]


def _returning(runs: list[Floats]) -> list[Floats]:
    """The same edge on the left side, from its far end."""
    return [mirrored(each)[::-1] for each in reversed(runs)]


def _edge(axle: float, before: float, after: float, start: float | None, end: float) -> list[Floats]:
    """The lower edge of the right side, rearwards from x = `start` or from the arch, over a wheel, to x = `end`."""
    first, last = np.arcsin((np.array([before, after]) - AXLE_HEIGHT) / ARCH)
    angle = np.linspace(first, np.pi - last, 40)
    arch = ARCH * np.column_stack([np.cos(angle), np.sin(angle)]) + (axle, AXLE_HEIGHT)
    lead = [] if start is None else [np.linspace((start, before), arch[0], 30)]
    return [form.from_side(each) for each in (*lead, arch, np.linspace(arch[-1], (end, after), 8))]


def _wrap(corner: Floats, height: float, end: int) -> Floats:
    """The lower edge round one end of the car, from a corner on the right to its twin, reaching `height` midway."""
    angle = np.linspace(0, np.pi, 41)[:, None]
    origins = corner * (1, 1, 0) + (0, height - corner[1], 0) * np.sin(angle)
    return form.cast(origins, np.sin(angle) * (0.6 * end, 0, 0) + np.cos(angle) * (0, 0, 1))


def _section(corner: Floats) -> Floats:
    """Over the car, from a point of the lower edge on the right to its twin."""
    origin, first = (corner[0], 0.5, 0), np.arctan2(corner[1] - 0.5, corner[2])
    angle = np.linspace(first, np.pi - first, 120)[:, None]
    return form.cast(origin, np.sin(angle) * (0, 1, 0) + np.cos(angle) * (0, 0, 1))


def _lining(panes: list[Floats], scuttle: Floats) -> list[Patch]:
    """The cabin's inner skin, which stays clear of the rear wheels, and the bulkheads that close its ends."""
    corners = [(_SCUTTLE, _SILL), (-0.76, _SILL), (-0.76, 0.75), (_DECK, 0.75)]
    edge = [form.from_side(np.linspace(start, end, 24)) for start, end in pairwise(corners)]
    shelf = _section(edge[-1][-1])
    ends = [form.lifted(each, -0.6 * _LINING) for each in (scuttle[8:-8], shelf)]
    bulkheads = [ruled(each, np.linspace(each[0], each[-1], len(each)) * (1, 0.95, 0.95)) for each in ends]
    return [panel([scuttle[::-1], *edge, shelf, *_returning(edge)], *panes, depth=_LINING), *bulkheads]


def _wheel_wells(arch: Floats) -> list[Patch]:
    """Both wells of an axle, and the floor between them."""
    inner = arch * (1, 1, 0) + (0, 0, 0.55)
    foot = np.linspace(inner[0], inner[-1], len(inner))
    return [*paired(ruled(arch, inner), ruled(inner, foot)), ruled(foot, mirrored(foot))]


def _reveal(outline: Floats) -> Patch:
    """Covers the gap between the skin and the lining round a window."""
    return tube(form.lifted(outline, -0.016), 0.013, form.normals(outline))
