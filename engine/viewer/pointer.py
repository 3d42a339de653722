"""What the pointer does in the picture: it moves the camera, selects, measures and drags handles."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import FloatTable, Vector
from veduta.lighting.lights import Light
from veduta.render.frame import Frame, drawn
from veduta.review.measuring import Measurement, Spot, locate
from veduta.scene.section import Section
from veduta.viewer.controls import LEFT, RIGHT, Event
from veduta.viewer.editing import rounded
from veduta.viewer.session import ANGLE, DISTANCE, MOVE, Session

_SLACK = 4  # points that a click may move
_REACH = 8  # points within which a handle, an edge or a corner is caught
_HANDLE_LENGTH = 80
_SPOTS = {DISTANCE: 2, ANGLE: 3}


class Handle(NamedTuple):
    """An arrow in the picture by which a part, a lamp or a section is dragged.

    `start` and `end` are in the world. `move` is called with the whole drag so far, in metres. `axis` is 0 to 2 for X,
    Y and Z, and 3 for any other direction.
    """

    start: Vector
    end: Vector
    axis: int
    move: Callable[[Vector], None]


class Pointer:
    """The pointer's state in the picture. Places are in points from its top left, and `size` is its size in points."""

    def __init__(self, session: Session) -> None:
        self._session, self.size = session, (1.0, 1.0)
        self.shows_lights = self.wants_menu = False
        self.spot: Spot | None = None  # where a click would measure
        self.hot_axis: int | None = None
        self._pressed_at: tuple[float, float] | None = None
        self._has_dragged = False
        self._dragged: tuple[Handle, float] | None = None

    @property
    def is_down(self) -> bool:
        return self._pressed_at is not None

    def handle(self, event: Event) -> None:
        session, kind, place = self._session, event["event_type"], (event["x"], event["y"])
        if kind == "pointer_down":
            self._press(place, event["button"])
        elif kind == "pointer_up":
            if self.is_down and not self._has_dragged and self._dragged is None:
                self._click(place, event)
            self._pressed_at, self._dragged = self._pressed_at if event["buttons"] else None, None
        elif kind == "pointer_move" and self._pressed_at is None:
            self._hover(place)
            return
        elif kind == "pointer_move" and self._dragged is not None:
            handle, start = self._dragged
            handle.move((self._along(handle, place, start) - start) * (handle.end - handle.start))
            return
        elif kind == "pointer_move" and self._pressed_at is not None:
            self._has_dragged |= math.dist(place, self._pressed_at) > _SLACK
            if not self._has_dragged:
                return
        before = session.camera
        session.controls.handle(event, self.size, session.widening)
        if session.camera is not before:
            session.flight = self.spot = None

    def project(self, points: Any) -> FloatTable:
        """The places of N world points in the picture, N x 2. They are NaN behind the eye, and in stereo."""
        points, frame = np.reshape(points, (-1, 3)), self._session.frame
        if frame is None or self._session.scene.render.stereo:
            return np.full((len(points), 2), np.nan)
        clip = np.c_[points, np.ones(len(points))] @ frame.clip_matrix().T
        return (0.5 + clip[:, :2] * (0.5, -0.5) / np.where(clip[:, 3:] > 1e-12, clip[:, 3:], np.nan)) * self.size

    def lamps(self) -> list[Light]:
        """The lamps that have a marker in the picture."""
        lights = self._session.scene.lights.values() if self.shows_lights else ()
        return [each for each in lights if each.type != "directional"]

    def handles(self) -> list[Handle]:
        """The arrows of the held section or lamp, or else those of the selection under the Move tool."""
        session, held = self._session, self._session.held
        if isinstance(held, Section) and held.enabled and any(held is each for each in session.scene.sections.values()):
            normal = np.divide(held.normal, np.linalg.norm(held.normal))
            middle = session.bounds.mean(axis=0) if self._dragged is None else self._dragged[0].start
            start = middle - normal * ((middle - held.point) @ normal)
            return self._arrows(start, {3: normal}, self._mover(held, "point", np.eye(3)))
        if isinstance(held, Light) and held in self.lamps():
            return self._arrows(
                np.array(held.position), dict(enumerate(np.eye(3))), self._mover(held, "position", np.eye(3))
            )
        if session.tool != MOVE or (box := session.selection.box) is None:
            return []
        node = session.selection.nodes[-1]
        to_parent = np.linalg.pinv(node.parent.world_matrix[:3, :3]) if node.parent else np.eye(3)
        return self._arrows(box.mean(axis=0), dict(enumerate(np.eye(3))), self._mover(node, "translation", to_parent))

    def _arrows(self, start: Vector, ways: dict[int, Vector], move: Callable[[Vector], None]) -> list[Handle]:
        if (frame := self._session.frame) is None or np.isnan(self.project(start)).any():
            return []
        view = drawn(frame).view
        height = 2 * (view.lens.half_y + view.lens.slope_y * float((view.eye - start) @ view.axes[2]))
        length = _HANDLE_LENGTH * height / self.size[1]
        return [Handle(start, start + length * way, axis, move) for axis, way in ways.items()]

    def _mover(self, target: Any, key: str, from_world: FloatTable) -> Callable[[Vector], None]:
        start = np.array(getattr(target, key))
        size = math.dist(self._session.camera.eye, self._session.camera.target) * (float(np.abs(from_world).max()) or 1)
        return lambda shift: self._session.set(target, **{key: tuple(start + rounded(from_world @ shift, size))})

    def _along(self, handle: Handle, place: tuple[float, float], otherwise: float) -> float:
        """Where the pointer's ray passes nearest to a handle's line, in lengths of the handle."""
        if (frame := self._session.frame) is None:
            return otherwise
        origin, way = drawn(frame).view.ray(*self._pixel(frame, place))
        (along, depth), _, rank, _ = np.linalg.lstsq(np.c_[handle.end - handle.start, -way], origin - handle.start)
        return float(along) if rank == 2 and depth > 0 else otherwise

    def _handle_at(self, place: tuple[float, float]) -> Handle | None:
        def distance(handle: Handle) -> float:
            start, end = self.project([handle.start, handle.end])
            share = np.clip((place - start) @ (end - start) / max((end - start) @ (end - start), 1e-9), 0.15, 1)
            return math.dist(start + share * (end - start), place)

        return min((each for each in self.handles() if distance(each) < _REACH), key=distance, default=None)

    def _press(self, place: tuple[float, float], button: int) -> None:
        self._pressed_at, self._has_dragged = place, False
        if button == LEFT and (handle := self._handle_at(place)) is not None:
            self._dragged, self.hot_axis = (handle, self._along(handle, place, 0.0)), handle.axis

    def _hover(self, place: tuple[float, float]) -> None:
        handle = self._handle_at(place)
        self.hot_axis = None if handle is None else handle.axis
        self.spot = self._spot_at(place) if self._session.tool in _SPOTS and handle is None else None

    def _click(self, place: tuple[float, float], event: Event) -> None:
        session, frame = self._session, self._session.frame
        if frame is None or event["button"] not in (LEFT, RIGHT):
            return
        if event["button"] == LEFT and session.tool in _SPOTS:
            self._measure(place)
            return
        lamps = self.lamps()
        for lamp, at in zip(lamps, self.project([each.position for each in lamps]), strict=True):
            if math.dist(at, place) < 2 * _REACH:
                session.held = lamp
                return
        hit, before = frame.pick(*self._pixel(frame, place)), session.selection.nodes
        self.wants_menu = event["button"] == RIGHT and session.shows_panels
        if {"Control", "Meta"} & set(event["modifiers"]):
            session.select(before if hit is None else toggled(before, hit.node))
        elif not (self.wants_menu and hit and hit.node in before):
            session.select([hit.node] if hit else [], hit.face if hit else None)
        if hit and not session.shows_panels:
            session.say(hit.node.name + f", face {hit.face}" * (hit.face is not None))
        for listener in session.listeners.pick:
            listener(hit)

    def _measure(self, place: tuple[float, float]) -> None:
        session = self._session
        if (spot := self._spot_at(place)) is None or (session.spots and spot.position == session.spots[-1].position):
            return
        session.spots.append(spot)
        if len(session.spots) == _SPOTS[session.tool]:
            session.measurements.append(Measurement(tuple(session.spots)))
            session.spots = []
            for listener in session.listeners.measure:
                listener(session.measurements[-1])

    def _spot_at(self, place: tuple[float, float]) -> Spot | None:
        frame = self._session.frame
        return (
            None if frame is None else locate(frame, *self._pixel(frame, place), _REACH * frame.size[0] / self.size[0])
        )

    def _pixel(self, frame: Frame, place: tuple[float, float]) -> tuple[float, float]:
        x, y = np.clip(np.divide(place, self.size), 0, 1 - 1e-9) * frame.size
        return float(x), float(y)


def toggled(things: list[Any], thing: Any) -> list[Any]:
    """The list without `thing` if it is in it, and otherwise with it added."""
    return [each for each in things if each != thing] if thing in things else [*things, thing]
