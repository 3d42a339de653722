"""The commands that ask something, or show a result, in a window of their own."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from imgui_bundle import imgui

from veduta.core.files import modified_at
from veduta.core.sources import source_stem
from veduta.importers.formats import SUFFIXES
from veduta.model.manifest import SUFFIX
from veduta.reference.comparing import ComparedPictures, compare_scene, heat_map
from veduta.scene.state import state_of
from veduta.viewer import opening
from veduta.viewer.session import Session
from veduta.viewer.ui import widgets
from veduta.viewer.ui.browser import Browser
from veduta.viewer.ui.dialog_area import DialogArea

Action = Callable[[], object]

_MODELS = (SUFFIX, *SUFFIXES)
_CHECKED_PIXELS, _CHECKED_SAMPLES = 320 * 240, 64


def ask(session: Session, title: str, question: str, answers: dict[str, Action], refusal: str = "Cancel") -> None:
    def build(area: DialogArea) -> None:
        with area.window(title, (0.5, 0.5), (380, 0)):
            imgui.text_wrapped(question)
            imgui.spacing()
            if (pressed := widgets.buttons(*answers, refusal)) is not None:
                session.dialog = None
                with session.telling():
                    [*answers.values(), lambda: None][pressed]()

    session.dialog = build


def replace_scene(session: Session, then: Action) -> None:
    """Call `then`, which drops the scene, after asking about unsaved edits. A host's scene is its own to save."""
    if session.source is None or not session.is_modified:
        then()
        return
    answers: dict[str, Action] = {
        "Save": partial(save, session, then),
        "Discard": partial(opening.discard_edits, session, then),
    }
    ask(session, "Unsaved edits", f"Save the edits to {widgets.literal(session.source.name)}?", answers)


def offer_recovery(session: Session) -> None:
    """Ask what is to become of the unsaved edits that an earlier viewer of these files left behind."""
    source, left, session.offers_recovery = session.source, session.left_behind, False
    if source is None or left is None:
        return

    def discard() -> None:
        left.clear()
        left.release()

    def recover() -> None:
        if session.left_behind is left:  # else another scene has been opened meanwhile
            replace_scene(session, partial(opening.open_source, session, source, None, left))

    when = time.strftime("%Y-%m-%d at %H:%M", time.localtime(left.written))
    question = f"The viewer ended with unsaved edits to {widgets.literal(source.name)}, the last made on {when}."
    if any(modified_at(Path(each)) > left.written for each in source.files):
        question += " The file has changed since. Saving the recovered scene would undo that change."
    ask(session, "Recover unsaved edits", question, {"Recover": recover, "Discard": discard}, "Later")


def quit_viewer(session: Session) -> None:
    replace_scene(session, partial(setattr, session, "is_over", True))


def choose_scene(session: Session) -> None:
    def take(path: Path) -> None:
        replace_scene(session, partial(opening.open_files, session, path))

    session.dialog = Browser(session, "Open", (".toml", *_MODELS), take)


def choose_model(session: Session) -> None:
    session.dialog = Browser(session, "Add a model", _MODELS, partial(opening.add_model, session))


def save(session: Session, then: Action = lambda: None) -> None:
    if state_of(session.scene).file is None:
        save_as(session, then)
    else:
        opening.save(session)
        then()


def save_as(session: Session, then: Action = lambda: None) -> None:
    def write(path: Path) -> None:
        opening.save(session, path)
        then()

    def take(path: Path) -> None:
        path = path if path.suffix.lower() == ".toml" else path.with_name(f"{path.name}.toml")
        if path.exists() and path != state_of(session.scene).file:
            ask(session, "Replace", f"Replace {widgets.literal(path.name)}?", {"Replace": partial(write, path)})
        else:
            write(path)

    file = state_of(session.scene).file or (session.source.files[0] if session.source else "scene")
    session.dialog = Browser(session, "Save the scene", (".toml",), take, name=f"{source_stem(file)}.toml")


def check_view(session: Session) -> None:
    """Path-trace the view, small, and show it beside the real-time picture with their difference."""
    shrink = min((_CHECKED_PIXELS / (session.size[0] * session.size[1])) ** 0.5, 1)
    size = max(round(session.size[0] * shrink), 1), max(round(session.size[1] * shrink), 1)
    work = partial(compare_scene, session.scene, session.shown_camera, size, _CHECKED_SAMPLES)

    def show(result: ComparedPictures) -> None:
        session.dialog = Verdict(result)

    session.start("Checking this view", work, show, holds_scene=True)


class Verdict:
    """The dialog that shows a view in real time, path-traced, and as the map of their difference."""

    def __init__(self, compared: ComparedPictures) -> None:
        comparison, drawn, traced = compared
        self.comparison, self._shown = comparison, "Error map"
        self._pictures = {"Real time": drawn, "Path traced": traced, "Error map": heat_map(comparison.error_map)}

    def __call__(self, area: DialogArea) -> None:
        height, width = self.comparison.error_map.shape
        scale = max(min((area.size[0] - 60) / width, (area.size[1] - 170) / height, 2), 0.2)
        with area.window("Real time against path tracing", (0.5, 0.5), (max(width * scale, 300) + 20, 0)):
            size = widgets.share(len(self._pictures))
            for name in self._pictures:
                with widgets.lit(name == self._shown):
                    self._shown = name if imgui.button(name, size) else self._shown
                imgui.same_line()
            imgui.new_line()
            imgui.image(area.gui.texture(self._pictures[self._shown]), (width * scale, height * scale))
            error, ratio, flip = self.comparison.error, self.comparison.mean_ratio, self.comparison.flip
            imgui.text(f"Error {error:.1%}     Brightness {ratio:.1%} of true     FLIP {flip:.3f}")
            widgets.note("In the map, black is alike and yellow is plainly different. Speckle is the tracer's noise.")
