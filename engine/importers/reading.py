"""The reading of one model: the files that it names, and what had to be left out of it."""

import itertools
import os
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from veduta.core.assembly import Part
from veduta.core.errors import FileError
from veduta.core.mesh import Mesh
from veduta.core.text import garbled_line, other_readings, printable, to_utf8
from veduta.importers.asset import Asset
from veduta.materials.image import Image
from veduta.materials.standard import Material

MAX_WARNINGS = 100
_REMOTE = re.compile(r"//|(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)  # a network share, or a URL

Place = int | str | None


class Reading:
    """Collects the warnings and the sources of an `Asset` while its reader works."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
        self._warnings: dict[str, None] = {}
        self._sources: dict[Path, None] = {}
        self._images: dict[Path, Image] = {}
        self._listings: dict[Path, dict[str, str]] = {}

    def error(self, cause: str, place: Place = None) -> FileError:
        return FileError(self.path, cause, place)

    def warn(self, cause: str, place: Place = None, path: Path | None = None) -> None:
        self._warnings[printable(str(FileError(path or self.path, cause, place)), 1000)] = None

    def text(self, data: bytes, path: Path | None = None) -> bytes:
        """The text of the model, or of another file, as UTF-8."""
        if line := garbled_line(data):
            self.warn(
                "names may be garbled: the file is neither Unicode nor Windows-1252; save it as UTF-8", line, path
            )
        return to_utf8(data)

    def find(self, name: str, folder: Path | None = None) -> Path:
        """The file that the model calls `name`, which may have been written on another system, or moved with it.

        Raises a `FileError` about `name` if there is none. Only plain files count: reading a pipe might never end.
        """
        folder = folder or self.path.parent
        for number, spelling in enumerate([name, *other_readings(name)] if "\0" not in name else []):
            for guess in _guesses(spelling.replace("\\", "/")):
                if number == 0:
                    self._sources[folder / guess] = None
                if found := self._in_any_case(folder, Path(guess)):
                    self._sources[found] = None
                    return found
        remote = _REMOTE.match(name.replace("\\", "/"))
        raise FileError(printable(name), "is not on this computer, and is never fetched" if remote else "no such file")

    def image(self, name: str, place: Place = None, named_in: Path | None = None) -> Image | None:
        """The picture that the file `named_in`, by default the model, calls `name`; or a warning."""
        try:
            path = self.find(name, named_in.parent if named_in else None)
            if path not in self._images:
                self._images[path] = Image.from_file(path)
            return self._images[path]
        except FileError as error:
            self.warn(f'texture "{name}" is left out: {error.cause}', place, named_in)
            return None

    def asset(self, parts: list[Part], meshes: list[Mesh], materials: list[Material], points: int = 0) -> Asset:
        """The finished model. `points` is how many vertices the file has, to explain why it shows nothing."""
        warnings = list(self._warnings)
        if not meshes:
            cause = f"has {points:,} points but no triangles; a point cloud cannot be shown" if points else None
            losses = [each.removeprefix(f"{self.path}:").strip() for each in warnings if "left out" in each]
            raise self.error((cause or "has no triangles") + (f" ({losses[-1]})" if losses else ""))
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [f"{self.path}: and {len(warnings) - MAX_WARNINGS:,} more warnings"]
        return Asset(parts, meshes, materials, warnings=warnings, sources=list(self._sources))

    def single(self, mesh: Mesh | None, materials: list[Material], points: int = 0) -> Asset:
        """The finished model, of one part that is named after the file."""
        part = Part(self.name, shape=0, materials=tuple(range(len(materials))))
        return self.asset([part], [mesh] if mesh else [], materials, points)

    def _in_any_case(self, folder: Path, relative: Path) -> Path | None:
        try:
            path = folder
            for step in relative.parts:
                path = path / step if (path / step).exists() else path / self._listing(path)[_folded(step)]
            return path if path.is_file() else None
        except (OSError, KeyError, ValueError):
            return None

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            self._listings[folder] = {_folded(entry.name): entry.name for entry in sorted(os.scandir(folder), key=str)}
        return self._listings[folder]


def unique_name(name: str, taken: Collection[str]) -> str:
    """`name`, with a number after it if it is taken."""
    numbered = (f"{name} {number}" for number in itertools.count(len(taken) + 1))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def _guesses(written: str) -> list[str]:
    """Where to look: at the path as it is written, unless that is on the network, and then beside the model."""
    base, local = written.rpartition("/")[2], re.sub(r"^file:(//)?/(?=\w:)|^file:/*(?=/)", "", written)
    nearby = [base, f"textures/{base}", f"{base}.gz"]
    return nearby if _REMOTE.match(written) else [local, *nearby]


def _folded(name: str) -> str:
    """A name without what Windows and macOS ignore: letter case, and how accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()
