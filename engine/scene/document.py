"""A TOML file that knows the line of each key, so that errors can name it."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from veduta.core.errors import FileError
from veduta.core.text import read_text

_NAME = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_DOTTED = rf"{_NAME}(?:\s*\.\s*{_NAME})*"
_HEADER_OR_KEY = re.compile(rf"\s*(?:\[\s*({_DOTTED})\s*\]\s*(?:#|$)|({_DOTTED})\s*=)")


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_text(path)
        try:
            self.tables: dict[str, Any] = tomllib.loads(self._text)
        except RecursionError:
            raise FileError(path, "not valid TOML: its values are nested too deeply") from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else self._text.rstrip().count("\n") + 1
            hint = "; write paths with / or in 'single quotes'" if "\\" in self._text.split("\n")[line - 1] else ""
            raise FileError(path, f"not valid TOML: {cause[:1].lower()}{cause[1:]}{hint}", line) from None

    def error(self, keys: tuple[str, ...], cause: str) -> FileError:
        return FileError(self.path, f"{'.'.join(keys)}: {cause}", self.line_of(keys))

    def line_of(self, keys: tuple[str, ...]) -> int | None:
        """The first line whose keys share the most with these."""
        wanted = ".".join(keys).split(".")
        best, best_line = 0, None
        table: list[str] = []
        for number, line in enumerate(self._text.split("\n"), 1):
            if match := _HEADER_OR_KEY.match(line):
                table = _steps(match[1]) if match[1] else table
                steps = table if match[1] else table + _steps(match[2])
                shared = next((i for i, (a, b) in enumerate(zip(steps, wanted, strict=False)) if a != b), None)
                if (shared := min(len(steps), len(wanted)) if shared is None else shared) > best:
                    best, best_line = shared, number
        return best_line


def _steps(dotted: str) -> list[str]:
    steps: list[str] = []
    with suppress(ValueError):  # the line only looks like a key, inside a long string
        value: Any = tomllib.loads(f"{dotted} = 0")
        while isinstance(value, dict):
            key, value = value.popitem()
            steps += key.split(".")
    return steps
