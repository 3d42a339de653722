"""The CPU's half of a frame: keep the GPU's copy of the scene current, and choose what to draw."""

import numpy as np
import wgpu

from veduta.render.draws import Draws, list_draws
from veduta.render.exact import ExactSurfaces
from veduta.render.instances import Instances
from veduta.render.materials import MaterialTable
from veduta.render.view import View
from veduta.scene.placements import Placements
from veduta.streaming.pool import Pool
from veduta.streaming.streamer import Streamer


class Stage:
    """Textures may take half of `memory`, and geometry has the rest."""

    def __init__(self, device: wgpu.GPUDevice, memory: int) -> None:
        self._device, self._memory = device, memory
        self.materials = MaterialTable(device, memory // 2)
        self._open_pool()
        self._view: View | None = None
        self._earlier_bytes = 0

    @property
    def gpu_bytes(self) -> int:
        return self.pool.size_bytes + self.materials.textures.size_bytes

    @property
    def read_bytes(self) -> int:
        return self._earlier_bytes + self.streamer.read_bytes

    @property
    def is_busy(self) -> bool:
        return self.streamer.is_busy or self._exact.is_busy

    def choose(self, placements: Placements, view: View, wait: bool) -> tuple[Draws, float]:
        """The draws, and the pixel error that they reach."""
        self.materials.update(placements.materials)
        if not self.pool.limit_to(self._memory - self.materials.textures.size_bytes):
            self._close_pool()
            self._open_pool(self.materials.textures.size_bytes)
        moved, self._view = not view.same_as(self._view), view
        if self._plain is None or self._plain.placements is not placements:
            if self._plain is None or self._plain.placements.shapes is not placements.shapes:
                self._plain, self._shapes = None, self._exact.with_twins(placements.shapes)
                self.streamer.hold(self._shapes)
            self._plain = self._instances = Instances(placements, self._shapes, placements.rows["shape"].copy())
            moved = True
        shown, live_error = self._exact.choose(self._plain, view, moved=moved, wait=wait)
        if shown is not self._instances.shown and not np.array_equal(shown, self._instances.shown):
            self._instances = Instances(placements, self._shapes, shown)
        cut = self.streamer.cut(self._instances.placed(view), view.lens, moved=moved, wait=wait)
        bounds = self.streamer.residency.forest.bounds
        return list_draws(cut, bounds, self._instances, self.materials, view), max(cut.pixel_error, live_error)

    def close(self) -> None:
        self._close_pool()
        self.materials.textures.hold([])

    def _open_pool(self, taken: int = 0) -> None:
        self.pool = Pool(self._device, self._memory - taken)
        self.streamer = Streamer(self.pool)
        self._exact = ExactSurfaces(self.streamer, self.materials)
        self._plain: Instances | None = None  # with no live twin among them

    def _close_pool(self) -> None:
        self._earlier_bytes += self.streamer.read_bytes
        self.streamer.cancel()
        self._exact.close()
        self.pool.close()
