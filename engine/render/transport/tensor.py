"""Transfer tensors in the frame. Compute passes contract them with the light, and then with the materials."""

from typing import NamedTuple

import numpy as np
import wgpu

from veduta.baking import sh
from veduta.baking.bakery import BakeRequest
from veduta.baking.finishes import MATT
from veduta.baking.store import Arrays
from veduta.baking.tensor import ORDER
from veduta.baking.tensor_bounces import FIRST_SIZE, SECOND_SIZE
from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import half_float_texture, upload, write_buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.gpu.records import record
from veduta.lighting.wavelets import coarser, cube_texels
from veduta.render.materials.textures import sampler
from veduta.render.transport import wavelet
from veduta.render.transport.gaussian_light import WithGaussians
from veduta.render.transport.sky import SkyLight
from veduta.render.transport.tensor_materials import Materials

_BOUNCES = "first", "second"
_MASK_BLUR = 0.06  # radians, of the bits that say where a sample sees the sky
_WORKGROUP, _FIRST_PAIRS, _PAIRS = 64, 128, 132  # as in `tensor_mix.wgsl`

# `matt` takes the first harmonics to a sample's three rows. `blocks` and `lights` are a cluster's, for both bounces.
MIXING = record(
    "Mixing", matt="array<vec4f, 4>", blocks="vec2u", lights="vec2u", terms="u32", samples="u32", clusters="u32"
)


class _Step(NamedTuple):
    """A compute step. Its buffer is copied to a texture, which a software driver reads several times as fast."""

    entry: str
    invocations: int
    group: wgpu.GPUBindGroup
    buffer: wgpu.GPUBuffer
    result: wgpu.GPUTextureView


class Transport(WithGaussians, wavelet.Transport):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        wavelet.Transport.__init__(self, device, arrays)
        count, clusters, cores = self._count, len(arrays["sizes"]), (arrays["first core"], arrays["second core"])
        blocks, lights = np.transpose([each.shape[1:3] for each in cores])
        self._materials, self._terms = Materials(arrays), np.full((round(blocks[1] ** 0.5), 3), np.nan)
        self._factors = [
            arrays[f"{name} lights"].reshape(clusters, -1, n) for name, n in zip(_BOUNCES, lights, strict=True)
        ]
        matt = np.pad((MATT @ sh.local_harmonics(ORDER)).T[:4], ((0, 0), (0, 1)))
        self._mixing = self.buffer(np.array((matt, blocks, lights, len(self._terms), count, clusters), MIXING))
        own = [arrays[f"{name} weights"] for name in (*_BOUNCES, "factor")]
        numbers = np.arange(clusters, dtype=np.uint32).repeat(arrays["sizes"])[:, None].repeat(4, axis=1)
        self._weights = self._sheet(np.hstack([*own, arrays["hidden"], numbers.view(np.float16)]))
        self._reduced = self._sheet(np.zeros((clusters, lights.sum(), 4), np.float32))
        self._products = self._sheet(np.zeros((len(self._terms), len(self._terms) + 1, 4), np.float32))
        self._step_inputs = Bindings(
            device, "COMPUTE", mixing="read", result="write", rows="write", first="uint", second="uint", weights="uint"
        )

        core = self._sheet(np.hstack([each.reshape(clusters, -1) for each in cores]))
        direct = self._step("keep_direct", 3 * count // 2 + clusters * _FIRST_PAIRS, 1, core, core)
        factors = self._step("sum_factors", count, ORDER**2 // 2, direct.result, core)
        lit = self._step("light_cores", clusters * int(blocks.sum()), 4, core, self._reduced)
        mixed = self._step("mix_terms", clusters * _PAIRS, 1, lit.result, self._products)
        incident = self._step("gather", count, ORDER**2 // 2, mixed.result, direct.result)
        self._for_light, self._for_materials = [direct, factors, lit], [mixed, incident]
        self._lit_samples = {
            "incident": incident.result,
            "light_factors": factors.result,
            "table_numbers": self.buffer(np.zeros(count, np.uint32)),
            "table_sampler": sampler(device),
        }
        kinds = {"incident": "uint", "light_factors": "uint", "table_numbers": "read", "table_sampler": "sampler"}
        self.add_gaussians({**kinds, "tables": "float"}, _MASK_BLUR, "TENSOR")

    def follow(self, request: BakeRequest) -> None:
        numbers, tables = self._materials.tables(request)
        write_buffer(self._device, self._lit_samples["table_numbers"], 0, numbers)
        self.lobe_inputs = {**self._lit_samples, "tables": half_float_texture(self._device, "materials", [tables])}
        terms = self._materials.terms(request)[: len(self._terms)]
        if not np.array_equal(terms, self._terms):
            self._terms = terms
            self._write(self._products, np.concatenate([terms, *(terms[:, None] * terms)]))
            if self._light is not None:
                self._compute(self._for_materials)

    def relight(self, light: SkyLight) -> float:
        unit, flux = super().relight(light), coarser(self._cube(light.whole, light), FIRST_SIZE).reshape(3, -1)
        np.add.at(flux.T, cube_texels(light.lamps[:, 0], FIRST_SIZE), light.lamps[:, 1])
        cubes = flux, coarser(flux.reshape(3, 6, FIRST_SIZE, FIRST_SIZE), SECOND_SIZE).reshape(3, -1)
        reduced = [cells / unit @ factors for cells, factors in zip(cubes, self._factors, strict=True)]
        self._write(self._reduced, np.concatenate(reduced, axis=2).swapaxes(1, 2).reshape(-1, 3))
        self._compute(self._for_light + self._for_materials)
        return unit

    def _sheet(self, values: Array) -> wgpu.GPUTextureView:
        return self._texture(values.view(np.uint32).reshape(-1, 4), "rgba32uint")

    def _write(self, sheet: wgpu.GPUTextureView, colors: Array) -> None:
        texels = np.zeros((sheet.texture.height, sheet.texture.width, 4), np.float32)
        texels.reshape(-1, 4)[: len(colors), :3] = colors
        upload(self._device, sheet.texture, texels)

    def _step(
        self, entry: str, invocations: int, texels_each: int, first: wgpu.GPUTextureView, second: wgpu.GPUTextureView
    ) -> _Step:
        result = self._sheet(np.zeros((invocations * texels_each, 4), np.uint32))
        buffer = self._device.create_buffer(
            size=16 * result.texture.width * result.texture.height, usage="STORAGE|COPY_SRC"
        )
        self._owned.append(buffer)
        group = self._step_inputs(
            mixing=self._mixing, result=buffer, rows=self.rows, first=first, second=second, weights=self._weights
        )
        return _Step(entry, invocations, group, buffer, result)

    def _compute(self, steps: list[_Step]) -> None:
        encoder = Encoder(self._device)
        for entry, invocations, group, buffer, result in steps:
            computing = encoder.begin_compute_pass()
            computing.set_pipeline(compute_pipeline(self._device, "tensor_mix", entry, (self._step_inputs.layout,)))
            computing.set_bind_group(0, group)
            computing.dispatch_workgroups(-(-invocations // _WORKGROUP))
            computing.end()
            source = {"buffer": buffer, "bytes_per_row": 16 * result.texture.width}
            encoder.copy_buffer_to_texture(source, {"texture": result.texture}, result.texture.size)
        encoder.submit()
