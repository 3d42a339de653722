"""The panel of the selected part: what it is, where it stands, and how it is drawn."""

import math

from imgui_bundle import imgui

from veduta.scene.graph import MODES
from veduta.scene.history import assignment, joined
from veduta.viewer import commands
from veduta.viewer.session import Session
from veduta.viewer.ui import fields, widgets
from veduta.viewer.ui.command_widgets import command_row

_TITLES = {"lod": "Detail", "transport": "Baked light", "reflection": "Reflections"}
_TIPS = {
    "lod": "How detail is chosen",
    "transport": "Soft shadows and bounced light, baked in the background",
    "reflection": "How its gloss shows the rest of the scene",
}


def build(session: Session) -> None:
    selection = session.selection
    if not selection.nodes:
        widgets.note("Click a part in the picture or in the tree. Ctrl adds to the selection.")
        command_row(session, {"Show all": commands.SHOW_ALL, "Frame all": commands.FRAME_ALL})
        return
    node, others = selection.nodes[-1], len(selection.nodes) - 1
    imgui.text_wrapped(widgets.literal(node.name) + f" and {others} more" * bool(others))
    imgui.set_item_tooltip(widgets.literal(node.path))
    face = f"Face {selection.face}  ·  " * (selection.face is not None)
    widgets.note(f"{face}{selection.triangles:,} triangles" if len(selection.rows) else "Hidden")
    buttons = commands.HIDE, commands.ISOLATE, commands.FRAME, commands.MOVE_TOOL
    command_row(session, dict(zip(("Hide", "Isolate", "Frame", "Move"), buttons, strict=True)))
    widgets.heading("Place")
    rows = ("translation", "Position, m", math.dist(*session.bounds) / 1000), ("rotation", "Rotation, °", 0.5)
    for key, title, speed in (*rows, ("scale", "Scale", 0.005)):
        with widgets.scope(key):
            widgets.label(title)
            if new := fields.numbers(getattr(node, key), speed):
                session.set(node, **{key: new})
    widgets.heading("Drawing")
    for key, names in MODES.items():
        widgets.label(_TITLES.get(key, key.capitalize()))
        picked = widgets.choose(key, getattr(node, key), names)
        imgui.set_item_tooltip(_TIPS.get(key, key))
        if picked is not None:
            steps = (assignment("", each, **{key: names[picked]}) for each in selection.nodes)
            session.do(joined(f"change {key}", *steps))
