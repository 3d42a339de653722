"""The render targets of a renderer, which frames borrow until they are needed again."""

import weakref

import wgpu

from veduta.render.output.readback import Readback
from veduta.render.targets import Targets


class TargetRing:
    """Two sets take turns, so that the frame before may still be in use without being fetched."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._lent: list[tuple[Targets, weakref.ref[Readback]]] = []
        self._spares: dict[str, Targets] = {}

    def take(self, size: tuple[int, int]) -> Targets:
        """A set that no frame needs. If both are still held, the older frame fetches its pictures first."""
        if self._lent and self._lent[0][0].size != size:
            self.close()
        unused = next((i for i, (_, owner) in enumerate(self._lent) if owner() is None), None)
        if unused is None and len(self._lent) < 2:
            return Targets(self._device, size)
        return self._take_back(unused or 0)

    def lend(self, targets: Targets, owner: Readback) -> None:
        self._lent.append((targets, weakref.ref(owner)))

    def spare(self, name: str, size: tuple[int, int]) -> Targets:
        """A set that no frame borrows, kept under a name."""
        if name not in self._spares or self._spares[name].size != size:
            if name in self._spares:
                self._spares[name].close()
            self._spares[name] = Targets(self._device, size)
        return self._spares[name]

    def close(self) -> None:
        while self._lent:
            self._take_back(0).close()
        while self._spares:
            self._spares.popitem()[1].close()

    def _take_back(self, place: int) -> Targets:
        targets, owner = self._lent.pop(place)
        if (readback := owner()) is not None:
            readback.detach()
        return targets
