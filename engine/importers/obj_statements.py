"""The statements between an OBJ file's faces, which give each face its part, material and smoothing group."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from veduta.core.assembly import Part
from veduta.core.text import printable
from veduta.importers.mtl import Library, without_comment
from veduta.importers.reading import Reading
from veduta.importers.surface import counted

_LEFT_OUT = {"l": "line", "p": "point", "curv": "free-form curve", "surf": "free-form surface"}
_IGNORED = {
    *("vp", "cstype", "deg", "bmat", "step", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con", "mg"),
    *("bevel", "c_interp", "d_interp", "lod", "maplib", "usemap", "shadow_obj", "trace_obj", "ctech", "stech"),
}


class Runs:
    """The runs of faces into which an OBJ file's statements divide it.

    `groups`, `materials` and `smoothing` have a number for the faces before the first statement, and after each.
    """

    def __init__(self, reading: Reading, statements: Iterable[bytes]) -> None:
        self.library, self._reading = Library(reading), reading
        groups, materials, smoothings = {("", ""): 0}, {"": 0}, {"0": 0, "off": 0}
        owner, group, material, smoothing = "", 0, 0, 0
        states = [(group, material, smoothing)]
        others: Counter[str] = Counter()
        for statement in statements:
            keyword, rest = [*statement.decode().replace("\\\n", " ").split(None, 1), "", ""][:2]
            keyword, argument = keyword.lower(), without_comment(rest)
            if keyword == "o":
                owner = argument
                group = groups.setdefault((owner, ""), len(groups))
            elif keyword == "g":
                group = groups.setdefault((owner, argument), len(groups))
            elif keyword == "usemtl":
                material = materials.setdefault(argument, len(materials))
            elif keyword == "s":
                smoothing = smoothings.setdefault(argument.lower(), len(smoothings))
            elif keyword == "mtllib":
                self.library.load(rest.strip())
            elif keyword not in _IGNORED:
                others[keyword] += 1
            states.append((group, material, smoothing))
        self._warn_of(others)
        self.groups, self.materials, self.smoothing = np.array(states, np.int32).T
        self._group_names, self._material_names = list(groups), list(materials)

    def slots(self, materials: Iterable[int], has_colors: bool) -> tuple[int, ...]:
        """Where each of these is in the library's materials."""
        return tuple(self.library.index(self._material_names[each], has_colors) for each in materials)

    def parts(self, slots: dict[int, tuple[int, ...]]) -> list[Part]:
        """A part for each group in `slots`, with the shapes in that order. An object of several is their parent."""
        group_counts = Counter(self._group_names[each][0] for each in slots)
        parts: list[Part] = []
        parents: dict[str, int] = {}
        for shape, (number, materials) in enumerate(slots.items()):
            owner, group = self._group_names[number]
            if owner and group_counts[owner] > 1 and owner not in parents:
                parents[owner] = len(parts)
                parts.append(Part(printable(owner)))
            name = printable((group or owner) if owner in parents else (owner or group)) or self._reading.name
            parts.append(Part(name, parents.get(owner, -1), shape=shape, materials=materials))
        return parts

    def _warn_of(self, keywords: Counter[str]) -> None:
        if unknown := [f'"{printable(keyword, 20)}"' for keyword in keywords if keyword not in _LEFT_OUT]:
            self._reading.warn(f"left out statements that are not known: {', '.join(unknown[:5])}")
        for keyword, noun in _LEFT_OUT.items():
            if keywords[keyword]:
                self._reading.warn(f"left out {counted(keywords[keyword], noun)}")
