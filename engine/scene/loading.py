"""From files to a scene."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.checked import checked
from veduta.core.errors import InputError
from veduta.core.files import unzipped_name
from veduta.core.sources import is_url
from veduta.model.opening import READING_CHECKS
from veduta.scene.document import Document
from veduta.scene.editing import KeyedError
from veduta.scene.reading import read_document
from veduta.scene.scene import Scene
from veduta.scene.state import state_of


def load(
    *files: str | PathLike[str],
    unit: float | str | None = None,
    up: str | None = None,
    sew_tolerance: float | str | None = None,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> Scene:
    """Open scene files (`.toml`), models, folders of models, and built `.veduta` files or their URLs as one scene.

    `unit`, `up` and `sew_tolerance` hold for every model whose node states none. `set` is as for `Scene.set`.
    """
    given = {"unit": unit, "up": up, "sew_tolerance": sew_tolerance}
    reading = {key: checked(key, READING_CHECKS[key], value) for key, value in given.items() if value is not None}
    scene, documents = Scene(), []
    for file in files:
        if not isinstance(file, str | PathLike):
            raise InputError(f"expected the path of a file, not {file!r}")
        if unzipped_name(Path(file)).suffix.lower() == ".toml" and not is_url(file):
            documents.append(Document(Path(file)))
            read_document(state_of(scene), documents[-1], reading)
        else:
            scene.add(file, **reading)
    try:
        scene.variant = variant
    except KeyedError as error:
        document = next(each for each in reversed(documents) if variant in each.tables.get("variants", ()))
        raise document.error(("variants", str(variant), *error.keys), error.cause) from None
    scene.set(set or {})
    return scene


def as_scene(scene: Scene | str | PathLike[str]) -> Scene:
    return scene if isinstance(scene, Scene) else load(scene)
