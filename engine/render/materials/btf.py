"""BTFs in a frame. The other shaders take their pixels for black, and these passes add their light.

`prepare` marks those pixels in a depth buffer of its own, which masks all that follows, and filters the weights of
the linear basis over each pixel's footprint. That is done once, for the environment and for all lamps.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.errors import InputError
from veduta.gpu.bindings import Bindings, Layout
from veduta.gpu.buffers import half_float_texture
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import DEPTH_FORMAT, attachment, cover, depth_attachment, render_pipeline
from veduta.materials.btf.compressed import Btf, drawable
from veduta.materials.btf.fields import ReflectanceFields
from veduta.materials.btf.photographs import Photographs
from veduta.materials.standard import Material
from veduta.render.lighting.skies import Sky
from veduta.render.materials.btf_charts import Charts
from veduta.render.materials.btf_pool import MOST_BTFS, BtfPool
from veduta.render.materials.btf_sky import sky_stack
from veduta.render.targets import GBuffer, Targets

_WEIGHTS_FORMAT, _WEIGHT_LAYERS = "rgba32uint", 4


class BtfUse(NamedTuple):
    """How one material lays its BTF."""

    btf: Btf
    repeat: tuple[float, float]  # the width and the height, in metres
    is_boxed: bool  # it ignores UVs

    @classmethod
    def of(cls, measured: Btf | Photographs, material: Material) -> "BtfUse":
        btf = drawable(measured)
        return cls(btf, btf.repeat(material.size), material.mapping == "box")


class Btfs:
    """The scene's BTFs on the GPU. After `prepare`, `mask` is the depth attachment and `group` the last bind group."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device, self.charts = device, Charts(device)
        self._marking = Bindings(device, "FRAGMENT", surfaces="uint", depths="depth")
        self._filtering = Bindings(device, "FRAGMENT", btfs="uniform", btf_pool="uint", surfaces="uint")
        self.inputs = Bindings(
            device, "FRAGMENT", btfs="uniform", btf_pool="uint", btf_weights="layers", sky_stack="float"
        )
        self._filters_at_once = device.limits["max-color-attachment-bytes-per-sample"] >= 16 * _WEIGHT_LAYERS
        self._btfs: list[Btf] = []
        self._stacked: Sky | None = None

    @property
    def size_bytes(self) -> int:
        return 16 * self._pool.texture.width * self._pool.texture.height

    def use(self, uses: dict[int, BtfUse], count: int) -> bool:
        """`uses` are by the material's index, among `count`. Returns whether the charts made so far were dropped."""
        wanted = dict.fromkeys(uses[index].btf for index in sorted(uses))
        if len(wanted) > MOST_BTFS:
            raise InputError(f"the scene has {len(wanted)} BTFs; the limit is {MOST_BTFS}")
        if (btfs := list(wanted)) != self._btfs:
            self._pool, self._btfs, self._stacked = BtfPool(self._device, btfs), btfs, None
        kinds = ("BTF_FIELDS" if isinstance(each.code, ReflectanceFields) else "BTF_CLUSTERS" for each in btfs)
        self.flags = tuple(sorted(set(kinds))) + ("BTF_SAMPLES_ONLY",) * self._pool.has_only_samples
        self.flags += ("BTF_ALONE",) * (len(btfs) == 1)
        numbers, repeats, is_boxed = np.full(count, -1), np.ones((count, 2)), np.zeros(count, bool)
        for index, each in uses.items():
            numbers[index], repeats[index], is_boxed[index] = btfs.index(each.btf), each.repeat, each.is_boxed
        return self.charts.lay(numbers, repeats, is_boxed)

    def prepare(self, encoder: Encoder, gbuffer: GBuffer, scratch: Targets, sky: Sky) -> None:
        if sky is not self._stacked:
            stack = sky_stack(sky.rest / sky.scale, for_fields="BTF_FIELDS" in self.flags)
            self._sky, self._stacked = half_float_texture(self._device, "BTF sky", [stack]), sky
        self.mask = depth_attachment(scratch.view("BTF mask", DEPTH_FORMAT))
        weights, *layers = scratch.layers("BTF weights", _WEIGHTS_FORMAT, _WEIGHT_LAYERS)
        self._run(encoder, "btf_mask", "mark", [], self._marking, surfaces=gbuffer.surface, depths=gbuffer.depth)
        pool = {"btfs": self._pool.records, "btf_pool": self._pool.view}
        halves = {"from_first": layers[:2], "from_third": layers[2:]}
        for entry, targets in ({"from_first": layers} if self._filters_at_once else halves).items():
            self._run(encoder, "btf_filter", entry, targets, self._filtering, **pool, surfaces=gbuffer.surface)
        self.group = self.inputs(**pool, btf_weights=weights, sky_stack=self._sky)

    def _run(
        self,
        encoder: Encoder,
        name: str,
        entry: str,
        targets: list[wgpu.GPUTextureView],
        bindings: Bindings,
        **resources: object,
    ) -> None:
        drawing = encoder.begin_render_pass(
            color_attachments=[attachment(each) for each in targets], depth_stencil_attachment=self.mask
        )
        pipeline = _pipeline(self._device, name, entry, self.flags, bindings.layout, len(targets))
        cover(drawing, pipeline, bindings(**resources))
        drawing.end()


@cache
def _pipeline(
    device: wgpu.GPUDevice, name: str, entry: str, flags: tuple[str, ...], layout: Layout, targets: int
) -> wgpu.GPURenderPipeline:
    """A pass over the BTFs' pixels. With no targets it writes their mask, and with some it is masked by that."""
    return render_pipeline(
        device,
        name,
        (layout,),
        vertex="cover",
        fragment=entry,
        targets=(_WEIGHTS_FORMAT,) * targets,
        flags=flags + ("AT_ONCE",) * (targets == _WEIGHT_LAYERS),
        depth_compare="less" if targets else "always",
        depth_write=not targets,
    )
