"""Where the viewer looks from: standard views, saved cameras, paths, and pictures of the view."""

import itertools
import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.arrays import Positions, Vec3
from veduta.core.errors import FileError, InputError
from veduta.scene.camera import axes, box_corners, target_distance, view_height
from veduta.scene.history import entry_change
from veduta.scene.path import CameraPath
from veduta.scene.state import state_of
from veduta.viewer import navigation
from veduta.viewer.editing import rounded, unused
from veduta.viewer.recording import Recording
from veduta.viewer.session import Session

_SECONDS_A_LEG = 4.0


def frame_all(session: Session) -> None:
    _frame(session, state_of(session.scene).outline())


def frame_selection(session: Session) -> None:
    box = session.selection.box
    _frame(session, state_of(session.scene).outline() if box is None else box_corners(box))


def look_from(session: Session, side: Vec3) -> None:
    camera = session.camera
    session.camera = replace(camera, eye=camera.target + np.multiply(side, target_distance(camera)), up=(0, 1, 0))
    frame_all(session)


def toggle_projection(session: Session) -> None:
    """Switch between perspective and orthographic. What is at the target keeps its size."""
    camera = session.camera
    distance = view_height(camera) / 2 / math.tan(math.radians(camera.fov) / 2)
    projection = "perspective" if camera.projection == "orthographic" else "orthographic"
    session.camera = replace(camera, projection=projection, height=None, eye=camera.target + distance * axes(camera)[2])
    session.say(projection.capitalize())


def go_to(session: Session, name: str) -> None:
    session.camera, session.camera_name = session.scene.cameras[name], name
    session.say(f"Camera: {name}")


def next_camera(session: Session) -> None:
    names = list(session.scene.cameras)
    go_to(session, names[(names.index(session.camera_name) + 1) % len(names) if session.camera_name in names else 0])


def keep_camera(session: Session, name: str = "") -> None:
    cameras, camera = session.scene.cameras, session.camera
    size, name = target_distance(camera), unused(name.strip() or "view", cameras)
    kept = replace(camera, eye=rounded(camera.eye, size), target=rounded(camera.target, size))
    session.do(entry_change("keep camera", cameras, name, kept))
    session.say(f"Kept the camera {name}")


def remove_camera(session: Session, name: str) -> None:
    if path := next((path for path, each in session.scene.paths.items() if name in each.cameras), None):
        raise InputError(f'the path "{path}" passes through this camera; remove that first')
    session.do(entry_change("remove camera", session.scene.cameras, name, None))


def make_tour(session: Session) -> None:
    scene = session.scene
    tour = CameraPath(tuple(scene.cameras), _SECONDS_A_LEG * (len(scene.cameras) - 1))
    session.do(entry_change("add path", scene.paths, unused("tour", scene.paths), tour))


def toggle_flight(session: Session, name: str | None = None) -> None:
    name = name or (session.flight[0] if session.flight else next(iter(session.scene.paths)))
    session.flight = None if session.flight and session.flight[0] == name else (name, time.perf_counter())


def fly(session: Session) -> None:
    """Move the camera as far as time has passed, along a path or with the keys that are held."""
    session.controls.fly()
    environment, turn = session.scene.environment, 0.0
    if (flight := session.flight) is not None:
        session.flight, seconds = None, time.perf_counter() - flight[1]
        if (path := session.scene.paths.get(flight[0])) is not None:
            session.camera = path.at(seconds, session.scene.cameras)
            session.flight = flight if path.loop or seconds < path.seconds else None
            turn = path.turn * seconds / path.seconds if session.flight else 0
    if turn:
        session.unturned = environment.rotation if session.unturned is None else session.unturned
        environment.rotation = (session.unturned + turn) % 360
    elif session.unturned is not None:
        environment.rotation, session.unturned = session.unturned, None
    if session.recording:
        session.recording.add(session.camera)


def toggle_recording(session: Session) -> None:
    recording, session.recording = session.recording, None if session.recording else Recording(session.camera)
    if recording is None:
        session.say("Recording; press R to stop")
        return
    recording.add(session.camera)
    try:
        recording.save(path := _unused_name("veduta-path-{:03}.toml"))
        session.say(f"Saved. Fly it with: veduta bench FILE --path {path}")
    except FileError as error:
        session.recording = recording
        session.say(f"{error}; still recording")


def save_picture(session: Session) -> None:
    if session.picture is not None:
        path = _unused_name("veduta-{:03}.png")
        session.picture.photograph(session.scene, session.camera, session.canvas_size).save(path)
        session.say(f"Saved {path.absolute()}")


def _frame(session: Session, points: Positions) -> None:
    aspect = session.size[0] / session.size[1] / (1 + session.scene.render.stereo)
    session.camera = replace(navigation.frame_all(session.shown_camera, points, aspect), fov=session.camera.fov)


def _unused_name(pattern: str) -> Path:
    return next(path for i in itertools.count(1) if not (path := Path(pattern.format(i))).exists())
