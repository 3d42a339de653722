"""The geometry seam. A *source* turns some of the placements in a view into things that the G-buffer pass can draw."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Floats, Indices, Records
from veduta.core.errors import VedutaError
from veduta.lod.select.instance_tree import Visit
from veduta.lod.select.lens import NO_OCCLUDER, Occluder
from veduta.model.model import Shape
from veduta.render.targets import Rectangle
from veduta.render.view import View
from veduta.render.visibility.culling import Batches
from veduta.render.visibility.draws import NO_DRAWS, Draws
from veduta.render.visibility.store import GeometryStore
from veduta.scene.snapshot import Snapshot


class Purpose(Enum):
    CAMERA = auto()
    SHADOW = auto()
    REFLECTION = auto()
    PREFETCH = auto()  # draws nothing, and asks for the pages of a view that may come
    PATCH = auto()  # a few edited placements; it asks for nothing, so it may run beside another query


class Query(NamedTuple):
    """One view to select for. Unless it may `wait`, it puts nothing into the pool, and so can run on any thread."""

    view: View
    purpose: Purpose
    occluder: Occluder = NO_OCCLUDER  # for positions less the view's eye
    wait: bool = False  # until all that it needs has come
    is_still: bool = False
    is_supersampled: bool = False
    only_occluders: bool = False  # leave out the small things, to find out first what the large ones hide
    beyond: Floats | None = None  # a plane: leave out what lies wholly behind it
    rows: Indices | None = None  # these placements, in place of those that the instance tree finds


class Candidates(NamedTuple):
    """What no source has taken yet."""

    visit: Visit  # `objects` are rows of the snapshot
    shapes: Indices  # to draw each of the objects with


class Primitives(NamedTuple):
    """Geometry that is not in the pool: records that a shader expands. See `shaders_wgsl/geometry/proxy.wgsl`.

    The shader has the entry points `place` and `store`, and may use the bindings `view`, `primitives` and `materials`.
    Each record has a field `placement`. Its positions are relative to the selection's eye, for `view.to_clip`.
    """

    shader: str
    records: Records
    vertices_each: int
    topology: str = "triangle-list"


@dataclass(eq=False)
class Selection:
    """What a view draws. The sources fill it in turn."""

    view: View
    snapshot: Snapshot
    draws: Draws = NO_DRAWS
    primitives: list[Primitives] = field(default_factory=list)
    triangles: int = 0  # of the draws, and those that the primitives stand for
    opaque: Batches = field(default_factory=list)  # of the draws
    blended: Batches = field(default_factory=list)
    pixel_error: float = 0.0
    pixels_per_uv: Floats = field(default_factory=lambda: np.empty(0, np.float32))  # the most, in each material group
    covered: Rectangle | None = None  # nothing is drawn outside it, if it is known
    work: int = 0  # instances, cells and clusters that were looked at: about what selecting again would cost
    has_hidden: bool = False  # whether the occluder hid anything
    is_final: bool = True  # nothing was on its way that would have improved it
    is_pixel_exact: bool = False  # it is right only for the centres of this very view's pixels
    version: tuple[object, ...] = ()  # `GeometryStore.version`, for as long as its draws are valid


class GeometrySource:
    """To add a kind of geometry, derive from this, and put the class into `SOURCES`."""

    def __init__(self, store: GeometryStore) -> None:
        self.store = store

    @property
    def is_busy(self) -> bool:
        """Whether something is on its way that would change a selection."""
        return False

    @property
    def errors(self) -> list[VedutaError]:
        return []

    def adapt(self, snapshot: Snapshot, view: View, *, wait: bool) -> Snapshot:
        """At the start of each frame: the snapshot for selection to read. The same object while nothing changes."""
        return snapshot

    def with_own_shapes(self, shapes: list[Shape]) -> list[Shape]:
        """When the scene's shapes change: those, and after them any that this source wants pages in the pool for."""
        return shapes

    def receive(self) -> None:
        """Between selections, on the drawing thread: put what has arrived into the pool."""

    def is_dithered(self, view: View) -> bool:
        """Whether this view shows geometry of partial coverage, for which a still needs more samples."""
        return False

    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        """Add to the selection what this source draws, and return the rest for the sources after it."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop any work in the background."""
