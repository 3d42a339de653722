"""Every command, once: the keys, the menus, the tool bar and the help are all made from this table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from veduta.core.arrays import Vec3
from veduta.viewer import editing, looking, opening
from veduta.viewer.session import ANGLE, DISTANCE, MOVE, SELECT, Session
from veduta.viewer.ui import dialogs

Test = Callable[[Session], object]


class Command(NamedTuple):
    label: str
    key: str
    run: Callable[[Session], object]
    is_ready: Test = lambda session: session.picture
    is_on: Test = lambda session: False

    def __call__(self, session: Session) -> None:
        if self.is_ready(session):
            with session.telling():
                self.run(session)


def _always(_: Session) -> bool:
    return True


def _tool(label: str, key: str, tool: str) -> Command:
    def choose(session: Session) -> None:
        session.tool, session.spots = SELECT if session.tool == tool else tool, []
        session.held = None if tool == MOVE else session.held
        session.tab = "Review" if session.tool in (DISTANCE, ANGLE) else None

    return Command(label, key, choose, is_on=lambda session: session.tool == tool)


def _view(label: str, key: str, side: Vec3) -> Command:
    return Command(label, key, partial(looking.look_from, side=side))


def _flag(label: str, key: str, name: str) -> Command:
    def toggle(session: Session) -> None:
        setattr(session, name, not getattr(session, name))

    return Command(label, key, toggle, _always, lambda session: getattr(session, name))


def _setting(label: str, key: str, name: str) -> Command:
    return Command(label, key, partial(editing.toggle_setting, key=name), is_on=lambda s: getattr(s.scene.render, name))


def _toggle_clusters(session: Session) -> None:
    if session.picture is not None:
        session.picture.renderer.cluster_colors ^= True


def _back_out(session: Session) -> None:
    """Leave the innermost thing that is going on; with none, the viewer."""
    if session.dialog or session.spots or session.flight:
        session.dialog, session.spots, session.flight = None, [], None
    elif session.tool != SELECT:
        session.tool = SELECT
    elif session.selection.nodes or session.held:
        session.select([])
    else:
        dialogs.quit_viewer(session)


OPEN = Command("Open…", "Ctrl+O", dialogs.choose_scene, _always)
SAVE = Command("Save", "Ctrl+S", dialogs.save)
UNDO = Command("Undo", "Ctrl+Z", editing.undo, lambda s: s.history.done)
REDO = Command("Redo", "Ctrl+Y", editing.redo, lambda s: s.history.undone)
HIDE = Command("Hide", "Delete", editing.hide, lambda s: s.selection.nodes)
ISOLATE = Command(
    "Isolate",
    "O",
    editing.toggle_isolation,
    lambda s: s.selection.nodes or s.isolated is not None,
    lambda s: s.isolated is not None,
)
SHOW_ALL = Command("Show all", "U", editing.show_all)
FRAME = Command("Frame the selection", "F", looking.frame_selection)
FRAME_ALL = Command("Frame all", "Enter", looking.frame_all)
SELECT_TOOL, MOVE_TOOL = _tool("Select", "", SELECT), _tool("Move", "G", MOVE)
DISTANCE_TOOL, ANGLE_TOOL = _tool("Measure a distance", "M", DISTANCE), _tool("Measure an angle", "Shift+M", ANGLE)
SECTION = Command(
    "Section", "X", editing.toggle_sections, is_on=lambda s: any(each.enabled for each in s.scene.sections.values())
)
CHECK = Command("Check this view", "K", dialogs.check_view)
VIEWS = (
    _view("Front", "1", (0, 0, 1)),
    _view("Right", "3", (1, 0, 0)),
    _view("Top", "7", (0, 1, 0)),
    _view("Isometric", "9", (1, 1, 1)),
)
OPPOSITE_VIEWS = (
    _view("Back", "Ctrl+1", (0, 0, -1)),
    _view("Left", "Ctrl+3", (-1, 0, 0)),
    _view("Bottom", "Ctrl+7", (0, -1, 0)),
)
ORTHOGRAPHIC = Command(
    "Orthographic", "5", looking.toggle_projection, is_on=lambda s: s.camera.projection == "orthographic"
)
RECORD = Command("Record a path", "R", looking.toggle_recording, is_on=lambda s: s.recording)
TOUR = Command("Make a path through all cameras", "", looking.make_tour, lambda s: len(s.scene.cameras) > 1)
HELP = _flag("Help", "H", "shows_help")
BACK_OUT = Command("Cancel, deselect or quit", "Esc", _back_out, _always)

# None is a line between groups.
MENUS: dict[str, tuple[Command | None, ...]] = {
    "File": (
        OPEN,
        Command("Add a model…", "Ctrl+I", dialogs.choose_model),
        Command("Reload", "F5", lambda s: dialogs.replace_scene(s, partial(opening.reload, s)), lambda s: s.source),
        None,
        SAVE,
        Command("Save as…", "Ctrl+Shift+S", dialogs.save_as),
        Command("Save a picture", "F12", looking.save_picture),
        None,
        Command("Quit", "Ctrl+Q", dialogs.quit_viewer, _always),
    ),
    "Edit": (UNDO, REDO, None, HIDE, ISOLATE, SHOW_ALL, None, MOVE_TOOL),
    "View": (
        *(FRAME_ALL, FRAME, None, *VIEWS, *OPPOSITE_VIEWS, ORTHOGRAPHIC, None),
        Command("Next camera", "N", looking.next_camera, lambda s: s.scene.cameras),
        Command("Next variant", "V", editing.next_variant, lambda s: s.scene.variants),
        Command("Fly the path", "P", looking.toggle_flight, lambda s: s.scene.paths, lambda s: s.flight),
        RECORD,
        None,
        _flag("Panels", "Tab", "shows_panels"),
        _flag("Statistics", "I", "shows_stats"),
        HELP,
    ),
    "Review": (
        *(SECTION, DISTANCE_TOOL, ANGLE_TOOL, CHECK, None),
        _setting("CAD edge lines", "L", "edges"),
        _setting("Unlit: colours as given", "B", "unlit"),
        _setting("Stereo", "", "stereo"),
        Command(
            "Cluster colours", "C", _toggle_clusters, is_on=lambda s: s.picture and s.picture.renderer.cluster_colors
        ),
    ),
}
KEYS = {each.key: each for menu in MENUS.values() for each in menu if each and each.key}
KEYS |= {"Esc": BACK_OUT, "Backspace": HIDE, "Ctrl+Shift+Z": REDO}


def command_for(key: str, modifiers: tuple[str, ...]) -> Command | None:
    """By a canvas's name of a key. Shift counts only where it makes another command."""
    name = {"Escape": "Esc"}.get(key, key.upper() if len(key) == 1 else key)
    control = "Ctrl+" * ("Control" in modifiers or "Meta" in modifiers)
    shifted = KEYS.get(f"{control}Shift+{name}") if "Shift" in modifiers else None
    return None if "Alt" in modifiers else shifted or KEYS.get(control + name)
