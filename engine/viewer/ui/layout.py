"""Where everything goes: a bar on top, the tree and the panels at the left, and the picture in the rest."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.lighting.lights import Light
from veduta.viewer import commands, editing
from veduta.viewer.pointer import Pointer
from veduta.viewer.session import Session
from veduta.viewer.ui import lights, part, plates, review, widgets
from veduta.viewer.ui.command_widgets import command_button, menu_items
from veduta.viewer.ui.dialog_area import DialogArea
from veduta.viewer.ui.gui import Gui
from veduta.viewer.ui.marks import Marks
from veduta.viewer.ui.materials import Materials
from veduta.viewer.ui.previews import Previews
from veduta.viewer.ui.style import CLEAR
from veduta.viewer.ui.tree import PART_MENU, Tree
from veduta.viewer.ui.views import Views

_BAR, _SIDE, _NARROWEST = 36, 320, 280
_BACKING = widgets.FIXED | imgui.WindowFlags_.no_background | imgui.WindowFlags_.no_bring_to_front_on_focus
_TOOLS = (
    {icons.ICON_FA_FOLDER_OPEN: commands.OPEN, icons.ICON_FA_FLOPPY_DISK: commands.SAVE},
    {icons.ICON_FA_ROTATE_LEFT: commands.UNDO, icons.ICON_FA_ROTATE_RIGHT: commands.REDO},
    {
        f"{icons.ICON_FA_ARROW_POINTER}  Select": commands.SELECT_TOOL,
        f"{icons.ICON_FA_UP_DOWN_LEFT_RIGHT}  Move": commands.MOVE_TOOL,
        f"{icons.ICON_FA_RULER}  Measure": commands.DISTANCE_TOOL,
    },
    {f"{icons.ICON_FA_SCISSORS}  Section": commands.SECTION, f"{icons.ICON_FA_EXPAND}  Frame": commands.FRAME},
    {icons.ICON_FA_CIRCLE_QUESTION: commands.HELP},
)


class Layout:
    """Lays out the interface. The picture's top left is at `corner` in pixels, which is `offset` in points."""

    def __init__(self, session: Session) -> None:
        self._session, self.pointer, self.previews = session, Pointer(session), Previews()
        self._tree, self._side = Tree(session), float(_SIDE)
        self._tabs: dict[str, Callable[[], None]] = {
            "Part": partial(part.build, session),
            "Material": Materials(session).build,
            "Light": partial(lights.build, session),
            "Review": partial(review.build, session),
            "View": Views(session).build,
        }
        self._canvas, self._ratio = (1, 1), 1.0
        self.corner, self.offset = (0, 0), (0.0, 0.0)

    @property
    def is_busy(self) -> bool:
        return self.previews.is_awaited or plates.is_baking(self._session)

    def resize(self, size: tuple[int, int], ratio: float) -> None:
        session, self._canvas, self._ratio = self._session, size, ratio
        wanted = (self._side * ratio, _BAR * ratio) if session.shows_panels else (0, 0)
        self.corner = left, top = min(round(wanted[0]), size[0] - 1), min(round(wanted[1]), size[1] - 1)
        session.canvas_size, session.size = size, (size[0] - left, size[1] - top)
        self.offset, self.pointer.size = (left / ratio, top / ratio), (session.size[0] / ratio, session.size[1] / ratio)

    def build(self, gui: Gui) -> None:
        session, self.previews.is_awaited, self.pointer.shows_lights = self._session, False, False
        imgui.begin_disabled(session.is_held)
        if session.shows_panels:
            self._bar()
            self._sidebar()
            self._context_menu()
        if session.dialog:
            session.dialog(DialogArea(session, gui, self.previews, self.offset, self.pointer.size))
        imgui.end_disabled()
        if session.picture is not None:
            session.forget_moved_measurements()
            Marks(session, self.pointer, self.offset).draw()
        plates.build(session, self.offset, self.pointer.size)

    @contextmanager
    def _backing(self, name: str, flags: int) -> Iterator[None]:
        imgui.push_style_var(imgui.StyleVar_.window_border_size, 0)
        imgui.begin(name, None, _BACKING | flags)
        imgui.pop_style_var()
        yield
        imgui.end()

    def _bar(self) -> None:
        session = self._session
        imgui.set_next_window_pos((0, 0))
        imgui.set_next_window_size((self._canvas[0] / self._ratio, _BAR))
        with self._backing("bar", imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_scroll_with_mouse):
            imgui.set_cursor_pos_y((_BAR - imgui.get_frame_height()) / 2)
            for name, items in commands.MENUS.items():
                self._menu(name, items)
            imgui.set_cursor_pos_x(self._side)
            for group in _TOOLS:
                for text, command in group.items():
                    command_button(session, command, text, is_flat=True)
                    imgui.same_line(0, 2)
                imgui.same_line(0, 16)
            if session.scene.variants and imgui.get_content_region_avail().x > 150:
                imgui.set_cursor_pos_x(max(imgui.get_cursor_pos_x(), imgui.get_window_width() - 210))
                names = [None, *session.scene.variants]
                imgui.set_next_item_width(-1)
                shown = f"Variant: {session.scene.variant or 'none'}"
                if (picked := widgets.choose("variant", shown, [each or "none" for each in names])) is not None:
                    editing.choose_variant(session, names[picked])
            else:
                imgui.new_line()

    def _menu(self, name: str, items: tuple[commands.Command | None, ...]) -> None:
        with widgets.colored(button=CLEAR):
            is_pressed = imgui.button(name)
        is_other_open = any(imgui.is_popup_open(f"{each} menu") for each in commands.MENUS if each != name)
        if is_pressed or (is_other_open and imgui.is_item_hovered(imgui.HoveredFlags_.allow_when_blocked_by_popup)):
            imgui.open_popup(f"{name} menu")
        imgui.set_next_window_pos((imgui.get_item_rect_min().x, _BAR - 4))
        if imgui.begin_popup(f"{name} menu"):
            menu_items(self._session, items)
            imgui.end_popup()
        imgui.same_line(0, 2)

    def _sidebar(self) -> None:
        session, (width, height) = self._session, (each / self._ratio for each in self._canvas)
        imgui.set_next_window_pos((0, _BAR))
        imgui.set_next_window_size((_SIDE, height - _BAR), imgui.Cond_.once)
        imgui.set_next_window_size_constraints((_NARROWEST, height - _BAR), (max(width / 2, _SIDE), height - _BAR))
        with self._backing("side", imgui.WindowFlags_.no_scroll_with_mouse):
            self._side = imgui.get_window_width()
            self._tree.build(0.3 * height)
            wanted, session.tab = session.tab, None
            if session.picture is not None and imgui.begin_tab_bar("tabs", imgui.TabBarFlags_.draw_selected_overline):
                for name, build in self._tabs.items():
                    if imgui.begin_tab_item(name, None, imgui.TabItemFlags_.set_selected * (name == wanted))[0]:
                        self.pointer.shows_lights = name == "Light"
                        if isinstance(session.held, Light) and name != "Light":
                            session.held = None
                        imgui.begin_child(name)
                        build()
                        imgui.end_child()
                        imgui.end_tab_item()
                imgui.end_tab_bar()

    def _context_menu(self) -> None:
        if self.pointer.wants_menu:
            imgui.open_popup("part")
        self.pointer.wants_menu = False
        if imgui.begin_popup("part"):
            menu_items(self._session, PART_MENU)
            imgui.end_popup()
