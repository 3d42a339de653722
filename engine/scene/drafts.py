"""Drafts: scene files written from a copy of a scene, so that another thread can go on drawing and editing it.

Saving changes a scene while it runs: it takes the variant off, and notes where it wrote embedded pictures. So a draft
is saved from a copy, which has its own graph and settings, and shares the models and whatever else is never edited.
"""

import copy
from collections import deque
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from types import CellType, FunctionType, MethodType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.checked import Checked
from veduta.core.errors import FileError
from veduta.core.origins import origin, remember
from veduta.materials.image import Image
from veduta.materials.texture import Texture
from veduta.scene.editing import KeyedError
from veduta.scene.reading import read_tables
from veduta.scene.saving.tables import Tables
from veduta.scene.scene import Scene
from veduta.scene.state import state_of

Images = WeakKeyDictionary[Image, Image]  # the copy of each picture

_ATOMS = frozenset({type(None), bool, int, float, str})
_CONTAINERS = (dict, list, set, deque)


def copy_for_saving(scene: Scene, images: Images) -> Scene:
    """A scene that can be saved with no effect on this one. An edit that another thread makes meanwhile may be torn.

    With the same `images`, successive drafts write an embedded picture only once.
    """
    return _Copier(images).copy(scene)


def read_draft(draft: Path, file: Path | None) -> Scene:
    """The scene of a draft, as if it had been loaded from `file` and edited. It needs nothing in the draft's folder."""
    scene, home = Scene(), (file.parent if file else Path()).resolve()
    if not draft.exists():
        raise FileError(draft, "no such file")
    try:
        read_tables(state_of(scene), Tables(draft, home).plain(), home)
    except KeyedError as error:
        raise FileError(draft, str(error)) from None
    state_of(scene).file = file
    for material in scene.materials.values():
        for key, value in material.settings().items():
            source = origin(value.image) if isinstance(value, Texture) else None
            if source and source.resolve().is_relative_to(draft.parent.resolve()):
                setattr(material, key, replace(value, image=copy.copy(value.image)))  # which has no origin
    return scene


class _Copier:
    """Like `copy.deepcopy`, but it copies only what a scene can edit, and also the closures that undo a variant."""

    def __init__(self, images: Images) -> None:
        self._images = images
        self._copies: dict[int, tuple[Any, Any]] = {}  # the original is held too, so that its id stays its own

    def copy(self, thing: Any) -> Any:
        kind: Any = type(thing)
        if kind in _ATOMS:
            return thing
        if id(thing) not in self._copies:
            if isinstance(thing, tuple) or (base := _editable_base(kind)) is None:
                self._copies[id(thing)] = thing, self._rebuilt(thing)
            else:  # noted while it is still empty, since its parts may lead back to it
                self._copies[id(thing)] = thing, (empty := base.__new__(kind))
                self._fill(empty, thing)
        return self._copies[id(thing)][1]

    def _fill(self, empty: Any, thing: Any) -> None:
        # `list` reads a container in one step, which no other thread can interrupt.
        if isinstance(thing, dict):
            dict.update(empty, {self.copy(key): self.copy(value) for key, value in list(thing.items())})
        elif isinstance(thing, _CONTAINERS):
            (empty.update if isinstance(thing, set) else empty.extend)(map(self.copy, list(thing)))
        state: Any = thing.__getstate__()  # as for pickling: None, the attributes, or those and the slots
        for values in state if isinstance(state, tuple) else (state,):
            for key, value in list(values.items()) if values else ():
                object.__setattr__(empty, key, value if type(value) in _ATOMS else self.copy(value))

    def _rebuilt(self, thing: Any) -> Any:
        """A copy of an object that is made in one step, or else the object itself."""
        match thing:
            case tuple():
                return tuple.__new__(type(thing), map(self.copy, thing)) if _editable_base(type(thing)) else thing
            case partial():
                return partial(self.copy(thing.func), *self.copy(thing.args), **self.copy(thing.keywords))
            case MethodType():
                return MethodType(thing.__func__, self.copy(thing.__self__))
            case FunctionType() if thing.__closure__:
                cells = tuple(CellType(self.copy(cell.cell_contents)) for cell in thing.__closure__)
                return FunctionType(thing.__code__, thing.__globals__, None, thing.__defaults__, cells)
            case Image():
                return self._images.setdefault(thing, remember(copy.copy(thing), thing))
            case np.ndarray() if origin(thing) is None:
                return thing.copy()
        return thing


@cache
def _editable_base(kind: type) -> Any:
    """The built-in class that such objects are made from, or None if a scene never edits them or what is in them."""
    is_own = kind is tuple or issubclass(kind, Checked | Texture) or kind.__module__.startswith("veduta.scene.")
    return next((each for each in _CONTAINERS if issubclass(kind, each)), object if is_own else None)
