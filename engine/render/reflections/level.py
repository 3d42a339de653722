"""One depth of reflection: the G-buffer that a job fills, and the passes that light it and gather the result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import DEPTH_FORMAT, attachment, cover, screen_pipeline
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.geometry.source import Primitives
from veduta.render.lighting.shading import Shading
from veduta.render.records import VIEW
from veduta.render.reflections.planning import Job
from veduta.render.reflections.records import MIRROR
from veduta.render.reflections.windows import Rect
from veduta.render.shared import Shared
from veduta.render.targets import RADIANCE_FORMAT, GBuffer, Targets
from veduta.render.view import View
from veduta.render.visibility.culling import Culling, Geometry, plan_batches
from veduta.render.visibility.draw_list import PrimitiveBuffers
from veduta.render.visibility.draws import Draws

_WORDS = "rgba32uint"


class Source(NamedTuple):
    """A G-buffer whose reflectors are to be served."""

    gbuffer: GBuffer
    hiding: wgpu.GPUTextureView  # a depth buffer: what lies behind it is not seen
    placements: Array  # of each draw
    view: View | None  # None past a curved reflector
    offset: tuple[float, float]


class Level:
    """A job calls `aim`, `describe`, `load`, `find`, `light_layers`, `light` and `gather`. Each submits its work."""

    def __init__(self, shared: Shared) -> None:
        self._device = device = shared.device
        self._materials, self._shading, self._rasterizer = shared.materials, shared.get(Shading), shared.get(Rasterizer)
        self._selector = shared.selector
        self._view = Buffer(device, "view", UNIFORM, VIEW.itemsize)
        self._mirror = Buffer(device, "mirror", UNIFORM, MIRROR.itemsize)
        self._draws, self._owners = Buffer(device, "clusters", "STORAGE"), Buffer(device, "clusters", "STORAGE")
        self._instances = Buffer(device, "instances", "STORAGE")
        self.opaque, self.blended, self._primitives = Culling(device), Culling(device), PrimitiveBuffers(device)
        self.aiming = Bindings(
            device,
            "FRAGMENT|COMPUTE",
            mirror="uniform",
            owners="read",
            source_surfaces="uint",
            source_ids="uint",
            source_depths="depth",
            hiding_depths="depth",
            source_rays="uint",
        )
        self._locating = Bindings(device, "FRAGMENT", seen_depths="depth")
        self._gathering = Bindings(device, "FRAGMENT", seen_light="float", seen_rays="uint", seen_tints="float")
        self._sizes: dict[tuple[int, int], Targets] = {}

    @property
    def seen(self) -> GBuffer:
        return self.targets.gbuffer._replace(rays=self.targets.view("rays", _WORDS))

    def mirrored(self, name: str) -> wgpu.GPUTextureView:
        return self.targets.view(f"mirrored in {name}", _WORDS)

    def resize(self, size: tuple[int, int]) -> None:
        """Two sizes are kept, since only rays are cast at a smaller one."""
        self.targets = self._sizes.pop(size) if size in self._sizes else Targets(self._device, size)
        self._sizes[size] = self.targets
        if len(self._sizes) > 2:
            self._sizes.pop(next(iter(self._sizes))).close()

    def close(self) -> None:
        while self._sizes:
            self._sizes.popitem()[1].close()

    def aim(self, source: Source, job: Job, owners: Array, camera: View, shrink: int) -> Array:
        """Sets `aim_flags` and `aim_group` for `reflect_aim.wgsl`, and starts a `MIRROR`."""
        gbuffer, record = source.gbuffer, np.zeros((), MIRROR)
        self._owners.write(np.append(owners, 0).astype(np.uint32))
        self.aim_group = self.aiming(
            mirror=self._mirror.handle,
            owners=self._owners.handle,
            source_surfaces=gbuffer.surface,
            source_ids=gbuffer.ids,
            source_depths=gbuffer.depth,
            hiding_depths=source.hiding,
            source_rays=gbuffer.rays or gbuffer.surface,
        )
        self.aim_flags: tuple[str, ...] = (job.method.upper(),) + ("RAYS",) * bool(gbuffer.rays)
        self.aim_flags += ("BEHIND",) * (source.hiding is not gbuffer.depth) + ("SHRUNK",) * (shrink > 1)
        seen_by = (source.view or camera).record(source.offset, 1, False)
        for key in ("ray_direction", "ray_origin", "unproject"):
            record[key] = seen_by[key]
        record["box"] = np.c_[job.box[:, :3], job.box @ np.append(camera.eye, 1)]
        rows = camera.lens.height * gbuffer.depth.texture.height / camera.size[1]
        record["pixel"] = 2 * camera.lens.half_y / rows, 2 * camera.lens.slope_y / rows
        record["shrink"], record["draws"] = shrink, len(owners)
        return record

    def describe(self, mirror: Array, rect: Rect, view: Array) -> None:
        mirror["rect"] = rect
        self._mirror.write(mirror)
        self._view.write(view)

    def load(self, draws: Draws, primitives: Sequence[Primitives] = (), *, is_culled: bool = True) -> Geometry:
        self._draws.write(draws.records)
        self._instances.write(draws.instances)
        self._batches = self._primitives.load(primitives)
        if is_culled:
            self.opaque.prepare(plan_batches(draws, 0, draws.opaque))
            self.blended.prepare(plan_batches(draws, draws.opaque, len(draws.records)))
        buffers = self._draws.handle, self._instances.handle
        return Geometry(self._view.handle, self._selector.store.pool.view, *buffers)

    def find(self, geometry: Geometry, culling: Culling, rect: Rect | None) -> None:
        """Fill the G-buffer, and if it is a reflection's, its rays."""
        encoder = Encoder(self._device)
        self._rasterizer.draw(encoder, geometry, culling, self.targets.gbuffer, also=self._batches, viewport=rect)
        if rect:
            self._locate(encoder, self.seen, rect)
            encoder.begin_render_pass(color_attachments=[attachment(self.targets.radiance, (0, 0, 0, 1))]).end()
        encoder.submit()

    def light_layers(self, geometry: Geometry, culling: Culling, rect: Rect, count: int) -> None:
        self._is_tinted = count > 0 and self._materials.has_glass
        if not count:
            return
        targets, encoder = self.targets, Encoder(self._device)
        depths = [targets.view(f"layer depth {i}", DEPTH_FORMAT) for i in range(2)]
        clear = {"view": depths[1], "depth_load_op": "clear", "depth_store_op": "store", "depth_clear_value": 1}
        encoder.begin_render_pass(color_attachments=[], depth_stencil_attachment=clear).end()
        for i in range(count):
            layer = GBuffer(targets.view("layer surface", _WORDS), None, depths[i % 2])
            between = depths[1 - i % 2], targets.gbuffer.depth
            self._rasterizer.draw(encoder, geometry, culling, layer, viewport=rect, between=between)
            layer = layer._replace(rays=targets.view("layer rays", _WORDS))
            self._locate(encoder, layer, rect)
            self._shading.shade_layer(encoder, layer, targets.radiance, targets, is_first=i == 0, query=None)
        encoder.submit()

    def light(self, mirrored: wgpu.GPUTextureView | None, *, under_layers: bool) -> None:
        encoder = Encoder(self._device)
        seen = self.seen._replace(mirrored=mirrored, draws=self._draws.handle)
        self._shading.shade(
            encoder, seen, self.targets.radiance, self.targets, under_layers=under_layers, occluded=False
        )
        encoder.submit()

    def gather(self, mirrored: wgpu.GPUTextureView, rect: Rect, *, clear: bool, is_rough: bool) -> None:
        encoder = Encoder(self._device)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(mirrored, (0, 0, 0, 0) if clear else None)])
        tints = self.targets.view("tints", RADIANCE_FORMAT) if self._is_tinted else self.targets.radiance
        group = self._gathering(seen_light=self.targets.radiance, seen_rays=self.seen.rays, seen_tints=tints)
        self._cover(
            drawing, "gather", rect, self._gathering, group, ("ROUGH",) * is_rough + ("TINTED",) * self._is_tinted
        )
        encoder.submit()

    def _locate(self, encoder: Encoder, gbuffer: GBuffer, rect: Rect) -> None:
        drawing = encoder.begin_render_pass(color_attachments=[attachment(gbuffer.rays)])
        self._cover(drawing, "locate", rect, self._locating, self._locating(seen_depths=gbuffer.depth), ())

    def _cover(
        self,
        drawing: RenderPass,
        entry: str,
        rect: Rect,
        inputs: Bindings,
        group: wgpu.GPUBindGroup,
        flags: tuple[str, ...],
    ) -> None:
        layouts, flags = (self.aiming.layout, inputs.layout), self.aim_flags + flags
        drawing.set_scissor_rect(*rect)
        pipeline = screen_pipeline(self._device, f"reflect_{entry}", entry, layouts, _WORDS, flags=flags)
        cover(drawing, pipeline, self.aim_group, group)
        drawing.end()
