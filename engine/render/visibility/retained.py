"""The draw list of a moving camera. It is kept for as long as it is right, and the next is selected ahead on a thread.

A selection is made for a predicted view with some slack, and serves every view within that. If the camera goes
elsewhere, the drawing thread selects for the true view itself, so a wrong guess costs time and never a wrong picture.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from veduta.lod.select.lens import Occluder
from veduta.render.geometry.source import Purpose, Query, Selection
from veduta.render.view import View
from veduta.render.visibility.depth_pyramid import former_footprints
from veduta.render.visibility.draw_list import PATCH_DRAWS, PATCH_INSTANCES, DrawList
from veduta.render.visibility.prediction import CameraPrediction
from veduta.render.visibility.selector import Prefetch, Selector

_WORTH_A_THREAD, _WORTH_A_PATCH = 100, 1000  # the least `Selection.work`; a lighter one is sooner made anew
_MOST_FRAMES = 6  # that one selection may take
_LARGEST_PATCHED = 64  # pixels across an edited placement. What it hid of small things shows a frame or two late

# Gives what is known to be hidden from a view. It is called on the thread that selects.
OccluderSource = Callable[[View], Occluder]


class RetainedList:
    """A moving frame calls `update` before it draws `draws`, and `look_ahead` once it is submitted."""

    def __init__(self, selector: Selector, draws: DrawList, prediction: CameraPrediction) -> None:
        self._selector, self.draws, self._prediction = selector, draws, prediction
        self._job: Future[Selection | None] | None = None
        self._job_seconds = 0.0  # lately
        self._is_loaded = self._is_outdated = False
        self._arrivals = -1, -1  # the selector's, when the latest selection started

    def is_settled(self, view: View) -> bool:
        """Whether nothing is on its way that would improve the list. At rest, it must be for this very view."""
        if not self._prediction.is_resting:
            return self.draws.selection.is_final
        return not (self._job or self._needs_selecting) and self.draws.selection.view.same_as(view)

    def forget(self) -> None:
        """The list is no longer a moving frame's, or no longer suits the settings."""
        self._is_loaded, self._job = False, None

    def mark_outdated(self) -> None:
        """A better selection can be made now. The list is drawn until that has come."""
        self._is_outdated = True

    def update(self, view: View, hidden: OccluderSource, *, prefetch: bool) -> None:
        """Make the list right for this view and for the selector's snapshot."""
        if self._job is not None and self._job.done():
            self._adopt_job(view)
        is_right = self._is_loaded and self._mend(view)
        if not is_right and self._job is not None:  # the selector would have to wait for it anyway
            self._adopt_job(view)
            is_right = self._is_loaded and self._mend(view)
        is_due = is_right and not self._works_ahead and (self._needs_selecting or self.draws.selection.view.lens.slack)
        if not is_right or is_due:
            self._job, self._is_outdated = None, False
            self._selector.begin(view, self._prefetch(hidden) if prefetch else None)
            self._arrivals = self._selector.arrivals
            self._load(self._selector.select(_query(view, Purpose.CAMERA, hidden)))

    def look_ahead(self, view: View, hidden: OccluderSource, *, prefetch: bool) -> None:
        """Start the next selection, unless one is running or none is needed."""
        if self._job is not None or not self._works_ahead:
            return
        frames = min(max(math.ceil(1.2 * self._job_seconds / self._prediction.period), 1), _MOST_FRAMES)
        motion, started = self._prediction.motion, time.perf_counter()
        is_inexact = self._prediction.is_resting and not self.draws.selection.view.same_as(view)
        if not (motion or is_inexact or (self._prediction.is_resting and self._needs_selecting)):
            return

        def query() -> Query | None:
            ahead = motion.covering(frames) if motion else view
            return _query(ahead, Purpose.CAMERA, hidden) if ahead else None

        self._job = self._selector.select_ahead(query, self._prefetch(hidden) if prefetch else None)
        self._job.add_done_callback(lambda _: self._took(time.perf_counter() - started))
        self._is_outdated, self._arrivals = False, self._selector.arrivals

    @property
    def _works_ahead(self) -> bool:
        return self.draws.selection.work >= _WORTH_A_THREAD and not self.draws.is_pixel_exact

    @property
    def _needs_selecting(self) -> bool:
        """Whether a selection for the same view could come out better."""
        is_final = self.draws.selection.is_final and not self._selector.is_busy
        return self._is_outdated or self._arrivals != self._selector.arrivals or not is_final

    def _took(self, seconds: float) -> None:
        self._job_seconds += 0.3 * (seconds - self._job_seconds)

    def _prefetch(self, hidden: OccluderSource) -> Prefetch | None:
        if (motion := self._prediction.motion) is None:
            return None
        seconds = self._selector.store.streamer.load_seconds
        return lambda: [_query(each, Purpose.PREFETCH, hidden) for each in motion.to_prefetch(seconds)]

    def _adopt_job(self, view: View) -> None:
        assert self._job is not None
        job, self._job = self._job, None
        if (selection := job.result()) is not None and self._is_valid(selection, view):
            self._load(selection)
        else:
            self._is_outdated = True

    def _load(self, selection: Selection) -> None:
        if not (self._is_loaded and self.draws.patch is None and _is_same(selection, self.draws.selection)):
            self.draws.load(selection)
        kept, self._is_loaded = self.draws.selection, True
        kept.pixel_error, kept.is_final = selection.pixel_error, selection.is_final

    def _is_valid(self, selection: Selection, view: View) -> bool:
        sections, own = self._selector.snapshot.sections, selection.snapshot.sections
        is_current = selection.version == self._selector.store.version
        return is_current and selection.view.covers(view) and (sections is own or np.array_equal(sections, own))

    def _mend(self, view: View) -> bool:
        """Whether the list is right for this view, if need be with a patch for the placements that were edited."""
        draws, snapshot = self.draws, self._selector.snapshot
        selection = draws.selection
        if not self._is_valid(selection, view) or (draws.is_pixel_exact and not selection.view.same_as(view)):
            return False
        if snapshot is (draws.patch or selection).snapshot:
            return True
        changes = snapshot.changes_since(selection.snapshot)
        if (
            changes is None
            or len(changes.rows) > PATCH_INSTANCES
            or selection.work < _WORTH_A_PATCH
            or draws.is_pixel_exact
        ):
            return False
        if len(snapshot.sections) or snapshot.reflections is not None:  # caps and reflectors read the selection alone
            return False
        if selection.has_hidden and len(changes.rows):
            left, top, right, bottom = former_footprints(view, snapshot, changes).T
            if max((right - left).max(), (bottom - top).max()) > _LARGEST_PATCHED:
                return False
        shown = changes.rows[snapshot.visible[changes.rows]]
        patch = self._selector.select(
            Query(selection.view if selection.view.tolerance else view, Purpose.PATCH, rows=shown)
        )
        if patch.primitives or not patch.draws.opaque == len(patch.draws.records) <= PATCH_DRAWS:
            return False
        draws.load_patch(changes.rows, patch)
        self._is_outdated = True
        return True


def _query(view: View, purpose: Purpose, hidden: OccluderSource) -> Query:
    return Query(view, purpose, hidden(view))


def _is_same(new: Selection, old: Selection) -> bool:
    """Whether two selections draw the same from the same view, so that nothing need be uploaded."""
    if new.snapshot is not old.snapshot or new.version != old.version or not new.view.same_as(old.view):
        return False
    arrays = [[each.draws.records, each.draws.instances, *(p.records for p in each.primitives)] for each in (new, old)]
    return len(arrays[0]) == len(arrays[1]) and all(map(np.array_equal, *arrays))
