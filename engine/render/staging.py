"""The CPU's half of a frame: keep the GPU's copy of the scene current, and choose what to draw."""

import wgpu

from veduta.render.draws import Draws, list_draws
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
        self._instances: Instances | None = None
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
        return self.streamer.is_busy

    def choose(self, placements: Placements, view: View, wait: bool) -> tuple[Draws, float]:
        """The draws, and the pixel error that they reach."""
        self.materials.update(placements.materials)
        if not self.pool.limit_to(self._memory - self.materials.textures.size_bytes):
            self._close_pool()
            self._open_pool(self.materials.textures.size_bytes)
        self.streamer.hold(placements.shapes)
        moved = not view.same_as(self._view)
        if self._instances is None or self._instances.placements is not placements:
            self._instances, moved = Instances(placements, placements.shapes, placements.rows["shape"].copy()), True
        self._view = view
        cut = self.streamer.cut(self._instances.placed(view), view.lens, moved=moved, wait=wait)
        bounds = self.streamer.residency.forest.bounds
        return list_draws(cut, bounds, self._instances, self.materials, view), cut.pixel_error

    def close(self) -> None:
        self._close_pool()
        self.materials.textures.hold([])

    def _open_pool(self, taken: int = 0) -> None:
        self.pool = Pool(self._device, self._memory - taken)
        self.streamer = Streamer(self.pool)

    def _close_pool(self) -> None:
        self._earlier_bytes += self.streamer.read_bytes
        self.streamer.cancel()
        self.pool.close()
