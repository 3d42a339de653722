"""The two places where a CPU driver's shortcuts enter the renderer: a geometry source, and a triangle culler."""

import wgpu

from veduta.gpu.quirks import is_llvmpipe
from veduta.render.geometry.source import GeometrySource
from veduta.render.materials.table import MaterialTable
from veduta.render.software.dots import Dots
from veduta.render.software.occlusion import SoftwareOcclusion


def software_sources(sources: tuple[type[GeometrySource], ...]) -> tuple[type[GeometrySource], ...]:
    return Dots, *sources


def triangle_culler(device: wgpu.GPUDevice, materials: MaterialTable) -> SoftwareOcclusion | None:
    """It must round as the driver's rasteriser does, which is known only for llvmpipe."""
    return SoftwareOcclusion(device, materials) if is_llvmpipe(device) else None
