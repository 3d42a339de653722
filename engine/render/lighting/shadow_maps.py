"""A lamp's depth pictures, side by side in one texture. They are kept until the lamp or the scene changes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Box, Boxes, Floats, Mask, Records, Vector
from veduta.gpu.pipelines import DEPTH_FORMAT
from veduta.render.lighting.lamps import Lamp
from veduta.render.view import View
from veduta.scene.camera import Camera

COLUMNS = 3
_NARROW = 62.0  # degrees: a spot that opens less needs one picture, and any other lamp the six of a cube
_CUBE_SLOPE = 1.01
_MOST_SORTED = 2000  # placements, among which the ground is looked for

_Square = tuple[list[float], float]  # across a distant lamp's light: the middle, and half the side


class Casters(NamedTuple):
    """Boxes round all that casts shadows, and round what stands on its ground."""

    bounds: Box
    standing: Box

    @classmethod
    def of(cls, bounds: Box, boxes: Boxes, visible: Mask) -> "Casters":
        if len(boxes) > _MOST_SORTED:
            return cls(bounds, bounds)
        boxes = boxes[visible]
        extents = boxes[:, 1] - boxes[:, 0]
        widths = extents.max(axis=1)
        rest = boxes[(extents[:, 1] > widths / 50) | (widths < math.dist(*bounds) / 4)]
        return cls(bounds, np.array([rest[:, 0].min(axis=0), rest[:, 1].max(axis=0)]) if len(rest) else bounds)


class _Drawn(NamedTuple):
    """What a tile holds."""

    view: View
    casters: object
    is_final: bool  # no page or texture of its casters was on its way
    is_heavy: bool


class ShadowMap:
    """A distant lamp has a picture of the whole scene, and may have a closer one: see `_Cascades`.

    `tiles` are the views that the shaders read it by. They are those that are `wanted`, unless it `may_lag`: then a
    close cascade stays where it is until it has been drawn anew, and the whole scene's covers what that misses.
    """

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self.view: wgpu.GPUTextureView | None = None
        self.tiles: dict[int, View] = {}
        self.wanted: dict[int, View] = {}
        self.may_lag = False
        self._drawn: dict[int, _Drawn] = {}
        self._views: _LampViews | None = None

    def aim(self, lamp: Lamp, casters: Casters, camera: View, size: int, *, is_still: bool) -> None:
        self.size = size = size // 2 if lamp.kind != "directional" and lamp.opening >= _NARROW else size
        if (views := self._views) is None or not (
            views.lamp is lamp and views.casters is casters and views.size == size
        ):
            views = self._views = (_Cascades if lamp.kind == "directional" else _LampViews)(lamp, casters, size)
        self.wanted = views.for_camera(camera)
        is_same_lamp = self.wanted.keys() == self._drawn.keys() and self.wanted[0].same_as(self._drawn[0].view)
        self.may_lag = is_same_lamp and not is_still and any(each.is_heavy for each in self._drawn.values())
        self.tiles = {number: each.view for number, each in self._drawn.items()} if self.may_lag else self.wanted
        count = 6 if max(self.tiles) > 1 else max(self.tiles) + 1
        shape = min(count, COLUMNS) * size, -(-count // COLUMNS) * size, 1
        if self.view is None or self.view.texture.size != shape:
            self.close()
            usage = "RENDER_ATTACHMENT|TEXTURE_BINDING"
            self.view = self._device.create_texture(
                label="shadow", size=shape, format=DEPTH_FORMAT, usage=usage
            ).create_view()

    def due(self, casters: object) -> list[int]:
        """The tiles that this frame must draw."""
        self._drawn = {number: each for number, each in self._drawn.items() if number in self.tiles}
        stale = [
            number for number in self.tiles if number not in self._drawn or self._drawn[number].casters is not casters
        ]
        return sorted({*stale, *([] if self.may_lag else self.improvable())})

    def improvable(self) -> list[int]:
        """The tiles that were drawn from another view than the wanted one, or before all their pages had come."""
        drawn = self._drawn.items()
        return [number for number, each in drawn if not (each.is_final and each.view.same_as(self.wanted[number]))]

    def mark_drawn(self, tile: int, view: View, casters: object, *, is_final: bool, is_heavy: bool) -> None:
        self._drawn[tile] = _Drawn(view, casters, is_final, is_heavy)

    def describe(self, record: Records, eye: Vector) -> None:
        """Fill in the shadow's part of a `LAMP`."""
        first = self.tiles[0]
        record["tile_size"], record["unproject"] = self.size, first.unproject
        record["slope"], record["is_cube"] = first.lens.slope_y, max(self.tiles) > 1
        for i, tile in enumerate((first, self.tiles.get(1, first))):
            record["cascades"][i] = *(tile.eye - eye), tile.lens.half_y

    def close(self) -> None:
        if self.view is not None:
            self.view.texture.destroy()
        self.view, self._drawn = None, {}


def _half_width(box: Box, lamp: Lamp) -> float:
    return float(np.abs(lamp.frame[:2]).dot(box[1] - box[0]).max()) / 2


class _LampViews:
    """What a lamp sees of the casters, by tile. It is worked out once, and not in each frame."""

    def __init__(self, lamp: Lamp, casters: Casters, size: int) -> None:
        self.lamp, self.casters, self.size = lamp, casters, size

    def for_camera(self, camera: View) -> dict[int, View]:
        return self._near_views

    @cached_property
    def _near_views(self) -> dict[int, View]:
        return {face: self._view(each) for face, each in _near_cameras(self.lamp, self.casters.bounds).items()}

    def _view(self, camera: Camera) -> View:
        return View(camera, (self.size, self.size), self.casters.bounds, 1.0)


class _Cascades(_LampViews):
    """A distant lamp's. The closer one holds all that stands on the ground, or what the camera looks at, if less."""

    def __init__(self, lamp: Lamp, casters: Casters, size: int) -> None:
        super().__init__(lamp, casters, size)
        bounds, standing = casters
        self._middle, self._radius = bounds.mean(axis=0), 1.02 * _half_width(bounds, lamp) or 1.0
        extents = np.ptp(bounds, axis=0)
        self._is_wide = extents[1] < extents.max() / 10
        blur = (
            2 * lamp.spread * math.dist(*standing) + 8 * self._radius / size
        )  # a penumbra, and the whole one's texels
        self._standing = self._across(standing.mean(axis=0)).tolist(), 1.02 * _half_width(standing, lamp) + blur
        self._whole = self._looking([0.0, 0.0], self._radius)
        self._close: tuple[_Square, View] | None = None

    def for_camera(self, camera: View) -> dict[int, View]:
        if (square := self._close_square(camera)) is None:
            return {0: self._whole}
        if self._close is None or self._close[0] != square:
            self._close = square, self._looking(*square)
        return {0: self._whole, 1: self._close[1]}

    def _close_square(self, camera: View) -> _Square | None:
        focus, height = camera.distance, camera.eye[1] - self.casters.bounds[0, 1]
        if height > 0 and self._is_wide:  # on wide ground, the eye's height tells how far one sees well
            focus = min(max(focus, 3 * height), 8 * height)
        close = 2.0 ** math.ceil(math.log2(1.5 * focus))  # in steps, so that it is seldom redrawn
        if 0 < self._standing[1] < min(close, self._radius / 2):
            return self._standing
        if close >= self._radius / 2:
            return None
        target = self._across(camera.eye - 0.6 * focus * camera.axes[2])
        return (np.rint(target / close * 3) * close / 3).tolist(), close

    def _across(self, point: Vector) -> Floats:
        """From the scene's middle, along the lamp's right and up."""
        return (point - self._middle) @ self.lamp.frame[:2].T

    def _looking(self, offset: list[float], half: float) -> View:
        frame = self.lamp.frame
        start = self._middle - frame[2] * (math.dist(*self.casters.bounds) or 1.0)
        eye = start + offset @ frame[:2]
        target = self._middle + eye - start
        return self._view(Camera(eye=eye, target=target, up=frame[1], projection="orthographic", height=2 * half))


def _near_cameras(lamp: Lamp, bounds: Box) -> dict[int, Camera]:
    """Face 2a + s looks along axis a of (direction, left, up), or against it if s is 1. So in `shadow.wgsl`."""
    axes, size = np.array([lamp.frame[2], -lamp.frame[0], lamp.frame[1]]), math.dist(*bounds) or 1.0
    slope = math.tan(math.radians(max(lamp.opening, 1) + 1)) if lamp.opening < _NARROW else _CUBE_SLOPE
    cameras, near = {}, 1e-3 * min(size, 20 * np.ptp(bounds, axis=0).min() or size)
    for face in [0] if lamp.opening < _NARROW else [each for each in range(6) if each != 1 or lamp.opening > 120]:
        ahead, up = axes[face // 2] * (1 - face % 2 * 2), axes[(face // 2 + 2) % 3]
        fov = 2 * math.degrees(math.atan(slope))
        cameras[face] = Camera(eye=lamp.position, target=lamp.position + size * ahead, up=up, fov=fov, near=near)
    return cameras
