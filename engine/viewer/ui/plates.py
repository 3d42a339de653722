"""What is told over the picture: help, statistics, messages, problems and progress."""

import time

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.core.progress import Task
from veduta.viewer import commands
from veduta.viewer.jobs import Job
from veduta.viewer.session import ANGLE, DISTANCE, MOVE, Session
from veduta.viewer.ui import widgets
from veduta.viewer.ui.command_widgets import command_button
from veduta.viewer.ui.style import ALARM, DIM

POINTER_HELP = (
    ("Left drag", "orbit"),
    ("Middle or Shift drag", "pan"),
    ("Right drag", "look round"),
    ("Wheel", "zoom to the cursor"),
    ("Click, Ctrl+click", "select, add"),
    ("Double click", "orbit round this point"),
    ("W A S D, Q E", "fly; faster with Shift"),
    ("1, 3, 7, 9", "front, right, top, isometric"),
)
_VIEWS = (*commands.VIEWS, *commands.OPPOSITE_VIEWS)
_KEY_HELP = [
    (key, each.label.lower().replace("cad", "CAD").rstrip("…"))
    for key, each in commands.KEYS.items()
    if key == each.key and each not in _VIEWS
]
_MARGIN = 12
_HINTS = {
    DISTANCE: ("Click the first point", "Click the second point"),
    ANGLE: ("Click a point on one leg", "Click the vertex", "Click a point on the other leg"),
}


def build(session: Session, offset: tuple[float, float], size: tuple[float, float]) -> None:
    left, top = offset[0] + _MARGIN, offset[1] + _MARGIN
    right, bottom = offset[0] + size[0] - _MARGIN, offset[1] + size[1] - _MARGIN
    middle, wrap = ((left + right) / 2, (top + bottom) / 2), max(min(right - left - 120, 640), 100)
    if session.shows_stats:
        with widgets.plate("statistics", (left, top), (0, 0)):
            widgets.pairs(_statistics(session))
    if session.problem:
        with widgets.plate("problem", (middle[0], top), (0.5, 0), is_live=True, color=ALARM):
            _problem(session, wrap)
    elif hint := _hint(session):
        with widgets.plate("hint", (middle[0], top), (0.5, 0)):
            imgui.text(hint)
    if session.shows_help:
        with widgets.plate("help", (right, top), (1, 0)):
            _help(bottom - top)
    is_waiting = session.picture is None or session.is_held
    if session.jobs.running or is_baking(session):
        at, pivot = (middle, (0.5, 0.5)) if is_waiting else ((middle[0], bottom - 40), (0.5, 1))
        with widgets.plate("progress", at, pivot, is_live=True):
            _progress(session)
    elif session.picture is None:
        with widgets.plate("welcome", middle, (0.5, 0.5), is_live=True):
            imgui.text("Drop a model or a scene file here")
            command_button(session, commands.OPEN, "Open…", (-1, 0))
    if time.perf_counter() < session.notice_until:
        with widgets.plate("notice", (left, bottom), (0, 1)):
            _wrapped(session.notice, wrap)


def is_baking(session: Session) -> bool:
    return session.picture is not None and session.picture.is_baking


def _hint(session: Session) -> str:
    if session.tool in _HINTS:
        return f"{_HINTS[session.tool][len(session.spots)]}. Esc ends"
    if session.tool == MOVE and not session.selection.nodes:
        return "Click a part, then drag an arrow"
    if session.recording:
        return "Recording. R stops"
    return "Isolated. O shows the rest" if session.isolated is not None else ""


def _wrapped(text: str, width: float) -> None:
    imgui.push_text_wrap_pos(imgui.get_cursor_pos_x() + min(imgui.calc_text_size(text).x + 1, width))
    imgui.text(text)
    imgui.pop_text_wrap_pos()


def _problem(session: Session, width: float) -> None:
    assert session.problem is not None
    text, remedy = session.problem
    imgui.align_text_to_frame_padding()
    imgui.text(icons.ICON_FA_TRIANGLE_EXCLAMATION)
    imgui.same_line()
    _wrapped(text, width - 140 * bool(remedy))
    imgui.same_line()
    if remedy:
        if imgui.button(remedy[0]):
            remedy[1]()
        imgui.same_line()
    if widgets.icon_button(icons.ICON_FA_XMARK, "Close"):
        session.problem = None


def _help(height: float) -> None:
    rows = [*POINTER_HELP, *_KEY_HELP]
    is_too_tall = len(rows) * imgui.get_text_line_height_with_spacing() > height / 1.2
    count = -(-len(rows) // 2) if is_too_tall else len(rows)
    if imgui.begin_table("help", 4, imgui.TableFlags_.sizing_fixed_fit):
        for i in range(count):
            imgui.table_next_row()
            for key, meaning in rows[i::count]:
                imgui.table_next_column()
                imgui.text_colored(DIM, key + "  ")
                imgui.table_next_column()
                imgui.text(meaning + "   ")
        imgui.end_table()


def _progress(session: Session) -> None:
    for i, job in enumerate(session.jobs.running):
        with widgets.scope(str(i)):
            _bar(job.title, list(job.tasks), job)
    if is_baking(session):
        _bar("Baking the light", list(session.jobs.others), None)


def _bar(title: str, tasks: list[Task], job: Job | None) -> None:
    """A progress bar, which shows the innermost task that knows its total."""
    imgui.text(widgets.literal(title))
    counted = next((each for each in reversed(tasks) if each.total), None)
    share = counted.done / counted.total if counted and counted.total else -1 - time.perf_counter() / 3 % 1
    imgui.progress_bar(share, (320, 6), "")
    imgui.align_text_to_frame_padding()
    imgui.text_colored(DIM, widgets.literal(tasks[-1].title)[:38] if tasks else " ")
    if job is not None:
        imgui.same_line(260)
        job.is_cancelled |= imgui.button("Cancel", (70, 0))


def _statistics(session: Session) -> list[tuple[str, str]]:
    if (picture := session.picture) is None or (frame := picture.frame) is None:
        return []
    stats = frame.stats
    return [
        ("Frame", f"{1e3 * picture.seconds:.0f} ms"),
        ("Quality", f"{picture.quality}, {frame.size[0]} x {frame.size[1]}"),
        ("Triangles", f"{stats.triangles:,} of {session.scene.triangles:,}"),
        ("Clusters", f"{stats.clusters:,}"),
        ("Error", f"{stats.pixel_error:.2f} px" + ("" if stats.settled else ", loading")),
        ("GPU memory", f"{stats.gpu_mib:.0f} MiB"),
        ("Read", f"{stats.read_mib:.1f} MiB"),
        ("Adapter", picture.renderer.adapter),
    ]
