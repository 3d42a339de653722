"""Line charts as SVG. The page's style sheet gives them their colours."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 200, 46, 508, 10, 176


class Line(NamedTuple):
    label: str
    style: str  # a class of the style sheet
    values: Sequence[float]  # spread evenly over the path, however many they are


def chart(title: str, unit: str, lines: Sequence[Line], frames: int) -> str:
    """A figure with its caption and legend. The vertical axis starts at 0."""
    most = max(max(line.values) for line in lines)
    step = _round_step(most / 4 if most > 1e-9 else 1)
    levels = step * np.arange(max(math.ceil(most / step), 1) + 1)
    marks = []
    for level in levels:
        y = _BOTTOM - (_BOTTOM - _TOP) * level / levels[-1]
        marks.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        marks.append(f'<text x="{_LEFT - 7}" y="{y + 4:.1f}" text-anchor="end">{_short(level)}</text>')
    for frame in range(0, frames, math.ceil(_round_step(max(frames / 8, 1)))):
        x = _LEFT + (_RIGHT - _LEFT) * frame / max(frames - 1, 1)
        marks.append(f'<text x="{x:.1f}" y="{_HEIGHT - 6}" text-anchor="middle">{_short(frame)}</text>')
    for line in reversed(lines):
        along, values = _thinned(np.array(line.values, float))
        places = zip(_LEFT + (_RIGHT - _LEFT) * along, _BOTTOM - (_BOTTOM - _TOP) * values / levels[-1], strict=True)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
        if line is lines[0]:
            marks.append(f'<polygon points="{_LEFT},{_BOTTOM} {points} {_RIGHT},{_BOTTOM}"/>')
        marks.append(f'<polyline class="{line.style}" points="{points}"/>')
    legend = "".join(f'<span class="key {line.style}">{escape(line.label)}</span>' for line in lines)
    return (
        f"<figure><figcaption><h3>{escape(title)} <small>{escape(unit)}</small></h3>{legend * (len(lines) > 1)}"
        f'</figcaption><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)} by frame">'
        f"{''.join(marks)}</svg></figure>"
    )


def _round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that is no less than `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next((each * power for each in (1, 2, 5) if each * power >= least), 10 * power)


def _short(value: float) -> str:
    size, prefix = next((each for each in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if value >= each[0]), (1, ""))
    return f"{value / size:.4g}{prefix}"


def _thinned(values: Array) -> tuple[Array, Array]:
    """The lowest and the highest value in each column of the chart, so that one slow frame in a million shows."""
    if len(values) == 1:
        values = values.repeat(2)
    columns = np.array_split(np.arange(len(values)), min(len(values), _RIGHT - _LEFT))
    extremes = [each[pick(values[each])] for each in columns for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *extremes, len(values) - 1])
    return kept / (len(values) - 1), values[kept]
