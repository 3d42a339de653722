"""What all views of one renderer share: the device, the pool, the materials, and whatever the passes add."""

from collections.abc import Callable
from typing import Any, TypeVar

import wgpu

from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.bundles import Bundles
from veduta.gpu.in_flight import FramesInFlight
from veduta.gpu.quirks import is_software
from veduta.render.geometry.sources import SOURCES
from veduta.render.materials.table import MaterialTable
from veduta.render.records import VIEW
from veduta.render.visibility.draw_list import DrawList, TriangleCuller
from veduta.render.visibility.selector import Selector

T = TypeVar("T")


class Shared:
    """Textures may take half of `memory`, in bytes, and geometry has the rest."""

    def __init__(self, device: wgpu.GPUDevice, memory: int) -> None:
        self.device, self.memory = device, memory
        self.in_flight, self.bundles = FramesInFlight(device), Bundles(device)
        self.materials = MaterialTable(device, memory // 2)
        self.view = Buffer(device, "view", UNIFORM, VIEW.itemsize)  # of the camera's sample that is being drawn
        sources, self._culler = SOURCES, None
        if is_software(device):  # the one way into `render/software`
            from veduta.render.software.shortcuts import software_sources, triangle_culler

            sources, self._culler = software_sources(sources), triangle_culler(device, self.materials)
        self.selector = Selector(device, memory, self.materials, sources, mirrors_pool=self._culler is not None)
        self._services: dict[Callable[[Shared], Any], Any] = {}

    def get(self, kind: Callable[["Shared"], T]) -> T:
        """The renderer's one object of a class, made when it is first asked for, and closed with the renderer."""
        if kind not in self._services:
            self._services[kind] = kind(self)
        return self._services[kind]

    def drop(self, kind: Callable[["Shared"], Any]) -> None:
        """Close the object of a class, if there is one. The next `get` makes another."""
        if hasattr(service := self._services.pop(kind, None), "close"):
            service.close()

    def draw_list(self, view: Buffer | None = None) -> DrawList:
        """A new list, with a uniform buffer of its own for its view unless one is given."""
        culler: TriangleCuller | None = self._culler
        return DrawList(self.device, self.selector, view or Buffer(self.device, "view", UNIFORM, VIEW.itemsize), culler)

    def close(self) -> None:
        self.bundles.clear()
        self.selector.close()
        for kind in list(self._services):
            self.drop(kind)
        self.materials.textures.hold([])
