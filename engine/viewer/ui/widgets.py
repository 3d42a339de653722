"""Small pieces that the panels share."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.viewer.ui.style import ACCENT, CLEAR, DIM, PLATE, TEXT, Color, packed

_LABELS = 104  # points

FIXED = (
    imgui.WindowFlags_.no_title_bar
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_scrollbar
    | imgui.WindowFlags_.no_focus_on_appearing
)


def literal(name: str) -> str:
    """A name from a file as a label, in which "##" would end the text."""
    return name[:200].encode(errors="replace").decode().replace("##", "# #").replace("\n", " ") or "(unnamed)"


def note(text: str) -> None:
    with colored(text=DIM):
        imgui.text_wrapped(text)


def heading(text: str) -> None:
    with colored(text=DIM):
        imgui.separator_text(text)


def label(text: str) -> None:
    """Starts a row. The next item fills the rest of it."""
    start = imgui.get_cursor_pos_x()
    imgui.align_text_to_frame_padding()
    imgui.text_colored(DIM, text)
    imgui.same_line()
    imgui.set_cursor_pos_x(max(start + _LABELS, imgui.get_cursor_pos_x()))
    imgui.set_next_item_width(-1)


def share(count: int) -> tuple[float, float]:
    """The size of each of so many buttons that fill the row."""
    return (imgui.get_content_region_avail().x - (count - 1) * imgui.get_style().item_spacing.x) / count, 0


def buttons(*labels: str) -> int | None:
    """A row of equal buttons. Returns the index of the one that was pressed."""
    size, pressed = share(len(labels)), None
    for i, text in enumerate(labels):
        if i:
            imgui.same_line()
        pressed = i if imgui.button(text, size) else pressed
    return pressed


def icon_button(icon: str, tip: str) -> bool:
    with colored(button=CLEAR, text=DIM):
        is_pressed = imgui.button(f"{icon}##{tip}", (imgui.get_frame_height() + 4, 0))
    imgui.set_item_tooltip(tip)
    return is_pressed


def icon_room(count: int) -> float:
    """The width that so many icon buttons take at the end of a row."""
    return count * (imgui.get_frame_height() + 4 + imgui.get_style().item_spacing.x)


def row(name: str, is_current: bool, after: int) -> bool:
    """An entry of a list, with room for so many icon buttons after it."""
    width = imgui.get_content_region_avail().x - icon_room(after)
    imgui.push_style_var(imgui.StyleVar_.button_text_align, (0, 0.5))
    with lit(is_current, is_flat=True):
        is_pressed = imgui.button(f"{literal(name)}##row", (width, 0))
    imgui.pop_style_var()
    if after:
        imgui.same_line()
    return is_pressed


def choose(key: str, shown: str, names: Sequence[str]) -> int | None:
    """A drop-down list. Returns the place of a name that was picked."""
    picked, drawing, (left, top) = None, imgui.get_window_draw_list(), imgui.get_cursor_screen_pos()
    right, flags = left + imgui.calc_item_width(), imgui.ComboFlags_.height_large | imgui.ComboFlags_.no_arrow_button
    is_open = imgui.begin_combo(f"##{key}", literal(shown), flags)
    drawing.add_text(imgui.get_font(), 10, (right - 17, top + 7), packed(DIM), icons.ICON_FA_CHEVRON_DOWN)
    if is_open:
        for i in in_view(len(names)):
            picked = i if imgui.selectable(f"{literal(names[i])}##{i}", names[i] == shown)[0] else picked
        imgui.end_combo()
    return picked


def switch(key: str, is_on: bool) -> bool:
    """An on-off switch. Returns whether it was pressed."""
    (left, top), drawing, height = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list(), imgui.get_frame_height()
    is_pressed, middle = imgui.invisible_button(key, (30, height)), top + height / 2
    track = packed(ACCENT) if is_on else imgui.get_color_u32(imgui.Col_.frame_bg_hovered)
    drawing.add_rect_filled((left, middle - 8), (left + 30, middle + 8), track, 8)
    knob = packed(TEXT if is_on or imgui.is_item_hovered() else DIM)
    drawing.add_circle_filled((left + 8 + 14 * is_on, middle), 6, knob)
    return is_pressed


def in_view(count: int) -> Iterator[int]:
    """The numbers of the rows that are scrolled into view, of `count` rows of one height."""
    clipper = imgui.ListClipper()
    clipper.begin(count)
    while clipper.step():
        yield from range(clipper.display_start, clipper.display_end)


def pairs(rows: Sequence[tuple[str, str]], key: str = "pairs") -> None:
    if imgui.begin_table(key, 2, imgui.TableFlags_.sizing_fixed_fit):
        for name, value in rows:
            imgui.table_next_column()
            imgui.text_colored(DIM, name + "  ")
            imgui.table_next_column()
            imgui.text(value)
        imgui.end_table()


@contextmanager
def colored(**colors: Color) -> Iterator[None]:
    for name, color in colors.items():
        imgui.push_style_color(getattr(imgui.Col_, name), color)
    yield
    imgui.pop_style_color(len(colors))


def lit(is_on: object, *, is_flat: bool = False) -> AbstractContextManager[None]:
    """The colours of a button that shows whether it is on."""
    if is_on:
        return colored(button=ACCENT, button_hovered=ACCENT)
    return colored(button=CLEAR) if is_flat else colored()


@contextmanager
def scope(key: str) -> Iterator[None]:
    """An ImGui id scope, within which labels need not differ from those outside."""
    imgui.push_id(key.encode(errors="replace").decode())
    yield
    imgui.pop_id()


@contextmanager
def plate(name: str, at: Any, pivot: Any, *, is_live: bool = False, color: Color = PLATE) -> Iterator[None]:
    """A dark plate over the picture, as large as what is on it. Unless it is live, the pointer goes through."""
    flags = FIXED | imgui.WindowFlags_.always_auto_resize | (0 if is_live else imgui.WindowFlags_.no_inputs)
    imgui.set_next_window_pos(at, 0, pivot)
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 0)
    with colored(window_bg=color):
        imgui.begin(name, None, flags)
    imgui.pop_style_var()
    yield
    imgui.end()
