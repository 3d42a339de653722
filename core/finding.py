"""Finding the files that a file names, though it was written on another system, or moved with them."""

import os
import re
import unicodedata
from pathlib import Path

from veduta.core.errors import FileError
from veduta.core.text import other_readings, printable

_REMOTE = re.compile(r"//|(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)  # a network share, or a URL
_IMPOSSIBLE = re.compile("[\0\ud800-\udfff]")
_ESCAPES = str.maketrans({"\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})  # as in "maps\new.png"


class Finder:
    """`tried` gathers every path that was looked at: a change at any of them could change the result."""

    def __init__(self) -> None:
        self.tried: dict[Path, None] = {}
        self._listings: dict[Path, dict[str, str]] = {}

    def find(self, name: str, folder: Path) -> Path:
        """The file that one in `folder` calls `name`: where it says, beside it, or in "textures". Never on a network.

        Raises a `FileError` about `name` if there is none. Only plain files count: reading a pipe might never end.
        """
        for number, spelling in enumerate([] if _IMPOSSIBLE.search(name) else [name, *other_readings(name)]):
            for guess in _guesses(spelling.replace("\\", "/")):
                if number == 0:
                    self.tried[folder / guess] = None
                if (found := self.in_any_case(folder, guess)) and os.path.isfile(found):  # noqa: PTH113
                    self.tried[found] = None
                    return found
        remote = _REMOTE.match(name.replace("\\", "/"))
        raise FileError(printable(name), "is not on this computer, and is never fetched" if remote else "no such file")

    def in_any_case(self, folder: Path, relative: str) -> Path | None:
        """The file or folder that Windows or macOS would take this path for."""
        try:
            path = folder
            for step in Path(relative).parts:
                path = path / step if (path / step).exists() else path / self._listing(path)[_folded(step)]
        except (OSError, KeyError, ValueError):
            return None
        return path

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            self._listings[folder] = {_folded(entry.name): entry.name for entry in sorted(os.scandir(folder), key=str)}
        return self._listings[folder]


def located(folder: Path, name: str) -> Path:
    """The path that a person typed, perhaps on Windows. Unlike `Finder.find`, this looks in no other folder."""
    finder, slashed = Finder(), name.replace("\\", "/").translate(_ESCAPES)
    found = (finder.in_any_case(folder, each) for each in (name, slashed, *other_readings(slashed)))
    return next(filter(None, found), folder / slashed)


def _guesses(written: str) -> list[str]:
    base, local = written.rpartition("/")[2], re.sub(r"^file:(//)?/(?=\w:)|^file:/*(?=/)", "", written)
    nearby = [base, f"textures/{base}", f"{base}.gz"]
    return nearby if _REMOTE.match(written) else [local, *nearby]


def _folded(name: str) -> str:
    """A name without what Windows and macOS ignore: letter case, and how accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()
