"""The look of the panels."""

from pathlib import Path
from typing import Any

import imgui_bundle
from imgui_bundle import imgui

Color = tuple[float, float, float, float]


def _color(code: str, alpha: float = 1.0) -> Color:
    red, green, blue = (each / 255 for each in bytes.fromhex(code))
    return red, green, blue, alpha


PANEL, PLATE, CLEAR = _color("1e2024"), _color("0e0f12", 0.94), _color("000000", 0)
TEXT, DIM, ACCENT = _color("e6e8eb"), _color("959ca6"), _color("2f6fd0")
SELECTED, RULER, ALARM = _color("ff9e1c"), _color("ffe14d"), _color("5c1d1d", 0.97)
AXES = _color("f0524f"), _color("6cc644"), _color("4a9bff"), _color("2fd6d0")  # X, Y, Z, any other
FONT_SIZE = 15

_COLORS = {
    TEXT: "text check_mark",
    DIM: "text_disabled",
    PANEL: "window_bg",
    CLEAR: "child_bg menu_bar_bg scrollbar_bg tab resize_grip resize_grip_hovered resize_grip_active",
    _color("26292e"): "popup_bg title_bg title_bg_active",
    _color("30343b"): "frame_bg button header tab_selected",
    _color("3a3f47"): "border separator",
    _color("414751"): "frame_bg_hovered frame_bg_active button_hovered header_hovered tab_hovered scrollbar_grab",
    ACCENT: "button_active header_active slider_grab plot_histogram checkbox_selected_bg tab_selected_overline",
    _color("4a8cf0"): "slider_grab_active separator_hovered separator_active",
}


def apply_style() -> None:
    style, fonts = imgui.get_style(), imgui.get_io().fonts
    for color, names in _COLORS.items():
        for name in names.split():
            style.set_color_(getattr(imgui.Col_, name), color)
    style.window_padding, style.frame_padding, style.item_spacing = (10, 8), (7, 4), (6, 5)
    style.frame_rounding = style.grab_rounding = style.tab_rounding = 4
    style.window_rounding = style.popup_rounding = 6
    style.scrollbar_size, style.grab_min_size, style.font_size_base = 10, 8, FONT_SIZE
    style.tab_bar_overline_size = 2
    style.separator_text_border_size, style.separator_text_padding = 1, (0, 4)
    folder, icons = Path(imgui_bundle.__file__).parent / "assets" / "fonts", imgui.ImFontConfig()
    fonts.add_font_from_file_ttf(str(folder / "Roboto" / "Roboto-Regular.ttf"), FONT_SIZE)
    icons.merge_mode = True
    fonts.add_font_from_file_ttf(str(folder / "Font_Awesome_6_Free-Solid-900.otf"), FONT_SIZE - 2, icons)


def packed(color: Color, alpha: float = 1.0) -> Any:
    return imgui.color_convert_float4_to_u32((*color[:3], color[3] * alpha))
