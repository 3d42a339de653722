"""Lamps, grille, bumpers, mirrors and the other brightwork."""

import numpy as np

from veduta.scenes import car_form as form
from veduta.scenes.car_form import oval, panel
from veduta.scenes.car_patches import Patch, bar, cushion, moved, paired, revolved, ring, ruled, stepped, tube
from veduta.scenes.shapes import Floats, place

Parts = dict[str, list[Patch]]

_AHEAD = (1, 0, 0)
_GRILLE, _GRILLE_RADII, _GRILLE_POWER = (0, 0.435), np.array([0.41, 0.105]), 2.8
_HEADLAMP, _HEADLAMP_RADIUS = (0.615, 0.625), 0.092


def grille_opening() -> Floats:
    return form.from_end(oval(_GRILLE, _GRILLE_RADII, _GRILLE_POWER))


def headlamp_opening() -> Floats:
    return form.from_end(oval(_HEADLAMP, _HEADLAMP_RADIUS))


def _dome(radius: float, height: float) -> Patch:
    return revolved([(radius * np.cos(each), height * np.sin(each)) for each in np.linspace(0, np.pi / 2, 7)])


def _tapered(count: int, radius: float) -> Floats:
    """Radii for a tube with pointed ends."""
    return radius * np.sqrt(1 - np.linspace(-1, 1, count) ** 8)


def grille() -> Parts:
    rim = grille_opening()
    back = rim * (0, 1, 1) + (2.02, 0, 0)
    bars = []
    for across, count in ((0, 17), (1, 5)):
        for share in np.linspace(-1, 1, count + 2)[1:-1]:
            reach = (1 - abs(share) ** _GRILLE_POWER) ** (1 / _GRILLE_POWER)
            line = np.linspace((share, -reach), (share, reach), 7)[:, :: 1 - 2 * across] * _GRILLE_RADII + _GRILLE
            bars.append(tube(form.from_end(line) - (0.03, 0, 0), 0.0035, _AHEAD, tall=3))
    badge = form.from_end((0, 0.585))
    return {
        "grille": [tube(rim, 0.013, _AHEAD), *bars, _dome(0.028, 0.008).placed(place(badge, form.normals(badge)))],
        "intake": [ruled(rim, back), ruled(back[:25], back[:23:-1])],
    }


def lamps() -> Parts:
    rim = headlamp_opening()
    depth = rim[:, 0].min() - 0.015
    seat = place((depth, _HEADLAMP[1], _HEADLAMP[0]), _AHEAD)
    bezels = [tube(rim, 0.007, form.normals(rim)), ring(0.08, 0.022).placed(seat)]

    def lamp(spot: Floats, radius: float) -> Patch:
        at = place(form.lifted(spot, 0.004), form.normals(spot))
        bezels.append(ring(radius, 0.016).placed(at))
        return _dome(radius, 0.45 * radius).placed(at)

    fluted = [(0.074 * t, 0.035 * (1 - t**2) + 0.0009 * np.cos(10 * np.pi * t)) for t in np.linspace(1, 0, 21)]
    red = [lamp(form.from_end((z, 0.685), -1), 0.05) for z in (0.585, 0.45)]
    amber = [lamp(form.from_end((0.555, 0.455)), 0.03), lamp(form.from_side((1.8, 0.55)), 0.014)]
    return {
        "headlamps": paired(revolved(fluted).placed(seat)),
        "lamp-buckets": paired(
            ruled(rim, rim * (0, 1, 1) + (depth, 0, 0)), *moved(stepped([(0, 0), (0.092, 0)]), seat)
        ),
        "lamp-covers": paired(panel([rim])),
        "tail-lamps": paired(*red),
        "indicators": paired(*amber),
        "lamp-bezels": paired(*bezels),
    }


def _bumper(x: float, height: float, angles: tuple[float, float]) -> Patch:
    """A blade that follows the skin between two bearings from (x, height, 0), in degrees from straight ahead."""
    angle = np.radians(np.linspace(*angles, 33))[:, None]
    path = form.cast((x, height, 0), np.cos(angle) * _AHEAD + np.sin(angle) * (0, 0, 1))
    return tube(path + 0.014 * form.normals(path) * (1, 0, 1), _tapered(33, 0.028), tall=0.75)


def brightwork() -> Parts:
    foot = form.from_side((0.36, 0.835))
    head = np.add(foot, (-0.03, 0.085, 0.085))
    bullet = revolved([(0.052, 0), (0.051, 0.025), (0.042, 0.06), (0.024, 0.092), (0, 0.105)])
    facing = place(head - (0.03, 0, 0), (1, 0, 0.15))
    handle = form.lifted(form.from_side(np.linspace((-0.38, 0.755), (-0.54, 0.758), 13)), 0.012)
    sill = form.from_side(np.linspace((0.9, 0.225), (-0.75, 0.225), 41))
    gills = [form.from_side(np.linspace((x + 0.03, 0.47), (x - 0.005, 0.68), 13)) for x in (0.68, 0.75, 0.82)]
    filler = form.from_above((-1.5, 0.69))
    tip = stepped([(0.033, 0), (0.033, 0.4), (0.028, 0.4), (0.028, 0.02)])
    wipers = [form.lifted(form.from_end(np.linspace((z, 0.895), (z + 0.38, 0.925), 9)), 0.014) for z in (-0.42, 0.05)]
    return {
        "bumpers": [*paired(_bumper(1.6, 0.375, (38, 80))), _bumper(-1.5, 0.52, (100, 260))],
        "mirrors": paired(
            *moved([bullet, ring(0.05, 0.008), revolved([(0, -0.004), (0.025, -0.003), (0.05, 0)])], facing),
            bar(foot, head, 0.008),
        ),
        "brightwork": [
            *paired(tube(handle, _tapered(13, 0.011)), tube(sill, _tapered(41, 0.009))),
            cushion((0, 0, 0), (0.1, 0.035, 0.1)).placed(place(filler, form.normals(filler))),
            *(tube(each, _tapered(9, 0.005)) for each in wipers),
        ],
        "plate": [cushion(form.from_end((0, 0.665), -1), (0.022, 0.11, 0.42), 10)],
        "gills": paired(*(tube(each, _tapered(13, 0.013), form.normals(each), tall=0.3) for each in gills)),
        "exhausts": paired(
            *(each.placed(place((-1.64, 0.285, z), (-1, 0.08, 0))) for z in (0.4, 0.475) for each in tip)
        ),
    }
