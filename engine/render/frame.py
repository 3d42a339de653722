"""A drawn frame. Its pictures stay on the GPU until they are asked for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import wgpu

from veduta.core.arrays import Array, Vec3
from veduta.core.errors import InputError
from veduta.render.output import hosting
from veduta.render.output.readback import Readback
from veduta.render.output.saving import save_pass
from veduta.render.view import View
from veduta.scene.camera import Camera
from veduta.scene.node import Node
from veduta.scene.scene import Scene
from veduta.scene.snapshot import Snapshot


@dataclass(frozen=True)
class Stats(Mapping[str, Any]):
    """Figures of one frame, as attributes or as a mapping."""

    triangles: int  # of the cut within the view, before cone culling
    clusters: int
    pixel_error: float  # the bound that was reached
    gpu_mib: float  # geometry and textures
    read_mib: float  # pages decoded since the renderer was opened
    settled: bool  # nothing is on its way that would improve this view

    def _joined(self, later: "Stats") -> "Stats":
        """Of two views in one frame."""
        counts = self.triangles + later.triangles, self.clusters + later.clusters
        error, settled = max(self.pixel_error, later.pixel_error), self.settled and later.settled
        return Stats(*counts, error, later.gpu_mib, later.read_mib, settled)

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


@dataclass(frozen=True)
class Hit:
    """What a pixel shows. `instance` is None outside instanced nodes, and `face` where a mesh has no face numbers."""

    node: Node
    instance: int | None
    face: int | None
    position: Vec3
    normal: Vec3
    depth: float


class Frame:
    """All arrays have row 0 on top, and stay valid after the renderer draws again or closes."""

    def __init__(
        self, readback: Readback, scene: Scene, camera: Camera, view: View, snapshot: Snapshot, stats: Stats
    ) -> None:
        self._readback, self._scene, self._view, self._snapshot = readback, scene, view, snapshot
        self.camera, self.size, self.stats = camera, view.size, stats

    @cached_property
    def color(self) -> Array:
        """H x W x 3 bytes: the tone-mapped sRGB picture."""
        return np.ascontiguousarray(self._readback.picture[..., :3])

    @cached_property
    def linear(self) -> Array:
        """H x W x 3 floats: radiance in cd/m², before exposure."""
        return self._readback.radiance[..., :3].astype(np.float32) / np.float32(self._readback.exposure)

    @cached_property
    def depth(self) -> Array:
        """H x W floats: metres along the view axis at each pixel's centre, infinite where nothing is hit."""
        return self._view.depth(self._readback.stored_depth).astype(np.float32)

    @cached_property
    def normal(self) -> Array:
        """H x W x 3 floats: the shading normal in the world, zero where nothing is hit."""
        return self._readback.normals(...) * (self._readback.stored_depth > 0)[..., None]

    @cached_property
    def node(self) -> Array:
        """H x W integers: a number for each node, -1 where nothing is hit. `pick` tells which node it is."""
        return np.append(self._snapshot.rows["node"], np.int32(-1))[self._readback.placements(...)]

    def wait(self) -> None:
        """Return when the GPU has finished the frame. Reading any of its pictures waits too."""
        self._readback.targets.device.queue.on_submitted_work_done_sync()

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
        save_pass(self, Path(path), pass_name)
