"""Drawing scenes without a window."""

import weakref
from dataclasses import replace
from typing import Self

from veduta.core import checked as checks
from veduta.core.checked import SettingError, checked
from veduta.core.errors import InputError
from veduta.core.units import MIB, byte_count
from veduta.render.device import adapter_name, gpu_errors, shared_device
from veduta.render.frame import Frame, Stats
from veduta.render.passes import Passes
from veduta.render.readback import Readback
from veduta.render.staging import Stage
from veduta.render.targets import Targets
from veduta.render.view import View
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene


class Renderer:
    """Draws any scene from any camera, and keeps what it has streamed between frames. Use it from one thread at a time.

    Args:
        size: width and height in pixels.
        pixel_error: how far, in pixels, what is drawn may be from the true surface.
        gpu_memory: the most that geometry and textures may take. If a view needs more, its error grows.
    """

    def __init__(
        self, size: tuple[int, int] = (1280, 720), *, pixel_error: float = 1.0, gpu_memory: int | str = "512MiB"
    ) -> None:
        if (memory := checked("gpu_memory", byte_count, gpu_memory)) < MIB:
            raise SettingError("gpu_memory", f'expected at least "1MiB", not {gpu_memory!r}')
        self._device = shared_device()
        self._scratch: Targets | None = None
        self._ring: list[tuple[Targets, weakref.ref[Readback]]] = []
        self.size, self.pixel_error = size, pixel_error
        self.cluster_colors = False  # paint each cluster in a colour of its own, to show the level of detail
        with gpu_errors():
            self._stage = Stage(self._device, memory)
            self._passes: Passes | None = Passes(self._device, self._stage)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def adapter(self) -> str:
        """The GPU or software driver that draws."""
        return adapter_name(self._device)

    @property
    def gpu_memory(self) -> int:
        """In bytes. It is fixed when the renderer is made."""
        return self._stage.memory

    @property
    def size(self) -> tuple[int, int]:
        return self._size

    @size.setter
    def size(self, size: tuple[int, int]) -> None:
        longest = self._device.limits["max-texture-dimension-2d"]
        self._size: tuple[int, int] = checked("size", checks.picture_size(longest), size)

    @property
    def pixel_error(self) -> float:
        return self._pixel_error

    @pixel_error.setter
    def pixel_error(self, pixels: float) -> None:
        self._pixel_error: float = checked("pixel_error", checks.number(0, exclusive=True), pixels)

    def render(self, scene: Scene, camera: Camera | str | None = None, *, wait: bool = True) -> Frame:
        """Draw from a camera, or one of the scene's by name: by default its first, or one that frames it.

        With `wait`, this is a still: it waits until the pixel error is met, and takes several samples a pixel.
        Without, it is a frame of a walkthrough: it draws what has arrived, in one sample with smoothed edges.
        """
        if self._passes is None:
            raise InputError("the renderer is closed")
        if not isinstance(scene, Scene):
            raise InputError(f"expected a Scene, not {type(scene).__name__}; open a file with veduta.load")
        placements, stage, passes = scene._placements(), self._stage, self._passes
        camera = replace(scene._camera(camera, self._size[0] / self._size[1]))
        bounds = placements.bounds
        view = View(camera, self._size, bounds, self._pixel_error)
        with gpu_errors():
            stage.begin(placements, view, scene.render, is_still=wait)
            targets, scratch = self._free_targets()
            passes.lighting.update(scene, view, bounds, is_still=wait)
            passes.shadows.draw(passes.lighting.shadows, placements, wait=wait)
            passes.is_cluster_view = self.cluster_colors
            passes.draw(view, targets, scratch, is_still=wait, settings=scene.render)
        readback = Readback(targets, stage.draws, passes.lighting.exposure)
        self._ring.append((targets, weakref.ref(readback)))
        memory = stage.gpu_bytes / MIB, stage.read_bytes / MIB
        self._report_failures(scene, wait)
        triangles, clusters = int(stage.draws.triangles.sum()) + stage.proxy_count, len(stage.draws.records)
        stats = Stats(
            triangles,
            clusters,
            stage.pixel_error,
            *memory,
            settled=wait or not (stage.is_busy or passes.shadows.is_busy),
        )
        return Frame(readback, scene, camera, view, placements, stats)

    def close(self) -> None:
        """Give the GPU memory back. Frames stay valid."""
        if self._passes is not None:
            passes, self._passes = self._passes, None
            with gpu_errors():
                passes.lighting.close()
                self._close_targets()
                self._stage.close()

    def _report_failures(self, scene: Scene, wait: bool) -> None:
        """A still must not pass a coarser picture off as the true one. A walkthrough goes on with what it has."""
        errors = self._stage.errors
        if errors and wait:
            raise errors[0]
        scene.warnings += [message for message in map(str, errors[:8]) if message not in scene.warnings]

    def _free_targets(self) -> tuple[Targets, Targets]:
        """Two sets take turns, so that the frame before may still be in use without being fetched."""
        if self._scratch is None or self._scratch.size != self._size:
            self._close_targets()
            self._scratch = Targets(self._device, self._size)
        unused = next((i for i, (_, owner) in enumerate(self._ring) if owner() is None), None)
        if unused is None and len(self._ring) < 2:
            return Targets(self._device, self._size), self._scratch
        return self._take_back(unused or 0), self._scratch

    def _take_back(self, place: int) -> Targets:
        targets, owner = self._ring.pop(place)
        if (readback := owner()) is not None:
            readback.detach()
        return targets

    def _close_targets(self) -> None:
        while self._ring:
            self._take_back(0).close()
        if self._scratch is not None:
            self._scratch.close()
