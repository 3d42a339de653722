"""Lines over the picture: handles, lamps, section planes, measurements and the world's axes."""

import itertools
import math
from typing import Any

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.core.arrays import Array
from veduta.lighting.lights import Light
from veduta.review.measuring import Measurement, Spot, figures
from veduta.scene.camera import Camera, axes, box_corners
from veduta.scene.section import Section
from veduta.viewer.pointer import Handle, Pointer
from veduta.viewer.session import ANGLE, DISTANCE, Session
from veduta.viewer.ui.style import AXES, PLATE, RULER, SELECTED, TEXT, Color, packed

_FAR = 1e5  # points: a place beyond this is not drawn


class Marks:
    def __init__(self, session: Session, pointer: Pointer, offset: tuple[float, float]) -> None:
        self._session, self._pointer, self._offset = session, pointer, np.array(offset)
        self._drawing = imgui.get_background_draw_list()

    def draw(self) -> None:
        session, pointer = self._session, self._pointer
        self._drawing.push_clip_rect(tuple(self._offset), tuple(self._offset + pointer.size))
        handles = pointer.handles()
        if handles and isinstance(session.held, Section):
            self._plane(handles[0])
        for lamp in pointer.lamps():
            self._lamp(lamp)
        for handle in handles:
            self._arrow(handle)
        for measurement in session.measurements:
            self._measurement(measurement)
        if session.tool in (DISTANCE, ANGLE) and (spots := [*session.spots, *filter(None, [pointer.spot])]):
            self._measurement(Measurement(tuple(spots)), is_open=True)
        if session.shows_panels:
            self._axes()
        self._drawing.pop_clip_rect()

    def _places(self, points: Any) -> list[Array]:
        """The canvas places of world points, or an empty list if any of them cannot be projected."""
        places = self._pointer.project(points) + self._offset
        return list(places) if (np.abs(places) < _FAR).all() else []

    def _line(self, places: list[Array], color: Color, width: float) -> None:
        for ink, thickness in ((packed(PLATE, 0.55), width + 2), (packed(color), width)):
            for start, end in itertools.pairwise(places):
                self._drawing.add_line(tuple(start), tuple(end), ink, thickness)

    def _tag(self, middle: Array, text: str, color: Color) -> None:
        half = np.array(tuple(imgui.calc_text_size(text))) / 2
        corner = np.rint(middle - half)
        self._drawing.add_rect_filled(tuple(corner - (6, 3)), tuple(corner + 2 * half + (6, 3)), packed(PLATE), 4)
        self._drawing.add_text(tuple(corner), packed(color), text)

    def _arrow(self, handle: Handle) -> None:
        if not (places := self._places([handle.start, handle.end])) or math.dist(*places) < 4:
            return
        (start, end), color = places, TEXT if handle.axis == self._pointer.hot_axis else AXES[handle.axis]
        way = (end - start) / math.dist(start, end)
        side = 6 * way[::-1] * (1, -1)
        self._line([start, end - 8 * way], color, 3)
        corners = end + 6 * way, end - 10 * way - side, end - 10 * way + side
        self._drawing.add_triangle_filled(*map(tuple, corners), packed(color))
        self._drawing.add_circle_filled(tuple(start), 4, packed(TEXT))

    def _plane(self, handle: Handle) -> None:
        across = axes(Camera(eye=tuple(handle.end - handle.start)))[:2]
        reach = 1.06 * (box_corners(self._session.bounds) - handle.start) @ across.T
        (left, low), (right, high) = reach.min(axis=0), reach.max(axis=0)
        ring = np.array([(left, low), (right, low), (right, high), (left, high), (left, low)])
        self._line(self._places(handle.start + ring @ across), AXES[3], 1)

    def _lamp(self, lamp: Light) -> None:
        if places := self._places(lamp.position):
            self._tag(places[0], icons.ICON_FA_LIGHTBULB, SELECTED if lamp is self._session.held else TEXT)

    def _measurement(self, measurement: Measurement, *, is_open: bool = False) -> None:
        spots, rows = measurement.spots, figures(measurement)
        if not (places := self._places([each.position for each in spots])):
            return
        self._line(places, RULER, 1.5)
        for spot, place in zip(spots, places, strict=True):
            self._spot(spot, place)
        if is_open and self._pointer.spot is not None:
            diameter = "".join(f"  Ø {value}" for _, value in figures(Measurement(spots[-1:])))
            self._tag(places[-1] + (0, 26), spots[-1].kind + diameter, TEXT)
        if rows and len(spots) > 1 and (len(spots) == 3 or not is_open or self._session.tool == DISTANCE):
            self._tag(places[1] - (0, 22) if len(spots) == 3 else (places[0] + places[1]) / 2, rows[0][1], RULER)

    def _spot(self, spot: Spot, place: Array) -> None:
        for ink, size in ((packed(PLATE), 5.5), (packed(RULER), 4)):
            if spot.kind == "corner":
                self._drawing.add_rect_filled(tuple(place - size), tuple(place + size), ink)
            else:
                self._drawing.add_circle_filled(tuple(place), size, ink)

    def _axes(self) -> None:
        middle, ways = self._offset + self._pointer.size - 52, axes(self._session.camera).T
        for axis in np.argsort(ways[:, 2]):
            end = middle + 30 * ways[axis, :2] * (1, -1)
            self._drawing.add_line(tuple(middle), tuple(end), packed(AXES[axis]), 2)
            self._drawing.add_circle_filled(tuple(end), 9, packed(AXES[axis]))
            self._drawing.add_text(tuple(np.rint(end - (4, 7.5))), packed(PLATE), "XYZ"[axis])
