"""A bake on the GPU. Its rows of light are summed at each sample for the eye, and each pixel blends its samples."""

from typing import Any, NamedTuple

import numpy as np
import wgpu

from veduta.baking.bakery import BakeRequest
from veduta.baking.fields import LINK
from veduta.baking.octree import LEAF, NONE
from veduta.baking.store import Arrays
from veduta.core.arrays import Array
from veduta.core.errors import DeviceError
from veduta.gpu.bindings import Bindings, Layout
from veduta.gpu.buffers import UNIFORM, Buffer, buffer_with, halves, upload, write_buffer
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import Blend, attachment, cover, screen_pass, screen_pipeline
from veduta.gpu.records import record
from veduta.render.targets import RADIANCE_FORMAT, GBuffer, Targets
from veduta.render.transport.sky import SkyLight
from veduta.render.view import View

BAKED_FORMAT = "rgba32uint"
_WIDTH = 2048  # of the textures that serve as arrays, as in `transport_sample.wgsl`
_HARMONICS = 9  # of a BTF's light, beside the matt light

# `eye` is about the bake's origin; where `is_far`, it is the way towards the eye. `scale` takes rows to exposed light.
BAKE = record("Bake", eye="vec3f", scale="f32", towards="vec3f", is_far="u32", state="u32", samples="u32")
SAMPLE = record(
    "Sample",
    position="vec3f",
    side="u32",
    normal="vec3f",
    **dict.fromkeys(LINK, "u32"),
    ends="vec2u",
    open_low="vec4u",
    open_high="vec4u",
)

_FIELDS = {"bake": "uniform", "samples": "read", "weights": "read", "rows": "read"}  # the bindings of a bake's samples

Groups = dict[Layout, wgpu.GPUBindGroup]


class BtfShading(NamedTuple):
    """A pass that is masked to the pixels of BTFs."""

    drawing: RenderPass
    inputs: list[tuple[Layout, wgpu.GPUBindGroup]]  # of `deferred.wgsl`, and of `btf_linear.wgsl`
    flags: tuple[str, ...]
    blend: Blend


class Lookup:
    """A method's pass derives from this, and says which lamps it `holds` and how its `rows` are lit."""

    holds = 0  # the kinds of lamp whose direct light is in the bake
    shaders = "transport_view", "transport_lookup"  # or a method's own, which include these
    own_flags: tuple[str, ...] = ()

    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays, rows: int) -> None:
        self._device, self._origin, self._count = device, arrays["origin"], len(arrays["sides"])
        self._owned: list[wgpu.GPUTexture | wgpu.GPUBuffer] = []
        self._uniform = Buffer(device, "bake", UNIFORM, BAKE.itemsize)
        self._words, self._texels = map(self._texture, _tables(arrays), ("r32uint", "rgba32uint"))
        self.rows = self.buffer(np.zeros((rows, 4), np.float16))
        self._fields = {
            "bake": self._uniform.handle,
            "samples": self.buffer(_samples(arrays)),
            "weights": self.buffer(arrays["weights"]),
            "rows": self.rows,
        }
        self._targets = Targets(device, (min(self._count, _WIDTH), -(-self._count // _WIDTH)))
        self._inputs = Bindings(
            device,
            "VERTEX|FRAGMENT",
            **_FIELDS,
            **dict.fromkeys(("words", "texels", "shades", "ids"), "uint"),
            draws="read",
            first_slots="read",
            camera="uniform",
        )
        self._view_inputs = Bindings(device, "FRAGMENT", **_FIELDS)
        self._seam_inputs = Bindings(device, "FRAGMENT", shades="uint")
        self._flags = ("GLOSSY",) * bool(arrays["links"].any())
        self._proportions = Targets(device, (_WIDTH, -(-_HARMONICS * self._count // _WIDTH)))
        self._btf_inputs, self._has_proportions = Bindings(device, "FRAGMENT", proportions="float"), False
        self._light: SkyLight | None = None
        self._scale = 1.0

    def relight(self, light: SkyLight) -> float:
        """Fill `rows`, and return the radiance that 1 stands for in them."""
        raise NotImplementedError

    def follow(self, request: BakeRequest) -> None:
        """Take in the scene's materials. Called once the bake is loaded, and after any edit that leaves it valid."""

    def own_inputs(self, *, for_pixels: bool) -> Groups:
        """A further bind group for a method's own shaders, by its layout."""
        return {}

    def begin(self, light: SkyLight, view: View, exposure: float) -> None:
        """Start a frame: relight the samples if the light has changed, and shade them for this view."""
        if not light.same_as(self._light):
            self._scale, self._light, self._has_proportions = self.relight(light), light, False
        values = np.zeros((), BAKE)
        values["eye"], values["towards"], values["is_far"] = view.eye - self._origin, view.axes[2], view.is_orthographic
        values["scale"], values["state"], values["samples"] = self._scale * exposure, 1 | self.holds, self._count
        self._uniform.write(values)
        self.for_each_sample("shade_samples", apart := self._targets.view("samples with seams", BAKED_FORMAT))
        self._run(
            "transport_seams",
            "close_seams",
            self._shades,
            (),
            {self._seam_inputs.layout: self._seam_inputs(shades=apart)},
        )

    def for_each_sample(self, entry: str, target: wgpu.GPUTextureView) -> None:
        """Run a fragment shader for the eye, with one texel for each sample."""
        self._run(self.shaders[0], entry, target, self._flags + self.own_flags, self.own_inputs(for_pixels=False))

    def draw(
        self,
        drawing: RenderPass,
        layout: Layout,
        gbuffer: GBuffer,
        buffers: tuple[wgpu.GPUBuffer, wgpu.GPUBuffer],
        flags: tuple[str, ...],
    ) -> None:
        """Write the pixels of this bake, as `transport_baked.wgsl` reads them. Group 0, of `layout`, is bound.

        `buffers` are each placement's first slot, and the view.
        """
        own = self.own_inputs(for_pixels=True)
        layouts, flags = (layout, self._inputs.layout, *own), self._flags + self.own_flags + flags
        state: dict[str, Any] = {"flags": flags, "mask": "less", "vertex": "cover_with_rays"}
        drawing.set_pipeline(screen_pipeline(self._device, self.shaders[1], "look_up", layouts, BAKED_FORMAT, **state))
        drawing.set_bind_group(1, self._group(gbuffer, buffers))
        for group in own.values():
            drawing.set_bind_group(2, group)
        drawing.draw(3)

    def shade_btfs(self, shading: BtfShading, gbuffer: GBuffer, buffers: tuple[wgpu.GPUBuffer, wgpu.GPUBuffer]) -> None:
        """Add the light that the BTFs of this bake reflect."""
        proportions = self._proportions.view("proportions", RADIANCE_FORMAT)
        if not self._has_proportions:
            self._has_proportions = True
            self._run("transport_proportions", "find_proportions", proportions, self._flags, {})
        (first, frame), (third, btfs) = shading.inputs
        layouts = first, self._inputs.layout, third, self._btf_inputs.layout
        flags = (*self._flags, *shading.flags, "BTF")
        state: dict[str, Any] = {"flags": flags, "mask": "less", "vertex": "cover_with_rays", "blend": shading.blend}
        pipeline = screen_pipeline(self._device, "transport_btf", "shade_btf", layouts, RADIANCE_FORMAT, **state)
        cover(
            shading.drawing,
            pipeline,
            frame,
            self._group(gbuffer, buffers),
            btfs,
            self._btf_inputs(proportions=proportions),
        )

    def write_rows(self, rows: Array) -> None:
        """Upload N x 3 rows of relit RGB."""
        write_buffer(self._device, self.rows, 0, halves(rows).view(np.uint8))

    def buffer(self, values: Array) -> wgpu.GPUBuffer:
        """A storage buffer that lasts until `close`."""
        data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
        if len(data) > self._device.limits["max-storage-buffer-binding-size"]:
            raise _too_large()
        data = np.pad(data, (0, 16 - len(data) % 16))
        self._owned.append(buffer_with(self._device, label="bake", data=data, usage="STORAGE|COPY_DST"))
        return self._owned[-1]

    def close(self) -> None:
        self._targets.close()
        self._proportions.close()
        while self._owned:
            self._owned.pop().destroy()

    @property
    def _shades(self) -> wgpu.GPUTextureView:
        return self._targets.view("shaded samples", BAKED_FORMAT)

    def _run(self, name: str, entry: str, target: wgpu.GPUTextureView, flags: tuple[str, ...], own: Groups) -> None:
        groups = {self._view_inputs.layout: self._view_inputs(**self._fields), **own}
        pipeline = screen_pipeline(self._device, name, entry, tuple(groups), target.texture.format, flags=flags)
        encoder = Encoder(self._device)
        screen_pass(encoder, attachment(target), pipeline, *groups.values())
        encoder.submit()

    def _group(self, gbuffer: GBuffer, buffers: tuple[wgpu.GPUBuffer, wgpu.GPUBuffer]) -> wgpu.GPUBindGroup:
        tables = {"words": self._words, "texels": self._texels, "shades": self._shades}
        return self._inputs(
            **self._fields, **tables, ids=gbuffer.ids, draws=gbuffer.draws, first_slots=buffers[0], camera=buffers[1]
        )

    def _texture(self, values: Array, format: str) -> wgpu.GPUTextureView:
        texels = np.pad(values, ((0, _WIDTH - len(values) % _WIDTH), (0, 0))).reshape(-1, _WIDTH, values.shape[1])
        if len(texels) > self._device.limits["max-texture-dimension-2d"]:
            raise _too_large()
        texture = self._device.create_texture(
            label="bake", size=(_WIDTH, len(texels), 1), format=format, usage="TEXTURE_BINDING|COPY_DST"
        )
        upload(self._device, texture, texels)
        self._owned.append(texture)
        return texture.create_view()


def _tables(arrays: Arrays) -> tuple[Array, Array]:
    """Words: the octree's nodes, then its cells. Texels: the cubes, then the quads. They hold addresses."""
    cells, cubes = arrays["cells"], arrays["cubes"]
    nodes = _widened(arrays["nodes"], len(cubes))
    nodes = np.where((nodes >= LEAF) & (nodes != NONE), LEAF + len(nodes) + 6 * (nodes - LEAF), nodes)
    cells = np.where(cells == NONE, NONE, cells + len(cubes))
    quads = arrays["corners"].copy()
    quads[:, :3] |= arrays["squares"][:, :3].astype(np.uint32) << 24
    return np.concatenate([nodes, cells.ravel()])[:, None], np.concatenate([cubes.view(np.uint32), quads])


def _widened(nodes: Array, roots: int) -> Array:
    """The same tree with 4 x 4 x 4 children to a node, which halves the reads of a descent."""
    z, y, x = np.indices((4, 4, 4), np.uint32).reshape(3, 64)
    levels = [nodes[:roots].copy()]
    while (is_inner := levels[-1] < LEAF).any():
        words = np.repeat(levels[-1][is_inner, None], 64, axis=1)
        for shift in (1, 0):
            octant = (x >> shift & 1) + 2 * (y >> shift & 1) + 4 * (z >> shift & 1)
            words = np.where(words < LEAF, nodes[np.where(words < LEAF, words + octant, 0)], words)
        levels[-1][is_inner] = sum(map(len, levels)) + 64 * np.arange(len(words))
        levels.append(words.ravel())
    return np.concatenate(levels)


def _samples(arrays: Arrays) -> Array:
    samples = np.zeros(len(arrays["sides"]), SAMPLE)
    samples["position"], samples["normal"], samples["side"] = arrays["positions"], arrays["normals"], arrays["sides"]
    samples["open_low"], samples["open_high"] = arrays["open"].view("<u4").reshape(-1, 2, 4).swapaxes(0, 1)
    samples["ends"] = arrays["ends"]
    for name, values in zip(LINK, arrays["links"].T, strict=True):
        samples[name] = values
    return samples


def _too_large() -> DeviceError:
    return DeviceError("a bake is larger than the GPU can bind; lower render.bake_points")
