"""The reading of one model: the files that it names, and what had to be left out of it."""

import itertools
from collections.abc import Collection
from pathlib import Path

from veduta.core.assembly import Part
from veduta.core.errors import FileError
from veduta.core.files import unzipped_name
from veduta.core.finding import Finder
from veduta.core.mesh import Mesh
from veduta.core.text import garbled_line, printable, to_utf8
from veduta.importers.asset import Asset
from veduta.materials.image import Image
from veduta.materials.standard import Material

MAX_WARNINGS = 100

Place = int | str | None


class Reading:
    """Collects the warnings and the sources of an `Asset` while its reader works."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = unzipped_name(path).stem
        self._warnings: dict[str, None] = {}
        self._finder = Finder()
        self._images: dict[Path, Image] = {}

    def error(self, cause: str, place: Place = None) -> FileError:
        return FileError(self.path, cause, place)

    def warn(self, cause: str, place: Place = None, path: Path | None = None) -> None:
        self._warnings[printable(str(FileError(path or self.path, cause, place)), 1000)] = None

    def text(self, data: bytes, path: Path | None = None) -> bytes:
        """The text of the model, or of another file, as UTF-8."""
        if line := garbled_line(data):
            cause = "names may be garbled: the file is neither Unicode nor Windows-1252; save it as UTF-8"
            self.warn(cause, line, path)
        return to_utf8(data)

    def find(self, name: str, folder: Path | None = None) -> Path:
        """The file that the model, or a file in `folder`, calls `name`; or a `FileError` about `name`."""
        return self._finder.find(name, folder or self.path.parent)

    def image(self, name: str, place: Place = None, named_in: Path | None = None) -> Image | None:
        """The picture that the file `named_in`, by default the model, calls `name`; or a warning."""
        try:
            path = self.find(name, named_in.parent if named_in else None)
            if path not in self._images:
                self._images[path] = Image.from_file(path)
                if warning := self._images[path].warning:
                    self.warn(f'texture "{name}": {warning}', place, named_in)
            return self._images[path]
        except FileError as error:
            self.warn(f'texture "{name}" is left out: {error.cause}', place, named_in)
            return None

    def asset(self, parts: list[Part], meshes: list[Mesh], materials: list[Material], points: int = 0) -> Asset:
        """The finished model. `points` is how many vertices the file has, to explain why it shows nothing."""
        warnings = list(self._warnings)
        if not meshes:
            cause = f"has {points:,} points but no triangles; save them as PLY to see them" if points else None
            losses = [each.removeprefix(f"{self.path}:").strip() for each in warnings if "left out" in each]
            raise self.error((cause or "has no triangles") + (f" ({losses[-1]})" if losses else ""))
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [f"{self.path}: and {len(warnings) - MAX_WARNINGS:,} more warnings"]
        return Asset(parts, meshes, materials, warnings=warnings, sources=list(self._finder.tried))

    def single(self, mesh: Mesh | None, materials: list[Material], points: int = 0) -> Asset:
        """The finished model, of one part that is named after the file."""
        part = Part(self.name, shape=0, materials=tuple(range(len(materials))))
        return self.asset([part], [mesh] if mesh else [], materials, points)


def unique_name(name: str, taken: Collection[str]) -> str:
    """`name`, with a number after it if it is taken."""
    numbered = (f"{name} {number}" for number in itertools.count(len(taken) + 1))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)
