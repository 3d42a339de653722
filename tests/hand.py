"""A user at a viewer without a window: clicks, keys, and finding a widget by its label.

The viewer runs on the hand's own clock, so that a busy machine changes nothing that it decides.
"""

import importlib
import logging
import pkgutil
import sys
import time

import numpy as np
from imgui_bundle import imgui
from rendercanvas.offscreen import RenderCanvas

import veduta
import veduta.viewer

_WIDGETS = "button menu_item selectable begin_combo begin_tab_item color_button collapsing_header"
_FIELDS = "slider_float drag_float drag_float3 input_text_with_hint invisible_button"
_PAUSE = 0.35  # seconds before each gesture: two clicks are then no double click
_TICK = 0.05  # seconds between two looks while waiting
_HANG = 600  # real seconds after which waiting has failed


class Clock:
    """Stands for the module `time` in the viewer. Only a test moves it: drawing takes no time."""

    def __init__(self):
        self.now = 1000.0

    def perf_counter(self):
        return self.now

    monotonic = perf_counter

    def __getattr__(self, name):
        return getattr(time, name)

    @classmethod
    def of_the_viewer(cls, patch):
        """The same one for all the viewers of a test."""
        found = pkgutil.walk_packages(veduta.viewer.__path__, "veduta.viewer.")
        modules = [importlib.import_module(each.name) for each in found]
        users = [each for each in modules if hasattr(each, "time") and each.__name__ != "veduta.viewer.jobs"]
        clock = users[0].time if isinstance(users[0].time, cls) else cls()
        for module in users:
            patch.setattr(module, "time", clock)
        return clock


class Hand:
    """An error that the canvas would only log fails the test."""

    def __init__(self, patch, scene, size=(800, 640), pixel_ratio=1, **settings):
        self.seen, self._errors = [], []
        self.clock = Clock.of_the_viewer(patch)
        patch.setattr(logging.getLogger("rendercanvas"), "error", lambda *words, **_: self._fail(words))
        for name in f"{_WIDGETS} {_FIELDS}".split():
            patch.setattr(imgui, name, self._noting(getattr(imgui, name)))
        patch.setattr(imgui, "new_frame", lambda start=imgui.new_frame: (self.seen.clear(), start()))
        self.canvas = RenderCanvas(size=size, pixel_ratio=pixel_ratio)
        self.viewer = veduta.Viewer(self.canvas, scene, **settings)
        self.session = self.viewer._session

    def look(self):
        picture = self.canvas.draw()
        if self._errors:
            raise self._errors[0]
        return picture[..., :3].astype(int)

    def until(self, condition):
        give_up = time.monotonic() + _HANG
        while time.monotonic() < give_up:
            if self.viewer._needs_drawing():
                self.look()
            if condition():
                return
            self.clock.now += _TICK
            time.sleep(0.002)  # for the viewer's threads
        raise TimeoutError

    def settle(self):
        self.until(lambda: self.viewer.is_settled)
        return self.look()

    def send(self, kind, **more):
        self.canvas.submit_event({"event_type": kind, "modifiers": (), **more})
        self.canvas._process_events()

    def drag(self, *places, button=1, modifiers=()):
        self.clock.now += _PAUSE
        steps = [("pointer_move", places[0], ()), ("pointer_down", places[0], (button,))]
        steps += [*(("pointer_move", each, (button,)) for each in places[1:]), ("pointer_up", places[-1], ())]
        for kind, (x, y), buttons in steps:
            self.send(kind, x=x, y=y, button=button, buttons=buttons, modifiers=modifiers)
        self.look()

    def click(self, what, index=0, **more):
        """A place, or the label of a widget."""
        self.drag(self.find(what, index) if isinstance(what, str) else what, **more)

    def press(self, *keys):
        for *modifiers, key in (each.split("+") for each in keys):
            for kind in ("key_down", "key_up"):
                self.send(kind, key=key, modifiers=tuple(modifiers))
                self.clock.now += _TICK
            self.look()

    def type(self, text):
        for each in text:
            self.send("key_down", key=each)
            self.send("char", data=each)
            self.send("key_up", key=each)
        self.look()

    def find(self, label, index=0):
        found = [place for text, place in self.seen if text == label]
        found = found or [place for text, place in self.seen if label in text]
        assert found, f"no {label} among {[text for text, _ in self.seen]}"
        return found[index]

    def place_of(self, point):
        layout = self.viewer._layout
        return tuple((layout.pointer.project(point)[0] + layout.offset).tolist())

    def _noting(self, widget):
        def note(label, *arguments, **more):
            start, width = imgui.get_cursor_screen_pos(), imgui.calc_item_width()
            result = widget(label, *arguments, **more)
            corners = tuple(imgui.get_item_rect_min()), tuple(imgui.get_item_rect_max())
            if widget.__name__ == "begin_combo":  # an open one has moved on to its list
                corners = tuple(start), (start.x + width, start.y + imgui.get_frame_height())
            self.seen.append((label, tuple(np.mean(corners, axis=0).tolist())))
            return result

        return note

    def _fail(self, words):
        self._errors.append(sys.exception() or AssertionError(words))
