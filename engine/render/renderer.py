"""Drawing scenes without a window."""

import weakref
from contextlib import suppress
from copy import copy
from functools import reduce
from typing import Self, cast

import wgpu

from veduta.core import checked as checks
from veduta.core.checked import SettingError, checked
from veduta.core.errors import InputError
from veduta.core.units import MIB, byte_count
from veduta.gpu.device import DeviceLostError, adapter_name, gpu_errors, shared_device
from veduta.render.frame import Frame, Stats
from veduta.render.output.readback import Readback
from veduta.render.output.stereo import StereoPass, StereoView
from veduta.render.output.tiles import LONGEST, MOST_PIXELS, Mosaic, needs_tiles, tiles_of
from veduta.render.passes import Passes
from veduta.render.quality import QualityLevel
from veduta.render.targets import Targets
from veduta.render.view import View
from veduta.render.visibility.draws import Draws
from veduta.render.visibility.selection import Stage
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of


class Renderer:
    """Draws any scene from any camera, and keeps what it has streamed between frames. Use it from one thread at a time.

    Args:
        size: width and height in pixels. A picture too large for the GPU is drawn in tiles.
        pixel_error: how far, in pixels, what is drawn may be from the true surface.
        gpu_memory: the most that geometry and textures may take. If a view needs more, its error grows.
        device: a host's own wgpu device, so that `Frame.draw_into` reaches its textures.
    """

    def __init__(
        self,
        size: tuple[int, int] = (1280, 720),
        *,
        pixel_error: float = 1.0,
        gpu_memory: int | str = "512MiB",
        device: wgpu.GPUDevice | None = None,
    ) -> None:
        if (memory := checked("gpu_memory", byte_count, gpu_memory)) < MIB:
            raise SettingError("gpu_memory", f'expected at least "1MiB", not {gpu_memory!r}')
        if not isinstance(device, wgpu.GPUDevice | None):
            raise SettingError("device", f"expected a wgpu device, not {type(device).__name__}")
        self._device = device or shared_device()
        self._longest: int = self._device.limits["max-texture-dimension-2d"]
        self._spares: dict[str, Targets] = {}
        self._ring: list[tuple[Targets, weakref.ref[Readback]]] = []
        self.size, self.pixel_error = size, pixel_error
        self.cluster_colors = False  # paint each cluster in a colour of its own, to show the level of detail
        self._economy = QualityLevel()
        with gpu_errors():
            self._stage, self._stereo = Stage(self._device, memory), StereoPass(self._device)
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
        self._size: tuple[int, int] = checked("size", checks.picture_size(LONGEST, MOST_PIXELS), size)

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
        snapshot, settings, (width, height) = snapshot_of(scene), scene.render, self._size
        camera = copy(scene._camera(camera, width / height / (1 + settings.stereo)))
        seen = camera, self._size, snapshot.bounds, self._pixel_error
        view = StereoView(*seen, settings.eye_separation) if settings.stereo else View(*seen)
        with gpu_errors():
            draw = self._draw_tiles if needs_tiles(self._size, self._longest) else self._draw_whole
            readback, stats = draw(scene, view, wait)
        self._report_failures(scene, wait)
        return Frame(readback, scene, camera, view, snapshot, reduce(Stats._joined, stats))

    def _draw_whole(self, scene: Scene, view: View, wait: bool) -> tuple[Readback, list[Stats]]:
        targets = self._free_targets()
        if isinstance(view, StereoView):
            drawn = self._draw_eyes(scene, view, targets, wait)
        else:
            drawn = [self._draw(scene, view, targets, wait)]
        readback = Readback(targets, [draws for draws, _ in drawn], cast(Passes, self._passes).lighting.exposure)
        self._ring.append((targets, weakref.ref(readback)))
        return readback, [stats for _, stats in drawn]

    def _draw_tiles(self, scene: Scene, view: View, wait: bool) -> tuple[Readback, list[Stats]]:
        if isinstance(view, StereoView):
            raise InputError(f"{view.size[0]} x {view.size[1]} is too large for stereo; draw each eye by itself")
        mosaic, all_stats = Mosaic(view.size), []
        for tile, used, place in tiles_of(view, self._longest):
            targets = self._spare("part", tile.size)
            draws, stats = self._draw(scene, tile, targets, wait)
            mosaic.paste(Readback(targets, [draws], cast(Passes, self._passes).lighting.exposure), used, place)
            all_stats.append(stats)
        return mosaic, all_stats

    def _draw(self, scene: Scene, view: View, targets: Targets, wait: bool) -> tuple[Draws, Stats]:
        snapshot, stage, passes = snapshot_of(scene), self._stage, cast(Passes, self._passes)
        passes.economy, settings = self._economy, self._economy.lowered(scene.render)
        stage.materials.shows_btfs = self._economy.btfs
        stage.begin(snapshot, view, settings, is_still=wait)
        passes.light(scene, view, is_still=wait)
        passes.plan_reflections(snapshot, view, settings, wait=wait)
        passes.is_cluster_view = self.cluster_colors
        passes.draw(view, targets, self._spare("scratch", view.size), is_still=wait, settings=settings)
        memory = stage.gpu_bytes / MIB, stage.read_bytes / MIB
        triangles, clusters = int(stage.draws.triangles.sum()) + stage.proxy_count, len(stage.draws.records)
        is_busy = stage.is_busy or passes.shadows.is_busy
        if reflections := passes.reflections:
            is_busy |= reflections.is_busy
            scene._warn(*dict.fromkeys(reflections.warnings))
        return stage.draws, Stats(triangles, clusters, stage.pixel_error, *memory, settled=wait or not is_busy)

    def _draw_eyes(self, scene: Scene, view: StereoView, targets: Targets, wait: bool) -> list[tuple[Draws, Stats]]:
        drawn: list[tuple[Draws, Stats]] = []
        for side, eye in enumerate(view.eyes):
            own, first_draw = self._spare("part", eye.size), sum(stats.clusters for _, stats in drawn)
            drawn.append(self._draw(scene, eye, own, wait))
            self._stereo.paste(view, side, own, targets, first_draw)
        return drawn

    @property
    def _is_baking(self) -> bool:
        """In the background. A frame that is drawn after it has ended has the bake."""
        return bool(self._passes and self._passes.transport and self._passes.transport.is_busy)

    def close(self) -> None:
        """Give the GPU memory back. Frames stay valid."""
        if self._passes is not None:
            passes, self._passes = self._passes, None
            with suppress(DeviceLostError), gpu_errors():
                passes.lighting.close()
                if passes.reflections:
                    passes.reflections.close()
                if passes.transport:
                    passes.transport.close()
                self._close_targets()
                self._stage.close()

    def _report_failures(self, scene: Scene, wait: bool) -> None:
        """A still must not pass a coarser picture off as the true one. A walkthrough goes on with what it has."""
        errors = self._stage.errors
        if errors and wait:
            raise errors[0]
        scene._warn(*dict.fromkeys(map(str, errors[:8])))

    def _spare(self, name: str, size: tuple[int, int]) -> Targets:
        if name not in self._spares or self._spares[name].size != size:
            if name in self._spares:
                self._spares[name].close()
            self._spares[name] = Targets(self._device, size)
        return self._spares[name]

    def _free_targets(self) -> Targets:
        """Two sets take turns, so that the frame before may still be in use without being fetched."""
        if self._ring and self._ring[0][0].size != self._size:
            self._close_targets()
        unused = next((i for i, (_, owner) in enumerate(self._ring) if owner() is None), None)
        if unused is None and len(self._ring) < 2:
            return Targets(self._device, self._size)
        return self._take_back(unused or 0)

    def _take_back(self, place: int) -> Targets:
        targets, owner = self._ring.pop(place)
        if (readback := owner()) is not None:
            readback.detach()
        return targets

    def _close_targets(self) -> None:
        while self._ring:
            self._take_back(0).close()
        while self._spares:
            self._spares.popitem()[1].close()
