"""Settings that check every value they are given, the same way from Python and from a scene file."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import MISSING, field, fields
from numbers import Integral, Real
from os import PathLike
from typing import Any, ClassVar, Self
from weakref import ref

import numpy as np

from veduta.core import units
from veduta.core.arrays import Vec3
from veduta.core.errors import InputError, suggestion
from veduta.core.origins import remember

Check = Callable[[Any], Any]

_MOST_PIXELS = 8192 * 4096
_clock = itertools.count(1)  # numbers every edit in the process
_last_edits: dict[type, int] = {}  # by class
_tracking = threading.Lock()  # renderers on two threads may start to track the same object


class SettingError(InputError):
    """A bad value for the setting `key`."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


def setting(check: Check, default: Any = MISSING, *, is_path: bool = False) -> Any:
    """A field of a `Checked` dataclass. A scene file resolves a string for an `is_path` field against its folder."""
    return field(default=default, metadata={"check": check, "is_path": is_path})


class Checked:
    """The base of dataclasses whose fields are `setting`s. An `EditTracker` learns which objects were edited."""

    __slots__ = ("__dict__", "__weakref__", "_trackers", "_version")  # so that `vars` holds the settings alone

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __setattr__(self, key: str, value: Any) -> None:
        known = self.__dataclass_fields__
        if key not in known:
            raise SettingError(key, f"no such setting{suggestion(key, known)}")
        result = checked(key, known[key].metadata["check"], value)
        object.__setattr__(self, key, remember(result, value) if known[key].metadata["is_path"] else result)
        _last_edits[type(self)] = version = next(_clock)
        object.__setattr__(self, "_version", version)
        for reference in getattr(self, "_trackers", ()):
            if (tracker := reference()) is not None:
                tracker.note_edit(self)

    def __copy__(self) -> Self:
        """A shallow copy, in a tenth of the default's time: each frame makes several."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a deep copy holds the settings, and neither the version nor the trackers."""
        return vars(self)

    @classmethod
    def last_edit(cls) -> int:
        """A number that changes when any object of this class does, so that a frame need not look at each."""
        return _last_edits.get(cls, 0)

    def settings(self) -> dict[str, Any]:
        """The values by name."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


def version_of(thing: Checked) -> int:
    """A number that rises whenever a setting of this one object is assigned."""
    return getattr(thing, "_version", 0)


class EditTracker:
    """Tells which objects of a list have changed. Edits are reported to it, so objects outside the list cost nothing.

    The list may grow between calls, or be replaced by another. It must not be changed in place in any other way.
    """

    def __init__(self) -> None:
        self._list: Sequence[Checked] = ()
        self._known: list[Checked] = []  # the list as it was at the last call
        self._indices: dict[int, list[int]] = {}  # in `_known`, by `id`
        self._edited: set[int] = set()  # by `id`
        self._version = 0

    def note_edit(self, thing: Checked) -> None:
        """Called by the object, on whichever thread edits it."""
        self._edited.add(id(thing))

    def changes(self, things: Sequence[Checked]) -> list[int]:
        """The ascending indices of the objects that were edited, appended or replaced since the last call."""
        known, changed = self._known, set[int]()
        if things is self._list and len(things) == len(known) and not self._edited:
            return []
        is_shorter = len(things) < len(known)
        if things is not self._list or is_shorter:
            changed = {i for i, (new, old) in enumerate(zip(things, known, strict=False)) if new is not old}
        changed.update(range(len(known), len(things)))
        for index in (*changed, *range(len(things), len(known))):
            if index < len(known):
                self._forget(index)
        known[len(things) :] = things[len(known) :]
        for index in changed:
            self._track(index, things[index])
        while self._edited:
            changed.update(self._indices.get(self._edited.pop(), ()))
        self._list, self._version = things, self._version + bool(changed or is_shorter)
        return sorted(changed)

    def version(self, things: Sequence[Checked]) -> int:
        """In place of `changes`: a number that rises whenever anything in the list has changed."""
        self.changes(things)
        return self._version

    def _track(self, index: int, thing: Checked) -> None:
        self._known[index] = thing
        self._indices.setdefault(id(thing), []).append(index)
        with _tracking:
            others = [each for each in getattr(thing, "_trackers", ()) if each() not in (None, self)]
            object.__setattr__(thing, "_trackers", (*others, ref(self)))

    def _forget(self, index: int) -> None:
        key = id(self._known[index])
        self._indices[key].remove(index)
        if not self._indices[key]:
            del self._indices[key]


def checked(key: str, check: Check, value: Any) -> Any:
    """`check(value)`, with `key` named in its error."""
    try:
        return check(value)
    except SettingError as error:
        raise SettingError(f"{key}.{error.key}", error.cause) from None
    except InputError as error:
        raise SettingError(key, str(error)) from None


def ruled(check: Check, *rule: Any) -> Check:
    """Note how a check was made, for the schema of the scene file."""
    check.rule = rule  # type: ignore[attr-defined]
    return check


def number(low: float = -math.inf, high: float = math.inf, *, exclusive: bool = False) -> Check:
    """A finite number between two limits."""
    limits = [f"above {low:g}" if exclusive else f"from {low:g}"] * math.isfinite(low)
    limits += [f"and below {high:g}" if exclusive else f"to {high:g}"] * math.isfinite(high)

    def check(value: Any) -> float:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(amount := float(value)):  # noqa: SIM102
            if low < amount < high if exclusive else low <= amount <= high:
                return amount
        raise InputError(f"expected {' '.join(['a number', *limits])}, not {value!r}")

    return ruled(check, "number", low, high, exclusive)


def integer(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
            raise InputError(f"expected a whole number from {low} to {high}, not {value!r}")
        return int(value)

    return ruled(check, "integer", low, high)


def choice(*names: str) -> Check:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in names:
            raise InputError(f"cannot be {value!r}{suggestion(str(value), names)}")
        return value

    return ruled(check, "choice", names)


def optional(check: Check) -> Check:
    return ruled(lambda value: None if value is None else check(value), "optional", check)


def several(check: Check, count: int) -> Check:
    """A tuple of `count` values."""

    def check_all(values: Any) -> tuple[Any, ...]:
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        if not isinstance(listed, list | tuple) or len(listed) != count:
            raise InputError(f"expected {count} values, not {values!r}")
        return tuple(map(check, listed))

    return ruled(check_all, "several", check, count)


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"expected true or false, not {value!r}")
    return bool(value)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected a string, not {value!r}")
    return value


def positive_length(value: Any) -> float:
    if (metres := units.length(value)) <= 0:
        raise InputError(f"expected a length above 0, not {value!r}")
    return metres


_three_lengths = several(units.length, 3)


def position(value: Any) -> Vec3:
    """A program may move thousands of nodes in a frame, so plain numbers take a short cut."""
    if type(value) is tuple and len(value) == 3:
        x, y, z = value
        if type(x) is type(y) is type(z) is float and math.isfinite(x + y + z):
            return value
    return _three_lengths(value)


def direction(value: Any) -> Vec3:
    x, y, z = several(number(), 3)(value)
    if not (x or y or z):
        raise InputError("a direction cannot be zero")
    return x, y, z


def loadable(kind: Any, files: str) -> Check:
    """An object of a class, or a path for its `load`. `files` completes "the path of ..."."""

    def check(value: Any) -> Any:
        if isinstance(value, str | PathLike):
            return kind.load(value)
        if not isinstance(value, kind):
            raise InputError(f"expected the path of {files}, not {value!r}")
        return value

    return check


def picture_size(longest: int, most_pixels: int = _MOST_PIXELS) -> Check:
    """Width and height, each at most `longest`."""

    def check(value: Any) -> tuple[int, int]:
        width, height = several(integer(1, longest), 2)(value)
        if width * height > most_pixels:
            raise InputError(f"at most {most_pixels:,} pixels, not {width} x {height}")
        return width, height

    return check
