"""Transfer tensors in the frame. Compute passes contract them with the light, and then with the materials."""

import numpy as np
import wgpu

from veduta.baking import sh
from veduta.baking.bakery import Order
from veduta.baking.finishes import MATT
from veduta.baking.job import RUN
from veduta.baking.store import Arrays
from veduta.baking.tensor import ORDER
from veduta.baking.tensor_bounces import FIRST_SIZE, SECOND_SIZE
from veduta.baking.tensor_regions import MOST_REGIONS
from veduta.baking.tensor_space import BASIS
from veduta.core.arrays import Array
from veduta.lighting.wavelets import coarser, cube_texels
from veduta.render.buffers import Buffer
from veduta.render.records import record
from veduta.render.shaders import Bindings, compute_pipeline
from veduta.render.transport import wavelet
from veduta.render.transport.gaussian_light import WithGaussians
from veduta.render.transport.sky import SkyLight
from veduta.render.transport.tensor_materials import Materials

_MOST_TERMS = (MOST_REGIONS + 1) * BASIS
_MASK_BLUR = 0.06  # radians, of the bits that say where a sample sees the sky
_WORKGROUP, _PAIRS = 32, 132  # the second is how many invocations mix a cluster

# `matt` takes each harmonic to a sample's three rows, and `terms` are the RGB factors of the materials.
MIXING = record(
    "Mixing",
    matt=f"array<vec4f, {ORDER**2}>",
    terms=f"array<vec4f, {_MOST_TERMS}>",
    term_count="u32",
    samples="u32",
    clusters="u32",
)


class Transport(WithGaussians, wavelet.Transport):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        wavelet.Transport.__init__(self, device, arrays)
        clusters, self._materials = len(arrays["sizes"]), Materials(arrays)
        self._factors = [arrays[f"{name} lights"] for name in ("first", "second")]
        self._mixing = np.zeros((), MIXING)
        self._mixing["matt"][:, :3] = (MATT @ sh.local_harmonics(ORDER)).T
        self._mixing["term_count"] = round(arrays["second core"].shape[1] ** 0.5)
        self._mixing["samples"], self._mixing["clusters"] = self._count, clusters
        self._mixing_buffer = self.buffer(self._mixing)

        cores = arrays["first core"], arrays["second core"]
        self._reduced = self.buffer(np.zeros((clusters, sum(each.shape[2] for each in cores), 4), np.float16))
        lit = self.buffer(np.zeros((clusters, sum(each.shape[1] for each in cores), RUN, 4), np.float16))
        self._core_light, self._cores = self._bindings(self._reduced, lit), list(self._core_pages(*cores))
        incident = np.zeros((self._count, 2, ORDER**2, 4), np.float16)
        incident[:, 0, :, 3] = arrays["hidden"]
        own, self._tables = self.buffer(incident), Buffer(device, "materials", "STORAGE")
        weights = np.hstack([arrays[f"{name} weights"] for name in ("first", "second", "factor")]).view(np.uint32)
        weights = np.c_[weights, np.arange(clusters, dtype=np.uint32).repeat(arrays["sizes"])[:, None].repeat(4, 1)]
        scratch = np.zeros((clusters, _PAIRS, 8), np.float16), np.zeros((self._count, 3, 4), np.float16)
        self._mix_inputs = Bindings(device, "COMPUTE", "read read read write write write write")
        buffers = self._mixing_buffer, lit, self.buffer(weights), *map(self.buffer, scratch), own, self.rows
        self._mix_group = self._mix_inputs(*buffers)
        self.add_gaussians(own, self._tables, _MASK_BLUR, "TENSOR")

    def follow(self, order: Order) -> None:
        self._tables.write(self._materials.tables(order))
        terms = self._materials.terms(order)[: self._mixing["term_count"]].astype(np.float32)
        if not np.array_equal(terms, self._mixing["terms"][: len(terms), :3]):
            self._mixing["terms"][: len(terms), :3] = terms
            self._device.queue.write_buffer(self._mixing_buffer, 0, self._mixing.tobytes())
            if self._light is not None:
                self._compute(is_new_light=False)

    def relight(self, light: SkyLight) -> float:
        unit = super().relight(light)
        flux = coarser(self._cube(light.whole, light), FIRST_SIZE)
        np.add.at(flux.reshape(3, -1).T, cube_texels(light.lamps[:, 0], FIRST_SIZE), light.lamps[:, 1])
        clusters, reduced = int(self._mixing["clusters"]), []
        for factors, cells in zip(self._factors, (flux, coarser(flux, SECOND_SIZE)), strict=True):
            reduced.append(cells.reshape(3, -1) @ factors.reshape(clusters, -1, factors.shape[1]) / unit)
        halves = np.pad(np.concatenate(reduced, axis=2).swapaxes(1, 2), ((0, 0), (0, 0), (0, 1)))
        self._device.queue.write_buffer(self._reduced, 0, halves.astype(np.float16).tobytes())
        self._compute(is_new_light=True)
        return unit

    def _core_pages(self, first: Array, second: Array) -> list[tuple[wgpu.GPUBindGroup, int]]:
        """A core times its cluster's reduced light is the same product as that of the wavelets."""
        bindings, pages = Bindings(self._device, "COMPUTE", "read read read"), []
        blocks_each, lights_each = np.add(first.shape[1:3], second.shape[1:3])
        for core, (first_block, first_light) in ((first, (0, 0)), (second, first.shape[1:3])):
            clusters, blocks, lights = np.indices(core.shape[:3], np.uint32, sparse=True)
            numbers = (clusters * blocks_each + first_block + blocks).ravel()
            starts = np.arange(len(numbers)) * core.shape[2]
            columns = np.broadcast_to(clusters * lights_each + first_light + lights, core.shape[:3])
            tables = np.c_[starts, starts + core.shape[2], numbers, 0 * starts], columns
            pages.append(
                (bindings(*(self.buffer(each.astype(np.uint32)) for each in tables), self.buffer(core)), len(numbers))
            )
        return pages

    def _compute(self, *, is_new_light: bool) -> None:
        encoder = self._device.create_command_encoder()
        computing = encoder.begin_compute_pass()
        steps = [("mix_terms", int(self._mixing["clusters"]) * _PAIRS), ("gather", self._count)]
        if is_new_light:
            steps.insert(0, ("keep_direct", self._count))
            computing.set_pipeline(compute_pipeline(self._device, "transport_relight", "relight", self._layouts))
            computing.set_bind_group(0, self._core_light)
            for group, blocks in self._cores:
                computing.set_bind_group(1, group)
                computing.dispatch_workgroups(-(-blocks // _WORKGROUP))
        for entry, count in steps:
            computing.set_pipeline(compute_pipeline(self._device, "tensor_mix", entry, (self._mix_inputs.layout,)))
            computing.set_bind_group(0, self._mix_group)
            computing.dispatch_workgroups(-(-count // _WORKGROUP))
        computing.end()
        self._device.queue.submit([encoder.finish()])
