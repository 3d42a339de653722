"""Gives each pixel its baked light, and keeps the bakes true to the scene.

A method's own pass is the class `Transport` in the module named after it.
"""

import importlib
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
import wgpu

from veduta.baking.background import Background
from veduta.baking.bakery import BakeRequest, bake_requests
from veduta.baking.job import baked_slots
from veduta.baking.store import Bake
from veduta.core.checked import EditTracker
from veduta.gpu.bindings import Layout
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import Blend, attachment, read_only_depth
from veduta.materials.models.model import Shading
from veduta.materials.standard import Material, model_of
from veduta.render.lighting.lights import Lighting
from veduta.render.targets import GBuffer, Targets
from veduta.render.transport.lookup import BAKED_FORMAT, BtfShading, Lookup
from veduta.render.transport.sky import SkyLight
from veduta.render.view import View
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of

_BROAD = 0.35


class BakedLight:
    """A frame calls `follow`, then `begin` when its lighting is known, and `look_up` for each G-buffer."""

    def __init__(self, device: wgpu.GPUDevice, view: wgpu.GPUBuffer) -> None:
        self._view = view
        self._device, self._first_slots = device, Buffer(device, "placements", "STORAGE")
        self._requests: dict[str, BakeRequest] = {}
        self._lookups: dict[str, Lookup] = {}
        self._failed: set[str] = set()
        self._with_btfs: set[str] = set()
        self._background: Background | None = None
        self._state: list[Any] = []
        self._edits = EditTracker()
        self._is_all_baked, self._is_all_rough, self._forced = False, False, BakeRequest.forced

    @property
    def is_lit(self) -> bool:
        return bool(self._lookups)

    @property
    def loaded(self) -> list[str]:
        """The keys of the bakes that are drawn."""
        return list(self._lookups)

    @property
    def is_busy(self) -> bool:
        return self._background is not None and not self._background.is_done

    @property
    def holds(self) -> int:
        """The kinds of lamp that no surface needs drawn."""
        return reduce(and_, (each.holds for each in self._lookups.values())) if self.is_whole else 0

    @property
    def flags(self) -> tuple[str, ...]:
        """For the shaders that read `look_up`'s result. They leave out the reads of the environment that none needs."""
        return ("BAKED", "ALL_MATT_BAKED", "ALL_GLOSS_BAKED")[: 1 + self.is_whole * (1 + self._is_all_rough)]

    @property
    def is_whole(self) -> bool:
        """Whether every surface has its baked light."""
        return self._is_all_baked and 0 < len(self._lookups) == len(self._requests)

    def follow(self, scene: Scene, *, wait: bool) -> None:
        """A stale bake is dropped at once. With `wait`, what is missing is baked now, and else in the background."""
        if self._forced != BakeRequest.forced:
            self._forced = BakeRequest.forced
            self._drop(set(self._lookups))
        if not _same(self._watched(scene), self._state):
            self._update_requests(scene)
            self._state = self._watched(scene)
        if (running := self._background) is not None:
            if running.request.key not in self._requests:
                running.stop()
            if wait or running.is_done:
                self._collect(running)
        for key, request in self._requests.items():
            if key in self._lookups:
                continue
            if wait:
                self._load(request, request.find() or request.make())
            elif self._background is None and key not in self._failed:
                self._start(request)

    def begin(self, scene: Scene, lighting: Lighting, view: View) -> None:
        light = SkyLight.of(scene, lighting)
        for each in self._lookups.values():
            each.begin(light, view, lighting.exposure)

    def look_up(
        self,
        encoder: Encoder,
        gbuffer: GBuffer,
        inputs: tuple[Layout, wgpu.GPUBindGroup],
        scratch: Targets,
        flags: tuple[str, ...],
    ) -> wgpu.GPUTextureView:
        """`inputs` and `flags` are those of `deferred.wgsl`."""
        target = scratch.view("baked light", BAKED_FORMAT)
        mask = read_only_depth(self._device, gbuffer.depth)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
        drawing.set_bind_group(0, inputs[1])
        buffers = self._first_slots.handle, self._view
        for number, each in enumerate(self._lookups.values()):
            each.draw(drawing, inputs[0], gbuffer, buffers, flags + ("OVER_OTHERS",) * (number > 0))
        drawing.end()
        return target

    def shade_btfs(
        self,
        drawing: RenderPass,
        gbuffer: GBuffer,
        inputs: list[tuple[Layout, wgpu.GPUBindGroup]],
        flags: tuple[str, ...],
        blend: Blend,
    ) -> None:
        """Add the baked light that BTFs reflect."""
        for key, each in self._lookups.items():
            if key in self._with_btfs:
                each.shade_btfs(
                    BtfShading(drawing, inputs, flags, blend), gbuffer, (self._first_slots.handle, self._view)
                )

    def close(self) -> None:
        if self._background is not None:
            self._background.stop()
        self._drop(set(self._lookups))

    def _drop(self, keys: set[str]) -> None:
        for key in keys:
            self._lookups.pop(key).close()

    def _watched(self, scene: Scene) -> list[Any]:
        """All that the bakes can depend on, quickly."""
        is_fixed = any(each.has_fixed_light for each in self._requests.values())
        things = scene.render, *(scene.environment, *scene.lights.values()) * is_fixed
        return [
            snapshot_of(scene),
            self._edits.version(snapshot_of(scene).materials),
            *(value for each in things for value in vars(each).values()),
        ]

    def _update_requests(self, scene: Scene) -> None:
        snapshot, self._requests = snapshot_of(scene), {each.key: each for each in bake_requests(scene)}
        self._drop(self._lookups.keys() - self._requests.keys())
        for key, each in self._lookups.items():
            each.follow(self._requests[key])
        self._is_all_rough = all(map(_is_rough, snapshot.visible_only().materials))
        self._first_slots.write(np.ascontiguousarray(snapshot.rows["first_material"]))
        slots = {key: baked_slots(each.bake_input) for key, each in self._requests.items()}
        is_btf = np.array([model_of(each).has_btf for each in snapshot.materials], bool)[snapshot.slot_materials]
        self._with_btfs = {key for key, own in slots.items() if (own & is_btf).any()}
        self._is_all_baked = bool(np.all(sum(slots.values())))

    def _start(self, request: BakeRequest) -> None:
        if (found := request.find()) is not None:
            self._load(request, found)
        else:
            request.warn(f"{request.title} is being made; until then, those nodes are drawn without it")
            self._background = Background(request)

    def _collect(self, running: Background) -> None:
        running.close()
        self._background = None
        if running.error is not None:
            self._failed.add(running.request.key)
            running.request.warn(f"{running.request.title} failed: {running.error}")
        elif running.result is not None and running.request.key in self._requests:
            self._load(running.request, running.result)

    def _load(self, request: BakeRequest, bake: Bake) -> None:
        module = importlib.import_module(f"veduta.render.transport.{request.bake_input.method.replace('-', '_')}")
        self._lookups[request.key] = module.Transport(self._device, bake.arrays)
        self._lookups[request.key].follow(request)


def _is_rough(material: Material) -> bool:
    """Whether no lobe is smoother than `BROAD` in `transport_baked.wgsl`."""
    model = model_of(material)
    if model.shading is Shading.MATT or model.fixed_roughness is not None:
        return model.shading is Shading.MATT
    factors = model.factors(material)
    return factors.roughness >= _BROAD and not (factors.clearcoat or material.metallic_roughness_texture)


def _same(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(a is b for a, b in zip(first, second, strict=True))
