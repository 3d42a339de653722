"""A row of the panels for any setting, made from the scene file's schema, so that a new setting needs no code here."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.core.color import linear_to_srgb
from veduta.core.origins import origin
from veduta.scene.schema import Schema, table_schema
from veduta.viewer import opening
from veduta.viewer.session import Session
from veduta.viewer.ui import widgets
from veduta.viewer.ui.browser import Browser
from veduta.viewer.ui.style import ACCENT, CLEAR, packed

Change = Callable[..., object]

_PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".ktx2", ".tif", ".tiff", ".bmp", ".tga")
_SUFFIXES = {"image": opening.SURROUNDINGS, "profile": (".ies", ".ldt")}
_SWITCH = {"auto": "auto", "on": True, "off": False}
_WIDE = 1000  # a range beyond this is dragged, not slid
_COLOR = imgui.ColorEditFlags_.display_hex | imgui.ColorEditFlags_.no_options
_BARE_SLIDER = dict.fromkeys(("frame_bg", "slider_grab", "slider_grab_active"), CLEAR)
_BARE_SLIDER |= dict.fromkeys(("frame_bg_hovered", "frame_bg_active"), (1, 1, 1, 0.07))
_SAME = object()


_table_schema: Callable[[Any], Schema] = cache(table_schema)


def _schemas(target: Any) -> dict[str, Schema]:
    return _table_schema(type(target))["properties"]


def fields(session: Session, target: Any, *keys: str, change: Change | None = None, **titles: str) -> None:
    """Rows for these settings, and for those named with a title of their own."""
    change = change or partial(session.set, target)
    for key in (*keys, *titles):
        schema, value = _schemas(target)[key], getattr(target, key)
        with widgets.scope(key):
            widgets.label(titles.get(key) or key.replace("color", "colour").replace("_", " ").capitalize())
            if schema.get("$ref", "").endswith(("path", "texture")):
                _file(session, target, key, change)
            elif (new := _edited(key, schema, value, math.dist(*session.bounds))) is not _SAME:
                change(**{key: new})


def other_fields(session: Session, target: Any, shown: set[str], change: Change | None = None) -> None:
    """Rows for every setting that is not `shown`, under a heading that is closed at first."""
    if imgui.collapsing_header("More"):
        fields(session, target, *(key for key in _schemas(target) if key not in shown), change=change)


def numbers(values: Any, speed: float, format: str = "%.4g") -> Any:
    """Boxes to drag or to type in. Those that are not touched keep their full precision."""
    edit = imgui.drag_float3 if len(values) == 3 else imgui.drag_float2
    is_changed, new = edit("##value", [float(each) for each in values], speed, format=format)
    own = (old if np.float32(old) == each else _short(each) for old, each in zip(values, new, strict=True))
    return tuple(own) if is_changed else None


def slider(value: float, low: float, high: float, format: str = "%.2f") -> float | None:
    """A bar that fills, so that no handle covers the figure."""
    (left, top), width, drawing = imgui.get_cursor_screen_pos(), imgui.calc_item_width(), imgui.get_window_draw_list()
    bottom, share = top + imgui.get_frame_height(), min(max((value - low) / (high - low or 1), 0), 1)
    drawing.add_rect_filled((left, top), (left + width, bottom), imgui.get_color_u32(imgui.Col_.frame_bg), 4)
    drawing.add_rect_filled((left, top), (left + max(share * width, 4), bottom), packed(ACCENT, 0.75), 4)
    with widgets.colored(**_BARE_SLIDER):
        is_changed, new = imgui.slider_float("##value", value, low, high, format)
    return _short(new) if is_changed else None


def _edited(key: str, schema: Schema, value: Any, size: float) -> Any:
    """Lay out a setting's widget, and return its new value or `_SAME`. `size` is the scene's, in metres."""
    shared, kinds = schema.get("$ref", "").rpartition("/")[2], [each.get("type") for each in schema.get("anyOf", ())]
    if "enum" in schema:
        picked = widgets.choose("value", value, schema["enum"])
        return _SAME if picked is None else schema["enum"][picked]
    if kinds == ["boolean", None]:
        picked = widgets.choose("value", next(name for name, each in _SWITCH.items() if each == value), list(_SWITCH))
        return _SAME if picked is None else list(_SWITCH.values())[picked]
    if "boolean" in (schema.get("type"), *kinds):
        return not value if widgets.switch(key, bool(value)) else _SAME
    if shared == "color" and key != "emissive":
        is_changed, new = imgui.color_edit3("##value", linear_to_srgb(np.array(value or (1, 1, 1))).tolist(), _COLOR)
        new = "#" + bytes(round(255 * min(max(each, 0), 1)) for each in new).hex()
    elif shared in ("position", "direction", "color") or schema.get("type") == "array":
        return numbers(value or (0, 0, 0), 0.01 if shared in ("direction", "color") else size / 500) or _SAME
    elif schema.get("type") == "integer" or (isinstance(value, int) and not isinstance(value, bool)):
        is_changed, new = imgui.drag_int("##value", min(value, 2**31 - 1), max(value / 100, 0.1))
        new = min(max(new, schema.get("minimum", new)), schema.get("maximum", new))
    elif schema.get("maximum", math.inf) - schema.get("minimum", -math.inf) < _WIDE:
        return _SAME if (new := slider(value, schema["minimum"], schema["maximum"])) is None else new
    else:
        return _amount(schema, value, size / 100 if shared == "size" else 0.1)
    return new if is_changed else _SAME


def _amount(schema: Schema, value: Any, typical: float) -> Any:
    """A number that is dragged in proportion to its size. Zero leaves it to the renderer, where that is allowed."""
    if not isinstance(value, float):
        return typical * 10 if imgui.button("auto", (-1, 0)) else _SAME
    has_floor, default = "$ref" in schema or "anyOf" in schema, schema.get("default")
    speed = max(abs(value), 0 if value and has_floor else typical) / 100
    is_changed, new = imgui.drag_float("##value", value, speed, format="%.4g")
    imgui.set_item_tooltip("Drag, or click to type" + "; 0 is automatic" * (has_floor and default in (None, "auto")))
    if not is_changed:
        return _SAME
    if has_floor and new <= 0:
        return default
    return min(max(_short(new), schema.get("minimum", -math.inf)), schema.get("maximum", math.inf))


def _file(session: Session, target: Any, key: str, change: Change) -> None:
    value = getattr(target, key)
    path = origin(value)
    name = "Choose…" if value is None else path.name if path else "Built in"
    room = widgets.icon_room(value is not None)
    if imgui.button(f"{widgets.literal(name)}##choose", (imgui.get_content_region_avail().x - room, 0)):
        take = partial(opening.set_file, session, target, key, change)
        title = "Environments" if key == "image" else f"Choose the {key.replace('_', ' ')}"
        suffixes = _SUFFIXES.get(key, _PICTURES)
        session.dialog = Browser(session, title, suffixes, take, start=path, is_gallery=key != "profile")
    if value is not None:
        imgui.same_line()
        if widgets.icon_button(icons.ICON_FA_XMARK, "Remove"):
            change(**{key: None})


def _short(value: float) -> float:
    """The decimal that a 32-bit float stands for."""
    return float(str(np.float32(value)))
