"""A drawn frame. Its pictures stay on the GPU until they are asked for."""

import math
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array, DepthImage, IdImage, NormalImage, Pixels, RadianceImage, Vec3
from veduta.core.errors import InputError
from veduta.gpu.device import gpu_errors
from veduta.render.output import hosting
from veduta.render.output.readback import Readback
from veduta.render.output.saving import save_pass
from veduta.render.stats import Stats
from veduta.render.view import View
from veduta.scene.camera import Camera
from veduta.scene.node import Node
from veduta.scene.scene import Scene
from veduta.scene.snapshot import Snapshot


@dataclass(frozen=True)
class Hit:
    """What a pixel shows. `instance` is None outside instanced nodes, and `face` where a mesh has no face numbers."""

    node: Node
    instance: int | None
    face: int | None
    position: Vec3
    normal: Vec3
    depth: float


class Drawn(NamedTuple):
    """What a frame was made from and holds, for the viewer and the measuring tools."""

    readback: Readback
    view: View
    snapshot: Snapshot


class Frame:
    """All arrays have row 0 on top, and stay valid after the renderer draws again or closes."""

    def __init__(
        self, readback: Readback, scene: Scene, camera: Camera, view: View, snapshot: Snapshot, stats: Stats
    ) -> None:
        self._readback, self._scene, self._view, self._snapshot = readback, scene, view, snapshot
        self.camera, self.size, self.stats = camera, view.size, stats

    @cached_property
    def color(self) -> Pixels:
        """H x W x 3 bytes: the tone-mapped sRGB picture."""
        return np.ascontiguousarray(self._readback.picture[..., :3])

    @cached_property
    def linear(self) -> RadianceImage:
        """H x W x 3 floats: radiance in cd/m², before exposure."""
        return self._readback.radiance[..., :3].astype(np.float32) / np.float32(self._readback.exposure)

    @cached_property
    def depth(self) -> DepthImage:
        """H x W floats: metres along the view axis at each pixel's centre, infinite where nothing is hit."""
        return self._view.depth(self._readback.stored_depth).astype(np.float32)

    @cached_property
    def normal(self) -> NormalImage:
        """H x W x 3 floats: the shading normal in the world, zero where nothing is hit."""
        return self._readback.normals(...) * (self._readback.stored_depth > 0)[..., None]

    @cached_property
    def node(self) -> IdImage:
        """H x W integers: a number for each node, -1 where nothing is hit. `pick` tells which node it is."""
        return np.append(self._snapshot.rows["node"], np.int32(-1))[self._readback.placements(...)]

    def wait(self) -> None:
        """Return when the GPU has finished the frame. Reading any of its pictures waits too."""
        with gpu_errors():
            self._readback.in_flight.wait()

    def pick(self, x: float, y: float) -> Hit | None:
        """What the pixel x from the left and y from the top shows, or None for the background."""
        if not (0 <= x < self.size[0] and 0 <= y < self.size[1]):
            raise InputError(f"({x}, {y}) is outside the picture of {self.size[0]} x {self.size[1]}")
        pixel = math.floor(y), math.floor(x)
        if (placement := int(self._readback.placements(pixel))) < 0:
            return None
        number, instance = self._snapshot.rows[placement].item()[:2]
        face = int(self._readback.ids[pixel][1])
        depth = float(self._view.depth(self._readback.stored_depth[pixel]))
        origin, direction = self._view.ray(pixel[1] + 0.5, pixel[0] + 0.5)
        return Hit(
            node=Node(self._scene, number, self._snapshot.entries[number]),
            instance=None if instance < 0 else instance,
            face=None if face < 0 else face,
            position=tuple((origin + depth * direction).tolist()),
            normal=tuple(self._readback.normals(pixel).tolist()),
            depth=depth,
        )

    def draw_into(
        self,
        color: wgpu.GPUTexture,
        depth: wgpu.GPUTexture | None = None,
        *,
        depth_range: tuple[float, float] = (0.1, 1000.0),
        over: bool = False,
    ) -> None:
        """Copy the picture, and its depth, into a host's textures of the same size, without leaving the GPU.

        `depth_range` holds the distances at which the host's depth is 0 and 1. With `over`, the background is left out
        and the rest is tested against the depth that is there.
        """
        if self._readback.is_detached:
            raise InputError("this frame has left the GPU; draw it into a texture before rendering two more")
        hosting.draw_into(self._readback.targets, self._view, color, depth, depth_range, over)

    def clip_matrix(self, depth_range: tuple[float, float] = (0.1, 1000.0)) -> Array:
        """4 x 4, from the world to clip space, for a host that draws into the same picture."""
        return hosting.clip_matrix(self._view, depth_range)

    def save(self, path: str | PathLike[str], pass_name: str = "color") -> None:
        """Write "color", "depth", "normal", "node" or "clusters": PNG and JPEG to look at, EXR and NPY to measure."""
        save_pass(self, self._readback, Path(path), pass_name)

    def __drawn__(self) -> Drawn:
        return Drawn(self._readback, self._view, self._snapshot)


def drawn(frame: Frame) -> Drawn:
    """The inside of a frame. It is not part of the public API."""
    return frame.__drawn__()
