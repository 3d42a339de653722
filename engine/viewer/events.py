"""Routing each of a canvas's events to the panels, a command, or the picture."""

from string import ascii_lowercase

from veduta.viewer.commands import command_for
from veduta.viewer.controls import Event
from veduta.viewer.session import Session
from veduta.viewer.ui.gui import Gui
from veduta.viewer.ui.layout import Layout

KINDS = ("pointer_down", "pointer_up", "pointer_move", "wheel", "double_click", "key_down", "key_up", "char")
_KEYPAD_ENTER = chr(335)  # rendercanvas has no name for it, and passes on the code that glfw gives it


class Events:
    def __init__(self, session: Session, layout: Layout) -> None:
        self._session, self._layout = session, layout
        self._last_key, self._was_over_panels = "", False
        self._modifiers: tuple[str, ...] = ()

    def handle(self, event: Event, gui: Gui) -> bool:
        """Route one event. Returns whether the canvas must be drawn again."""
        event = self._in_common_form(event)
        is_seen = self._point(event, gui) if "x" in event else self._type(event, gui)
        if not (gui.is_editing or self._layout.pointer.is_down):
            self._session.history.seal()
        return is_seen

    def _in_common_form(self, event: Event) -> Event:
        """Qt and wx give a "char" None for its modifiers, and Qt names the key of Ctrl+Z by its control character."""
        if event.get("modifiers") is not None:
            self._modifiers = tuple(event["modifiers"])
        event = event | {"modifiers": self._modifiers}
        if len(key := event.get("key", "")) == 1 and "Control" in self._modifiers and 1 <= ord(key) <= 26:
            event["key"] = ascii_lowercase[ord(key) - 1]
        elif key == _KEYPAD_ENTER:
            event["key"] = "Enter"
        return event

    def _point(self, event: Event, gui: Gui) -> bool:
        pointer, kind = self._layout.pointer, event["event_type"]
        gui.feed(event, thinks=not (pointer.is_down and kind == "pointer_move"))
        was_over, self._was_over_panels = self._was_over_panels, gui.wants_pointer and not pointer.is_down
        before = pointer.spot, pointer.hot_axis
        if self._was_over_panels or self._session.is_held:
            pointer.spot = None
            return True
        left, top = self._layout.offset
        with self._session.telling():
            pointer.handle(event | {"x": event["x"] - left, "y": event["y"] - top})
        return was_over or kind != "pointer_move" or pointer.is_down or before != (pointer.spot, pointer.hot_axis)

    def _type(self, event: Event, gui: Gui) -> bool:
        session, kind, is_taken = self._session, event["event_type"], gui.wants_keys
        gui.feed(event)
        key, modifiers = event.get("key") or event.get("data", ""), event["modifiers"]
        if kind == "key_up" or (kind == "key_down" and not is_taken and not {"Control", "Meta"} & set(modifiers)):
            before = session.camera
            session.controls.handle(event, self._layout.pointer.size)
            session.flight = None if session.controls.is_flying or session.camera is not before else session.flight
        is_pressed = kind == "key_down" or (kind == "char" and key.isdigit() and key != self._last_key)  # a keypad's
        self._last_key = key if kind == "key_down" else self._last_key
        if is_pressed and session.is_held:
            for job in session.jobs.running:
                job.is_cancelled |= job.holds_scene and key == "Escape"
        elif is_pressed and not is_taken and (command := command_for(key, modifiers)):
            command(session)
        return True
