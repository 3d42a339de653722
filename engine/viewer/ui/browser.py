"""Choosing a file: from a list, or from a gallery of previews, which stays open so that one can try several."""

# ruff: noqa: PTH110, PTH111, PTH112 - unlike those of pathlib, these never raise

import os
from collections.abc import Callable
from pathlib import Path

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.scene.state import state_of
from veduta.viewer.session import Session
from veduta.viewer.ui import widgets
from veduta.viewer.ui.dialog_area import DialogArea
from veduta.viewer.ui.style import ACCENT, DIM, SELECTED, TEXT, packed

_TILE = 96


class Browser:
    """A dialog that calls `take` with the chosen file. Given a `name` it is for saving, and the file need not exist."""

    def __init__(
        self,
        session: Session,
        title: str,
        suffixes: tuple[str, ...],
        take: Callable[[Path], object],
        *,
        start: Path | None = None,
        name: str = "",
        is_gallery: bool = False,
    ) -> None:
        self._session, self._title, self._suffixes, self._take = session, title, suffixes, take
        self._name, self._is_saving, self._is_gallery, self._is_new = name, bool(name), is_gallery, True
        self._enter(start.parent if start else session.folders.get(title) or home_folder(session))

    def __call__(self, area: DialogArea) -> None:
        size, pivot = ((340, 460), (1, 0.5)) if self._is_gallery else ((520, 420), (0.5, 0.5))
        with area.window(self._title, pivot, size):
            self._address()
            imgui.begin_child("files", (0, -imgui.get_frame_height_with_spacing()))
            self._listing(area)
            imgui.end_child()
            if self._is_gallery:
                imgui.align_text_to_frame_padding()
                widgets.note("Click one to try it. Ctrl+Z takes it back.")
            else:
                self._footer()

    def _enter(self, folder: Path) -> None:
        self._folder = self._session.folders[self._title] = Path(os.path.normpath(folder.absolute()))
        self._typed, self._problem = widgets.literal(str(self._folder)), ""
        try:
            entries = sorted(self._folder.iterdir(), key=lambda each: each.name.lower())
        except OSError as error:
            entries, self._problem = [], f"Cannot read this folder: {(error.strerror or '').lower()}"
        entries = [each for each in entries if not each.name.startswith(".")]
        self._folders = [each for each in entries if os.path.isdir(each)]
        fitting = (each for each in entries if each.name.lower().removesuffix(".gz").endswith(self._suffixes))
        self._files = [each for each in fitting if not os.path.isdir(each)]

    def _address(self) -> None:
        if widgets.icon_button(icons.ICON_FA_ARROW_UP, "The folder above"):
            self._enter(self._folder.parent)
        imgui.same_line()
        imgui.set_next_item_width(-1)
        flags = imgui.InputTextFlags_.enter_returns_true | imgui.InputTextFlags_.auto_select_all
        is_entered, self._typed = imgui.input_text("##folder", self._typed, flags | imgui.InputTextFlags_.elide_left)
        if is_entered:
            self._choose(self._typed)

    def _listing(self, area: DialogArea) -> None:
        folders, files = self._folders, self._files
        rows = folders if self._is_gallery else folders + files
        for i in widgets.in_view(len(rows)):
            icon = icons.ICON_FA_FOLDER if i < len(folders) else icons.ICON_FA_FILE
            with widgets.colored(header=ACCENT):
                text, flags = f"{icon}  {widgets.literal(rows[i].name)}##{i}", imgui.SelectableFlags_.allow_double_click
                is_clicked = imgui.selectable(text, rows[i].name == self._name, flags)[0]
            if is_clicked and i < len(folders):
                if not imgui.is_mouse_double_clicked(0):
                    self._enter(rows[i])
            elif is_clicked:
                is_again, self._name = rows[i].name == self._name, rows[i].name
                if is_again and imgui.is_mouse_double_clicked(0):
                    self._choose(self._name)
        if self._is_gallery:
            columns = max(int((imgui.get_content_region_avail().x + 6) // (_TILE + 6)), 1)
            for row in widgets.in_view(-(-len(files) // columns)):
                for column, path in enumerate(files[row * columns : (row + 1) * columns]):
                    if column:
                        imgui.same_line()
                    self._tile(area, path)
        if self._problem or not (files or self._is_saving):
            widgets.note(self._problem or f"No {', '.join(self._suffixes[:8])} files in this folder.")

    def _tile(self, area: DialogArea, path: Path) -> None:
        (left, top), drawing = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        far, picture = (left + _TILE, top + _TILE), area.previews.get(path)
        if imgui.invisible_button(widgets.literal(path.name), (_TILE, _TILE + 22)):
            self._name = path.name
            self._choose(path.name)
        imgui.set_item_tooltip(widgets.literal(picture if isinstance(picture, str) else path.name))
        if picture is None or isinstance(picture, str):
            icon = icons.ICON_FA_HOURGLASS if picture is None else icons.ICON_FA_TRIANGLE_EXCLAMATION
            drawing.add_text((left + _TILE / 2 - 6, top + _TILE / 2 - 8), packed(DIM), icon)
        else:
            drawing.add_image(area.gui.texture(picture), (left, top), far)
        is_chosen = path.name == self._name
        edge = packed(SELECTED) if is_chosen else packed(TEXT, 0.8 if imgui.is_item_hovered() else 0.15)
        drawing.add_rect((left, top), far, edge, thickness=1 + is_chosen)
        drawing.push_clip_rect((left, top), (far[0], far[1] + 22), True)
        drawing.add_text((left, far[1] + 2), packed(DIM), widgets.literal(path.stem))
        drawing.pop_clip_rect()

    def _footer(self) -> None:
        if self._is_new:
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-176)
        flags = imgui.InputTextFlags_.enter_returns_true | imgui.InputTextFlags_.auto_select_all
        shown = self._name and widgets.literal(self._name)
        is_entered, name = imgui.input_text_with_hint("##name", "File name", shown, flags)
        self._name, self._is_new = self._name if name == shown else name, False
        if imgui.is_item_deactivated() and imgui.is_key_pressed(imgui.Key.escape):
            self._session.dialog = None
        imgui.same_line()
        pressed = widgets.buttons("Save" if self._is_saving else "Open", "Cancel")
        if pressed == 1:
            self._session.dialog = None
        elif (is_entered or pressed == 0) and self._name:
            self._choose(self._name)

    def _choose(self, text: str) -> None:
        path = self._folder / os.path.expanduser(text)
        if os.path.isdir(path):
            self._enter(path)
        elif not (self._is_saving or os.path.exists(path)):
            self._session.say(f"{path}: no such file or folder")
        else:
            self._session.dialog = self if self._is_gallery else None
            with self._session.telling():
                self._take(path)


def home_folder(session: Session) -> Path:
    """The folder of the scene's file, or else of its first model, or else the working folder."""
    files = [state_of(session.scene).file, *(each.model for each in session.scene.nodes.values())]
    return next((each.absolute().parent for each in files if isinstance(each, Path)), Path.cwd())
