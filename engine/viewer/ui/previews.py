"""Small pictures of material and environment files, made on the CPU beside the window."""

import threading
from pathlib import Path

import numpy as np
import PIL.Image

from veduta.core.arrays import Array, Pixels, RadianceImage
from veduta.core.cache import file_stamp
from veduta.core.color import LUMINANCE
from veduta.core.errors import VedutaError
from veduta.lighting.layouts import read_environment
from veduta.materials.image import Image
from veduta.reference.pictures import developed
from veduta.viewer.opening import MEASURED, SURROUNDINGS, measured_material

SIZE = 128
_MOST_KEPT = 500
_BACKDROP = 0.02
_LAMPS = {(-0.5, 0.6, 0.62): 2.2, (0.8, 0.1, 0.3): 0.7, (0.1, -0.7, 0.5): 0.35, (0.2, 0.9, -0.3): 0.9}  # lux
_LAMP_SPREAD = 0.16 * np.array([(0, 0, 0), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])


class Previews:
    """Makes previews of files on a thread, one at a time, in the order in which they are asked for."""

    def __init__(self) -> None:
        self._made: dict[tuple[Path, str], Pixels | str] = {}
        self._worker: threading.Thread | None = None
        self.is_awaited = False

    def get(self, path: Path) -> Pixels | str | None:
        """A file's preview, or the message of what is wrong with the file, or None while it is being made."""
        made = self._made.get(key := (path, file_stamp(path)))
        if made is None and not (self._worker and self._worker.is_alive()):
            self._worker = threading.Thread(target=self._make, args=[key], name="veduta-preview", daemon=True)
            self._worker.start()
        self.is_awaited |= made is None
        return made

    def _make(self, key: tuple[Path, str]) -> None:
        if len(self._made) >= _MOST_KEPT:
            del self._made[next(iter(self._made))]
        try:
            self._made[key] = preview(key[0])
        except (VedutaError, MemoryError) as error:
            self._made[key] = str(error)


def preview(path: Path) -> Pixels:
    """A picture of a material or environment file: SIZE x SIZE x 3 sRGB bytes."""
    if path.suffix.lower() in MEASURED:
        material = measured_material(path)
        file: object = material.file
        if hasattr(file, "reflected"):
            return developed(_ball(file), 1.0)
        return _square(developed(file.image(view=(20, 270), light=(40, 135)), 1.4))  # type: ignore[attr-defined]
    if path.suffix.lower() in SURROUNDINGS:
        radiance = read_environment(path)
        radiance = radiance[:: (step := max(len(radiance) // (3 * SIZE), 1)), ::step]
        return _square(developed(radiance, 0.6 / (float(np.percentile(radiance @ LUMINANCE, 80)) or 1)))
    return _square(Image.from_file(path).pixels()[..., :3])


def _square(pixels: Array) -> Array:
    height, width, _ = pixels.shape
    side = min(height, width)
    box = (width - side) / 2, (height - side) / 2, (width + side) / 2, (height + side) / 2
    return np.asarray(PIL.Image.fromarray(np.ascontiguousarray(pixels)).resize((SIZE, SIZE), box=box))


def _ball(brdf: object) -> RadianceImage:
    """Radiance of a sphere under a few soft lamps."""
    x, y = np.meshgrid(*[(np.arange(SIZE) + 0.5 - SIZE / 2) / (0.46 * SIZE)] * 2)
    cover = np.clip((1 - np.hypot(x, y)) * 0.46 * SIZE, 0, 1)
    x, y = x[cover > 0], -y[cover > 0]
    normals = np.c_[x, y, np.sqrt(1 - x * x - y * y)]
    across = np.cross((0.0, 1.0, 0.0), normals)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    frames, radiance = np.stack([across, np.cross(normals, across), normals], axis=1), np.zeros((SIZE, SIZE, 3))
    for middle, lux in _LAMPS.items():
        for way in middle + _LAMP_SPREAD:
            reflected = brdf.reflected(frames[..., 2], frames @ (way / np.linalg.norm(way)))  # type: ignore[attr-defined]
            radiance[cover > 0] += reflected * lux / len(_LAMP_SPREAD)
    return _BACKDROP + (radiance - _BACKDROP) * cover[..., None]
