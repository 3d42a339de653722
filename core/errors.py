"""The errors that Veduta raises on purpose. Each says what is wrong, where, and if it can, what to do."""

import difflib
import importlib
import importlib.util
import platform
import sys
from collections.abc import Iterable
from os import PathLike
from types import ModuleType

# The modules that the markers in pyproject.toml leave out.
_NO_WHEEL_FOR_PYTHON_315 = ("OCP", "opengl_basisu", "pymeshlab")
_NO_WHEEL_FOR_LINUX_ARM = ("embreex", "opengl_basisu")


class VedutaError(Exception):
    """The base of every error that Veduta raises for bad input or a missing resource."""


class InputError(VedutaError, ValueError):
    """A value passed to Veduta is not one that it can use."""


class NotFoundError(VedutaError, KeyError):
    """No node, material, camera, path or variant has the name asked for."""

    def __init__(self, kind: str, name: str, known: Iterable[str]) -> None:
        super().__init__(f'no {kind} "{name}"{suggestion(name, known)}')

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class FileError(VedutaError):
    """A file cannot be read or written. `place` is a line number, or words such as "byte 84" or "meshes[2]"."""

    def __init__(self, path: str | PathLike[str], cause: str, place: int | str | None = None) -> None:
        super().__init__(path, cause, place)
        self.path, self.cause, self.place = str(path), cause, place

    def __str__(self) -> str:
        if self.place is None:
            return f"{self.path}: {self.cause}"
        return f"{self.path}:{'' if isinstance(self.place, int) else ' '}{self.place}: {self.cause}"


class DeviceError(VedutaError):
    """No GPU, window or GPU memory can be had for what was asked."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or else the first few."""
    names = list(known)
    if close := difflib.get_close_matches(name, names, n=1):
        return f'; did you mean "{close[0]}"?'
    if not names:
        return ""
    return "; choose from " + ", ".join(f'"{n}"' for n in names[:12]) + (", ..." if len(names) > 12 else "")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that only the optional `extra` installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise VedutaError(f"{purpose} needs {module} ({error}); {how_to_install(module, extra)}") from error


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Like `import_extra`, but imports nothing: for a top-level module that a child process or a later step needs."""
    if importlib.util.find_spec(module) is None:
        raise VedutaError(f"{purpose} needs {module}; {how_to_install(module, extra)}")


def how_to_install(module: str, extra: str | None = None) -> str:
    """The tail of a message about a missing module. `extra` is None for one that comes with Veduta itself."""
    target = f".[{extra}]" if extra else "."
    command = f'in Veduta\'s folder, run: pip install "{target}"'
    if module in _NO_WHEEL_FOR_LINUX_ARM and platform.machine() == "aarch64":
        return "it has no wheel for Linux on ARM, and would have to be built from source"
    if module in _NO_WHEEL_FOR_PYTHON_315 and sys.version_info >= (3, 15):
        return f"it has no wheel for Python 3.15 yet: use Python 3.11 to 3.14, and {command}"
    return command
