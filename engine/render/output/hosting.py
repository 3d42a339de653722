"""A frame in the textures of a host program, with depth, so that the host's own drawing mixes with it."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import numpy as np
import wgpu
from numpy.typing import NDArray

from veduta.core import checked as checks
from veduta.core.arrays import Matrix
from veduta.core.errors import InputError
from veduta.gpu.bindings import Bindings, layout
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.device import gpu_errors
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import DEPTH_FORMAT, attachment, cover, depth_attachment, render_pipeline
from veduta.render.targets import Targets
from veduta.render.view import View

_KINDS = {"picture": "float", "depths": "depth", "conversion": "uniform"}


def clip_matrix(view: View, depth_range: tuple[float, float]) -> Matrix:
    """The matrix from the world to the host's clip space, whose depth is 0 and 1 at the distances `depth_range`."""
    lens, matrix = view.lens, np.zeros((4, 4))
    matrix[0, 0], matrix[1, 1] = 1 / (lens.half_x + lens.slope_x), 1 / (lens.half_y + lens.slope_y)
    matrix[2:, 2:] = _depth_rows(view, depth_range) * (-1, 1)
    matrix[:, :3] = matrix[:, :3] @ view.axes
    matrix[:, 3] -= matrix[:, :3] @ view.eye
    return matrix


def draw_into(
    source: Targets,
    view: View,
    color: wgpu.GPUTexture,
    depth: wgpu.GPUTexture | None,
    depth_range: tuple[float, float],
    over: bool,
) -> None:
    """Copy a frame's picture and depth to a host's textures. With `over`, only surfaces that pass its depth test."""
    device, (a, b, c, d) = source.device, view.unproject
    _check("color", color, source, is_depth=False)
    conversion = _depth_rows(view, depth_range) @ ((a, b), (c, d))
    is_reversed, is_linear = depth_range[0] > depth_range[1], color.format.endswith(("-srgb", "float"))
    wanted = {"DEPTH": depth is not None, "OVER": over, "LINEAR": is_linear, "REVERSED": is_reversed}
    flags, depth_target = tuple(name for name, is_on in wanted.items() if is_on), None
    if depth is not None:
        _check("depth", depth, source, is_depth=True)
        depth_target = depth_attachment(depth.create_view(label="depth"))
        depth_target |= {"stencil_load_op": "load", "stencil_store_op": "store"} if "stencil" in depth.format else {}
    with gpu_errors(), _naming_foreign_textures():
        uniform, encoder = Buffer(device, "hosting", UNIFORM), Encoder(device)
        uniform.write(conversion.astype(np.float32))
        pipeline = _pipeline(device, flags, color.format, depth and depth.format, color.sample_count)
        drawing = encoder.begin_render_pass(
            color_attachments=[attachment(color.create_view(label="color"))], depth_stencil_attachment=depth_target
        )
        inputs = Bindings(device, "FRAGMENT", **_KINDS)(
            picture=source.picture, depths=source.gbuffer.depth, conversion=uniform.handle
        )
        cover(drawing, pipeline, inputs)
        drawing.end()
        encoder.submit()


@contextmanager
def _naming_foreign_textures() -> Iterator[None]:
    """A texture does not tell its device, but wgpu refuses the view of another device's, and quotes its label."""
    try:
        yield
    except wgpu.GPUValidationError as error:
        if not (found := re.search(r"TextureView with '(color|depth)' label doesn't match Device", str(error))):
            raise
        advice = "make the renderer with Renderer(device=device)"
        raise InputError(f"{found[1]}: the texture is another device's; {advice}") from error


def _depth_rows(view: View, depth_range: tuple[float, float]) -> Annotated[NDArray[np.float64], "2 x 2"]:
    """The matrix that takes (distance along the view axis, 1) to the z and w of the host's clip space."""
    if not isinstance(depth_range, tuple | list) or len(depth_range) != 2 or depth_range[0] == depth_range[1]:
        raise InputError(f"depth_range: expected the distances at depth 0 and at depth 1, not {depth_range!r}")
    distance = checks.number() if view.is_orthographic else checks.number(0, exclusive=True)
    zero, one = (
        each if each == math.inf and not view.is_orthographic else checks.checked("depth_range", distance, each)
        for each in depth_range
    )
    if view.is_orthographic:
        return np.array([[1 / (one - zero), -zero / (one - zero)], [0, 1]])
    span = 1 / zero - 1 / one
    return np.array([[1 / zero / span, -1 / span], [1, 0]])


def _check(key: str, texture: wgpu.GPUTexture, source: Targets, *, is_depth: bool) -> None:
    """Refuse a texture that the frame cannot be drawn into. `key` is the name of the caller's argument."""
    if not isinstance(texture, wgpu.GPUTexture) or texture.format.startswith("depth") != is_depth:
        raise InputError(f"{key}: expected a wgpu texture of a {key} format, not {texture!r}")
    if tuple(texture.size[:2]) != source.size:
        sizes = ("{} x {}".format(*each[:2]) for each in (texture.size, source.size))
        raise InputError("{}: the texture is {}, but the frame is {}".format(key, *sizes))
    if not texture.usage & wgpu.TextureUsage.RENDER_ATTACHMENT:
        raise InputError(f"{key}: the texture needs the usage RENDER_ATTACHMENT")


def _pipeline(
    device: wgpu.GPUDevice, flags: tuple[str, ...], color: str, depth: str | None, samples: int
) -> wgpu.GPURenderPipeline:
    compare = "always" if "OVER" not in flags else "greater-equal" if "REVERSED" in flags else "less-equal"
    return render_pipeline(
        device,
        "hosting",
        (layout(device, "FRAGMENT", **_KINDS),),
        vertex="cover",
        fragment="paste",
        targets=(color,),
        flags=flags,
        depth_compare=depth and compare,
        depth_format=depth or DEPTH_FORMAT,
        samples=samples,
    )
