"""The ray caster: keeps its structure on the GPU as the scene changes, and casts a ray for each pixel of a job."""

from concurrent.futures import Future

import numpy as np
import wgpu

from veduta.core.arrays import Floats, Indices
from veduta.core.errors import DeviceError
from veduta.core.jobs import threads
from veduta.core.transform import largest_stretch
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.lod.bvh import build_tree
from veduta.lod.clusters import run_indices, starts
from veduta.lod.select.cut import BOUND, Cut
from veduta.model.model import Shape
from veduta.render.materials.table import MaterialTable
from veduta.render.reflections.level import Level
from veduta.render.reflections.pieces import LETS_THROUGH, Pieces
from veduta.render.reflections.records import CASTING
from veduta.render.reflections.structure import Structure, build_structure
from veduta.render.reflections.windows import Rect
from veduta.render.view import View
from veduta.render.visibility.culling import POOL_BINDINGS, Geometry
from veduta.render.visibility.draws import list_draws
from veduta.render.visibility.instances import Grids, instantiate
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot
from veduta.streaming.pool import TEXEL_BYTES, WIDTH, Pool

MOST_PLACEMENTS = 20_000
# Windows resets a GPU that spends 2 s on one submission. Even llvmpipe on two cores casts this many in under 1 s.
RAYS_PER_SUBMISSION = 2**18
_PLACEMENT_TEXELS = 4  # two nodes, and two of its own
_SPARE_PIECES = 2  # for each pixel, for surfaces that let rays through
_TILE = 8


class Casting:
    """The method "raycast". Each frame calls `follow`, and then `cast` for each job."""

    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable, pieces: Pieces) -> None:
        self._device, self._materials, self._pieces = device, materials, pieces
        self._uniform = Buffer(device, "casting", UNIFORM, CASTING.itemsize)
        self._draw_numbers = Buffer(device, "clusters", "STORAGE")
        self._inputs = Bindings(device, "COMPUTE", **POOL_BINDINGS)
        self._own = Bindings(device, "COMPUTE", casting="steering", draw_numbers="read")
        self._wanted: tuple[list[Shape], int, int] | None = None
        self._coming: Future[Structure] | None = None
        self._pool: Pool | None = None
        self._snapshot: Snapshot | None = None
        self.warnings: list[str] = []

    @property
    def is_busy(self) -> bool:
        """Whether a thread is building the structure."""
        return self._coming is not None

    @property
    def size_bytes(self) -> int:
        return self._pool.size_bytes if self._pool else 0

    @property
    def pool(self) -> wgpu.GPUTextureView:
        """The structure's texture, which is bound in the place of the geometry pool."""
        assert self._pool
        return self._pool.view

    def follow(
        self, snapshot: Snapshot, reflectors: Indices, view: View, settings: RenderSettings, *, wait: bool
    ) -> bool:
        """Bring the structure up to date with the scene, and return whether rays can be cast.

        `reflectors` are the placements that reflect. Without `wait`, the structure is built on a thread, and frames go
        on without it.
        """
        memory = settings.reflection_memory // TEXEL_BYTES // WIDTH * WIDTH
        self._most_placements = min(MOST_PLACEMENTS, memory // (16 * _PLACEMENT_TEXELS))
        if (wanted := (snapshot.shapes, memory, settings.reflection_octree_depth)) != self._wanted:
            self.close()
            importance = np.zeros(len(snapshot.shapes))
            np.maximum.at(importance, snapshot.rows["shape"], _magnifications(snapshot, reflectors, view))
            room = memory - self._most_placements * _PLACEMENT_TEXELS
            self._coming = threads().submit(build_structure, snapshot.shapes, importance, room, wanted[2])
            self._wanted = wanted
        if self._coming and (wait or self._coming.done()):
            coming, self._coming, self._wanted = self._coming, None, None  # so that a failure is met again
            self._upload(coming.result(), snapshot.shapes)
            self._wanted = wanted
        if self._pool is None:
            return False
        if snapshot is not self._snapshot:
            self._place(snapshot, reflectors, view)
        self._list(snapshot, view)
        return len(self._rows) > 0

    def cast(self, encoder: Encoder, geometry: Geometry, level: Level, rect: Rect) -> None:
        """Fill the pieces with what the rays of `rect` hit. The rays are submitted in bands of whole rows."""
        pieces, pixels = self._pieces, rect.width * rect.height
        lets_through = bool(self._flags.any())
        self._record["spare_pieces"] = spares = min(_SPARE_PIECES * pixels, pieces.most - pixels) * lets_through
        pieces.begin(self.draws, self._flags, pixels + spares)
        layouts = self._inputs.layout, pieces.outputs.layout, level.aiming.layout, self._own.layout
        own = self._own(casting=self._uniform.handle, draw_numbers=self._draw_numbers.handle)
        flags = level.aim_flags + ("SEE_THROUGH",) * lets_through
        groups = self._inputs(**geometry.pool_bindings), pieces.group, level.aim_group, own
        band = max(RAYS_PER_SUBMISSION // (rect.width * _TILE), 1) * _TILE
        for first_row in range(0, rect.height, band):
            if first_row:
                encoder.submit()
            self._record["first_row"] = first_row
            self._uniform.write(self._record)
            computing = encoder.begin_compute_pass()
            computing.set_pipeline(compute_pipeline(self._device, "reflect_cast", "cast_rays", layouts, flags))
            for i, group in enumerate(groups):
                computing.set_bind_group(i, group)
            computing.dispatch_workgroups(-(-rect.width // _TILE), -(-min(band, rect.height - first_row) // _TILE))
            computing.end()
        pieces.sort(encoder)

    def close(self) -> None:
        if self._coming:
            self._coming.cancel()
        if self._pool:
            self._pool.close()
        self._wanted = self._coming = self._pool = self._snapshot = None

    def _upload(self, structure: Structure, shapes: list[Shape]) -> None:
        texels = len(structure.texels) + self._most_placements * _PLACEMENT_TEXELS
        pool = Pool(self._device, (texels + WIDTH) * TEXEL_BYTES)
        if pool.capacity < texels or pool.store(structure.texels) != 0:
            raise DeviceError("the GPU cannot hold so large a structure for rays; lower render.reflection_memory")
        self._pool, self._top, self._grids = pool, (0, 0), Grids.of(shapes)
        self.structure = structure._replace(texels=structure.texels[:0].copy())

    def _place(self, snapshot: Snapshot, reflectors: Indices, view: View) -> None:
        """Upload the hierarchy over the placements, and each one's `SHAPE`, ending in its first slot and its row."""
        assert self._pool
        shapes = self.structure.shapes[snapshot.rows["shape"]]
        self._magnifications = _magnifications(snapshot, reflectors, view)
        sizes = self._magnifications * shapes["side"] * self._grids.steps[snapshot.rows["shape"]]
        rows = np.flatnonzero(sizes > 0)
        if len(rows) > self._most_placements:
            rows = rows[np.argpartition(-sizes[rows], self._most_placements)[: self._most_placements]]
        missing = int(np.count_nonzero(self._magnifications)) - len(rows)
        self.warnings = [f'"raycast" leaves out the {missing:,} parts that look smallest'] * (missing > 0)
        self._rows, self._snapshot = rows, snapshot
        if not len(rows):
            return
        boxes = snapshot.boxes[rows]
        self._low = boxes[:, 0].min(axis=0)
        self._side = float((boxes[:, 1].max(axis=0) - self._low).max()) or 1.0
        lows, highs = ((boxes - self._low) / self._side).swapaxes(0, 1)
        tree = build_tree((lows + highs) / 2, lows, highs, 1)
        self._rows = rows = rows[tree.order]
        self._slots = np.array([each.slots for each in snapshot.shapes])[snapshot.rows["shape"][rows]]
        table = shapes[rows].view(np.uint32).reshape(-1, 8)
        table[:, 6], table[:, 7] = starts(self._slots)[:-1], rows + 1
        texels = np.concatenate([tree.packed(), table.reshape(-1, 4)])
        if self._top[1]:
            self._pool.release(*self._top)
        self._top = self._pool.store(texels) or 0, len(texels)

    def _list(self, snapshot: Snapshot, view: View) -> None:
        """Set `draws`, with one for each material slot of each placement, and the `CASTING` record for this view."""
        if not len(rows := self._rows):
            return
        shapes = snapshot.rows["shape"][rows]
        instances = instantiate(snapshot, rows, shapes, self._grids, view)
        instances.hides_back[:] = False  # rays come from anywhere
        owners = np.repeat(np.arange(len(rows)), self._slots)
        bounds, numbers = np.zeros(len(owners), BOUND), np.arange(len(owners))
        bounds["slot"], bounds["address"] = run_indices(0 * self._slots, self._slots), numbers
        bounds["vertex_address"] = self.structure.shapes["vertices"][shapes][owners]
        bounds["uv_step"] = self.structure.uv_steps[shapes][owners]
        pixels = view.lens.height / (2 * view.lens.slope_y + 2 * view.lens.half_y / view.distance)
        scales = (pixels * self._magnifications[rows] * self._grids.steps[shapes])[owners].astype(np.float32)
        cut = Cut(numbers, owners, scales, 0.0)
        self.draws, sizes = list_draws(cut, instances, snapshot, bounds, self._grids, self._materials, False)
        self._materials.note_sizes(np.arange(len(sizes)), sizes)
        order = self.draws.records["cluster"]
        materials = snapshot.slot_materials[snapshot.rows["first_material"][rows][owners] + bounds["slot"]]
        self._flags = LETS_THROUGH * ~self._materials.is_opaque[materials[order]]
        self._draw_numbers.write(np.argsort(order).astype(np.uint32))
        nodes = self._top[0], self._top[0] + 2 * len(rows) - 1
        self._record = np.array((self._low - view.eye, self._side, *nodes, 0, 0), CASTING)


def _magnifications(snapshot: Snapshot, reflectors: Indices, view: View) -> Floats:
    """The radians that a unit of each placement's shape can cover, seen by way of the box round all reflectors."""
    boxes, mirrors = snapshot.boxes, snapshot.boxes[reflectors]
    low, high = mirrors[:, 0].min(axis=0), mirrors[:, 1].max(axis=0)
    way = np.linalg.norm(np.maximum(np.maximum(boxes[:, 0] - high, low - boxes[:, 1]), 0), axis=1)
    way += np.linalg.norm(np.clip(view.eye, low, high) - view.eye) + 0.2 * view.distance
    return largest_stretch(snapshot.matrices[:, :3, :3]) / way * snapshot.visible
