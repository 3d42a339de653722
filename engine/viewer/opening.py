"""Files: opening and adding them in the background, saving, and following edits that are made outside."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from veduta.core.cache import file_stamp
from veduta.core.checked import Checked
from veduta.core.errors import InputError
from veduta.core.origins import remember
from veduta.gpu.device import DeviceLostError
from veduta.materials.models.registry import all_models
from veduta.materials.standard import Material
from veduta.model.opening import open_model
from veduta.scene.camera import Camera
from veduta.scene.drafts import read_draft
from veduta.scene.history import Step
from veduta.scene.node import Node, handle_of
from veduta.scene.scene import Scene
from veduta.scene.state import state_of
from veduta.viewer import editing, looking, navigation
from veduta.viewer.picture import Picture
from veduta.viewer.recovery import RecoveryFile
from veduta.viewer.session import Problem, Session
from veduta.viewer.source import Source

SURROUNDINGS = (".hdr", ".pic", ".exr", ".pfm")
MEASURED = {suffix: model.name for model in all_models() for suffix in model.file_suffixes}  # each one's material type

Aim = Callable[[Scene, tuple[int, int]], Camera]  # the first camera, for a picture of this size


def default_aim(camera: Camera | str | None) -> Aim:
    return lambda scene, size: state_of(scene).camera(camera, size[0] / size[1] / (1 + scene.render.stereo))


def open_source(
    session: Session, source: Source, aim: Aim | None, recovered: RecoveryFile | None = None, **job: Any
) -> None:
    """Read a source in the background, and then show it.

    Without `aim` this is a reload, which keeps the camera, the variant and the selection. A recovery file, if one is
    given, is read in place of the source's files.
    """
    size, canvas_size, widening = session.size, session.canvas_size, session.widening
    camera, variant, file = session.camera, session.scene.variant, state_of(session.scene).file

    def read() -> tuple[Scene, Picture, Camera]:
        scene = source.read(*source.files) if recovered is None else read_draft(recovered.path, file)
        if aim is None and (variant is None or variant in scene.variants):
            scene.variant = variant
        first, picture = camera if aim is None else aim(scene, canvas_size), session.new_picture()
        try:
            with suppress(DeviceLostError):  # the window's next frame meets the loss too, and takes a new device
                picture.begin(scene, navigation.widened(first, widening), size)
        except BaseException:
            picture.close()
            raise
        return scene, picture, first

    def show(result: tuple[Scene, Picture, Camera]) -> None:
        scene, picture, first = result
        names = [handle_of(each).address for each in session.selection.nodes if aim is None]
        session.adopt(scene, picture, recovered)
        session.source, session.camera = source, first if aim else session.camera
        source.stamps = {each: file_stamp(each) for each in _models(scene)} | source.stamps
        session.select([scene.nodes[name] for name in names if name in scene.nodes])
        session.say(
            "Press H for help" if aim else f"{'Recovered the edits to' if recovered else 'Reloaded'} {source.name}"
        )
        if aim is not None:
            session.left_behind = RecoveryFile.find(source.files)
            session.offers_recovery = session.left_behind is not None

    if session.opening is not None:
        session.opening.is_cancelled = True
    source.note(_models(session.scene) if aim is None else [])
    session.opening = session.start(f"Opening {source.name}", read, show, discard=lambda each: each[1].close(), **job)


def open_files(session: Session, *paths: Path | str) -> None:
    open_source(session, Source(tuple(map(str, paths))), default_aim(None))


def reload(session: Session) -> None:
    if session.source is not None:
        session.problem = None
        open_source(session, session.source, None)


def discard_edits(session: Session, then: Callable[[], object]) -> None:
    """Remove the recovery file of the unsaved edits, and call `then`, which replaces the scene or quits."""
    session.autosave.discard()
    then()


def follow_edits(session: Session) -> None:
    """Reload a source that has changed on disk. If there are unsaved edits, ask first."""
    if (source := session.source) is None or not source.is_outdated:
        return
    if session.is_modified:
        source.note(_models(session.scene))
        remedy = "Reload and lose them", partial(discard_edits, session, partial(reload, session))
        session.problem = Problem(f"{source.name} has changed on disk, and there are unsaved edits here.", remedy)
    else:
        reload(session)


def add_model(session: Session, path: Path) -> None:
    scene, added = session.scene, list[Node]()

    def add(_: object) -> None:
        if session.scene is scene:
            undo, redo = lambda: added.pop().remove(), lambda: added.append(scene.add(path))
            session.history.do(Step(f"add {path.name}", undo, redo, ends_redo=True))
            session.select(added[-1:])
            looking.frame_all(session)

    session.start(f"Adding {path.name}", partial(open_model, path), add)


def set_file(session: Session, target: Checked, key: str, change: Callable[..., object], path: Path) -> None:
    """Read a setting's file in the background, and hand the result to `change`."""
    read = partial(target.__dataclass_fields__[key].metadata["check"], path)
    session.start(f"Reading {path.name}", read, lambda value: change(**{key: remember(value, path)}))


def set_surroundings(session: Session, path: Path) -> None:
    set_file(session, environment := session.scene.environment, "image", partial(session.set, environment), path)


def measured_material(path: Path) -> Material:
    return Material(type=MEASURED[path.suffix.lower()], file=path)  # type: ignore[arg-type]


def assign_measured(session: Session, path: Path) -> None:
    if not session.selection.nodes:
        raise InputError(f"select the parts that are to get {path.name}")
    assign = partial(editing.assign, session, stem=path.stem)
    session.start(f"Reading {path.name}", partial(measured_material, path), assign)


def make_measured(session: Session, material: Material, path: Path) -> None:
    """Make a material the measured one in `path`. Its type and its file change in one edit."""

    def change(read: Material) -> None:
        editing.change_material(session, material, type=read.type, file=read.file)

    session.start(f"Reading {path.name}", partial(measured_material, path), change)


def drop(session: Session, paths: list[Path], replace_scene: Callable[[Callable[[], None]], None]) -> None:
    """Take files that were dropped on the window. A scene file opens through `replace_scene`; all else is added."""
    is_empty = session.picture is None
    if is_empty or any(each.suffix.lower() == ".toml" for each in paths):
        replace_scene(partial(open_files, session, *paths))
        return
    for path in paths:
        suffix = path.suffix.lower()
        take = set_surroundings if suffix in SURROUNDINGS else assign_measured if suffix in MEASURED else add_model
        take(session, path)


def save(session: Session, path: Path | None = None) -> None:
    session.flight = None
    looking.fly(session)  # which turns the environment back
    with editing.without_isolation(session):
        path = session.scene.save(path)
    session.mark_saved()
    if session.source is not None:
        session.source = Source((str(path),))
        session.source.note(_models(session.scene))
    session.problem = None
    session.say(f"Saved {path}")


def _models(scene: Scene) -> list[Path]:
    return [each.model.absolute() for each in scene.nodes.values() if isinstance(each.model, Path)]
