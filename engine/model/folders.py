"""A folder of model files, such as the tiles of a scan, as one model."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from veduta.core.assembly import Part
from veduta.core.errors import FileError, VedutaError
from veduta.core.files import unzipped_name
from veduta.core.progress import Task
from veduta.core.text import printable
from veduta.core.transform import to_world
from veduta.importers.formats import SUFFIXES, model_suffix
from veduta.model.manifest import SUFFIX
from veduta.model.model import Model, add_cad_report


def open_folder(folder: Path, open_file: Callable[[Path], Model]) -> Model:
    """Every model in the folder and below it, each under a part named after its file.

    The first file gives the unit and the up axis. Each file that shows nowhere is named in a warning.
    """
    files, warnings = _files_below(folder)
    paths, tiles, failures = _model_files(files), dict[Path, Model](), list[str]()
    if not paths:
        raise FileError(folder, "is a folder that holds no model file")
    with Task(f"Opening {folder.name}", len(paths)) as task:
        for path in paths:
            try:
                tiles[path] = open_file(path)
            except VedutaError as error:
                failures.append(str(error))
            task.advance()
    if not tiles:
        raise FileError(folder, f"none of its models can be read ({failures[0]})")
    first = next(iter(tiles.values()))
    whole = Model([], [], [], first.unit, first.up, warnings=warnings, verify=partial(_verify, list(tiles.values())))
    whole.warnings += [f"{folder}: a file is left out: {each}" for each in failures]
    for path, tile in tiles.items():
        _append(whole, tile, path)
    used = {os.path.realpath(each) for each in (*paths, *(each for tile in tiles.values() for each in tile.sources))}
    if unused := [each.relative_to(folder).as_posix() for each in files if os.path.realpath(each) not in used]:
        whole.warnings.append(f"{folder}: skipped, as no model needs them: {', '.join(map(printable, unused))}")
    return whole


def _files_below(folder: Path) -> tuple[list[Path], list[str]]:
    """The files in order of their names, and warnings about subfolders that were not searched."""
    files, warnings = list[Path](), list[str]()

    def note(error: OSError) -> None:
        warnings.append(f"{error.filename}: this folder is skipped: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=note):
        for name in [each for each in folders if each.startswith(".") or Path(parent, each).is_symlink()]:
            warnings.append(f"{Path(parent, name)}: this folder is skipped: it is hidden, or a link")
            folders.remove(name)
        files += [Path(parent, name) for name in names]
    return sorted(files), warnings


def _model_files(files: list[Path]) -> list[Path]:
    """Those in a format that is read, unless they are hidden. A built file beside its source would show it twice."""
    visible = [each for each in files if not each.name.startswith(".")]
    sources = [each for each in visible if model_suffix(each) in SUFFIXES]
    stems = {(each.parent, unzipped_name(each).stem) for each in sources}
    built = [each for each in visible if each.suffix.lower() == SUFFIX and (each.parent, each.stem) not in stems]
    return sorted(sources + built)


def _append(whole: Model, tile: Model, path: Path) -> None:
    """Add a tile's parts to the whole, whose unit and up axis may differ. A lone part takes the file's name."""
    matrix, name = np.eye(4), printable(unzipped_name(path).stem)
    if (tile.unit, tile.up) != (whole.unit, whole.up):
        matrix = np.linalg.solve(to_world(whole.unit, whole.up), to_world(tile.unit, tile.up))
    if is_lone := len(tile.parts) == 1:
        parts, top = [replace(tile.parts[0], name=name, matrix=matrix @ tile.parts[0].matrix)], -1
    else:
        parts, top = tile.parts, len(whole.parts)
    whole.parts += [Part(name, matrix=matrix)] * (not is_lone)
    first_part, first_shape, first_material = len(whole.parts), len(whole.shapes), len(whole.materials)

    def renumbered(materials: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(first_material + each for each in materials)

    for part in parts:
        parent = top if part.parent < 0 else first_part + part.parent
        shape = -1 if part.shape < 0 else first_shape + part.shape
        whole.parts.append(replace(part, parent=parent, shape=shape, materials=renumbered(part.materials)))
    for variant, choices in tile.variants.items():
        own = {first_part + part: renumbered(materials) for part, materials in choices.items()}
        whole.variants.setdefault(variant, {}).update(own)
    whole.shapes += tile.shapes
    whole.materials += tile.materials
    whole.warnings += tile.warnings
    if tile.cameras or tile.lights:
        whole.warnings.append(f"{path}: its cameras and lights are left out, as it is one file of a folder")
    add_cad_report(whole.cad, tile.cad, tile.unit / whole.unit)


def _verify(tiles: list[Model]) -> None:
    for tile in tiles:
        tile.verify()
