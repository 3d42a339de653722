"""A handle on one node of a scene."""

from collections.abc import Mapping
from functools import reduce
from numbers import Real
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from veduta.core import checked as checks
from veduta.core.arrays import Array, Vec3
from veduta.core.checked import checked
from veduta.core.errors import InputError, suggestion
from veduta.core.origins import remember
from veduta.core.transform import compose, decompose, euler_angles, euler_rotation, quaternion_rotation
from veduta.materials.standard import Material
from veduta.model.opening import READING_CHECKS
from veduta.scene import attaching
from veduta.scene.bounds import tight_bounds
from veduta.scene.graph import LOD_MODES, REFLECTIONS, ROOT, TRANSPORTS, Entry, Reading
from veduta.scene.instances import instance_matrices
from veduta.scene.slips import no_such_setting
from veduta.scene.snapshot import is_named

if TYPE_CHECKING:
    from veduta.scene.scene import Scene

# In the order in which a table of them is applied.
MODEL_SETTINGS = ("model", *Reading._fields)
SETTINGS = (
    *(*MODEL_SETTINGS, "parent", "matrix", "translation", "rotation", "scale"),
    *("visible", "instances", "material", "materials", "lod", "transport", "reflection"),
)


class Node:
    """A named place in a scene's tree, which may show a mesh or a model. Get one from `Scene.add` or `Scene.nodes`.

    Any setting may change between frames, and nothing is built again. Materials, `visible`, `instances`, `lod`,
    `transport` and `reflection` hold for all below the node too.
    """

    __slots__ = ("_number", "_record", "_scene")
    _number: int
    _record: Entry
    _scene: "Scene"

    def __init__(self, scene: "Scene", number: int, record: Entry | None = None) -> None:
        self._scene, self._number, self._record = scene, number, record or scene._graph.entries[number]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._record is other._record

    def __hash__(self) -> int:
        return id(self._record)

    def __repr__(self) -> str:
        return f"<Node {self.name!r}>"

    def __setattr__(self, key: str, value: Any) -> None:
        if key in self.__slots__:
            object.__setattr__(self, key, value)
        elif key in SETTINGS:
            checked(key, lambda each: object.__setattr__(self, key, each), value)
        else:
            raise no_such_setting(key, SETTINGS)

    @property
    def name(self) -> str:
        return self._record.name

    @property
    def path(self) -> str:
        """The names from the top of the scene down to this node, joined by "/"."""
        graph = self._scene._graph
        return "/".join(reversed([graph.entries[each].name for each in graph.lineage(self._index)]))

    @property
    def children(self) -> list["Node"]:
        return [Node(self._scene, each) for each in self._scene._graph.entries[self._index].children]

    @property
    def parent(self) -> "Node | None":
        """Set it to a node, a node's name or None. The node keeps its own transform, so it moves with the change."""
        parent = self._scene._graph.entries[self._index].parent
        return None if parent == ROOT else Node(self._scene, parent)

    @parent.setter
    def parent(self, value: "Node | str | None") -> None:
        parent = self._scene._node_number(value)
        if self._index in self._scene._graph.lineage(parent):
            raise InputError(f'"{self.name}" cannot be below itself')
        self._scene._graph.reparent(self._index, parent)

    @property
    def model(self) -> Path | str | None:
        """The file or the URL that the node shows."""
        return self._record.attachment.path if self._record.attachment else None

    @model.setter
    def model(self, value: str | PathLike[str] | None) -> None:
        if value is None:
            attaching.detach(self._scene._graph, self._index)
        else:
            self._scene._attach(self._index, value, self._reading)

    @property
    def unit(self) -> float | None:
        """Metres in one step of the model's coordinates; None trusts its file."""
        return self._reading.unit

    @unit.setter
    def unit(self, value: float | str | None) -> None:
        self._reattach(self._reading._replace(unit=READING_CHECKS["unit"](value)))

    @property
    def up(self) -> str | None:
        """The model's up axis; None trusts its file."""
        return self._reading.up

    @up.setter
    def up(self, value: str | None) -> None:
        self._reattach(self._reading._replace(up=READING_CHECKS["up"](value)))

    @property
    def sew_tolerance(self) -> float | None:
        """The widest gap between a CAD model's faces that is closed; None takes it from the size of each part."""
        return self._reading.sew_tolerance

    @sew_tolerance.setter
    def sew_tolerance(self, value: float | str | None) -> None:
        self._reattach(self._reading._replace(sew_tolerance=READING_CHECKS["sew_tolerance"](value)))

    @property
    def matrix(self) -> Array:
        """4 x 4, from the node's space to its parent's, for column vectors."""
        matrix = self._scene._graph.local[self._index].copy()
        matrix.flags.writeable = False
        return matrix

    @matrix.setter
    def matrix(self, value: Any) -> None:
        matrix = np.array(checks.several(checks.several(checks.number(), 4), 4)(value))
        if np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-9:
            raise InputError("the last row must be 0, 0, 0, 1, with the translation in the last column")
        self._move(matrix, None)

    @property
    def world_matrix(self) -> Array:
        """From the node's space to the world, without any instances."""
        graph = self._scene._graph
        return reduce(lambda below, each: graph.local[each] @ below, graph.lineage(self._index), np.eye(4))

    @property
    def translation(self) -> Vec3:
        return _triple(self._scene._graph.local[self._index, :3, 3])

    @translation.setter
    def translation(self, value: Any) -> None:
        self._scene._graph.local[self._index, :3, 3] = checks.position(value)
        self._scene._graph.moved.add(self._number)

    @property
    def rotation(self) -> Vec3:
        """Degrees about X, then Y, then Z. It also takes a quaternion, (x, y, z, w)."""
        return _triple(euler_angles(self._turn[0]))

    @rotation.setter
    def rotation(self, value: Any) -> None:
        count = 4 if isinstance(value, list | tuple | np.ndarray) and len(value) == 4 else 3
        numbers = checks.several(checks.number(), count)(value)
        self._set_turn((quaternion_rotation if count == 4 else euler_rotation)(numbers), self._turn[1])

    @property
    def scale(self) -> Vec3:
        """It also takes one number."""
        return _triple(self._turn[1])

    @scale.setter
    def scale(self, value: Any) -> None:
        factors = checks.several(checks.number(), 3)([value] * 3 if isinstance(value, Real) else value)
        self._set_turn(self._turn[0], np.array(factors))

    @property
    def visible(self) -> bool:
        return bool(self._scene._graph.visible[self._index])

    @visible.setter
    def visible(self, value: bool) -> None:
        self._scene._graph.visible[self._index] = checks.flag(value)
        self._scene._graph.toggles += 1

    @property
    def instances(self) -> Array | None:
        """N x 4 x 4: the node stands at each `matrix @ instances[k]`. It also takes N x 3 positions, or a file."""
        return self._record.instances

    @instances.setter
    def instances(self, value: Any) -> None:
        self._edited(instances=remember(instance_matrices(value), value))

    @property
    def material(self) -> Material | None:
        """Replaces the model's own materials. It also takes the name of one of the scene's."""
        return self._record.material

    @material.setter
    def material(self, value: Material | str | None) -> None:
        self._edited(material=None if value is None else self._scene._material(value))

    @property
    def materials(self) -> Mapping[str, Material]:
        """Materials by part name, with `*` and `?`. Of several patterns that fit, the last wins."""
        return MappingProxyType(self._record.rules)

    @materials.setter
    def materials(self, value: Mapping[str, Material | str]) -> None:
        if not isinstance(value, Mapping):
            raise InputError(f'expected a table such as {{ "Seat*" = "cord" }}, not {value!r}')
        rules = {checks.text(pattern): checked(pattern, self._scene._material, each) for pattern, each in value.items()}
        for pattern in rules.keys() - self._record.rules.keys():
            if not self.find(pattern):
                names = (each.name for each in self.find("*"))
                self._scene.warnings.append(f'"{self.name}" has no part "{pattern}"{suggestion(pattern, names)}')
        self._edited(rules=rules)

    @property
    def lod(self) -> str:
        """How detail is chosen: "auto", or one way alone, such as "mesh", "nurbs" or "billboards"; or "none"."""
        return self._inherited("lod", "auto")

    @lod.setter
    def lod(self, value: str) -> None:
        self._edited(lod=checks.choice(*LOD_MODES)(value))

    @property
    def transport(self) -> str:
        """How soft shadows and bounces are baked: "sh", "wavelet", "gaussian", "tensor", "light-field", "none"."""
        return self._inherited("transport", "none")

    @transport.setter
    def transport(self, value: str) -> None:
        self._edited(transport=checks.choice(*TRANSPORTS)(value))

    @property
    def reflection(self) -> str:
        """What it mirrors: the "environment", or the scene by "planar", "bezier", "triangle", "raycast", "auto"."""
        return self._inherited("reflection", "environment")

    @reflection.setter
    def reflection(self, value: str) -> None:
        self._edited(reflection=checks.choice(*REFLECTIONS)(value))

    @property
    def bounds(self) -> Array | None:
        """[min, max] in the world of what is visible at and below the node, or None."""
        snapshot = self._scene._snapshot()
        below = np.isin(snapshot.rows["node"], list(self._scene._graph.subtree(self._index)))
        return tight_bounds(snapshot, np.flatnonzero(below))

    def find(self, pattern: str) -> list["Node"]:
        """The nodes at or below this one whose names fit a pattern of `*` and `?`."""
        graph, pattern = self._scene._graph, checked("pattern", checks.text, pattern)
        below = (each for each in graph.subtree(self._index) if each != ROOT)
        return [Node(self._scene, each) for each in below if is_named(graph.entries[each], pattern)]

    def remove(self) -> None:
        """Take the node and all below it out of the scene."""
        attaching.forget_parts(self._scene._graph, self._index)
        self._scene._graph.remove(self._index)
        self._scene.nodes._forget_removed()

    @property
    def _exists(self) -> bool:
        return self._scene._graph.entries.get(self._number) is self._record

    @property
    def _index(self) -> int:
        if not self._exists:
            raise InputError(f'node "{self.name}" has been removed from its scene')
        return self._number

    @property
    def _turn(self) -> tuple[Array, Array]:
        return self._record.turn or decompose(self.matrix)

    def _inherited(self, key: str, default: str) -> str:
        graph = self._scene._graph
        return next(filter(None, (getattr(graph.entries[each], key) for each in graph.lineage(self._index))), default)

    def _set_turn(self, rotation: Array, scale: Array) -> None:
        self._move(compose(self.translation, rotation, scale), (rotation, scale))

    def _move(self, matrix: Array, turn: tuple[Array, Array] | None) -> None:
        self._scene._graph.local[self._index], self._record.turn = matrix, turn
        self._scene._graph.moved.add(self._number)

    def _edited(self, **fields: Any) -> None:
        vars(self._scene._graph.entries[self._index]).update(fields)
        self._scene._graph.edits += 1

    @property
    def _reading(self) -> Reading:
        return self._record.attachment.reading if self._record.attachment else Reading()

    def _reattach(self, reading: Reading) -> None:
        if reading != self._reading:
            if self.model is None:
                raise InputError("this is for a node with a model file; a mesh takes scale and rotation")
            self._scene._attach(self._index, self.model, reading)


def _triple(values: Array) -> Vec3:
    return float(values[0]) + 0.0, float(values[1]) + 0.0, float(values[2]) + 0.0
