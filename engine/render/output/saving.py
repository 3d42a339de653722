"""A frame's passes as files."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from veduta.core.arrays import Array, DepthImage, NormalImage, Pixels
from veduta.core.checked import checked, choice
from veduta.core.errors import FileError, require_extra
from veduta.core.exr import write_exr
from veduta.core.files import replacing
from veduta.render.output.readback import Readback

PASSES = ("color", "depth", "normal", "node", "clusters")
_SUFFIXES = (".png", ".jpg", ".jpeg", ".exr", ".npy")


def check_picture_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        cause = f'cannot write a picture as "{path.suffix}"' if path.suffix else "has no suffix to tell its format by"
        raise FileError(path, f"{cause}; use one of {', '.join(_SUFFIXES)}")
    if path.suffix.lower() == ".exr":
        require_extra("OpenEXR", "exr", f"writing {path}")


class Pictures(Protocol):
    """The passes of a `Frame`."""

    @property
    def color(self) -> Pixels: ...
    @property
    def depth(self) -> DepthImage: ...
    @property
    def normal(self) -> NormalImage: ...


def save_pass(frame: Pictures, readback: Readback, path: Path, name: str) -> None:
    checked("pass", choice(*PASSES), name)
    write_picture(path, lambda: _values(frame, readback, name), lambda: _picture(frame, readback, name))


def write_picture(path: Path, values: Callable[[], Array], colors: Callable[[], Array]) -> None:
    """EXR and NPY get the values, and PNG and JPEG the colours."""
    import PIL.Image

    check_picture_suffix(path)
    if path.suffix.lower() == ".exr":
        write_exr(path, values())
        return
    stream = io.BytesIO()  # given a file, Pillow does not notice that a full disk has cut a JPEG short
    if path.suffix.lower() == ".npy":
        np.save(stream, values())
    elif path.suffix.lower() == ".png":
        PIL.Image.fromarray(colors()).save(stream, "PNG", compress_level=3)
    else:
        PIL.Image.fromarray(colors()).save(stream, "JPEG", quality=92, subsampling=0)
    with replacing(path) as temporary:
        temporary.write_bytes(stream.getbuffer())


def _values(frame: Pictures, readback: Readback, name: str) -> Array:
    if name == "clusters":
        return readback.clusters(...).astype(np.int32)
    return getattr(frame, "linear" if name == "color" else name)


def _picture(frame: Pictures, readback: Readback, name: str) -> Pixels:
    if name == "color":
        return frame.color
    hit = np.isfinite(frame.depth)
    if name == "depth":  # the nearest is white
        depths = frame.depth[hit] if hit.any() else np.zeros(1)
        shades = 1 - 0.85 * (np.where(hit, frame.depth, 0) - depths.min()) / max(np.ptp(depths), 1e-30)
        colors = np.repeat(shades[..., None], 3, axis=2)
    elif name == "normal":
        colors = frame.normal / 2 + 0.5
    else:
        colors = _label_colors(_values(frame, readback, name))
    return np.rint(255 * np.where(hit[..., None], colors, 0)).astype(np.uint8)


def _label_colors(labels: Array) -> Array:
    """Neighbouring numbers get far-apart colours, by the additive recurrence of Roberts 2018."""
    return 0.25 + 0.75 * (labels[..., None] * np.array([0.8191725134, 0.6710436067, 0.5497004779]) % 1)
