"""Edits of a scene that can be undone and done again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from veduta.core.checked import Checked
from veduta.scene.catalog import Catalog
from veduta.scene.graph import MODES
from veduta.scene.node import Node, handle_of

Action = Callable[[], object]

_MOST_STEPS = 500


@dataclass(eq=False)
class Step:
    label: str
    undo: Action
    redo: Action
    is_edit: bool = True  # else it only changes how the scene is looked at, and needs no saving
    ends_redo: bool = False  # undoing it takes away nodes that later steps may hold


class History:
    """Steps of one label merge until `seal`, so that a drag is undone at once."""

    def __init__(self) -> None:
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self._opener: Step | None = None  # the first of those that are merging
        self._saved: Step | None = None

    @property
    def is_modified(self) -> bool:
        return self._last_edit is not self._saved

    def mark_saved(self) -> None:
        self._saved, self._opener = self._last_edit, None

    def seal(self) -> None:
        self._opener = None

    def do(self, step: Step, *, merges: bool = False) -> None:
        """Carry out a step and record it. If it raises, nothing is recorded."""
        step.redo()
        if merges and self._opener is not None and self._opener.label == step.label:
            self.done[-1] = Step(step.label, self._opener.undo, joined("", self._opener, step).redo)
        else:
            self.done, self._opener = [*self.done[1 - _MOST_STEPS :], step], step if merges else None
        self.undone = []

    def undo(self) -> None:
        if self.done:
            self.seal()
            (step := self.done.pop()).undo()
            self.undone = [step] if step.ends_redo else [*self.undone, step]

    def redo(self) -> None:
        if self.undone:
            (step := self.undone.pop()).redo()
            self.done.append(step)

    @property
    def _last_edit(self) -> Step | None:
        return next((each for each in reversed(self.done) if each.is_edit), None)


def joined(label: str, *steps: Step) -> Step:
    def run(actions: list[Action]) -> None:
        for action in actions:
            action()

    undo, redo = [each.undo for each in reversed(steps)], [each.redo for each in steps]
    return Step(label, partial(run, undo), partial(run, redo))


def assignment(label: str, target: Checked | Node, **values: Any) -> Step:
    """Set all of these or none."""
    restorers = [_restorer(target, key) for key in values]

    def undo() -> None:
        for restore in restorers:
            restore()

    def redo() -> None:
        try:
            for key, value in values.items():
                setattr(target, key, value)
        except BaseException:
            undo()
            raise

    return Step(label, undo, redo)


def entry_change(label: str, catalog: Catalog[Any], name: str, value: Any) -> Step:
    """Add a thing under a new name, or with None remove one. Undoing keeps the order."""
    before = dict(catalog.data)
    after = {key: each for key, each in (before | {name: value}).items() if each is not None}

    def fill(things: dict[str, Any]) -> None:
        catalog.data = dict(things)

    return Step(label, partial(fill, before), partial(fill, after))


def _restorer(target: Checked | Node, key: str) -> Action:
    if isinstance(target, Node) and key in (*MODES, "instances"):  # as it is held: it may be inherited
        return partial(handle_of(target).edit, key, getattr(handle_of(target).entry, key))
    if isinstance(target, Node) and key in ("rotation", "scale"):  # the matrix may shear
        return partial(handle_of(target).move, target.matrix, handle_of(target).entry.turn)
    return partial(setattr, target, key, getattr(target, key))
