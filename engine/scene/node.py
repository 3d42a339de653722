"""The public face of a scene's nodes. The engine's own modules reach behind it with `handle_of(node)`."""

from collections.abc import Iterator, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from veduta.core import checked as checks
from veduta.core.arrays import Box, Matrices, Matrix, Rotation, Vec3, Vector
from veduta.core.checked import checked
from veduta.core.errors import InputError, NotFoundError, suggestion
from veduta.core.origins import remember
from veduta.core.transform import compose, decompose, euler_angles, euler_rotation, quaternion_rotation
from veduta.materials.standard import Material
from veduta.model.opening import READING_CHECKS
from veduta.scene import attaching
from veduta.scene.bounds import tight_bounds
from veduta.scene.graph import LOD_MODES, REFLECTIONS, ROOT, TRANSPORTS, Entry, Graph, Reading
from veduta.scene.instances import instance_matrices
from veduta.scene.names import address, look_up
from veduta.scene.slips import no_such_setting
from veduta.scene.state import AnyScene, SceneState, state_of

# In the order in which a table of them is applied.
MODEL_SETTINGS = ("model", *Reading._fields)
SETTINGS = (
    *(*MODEL_SETTINGS, "parent", "matrix", "translation", "rotation", "scale"),
    *("visible", "instances", "material", "materials", "lod", "transport", "reflection"),
)


class Handle(NamedTuple):
    """What lies behind a `Node`. After the node is removed, its number passes to another, but its entry does not."""

    state: SceneState
    number: int
    entry: Entry

    @property
    def exists(self) -> bool:
        return self.state.graph.entries.get(self.number) is self.entry

    @property
    def live_number(self) -> int:
        """`number`, or an error if the node has been removed."""
        if not self.exists:
            raise InputError(f'node "{self.entry.name}" has been removed from its scene')
        return self.number

    @property
    def address(self) -> str:
        """A name by which `Scene.nodes` finds this node and no other."""
        return address(self.state.graph, self.live_number)

    @property
    def reading(self) -> Reading:
        return self.entry.attachment.reading if self.entry.attachment else Reading()

    def reread(self, reading: Reading) -> None:
        """Show the node's model with another unit, up axis or sewing tolerance."""
        if reading != self.reading:
            if self.entry.attachment is None:
                raise InputError("this is for a node with a model file; a mesh takes scale and rotation")
            self.state.attach(self.live_number, self.entry.attachment.path, reading)

    def edit(self, key: str, value: Any) -> None:
        """See `Graph.edit`."""
        self.state.graph.edit(self.live_number, key, value)

    def move(self, matrix: Matrix, turn: tuple[Rotation, Vector] | None) -> None:
        self.state.graph.move(self.live_number, matrix, turn)


class Node:
    """A named place in a scene's tree, which may show a mesh or a model. Get one from `Scene.add` or `Scene.nodes`.

    Any setting may change between frames, and nothing is built again. Materials, `visible`, `instances`, `lod`,
    `transport` and `reflection` hold for all below the node too.
    """

    __slots__ = ("__node_handle__",)
    __node_handle__: Handle

    def __init__(self, scene: AnyScene, number: int, entry: Entry | None = None) -> None:
        # For the engine alone. A pick in an old frame passes the `entry` from that frame's snapshot.
        state = state_of(scene)
        self.__node_handle__ = Handle(state, number, entry or state.graph.entries[number])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._record is handle_of(other).entry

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
        graph = self._graph
        return "/".join(reversed([graph.entries[each].name for each in graph.lineage(self._index)]))

    @property
    def children(self) -> list["Node"]:
        return [Node(self._state, each) for each in self._graph.children(self._index)]

    @property
    def parent(self) -> "Node | None":
        """Set it to a node, a node's name or None. The node keeps its own transform, so it moves with the change."""
        parent = self._graph.parent(self._index)
        return None if parent == ROOT else Node(self._state, parent)

    @parent.setter
    def parent(self, value: "Node | str | None") -> None:
        graph, number, parent = self._graph, self._index, node_number(self._state, value)
        if number == parent or (graph.has_children(number) and number in graph.lineage(parent)):
            raise InputError(f'"{self.name}" cannot be below itself')
        graph.reparent(number, parent)

    @property
    def model(self) -> Path | str | None:
        """The file or the URL that the node shows."""
        return self._record.attachment.path if self._record.attachment else None

    @model.setter
    def model(self, value: str | PathLike[str] | None) -> None:
        if value is None:
            attaching.detach(self._graph, self._index)
        else:
            self._state.attach(self._index, value, self._reading)

    @property
    def unit(self) -> float | None:
        """Metres in one step of the model's coordinates; None trusts its file."""
        return self._reading.unit

    @unit.setter
    def unit(self, value: float | str | None) -> None:
        handle_of(self).reread(self._reading._replace(unit=READING_CHECKS["unit"](value)))

    @property
    def up(self) -> str | None:
        """The model's up axis; None trusts its file."""
        return self._reading.up

    @up.setter
    def up(self, value: str | None) -> None:
        handle_of(self).reread(self._reading._replace(up=READING_CHECKS["up"](value)))

    @property
    def sew_tolerance(self) -> float | None:
        """The widest gap between a CAD model's faces that is closed; None takes it from the size of each part."""
        return self._reading.sew_tolerance

    @sew_tolerance.setter
    def sew_tolerance(self, value: float | str | None) -> None:
        handle_of(self).reread(self._reading._replace(sew_tolerance=READING_CHECKS["sew_tolerance"](value)))

    @property
    def matrix(self) -> Matrix:
        """4 x 4, from the node's space to its parent's, for column vectors."""
        matrix = self._graph.local[self._index].copy()
        matrix.flags.writeable = False
        return matrix

    @matrix.setter
    def matrix(self, value: Any) -> None:
        matrix = np.array(checks.several(checks.several(checks.number(), 4), 4)(value))
        if np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-9:
            raise InputError("the last row must be 0, 0, 0, 1, with the translation in the last column")
        handle_of(self).move(matrix, None)

    @property
    def world_matrix(self) -> Matrix:
        """From the node's space to the world, without any instances."""
        return self._graph.world_matrix(self._index)

    @property
    def translation(self) -> Vec3:
        return _triple(self._graph.local[self._index, :3, 3])

    @translation.setter
    def translation(self, value: Any) -> None:
        self._graph.translate(self._index, checks.position(value))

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
        return bool(self._graph.visible[self._index])

    @visible.setter
    def visible(self, value: bool) -> None:
        self._graph.show(self._index, checks.flag(value))

    @property
    def instances(self) -> Matrices | None:
        """N x 4 x 4: the node stands at each `matrix @ instances[k]`. It also takes N x 3 positions, or a file."""
        return self._record.instances

    @instances.setter
    def instances(self, value: Any) -> None:
        handle_of(self).edit("instances", remember(instance_matrices(value), value))

    @property
    def material(self) -> Material | None:
        """Replaces the model's own materials. It also takes the name of one of the scene's."""
        return self._record.material

    @material.setter
    def material(self, value: Material | str | None) -> None:
        handle_of(self).edit("material", None if value is None else self._material(value))

    @property
    def materials(self) -> Mapping[str, Material]:
        """Materials by part name, with `*` and `?`. Of several patterns that fit, the last wins."""
        return MappingProxyType(self._record.rules)

    @materials.setter
    def materials(self, value: Mapping[str, Material | str]) -> None:
        if not isinstance(value, Mapping):
            raise InputError(f'expected a table such as {{ "Seat*" = "cord" }}, not {value!r}')
        rules = {checks.text(pattern): checked(pattern, self._material, each) for pattern, each in value.items()}
        for pattern in rules.keys() - self._record.rules.keys():
            if not self.find(pattern):
                names = (each.name for each in self.find("*"))
                self._state.warnings.append(f'"{self.name}" has no part "{pattern}"{suggestion(pattern, names)}')
        handle_of(self).edit("rules", rules)

    @property
    def lod(self) -> str:
        """How detail is chosen: "auto", or one way alone, such as "mesh", "nurbs" or "billboards"; or "none"."""
        return self._inherited("lod", "auto")

    @lod.setter
    def lod(self, value: str) -> None:
        handle_of(self).edit("lod", checks.choice(*LOD_MODES)(value))

    @property
    def transport(self) -> str:
        """How soft shadows and bounces are baked: "sh", "wavelet", "gaussian", "tensor", "light-field", "none"."""
        return self._inherited("transport", "none")

    @transport.setter
    def transport(self, value: str) -> None:
        handle_of(self).edit("transport", checks.choice(*TRANSPORTS)(value))

    @property
    def reflection(self) -> str:
        """What it mirrors: the "environment", or the scene by "planar", "bezier", "triangle", "raycast", "auto"."""
        return self._inherited("reflection", "environment")

    @reflection.setter
    def reflection(self, value: str) -> None:
        handle_of(self).edit("reflection", checks.choice(*REFLECTIONS)(value))

    @property
    def bounds(self) -> Box | None:
        """[min, max] in the world of what is visible at and below the node, or None."""
        return tight_bounds(self._state.snapshot(), self._state.visible_rows([self._index]))

    def find(self, pattern: str) -> list["Node"]:
        """The nodes at or below this one whose names fit a pattern of `*` and `?`."""
        graph, pattern = self._graph, checked("pattern", checks.text, pattern)
        below = (each for each in graph.subtree(self._index) if each != ROOT)
        return [Node(self._state, each) for each in below if graph.entries[each].is_named(pattern)]

    def remove(self) -> None:
        """Take the node and all below it out of the scene."""
        self._graph.remove(self._index)

    @property
    def _state(self) -> SceneState:
        return self.__node_handle__.state

    @property
    def _graph(self) -> Graph:
        return self.__node_handle__.state.graph

    @property
    def _record(self) -> Entry:
        return self.__node_handle__.entry

    @property
    def _index(self) -> int:
        return self.__node_handle__.live_number

    @property
    def _reading(self) -> Reading:
        return self.__node_handle__.reading

    @property
    def _turn(self) -> tuple[Rotation, Vector]:
        return self._record.turn or decompose(self.matrix)

    def _inherited(self, key: str, default: str) -> str:
        graph = self._graph
        return next(filter(None, (getattr(graph.entries[each], key) for each in graph.lineage(self._index))), default)

    def _set_turn(self, rotation: Rotation, scale: Vector) -> None:
        handle_of(self).move(compose(self.translation, rotation, scale), (rotation, scale))

    def _material(self, material: Material | str) -> Material:
        if not isinstance(material, Material | str):
            raise InputError(f"expected a material or its name, not {material!r}")
        try:
            return self._state.materials[material] if isinstance(material, str) else material
        except NotFoundError as error:
            raise InputError(str(error)) from None


class Nodes(Mapping[str, Node]):
    """Lists the nodes that were added. A model's part is found too, by "car/Body/Door", "car/Door" or "Door".

    Of parts with one parent and one name, the second is "car/Body/Door#2".
    """

    def __init__(self, state: SceneState) -> None:
        self._state, self._graph = state, state.graph

    def __repr__(self) -> str:
        return repr(dict(self))

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._graph.added))  # a copy, so that a loop may remove nodes

    def __len__(self) -> int:
        return len(self._graph.added)

    def __getitem__(self, name: str) -> Node:
        if (number := look_up(self._graph, name := str(name))) is None:
            names = (entry.name for number, entry in self._graph.entries.items() if number != ROOT)
            raise NotFoundError("node", name, dict.fromkeys(names))
        return Node(self._state, number)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and look_up(self._graph, name) is not None


def handle_of(node: Node) -> Handle:
    """What lies behind a `Node`. It is for the engine's modules, and no part of the public API."""
    return node.__node_handle__


def node_number(scene: AnyScene, node: Node | str | None) -> int:
    """The number of a scene's node, or of the node of this name. None stands for the root."""
    state = state_of(scene)
    if isinstance(node, str):
        try:
            node = Nodes(state)[node]
        except NotFoundError as error:
            raise InputError(str(error)) from None
    if node is not None and not (isinstance(node, Node) and handle_of(node).state is state):
        raise InputError(f"expected a node of this scene or its name, not {node!r}")
    return ROOT if node is None else handle_of(node).live_number


def _triple(values: Vector) -> Vec3:
    return float(values[0]) + 0.0, float(values[1]) + 0.0, float(values[2]) + 0.0
