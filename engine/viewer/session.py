"""The state of one viewer: its scene, camera, selection, undo history, jobs and messages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Box, Indices, Vector
from veduta.core.checked import Checked
from veduta.core.errors import DeviceError, VedutaError
from veduta.core.text import printable
from veduta.lighting.lights import Light
from veduta.render.frame import Frame
from veduta.render.renderer import Renderer
from veduta.review.measuring import Measurement, Spot
from veduta.scene.camera import Camera
from veduta.scene.drafts import Images, copy_for_saving
from veduta.scene.history import History, Step, assignment
from veduta.scene.node import Node, handle_of
from veduta.scene.scene import Scene
from veduta.scene.section import Section
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of
from veduta.viewer import navigation
from veduta.viewer.controls import Controls
from veduta.viewer.jobs import Job, Jobs
from veduta.viewer.picture import Picture
from veduta.viewer.recording import Recording
from veduta.viewer.recovery import Autosave, RecoveryFile
from veduta.viewer.selection import Selection
from veduta.viewer.source import Source

SELECT, MOVE, DISTANCE, ANGLE = "select", "move", "distance", "angle"  # what a click in the picture does
_NOTICE = 4.0  # seconds that a message shows


class Problem(NamedTuple):
    """A message that stays until it is closed or its cause has gone. It may offer one remedy."""

    text: str
    remedy: tuple[str, Callable[[], object]] | None = None


@dataclass
class Listeners:
    pick: list[Callable[[Any], object]] = field(default_factory=list)
    frame: list[Callable[[Frame], object]] = field(default_factory=list)
    measure: list[Callable[[Measurement], object]] = field(default_factory=list)
    warning: list[Callable[[str], object]] = field(default_factory=list)


class Session:
    """What the viewer's commands and panels read and change.

    `picture` is None until there is a scene to draw. `size` is the picture's in pixels, and `canvas_size` is that of
    the whole canvas, panels included.
    """

    def __init__(self, new_renderer: Callable[[], Renderer], frame_rate: float) -> None:
        self._new_renderer, self._frame_rate = new_renderer, frame_rate
        self.controls = Controls(Camera(eye=(0, 0, 4)), self._point_at)
        self.jobs, self.listeners = Jobs(), Listeners()
        self.size = self.canvas_size = 1, 1
        self.picture: Picture | None = None
        self.source: Source | None = None
        self.opening: Job | None = None
        self.recording: Recording | None = None
        self.dialog: Callable[[Any], object] | None = None  # lays itself out, given a `DialogArea`
        self.folders: dict[str, Path] = {}  # where each kind of file was last looked for
        self.tab: str | None = None  # the panel to bring forward
        self.shows_panels = self.shows_help = self.shows_stats = self.is_over = False
        self.notice, self.notice_until = "", 0.0
        self.autosave = Autosave()
        self.left_behind: RecoveryFile | None = None  # by an earlier viewer of the same files
        self.offers_recovery = False  # whether the user has yet to be asked about it
        self.adopt(Scene(), None)

    def new_picture(self) -> Picture:
        return Picture(self._new_renderer(), self._frame_rate)

    def adopt(self, scene: Scene, picture: Picture | None, recovered: RecoveryFile | None = None) -> None:
        """Show another scene, which may have been read from a recovery file."""
        self._leave_recovery_files(wait=False, but=recovered)
        self.autosave, self._is_recovered = Autosave(recovered), recovered is not None
        self._autosaved: list[Step] | None = None  # the last step, if any, when the recovery file was last asked for
        self._draft_images = Images()
        if self.picture is not None:
            self.picture.frame = None
            self.picture.close()
        self.scene, self.picture = scene, picture
        self.history, self._selection = History(), Selection(scene, [])
        self.problem: Problem | None = None
        self.tool, self.camera_name, self._warnings_told = SELECT, "", 0
        self.held: Light | Section | None = None  # what has handles, instead of the selection
        self.isolated: Indices | None = None  # the nodes that isolation hides
        self.flight: tuple[str, float] | None = None  # the path being flown, and when it began
        self.unturned: float | None = None  # the environment's rotation before a flight that turns it
        self.measurements: list[Measurement] = []
        self.spots: list[Spot] = []  # of the measurement being taken
        self._places: dict[Spot, object] = {}

    @property
    def camera(self) -> Camera:
        return self.controls.camera

    @camera.setter
    def camera(self, camera: Camera) -> None:
        self.controls.camera, self.flight = camera, None

    @property
    def widening(self) -> float:
        """The factor on the camera's view height by which the picture loses no width to the panels."""
        return max(self.canvas_size[0] / self.canvas_size[1] * self.size[1] / self.size[0], 1)

    @property
    def shown_camera(self) -> Camera:
        return navigation.widened(self.camera, self.widening)

    @property
    def frame(self) -> Frame | None:
        return None if self.picture is None else self.picture.frame

    @property
    def is_modified(self) -> bool:
        """Whether the scene has edits that are not saved."""
        return self._is_recovered or self.history.is_modified

    @property
    def is_held(self) -> bool:
        """Whether a job is reading the scene, which must meanwhile be neither drawn nor edited."""
        return any(each.holds_scene for each in self.jobs.running)

    @property
    def selection(self) -> Selection:
        self._selection = self._selection.current()
        return self._selection

    @property
    def bounds(self) -> Box:
        """A loose box round all that is visible, or a cube of one metre if nothing is."""
        bounds = snapshot_of(self.scene).bounds
        return bounds if bounds is not None and np.ptp(bounds, axis=0).any() else np.array([[-0.5] * 3, [0.5] * 3])

    def select(self, nodes: list[Node], face: int | None = None) -> None:
        self._selection, self.held = Selection(self.scene, nodes, face), None

    def forget_moved_measurements(self) -> None:
        """Drop the measurements whose parts have been moved, exploded or removed."""

        def holds(spot: Spot) -> bool:
            place = handle_of(spot.node).exists and (spot.node.world_matrix.tobytes(), self.scene.render.explode)
            return places.setdefault(spot, self._places.get(spot, place)) == place

        places: dict[Spot, object] = {}
        self.measurements = [each for each in self.measurements if all(map(holds, each.spots))]
        self.spots, self._places = self.spots if all(map(holds, self.spots)) else [], places

    def do(self, step: Step, *, merges: bool = False) -> None:
        with self.telling():
            self.history.do(step, merges=merges)

    def set(self, target: Checked | Node, **values: Any) -> None:
        """Change settings of `target` as an edit. One undo takes back all that is set until the pointer is released."""
        self.do(assignment(f"change {next(iter(values)).replace('_', ' ')}", target, **values), merges=True)

    def start(self, title: str, work: Callable[[], Any], finish: Callable[[Any], object], **more: Any) -> Job:
        """Run `work` in the background, and then `finish` with its result. An error in its input becomes a message."""
        job = Job(title, work, partial(self._finish, finish), **{"fail": self.complain, **more})
        return self.jobs.start(job)

    def say(self, message: str) -> None:
        """Show a message over the picture for a few seconds."""
        self.notice, self.notice_until = printable(message, 300), time.perf_counter() + _NOTICE + len(message) / 50

    def complain(self, error: Exception) -> None:
        """Show an error until it is closed. One that is a bug, and not the input's fault, is raised again."""
        if not isinstance(error, VedutaError | MemoryError):
            raise error
        self.problem = Problem(printable(str(error) or "not enough memory", 600))

    @contextmanager
    def telling(self) -> Iterator[None]:
        """Show a `VedutaError` from the block as a message, and go on. A `DeviceError` is still raised."""
        try:
            yield
        except DeviceError:
            raise
        except VedutaError as error:
            self.say(str(error))

    def tell_warnings(self) -> None:
        new, self._warnings_told = self.scene.warnings[self._warnings_told :], len(self.scene.warnings)
        if new:
            self.say(new[-1] + f" (and {len(new) - 1} more warnings)" * (len(new) > 1))
        for warning in new:
            for listener in self.listeners.warning:
                listener(warning)

    def mark_saved(self) -> None:
        self.history.mark_saved()
        self.autosave.discard()
        self.autosave.close(wait=False)  # the scene may have another name now
        self.autosave, self._is_recovered, self._autosaved, self._draft_images = Autosave(), False, None, Images()

    def keep_edits(self) -> None:
        """Bring the recovery file up to date, in the background. A scene that a program made has none."""
        latest = self.history.done[-1:] if self.is_modified else None
        if self.source is not None and latest != self._autosaved:
            self._autosaved = latest
            if latest is None:
                self.autosave.discard()
            else:
                write = partial(_write_draft, self.scene, self.isolated, self.unturned, self._draft_images)
                self.autosave.keep(self.source.files, write)
        if (failure := self.autosave.failure) is not None:
            self.autosave.failure = None
            self.say(f"The edits are not kept for recovery, so save them: {failure}")

    def close(self) -> None:
        self.jobs.close()
        self.keep_edits()
        self._leave_recovery_files(wait=True)
        if self.picture is not None:
            self.picture.close()

    def _leave_recovery_files(self, *, wait: bool, but: RecoveryFile | None = None) -> None:
        self.autosave.close(wait=wait)
        if self.left_behind is not None and self.left_behind is not but:
            self.left_behind.release()
        self.left_behind, self.offers_recovery = None, False

    def _finish(self, finish: Callable[[Any], object], result: Any) -> None:
        with self.telling():
            finish(result)
        self.history.seal()

    def _point_at(self, x: float, y: float) -> Vector | None:
        if self.frame is None or not (0 <= x < 1 and 0 <= y < 1):
            return None
        hit = self.frame.pick(x * self.frame.size[0], y * self.frame.size[1])
        return None if hit is None else np.array(hit.position)


def _write_draft(scene: Scene, isolated: Indices | None, unturned: float | None, images: Images, path: Path) -> None:
    """Save the scene without what only changes how it is looked at: isolation, and a flight's turning environment."""
    draft = copy_for_saving(scene, images)
    if isolated is not None:
        state_of(draft).graph.show(isolated, True)
    if unturned is not None:
        draft.environment.rotation = unturned
    draft.save(path)
