"""A model that is ready to draw."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from veduta.core.arrays import Box
from veduta.core.assembly import Part
from veduta.core.camera import Camera
from veduta.core.errors import FileError, InputError
from veduta.lighting.lights import ModelLight
from veduta.lod.clusters import Clusters, starts
from veduta.lod.hierarchy import Hierarchy
from veduta.lod.pages import decode_page
from veduta.lod.points.pages import decode_splats
from veduta.materials.standard import Material

if TYPE_CHECKING:
    from veduta.nurbs.shell import Shell

_CAD_LARGEST = ("largest_gap", "sew_tolerance")  # of a CAD report; the other figures add up
_CAD_LENGTHS = (*_CAD_LARGEST, "open_length")


class Blocks(Protocol):
    """A `Container`, or blocks in memory."""

    def read(self, block: int) -> bytes: ...
    def read_many(self, blocks: list[int]) -> list[bytes | FileError]: ...


class MemoryBlocks:
    def __init__(self, blocks: list[bytes] | None = None) -> None:
        self.blocks = blocks or []

    def read(self, block: int) -> bytes:
        return self.blocks[block]

    def read_many(self, blocks: list[int]) -> list[bytes | FileError]:
        return [self.read(each) for each in blocks]


class Exact(NamedTuple):
    """The surface of which a CAD shape is the base tessellation."""

    shell: "Callable[[], Shell]"
    faces: int
    error: float  # of the base tessellation
    uv_scale: float


class Shape:
    """One built mesh, in its file's coordinates. Its pages stay where they are until someone asks for one."""

    def __init__(
        self,
        source: str,
        hierarchy: Hierarchy,
        blocks: Blocks,
        first_block: int,
        triangles: int,
        slots: int,
        exact: Exact | None = None,
    ) -> None:
        self.source = source  # for messages
        self.hierarchy = hierarchy
        self.blocks, self.first_block = blocks, first_block
        self.triangles = triangles
        self.slots = slots
        self.exact = exact
        self.error = exact.error if exact else 0.0
        self.area = 0.0  # of its source, if billboards may be needed; see `takeover_error`
        self.points = 0  # if it shows a point cloud
        self.billboards: dict[object, Any] = {}  # each a `CloudShape`, by the `baked_look` of its materials
        self._first_child = starts(hierarchy.pages["children"])

    @cached_property
    def bounds(self) -> Box:
        """The box of the shape's integer grid, in its own coordinates."""
        layout = self.hierarchy.layout
        return np.asarray(layout.positions(np.array([(0, 0, 0), layout.size])), np.float64)

    def read_page(self, number: int) -> bytes:
        """A page as it is stored. `page` decodes it too."""
        return self.blocks.read(self.first_block + number)

    def page(self, number: int) -> Clusters:
        return self.decode(number, self.read_page(number))

    def decode(self, number: int, data: bytes) -> Clusters:
        layout, pages, children, _ = self.hierarchy
        decode = decode_splats if self.points else decode_page
        try:
            clusters = decode(data, children[self._first_child[number] : self._first_child[number + 1]], layout)
            counts = len(clusters.info), len(clusters.triangles), len(clusters.vertices)
            if counts != pages[number].item()[:3] or clusters.info["slot"].max() >= self.slots:
                raise InputError("it does not match the index")
        except InputError as error:
            raise FileError(self.source, f"{error}; build the file again", f"page {number}") from None
        return clusters


@dataclass
class Model:
    """An `Asset` whose meshes have been built. `cad` counts a CAD model's faces, gaps and borders."""

    parts: list[Part]
    shapes: list[Shape]
    materials: list[Material]
    unit: float = 1.0
    up: str = "y"
    variants: dict[str, dict[int, tuple[int, ...]]] = field(default_factory=dict)
    cameras: dict[str, Camera] = field(default_factory=dict)
    lights: dict[str, ModelLight] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    cad: dict[str, float] = field(default_factory=dict)
    verify: Callable[[], object] = lambda: None  # checks every stored block
    sources: list[Path] = field(default_factory=list)  # other files that it was read from, if it came through the cache


def add_cad_report(total: dict[str, float], report: dict[str, float], scale: float) -> None:
    """Join a model's `cad` figures to a total, with its lengths multiplied by `scale`."""
    for key, value in report.items():
        value, known = value * scale if key in _CAD_LENGTHS else int(value), total.get(key, 0)
        total[key] = max(known, value) if key in _CAD_LARGEST else known + value
