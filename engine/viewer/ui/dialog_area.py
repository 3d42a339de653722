"""The area over the picture in which a dialog opens, with all that a dialog needs to draw itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from imgui_bundle import imgui

from veduta.viewer.session import Session
from veduta.viewer.ui.gui import Gui
from veduta.viewer.ui.previews import Previews

_FITTED = imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_scrollbar


@dataclass(frozen=True)
class DialogArea:
    """What `Session.dialog` is called with in each frame."""

    session: Session
    gui: Gui
    previews: Previews
    offset: tuple[float, float]  # of the picture's top left in the canvas, in points
    size: tuple[float, float]  # of the picture, in points

    @contextmanager
    def window(self, title: str, pivot: tuple[float, float], size: tuple[float, float]) -> Iterator[None]:
        """The dialog's window, `size` points large; a height of zero fits its content.

        `pivot` places it, from (0, 0) for the picture's top left to (1, 1) for its bottom right.
        """
        room = [each - 24 for each in self.size]
        place = [start + 12 + share * each for start, share, each in zip(self.offset, pivot, room, strict=True)]
        when, flags = (imgui.Cond_.appearing, 0) if size[1] else (imgui.Cond_.always, _FITTED)
        imgui.set_next_window_pos(place, when, pivot)
        imgui.set_next_window_size((size[0], min(size[1], room[1])), when)
        is_open = imgui.begin(title, True, imgui.WindowFlags_.no_collapse | flags)[1]
        yield
        imgui.end()
        if not is_open:
            self.session.dialog = None
