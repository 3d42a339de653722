"""The scene's geometry as selection reads it: the pool, the pages that are in it, and the instance tree."""

import wgpu

from veduta.lod.select.cut import ClusterTables
from veduta.model.model import Shape
from veduta.render.materials.table import MaterialTable
from veduta.render.visibility.instance_tree import SceneInstances
from veduta.render.visibility.instances import Grids
from veduta.scene.snapshot import Snapshot
from veduta.streaming.pool import Pool
from veduta.streaming.streamer import Streamer


class GeometryStore:
    """`hold` sets `grids` and `instances`, which are replaced whenever the scene's shapes are."""

    grids: Grids
    instances: SceneInstances

    def __init__(self, device: wgpu.GPUDevice, memory: int, materials: MaterialTable, *, mirrors_pool: bool) -> None:
        self.materials = materials
        self.pool = Pool(device, memory, is_mirrored=mirrors_pool)
        self.streamer = Streamer(self.pool)
        self._structure = object()

    @property
    def tables(self) -> ClusterTables:
        return self.streamer.residency.tables

    @property
    def version(self) -> tuple[object, ...]:
        """Changes when earlier draws may no longer be drawn: they name pages, materials or groups that are gone."""
        return self._structure, self.streamer.residency.evictions, self.materials.layout_version

    def hold(self, snapshot: Snapshot, shapes: list[Shape]) -> None:
        """Start anew for a snapshot's `shapes` and the sources' own. Pages that are resident stay so."""
        self._structure = object()
        self.streamer.hold(shapes)
        self.grids = Grids.of(shapes)
        self.instances = SceneInstances(snapshot, self.tables, self.grids)

    def close(self) -> None:
        self.streamer.cancel()
        self.pool.close()
