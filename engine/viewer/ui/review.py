"""The panel of review tools: sections, measurements, explosion and the checks."""

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.review.measuring import figures
from veduta.scene.camera import axes, box_corners
from veduta.scene.history import entry_change
from veduta.scene.section import Section
from veduta.viewer import commands, editing
from veduta.viewer.session import Session
from veduta.viewer.ui import fields, widgets
from veduta.viewer.ui.command_widgets import command_row

SETTINGS = ("explode", "edges", "stereo", "zebra")
_SWITCHES = {"edges": ("Edge lines", False, True), "zebra": ("Zebra stripes", 0, 24), "stereo": ("Stereo", False, True)}


def build(session: Session) -> None:
    command_row(session, {"Distance": commands.DISTANCE_TOOL, "Angle": commands.ANGLE_TOOL})
    _measurements(session)
    widgets.heading("Sections")
    for name, section in list(session.scene.sections.items()):
        with widgets.scope(name):
            _section(session, name, section)
    if (pressed := widgets.buttons("Cut X", "Cut Y", "Cut Z", "Facing")) is not None:
        editing.add_section(session, np.vstack([np.eye(3), axes(session.camera)[2]])[pressed])
    widgets.heading("Inspect")
    settings = session.scene.render
    widgets.label("Explode")
    if (amount := fields.slider(settings.explode, 0, 3)) is not None:
        session.set(settings, explode=amount)
    for key, (title, off, on) in _SWITCHES.items():
        widgets.label(title)
        if widgets.switch(key, bool(value := getattr(settings, key))):
            session.set(settings, **{key: off if value else on})
    command_row(session, {"Check this view against path tracing": commands.CHECK})


def _measurements(session: Session) -> None:
    """The newest in full, and the others by their main figure."""
    for i, measurement in reversed(list(enumerate(session.measurements))):
        rows, is_newest = figures(measurement), measurement is session.measurements[-1]
        with widgets.scope(f"measurement {i}"):
            if widgets.row("  ".join(rows[0]) if rows else "No angle", False, 2):
                session.measurements.append(session.measurements.pop(i))
            if widgets.icon_button(icons.ICON_FA_COPY, "Copy"):
                imgui.set_clipboard_text(str(measurement))
            imgui.same_line()
            if widgets.icon_button(icons.ICON_FA_TRASH_CAN, "Remove"):
                session.measurements.remove(measurement)
                return
            if is_newest:
                imgui.indent(7)
                kinds = [each.kind for each in measurement.spots]
                widgets.pairs([*rows[1:], ("Between", ", ".join(kinds) + " (to a pixel)" * ("mesh" in kinds))])
                imgui.unindent(7)
    if session.measurements and session.scene.render.explode:
        widgets.note("Parts are measured where they are shown, exploded.")


def _section(session: Session, name: str, section: Section) -> None:
    if widgets.switch("enabled", section.enabled):
        editing.enable_section(session, section, not section.enabled)
    imgui.same_line()
    normal = np.divide(section.normal, np.linalg.norm(section.normal))
    way = normal * np.sign(normal[axis := np.abs(normal).argmax()])
    reach, place = box_corners(session.bounds) @ way, float(way @ section.point)
    title = "XYZ"[axis] if way[axis] == 1 else "Slanted"
    imgui.set_next_item_width(-widgets.icon_room(2))
    scale, unit = (1e3, "mm") if np.ptp(reach) < 10 else (1, "m")
    new = fields.slider(place * scale, reach.min() * scale, reach.max() * scale, f"{title}  %.2f {unit}")
    imgui.set_item_tooltip(widgets.literal(name))
    if new is not None:
        session.set(section, point=tuple(section.point + way * (new / scale - place)))
        session.held = section
    imgui.same_line()
    if widgets.icon_button(icons.ICON_FA_RIGHT_LEFT, "Cut the other side away"):
        session.set(section, normal=tuple(0.0 - np.array(section.normal)))
    imgui.same_line()
    if widgets.icon_button(icons.ICON_FA_TRASH_CAN, "Remove"):
        session.do(entry_change("remove section", session.scene.sections, name, None))
