"""How far a picture is from its reference."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from veduta.core.arrays import Array, FloatArray, ImageMask, Pixels, RadianceImage
from veduta.core.checked import checked, integer
from veduta.core.color import srgb_to_linear
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors
from veduta.materials.hdr import read_radiance
from veduta.materials.image import Image
from veduta.reference.flip import flip_map
from veduta.reference.pictures import developed
from veduta.render.output.saving import write_picture
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene

LINEAR_SUFFIXES = (".exr", ".hdr", ".pic", ".pfm", ".npy")
PICTURE_SUFFIXES = (*LINEAR_SUFFIXES, ".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp")

_BORDER = 5  # pixels next to the background, which `error` leaves out
_CAP = 4  # times the mean
_BLUR = 1.5  # pixels
_MIDDLE_GREY = 0.18
_HEAT = np.array([(0, 0, 4), (80, 18, 123), (182, 54, 121), (251, 136, 97), (252, 253, 191)])

Picture: TypeAlias = str | PathLike[str] | Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """Differences are in linear values, and relative to the reference's mean."""

    relative_rms: float  # of every pixel
    error: float  # of surfaces away from the background, with highlights capped, after a slight blur
    mean_ratio: float  # the picture's mean over the reference's
    flip: float  # the mean of `error_map`
    error_map: FloatArray = field(repr=False)  # H x W: FLIP (Andersson et al. 2020), from 0 for alike to 1

    def figures(self) -> dict[str, Any]:
        """For JSON. What is infinite, against a black reference, is None."""
        values = {key: getattr(self, key) for key in ("relative_rms", "error", "mean_ratio", "flip")}
        finite = {key: value if np.isfinite(value) else None for key, value in values.items()}
        return {"size": list(self.error_map.shape[::-1]), **finite}

    def save(self, path: str | PathLike[str]) -> None:
        """The error map: as PNG or JPEG from black through purple to pale yellow, or its values as EXR or NPY."""
        write_picture(Path(path), lambda: self.error_map, lambda: heat_map(self.error_map))


class ComparedPictures(NamedTuple):
    """A comparison, with the two tone-mapped sRGB pictures that its FLIP map was made from."""

    comparison: Comparison
    picture: Pixels
    reference: Pixels


class _Loaded(NamedTuple):
    linear: Array
    color: Array | None  # sRGB bytes, where it is known how the picture is shown


def compare(
    a: Picture | Scene,
    b: Picture | None = None,
    *,
    camera: Camera | str | None = None,
    size: tuple[int, int] = (320, 240),
    samples: int = 256,
    seed: int = 0,
    **renderer: Any,
) -> Comparison:
    """Compare the picture `a` with the reference `b`, or the scene `a` in real time with its path-traced reference.

    A picture is a path, or H x W x 3 linear floats or sRGB bytes. The other arguments are for a scene: those of
    `render_reference`, and of `Renderer`.
    """
    if isinstance(a, Scene):
        if b is not None:
            raise InputError("compare a scene alone, or two pictures")
        return compare_scene(a, camera, size, samples, seed, **renderer).comparison
    if b is None:
        raise InputError("expected two pictures, or one Scene; open a file with veduta.load")
    if renderer:
        raise InputError(f"{', '.join(renderer)}: no such setting for two pictures")
    picture, reference = _load(a), _load(b)
    if picture.linear.shape != reference.linear.shape:
        sizes = ("{1} x {0}".format(*each.linear.shape) for each in (picture, reference))
        raise InputError("the pictures differ in size: {} and {}".format(*sizes))
    if (picture.color is None) != (reference.color is None):
        raise InputError("one picture is linear and the other tone-mapped; save both as .exr, or both as .png")
    return _measure(picture, reference, None).comparison


def surface_error(picture: RadianceImage, reference: RadianceImage, is_surface: ImageMask | None = None) -> float:
    """The RMS difference over the mean radiance, as it matters for lighting.

    It counts only what is 5 pixels or more from the background, caps highlights at 4 times the mean, and blurs by
    1.5 pixels, so that neither silhouettes, glints nor the reference's noise swamp it.
    """
    from scipy.ndimage import distance_transform_edt, gaussian_filter

    inside = np.ones(reference.shape[:2], bool)
    if is_surface is not None and is_surface.any() and not is_surface.all():
        deep = distance_transform_edt(is_surface) >= _BORDER
        inside = deep if deep.any() else is_surface
    mean = reference[inside].mean(dtype=np.float64)
    difference = np.minimum(picture, _CAP * mean) - np.minimum(reference, _CAP * mean) if mean > 0 else picture
    return _ratio(_rms(gaussian_filter(difference, (_BLUR, _BLUR, 0))[inside]), mean)


def heat_map(error_map: FloatArray) -> Pixels:
    """H x W errors from 0 to 1 as sRGB colours, from black through purple to pale yellow."""
    heat = [np.interp(error_map, np.linspace(0, 1, len(_HEAT)), channel) for channel in _HEAT.T]
    return np.rint(np.stack(heat, axis=-1)).astype(np.uint8)


def compare_scene(
    scene: Scene, camera: Camera | str | None, size: tuple[int, int], samples: int, seed: int = 0, **settings: Any
) -> ComparedPictures:
    """Draw a view in real time and by path tracing, and compare the two. `settings` are those of `Renderer`."""
    from veduta.reference.tracing import render_reference
    from veduta.render.renderer import Renderer

    checked("samples", integer(1, 2**24), samples)
    with Renderer(size, **settings) as renderer:
        frame = renderer.render(scene, camera)
        picture, is_surface = _Loaded(frame.linear, frame.color), np.isfinite(frame.depth)
    traced = render_reference(scene, frame.camera, size=size, samples=samples, seed=seed)
    return _measure(picture, _Loaded(traced.linear, traced.color), is_surface)


def _measure(picture: _Loaded, reference: _Loaded, is_surface: ImageMask | None) -> ComparedPictures:
    a, b = picture.linear.astype(np.float64), reference.linear.astype(np.float64)
    exposure = _MIDDLE_GREY / (b.mean() or a.mean() or 1)
    shown = [developed(each.linear, exposure) if each.color is None else each.color for each in (reference, picture)]
    error_map = flip_map(shown[1] / 255, shown[0] / 255)
    mean_ratio = _ratio(a.mean(), b.mean()) if a.any() or b.any() else 1.0
    rms = _ratio(_rms(a - b), b.mean())
    comparison = Comparison(rms, surface_error(a, b, is_surface), mean_ratio, float(error_map.mean()), error_map)
    return ComparedPictures(comparison, shown[1], shown[0])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.square(values).mean()))


def _ratio(value: float, whole: float) -> float:
    return float(value / whole) if whole > 0 else np.inf if value else 0.0


def _load(picture: Picture | Scene) -> _Loaded:
    if not isinstance(picture, str | PathLike):
        return _from_array(picture)
    path = Path(picture)
    try:
        if path.suffix.lower() == ".npy":
            return _from_array(_read_npy(path))
        if path.suffix.lower() in LINEAR_SUFFIXES:
            return _from_array(read_radiance(path))
        return _from_array(Image.from_file(path).pixels())
    except InputError as error:
        raise FileError(path, str(error)) from None


def _read_npy(path: Path) -> Array:
    try:
        with os_errors(path):  # mapped, so that a header cannot claim more than the file holds
            return np.array(np.lib.format.open_memmap(path, "r"))
    except Exception as error:  # numpy reports a damaged header with many types
        if isinstance(error, FileError):
            raise
        raise FileError(path, f"not a numpy array that can be read ({error})") from None


def _from_array(pixels: Any) -> _Loaded:
    if not isinstance(pixels, np.ndarray):
        raise InputError(f"expected a picture's path, or an array such as frame.linear, not {type(pixels).__name__}")
    is_typed = pixels.dtype == np.uint8 or pixels.dtype.kind == "f"
    if not (is_typed and pixels.size and pixels.ndim >= 2 and pixels.shape[2:] in ((), (3,), (4,))):
        raise InputError(f"expected H x W x 3 floats or bytes, not {pixels.dtype} of shape {pixels.shape}")
    pixels = np.ascontiguousarray(pixels[..., :3] if pixels.ndim == 3 else np.stack([pixels] * 3, axis=-1))
    if pixels.dtype == np.uint8:
        return _Loaded(srgb_to_linear(np.arange(256) / 255)[pixels], pixels)
    if len(wrong := np.argwhere(~np.isfinite(pixels))):
        raise InputError(f"the pixel at x = {wrong[0, 1]}, y = {wrong[0, 0]} is not finite")
    return _Loaded(np.maximum(pixels, 0).astype(np.float64), None)
