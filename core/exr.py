"""OpenEXR pictures."""

import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, import_extra
from veduta.core.files import open_plain, os_errors, replacing
from veduta.core.text import printable

EXR_MAGIC = b"v/1\x01"
_MAX_PIXELS = 32768 * 16384
# Above 4096², a picture must also have a byte for this many pixels, or a tiny file could claim gigabytes.
_MAX_PIXELS_PER_BYTE = 4000
_ANY_RATIO_BELOW = 4096**2

_terminal = threading.Lock()


class ExrPicture(NamedTuple):
    pixels: Array  # H x W x 3 floats
    envmap: str | None  # "latlong" or "cube", where the file says that it is one of OpenEXR's environment maps
    alpha: Array | None  # H x W floats, by which the pixels have been multiplied


def read_exr(path: Path) -> Array:
    """H x W x 3 floats, from the channels R, G and B, or from a grey picture's one channel."""
    return read_exr_picture(path).pixels


def read_exr_picture(path: Path) -> ExrPicture:
    with open_plain(path) as stream, os_errors(path):
        if stream.read(len(EXR_MAGIC)) != EXR_MAGIC:
            raise FileError(path, "not an OpenEXR picture")
        limit = min(_MAX_PIXELS, max(_ANY_RATIO_BELOW, _MAX_PIXELS_PER_BYTE * path.stat().st_size))
    openexr = import_extra("OpenEXR", "exr", f"reading {path}")
    with _captured_output() as printed:
        try:
            header = dict(openexr.File(str(path), header_only=True).header())
            width, height = (int(high) - int(low) + 1 for low, high in zip(*header["dataWindow"], strict=True))
            if width * height > limit:
                raise FileError(path, f"claims {width} x {height} pixels; the limit for a file this size is {limit:,}")
            whole = openexr.File(str(path), separate_channels=True)
            channels = {name: each.pixels for name, each in whole.channels().items()}
        except (RuntimeError, ValueError, LookupError, OSError) as error:
            printed.seek(0)
            cause = printed.readline().decode(errors="replace").removeprefix(f"{path}: ") or str(error)
            raise FileError(path, f"is truncated or damaged ({printable(cause)})") from None
    names = _color_channels(list(channels))
    if names is None or any(channels[name].shape != (height, width) for name in names):
        raise FileError(path, f"needs the channels R, G and B at full size, and has {', '.join(channels) or 'none'}")
    if channels[names[0]].dtype == object:
        raise FileError(path, "holds deep pixels; flatten it")
    envmap = {openexr.ENVMAP_LATLONG: "latlong", openexr.ENVMAP_CUBE: "cube"}.get(header.get("envmap"))
    layer, dot, _ = names[0].rpartition(".")
    alpha = None if (name := f"{layer}{dot}A") in names else channels.get(name)
    alpha = alpha.astype(np.float32) if alpha is not None and alpha.shape == (height, width) else None
    return ExrPicture(np.stack([channels[name] for name in names], axis=-1).astype(np.float32), envmap, alpha)


def decode_exr(name: str, encoded: bytes) -> ExrPicture:
    """An OpenEXR picture that is in memory. `name` is for messages."""
    with os_errors(Path(name)), tempfile.TemporaryDirectory() as folder:  # OpenEXR 3.3 reads only files
        (path := Path(folder, "picture.exr")).write_bytes(encoded)
        try:
            return read_exr_picture(path)
        except FileError as error:
            raise FileError(name, error.cause.replace(str(path), name)) from None


def _color_channels(names: list[str]) -> list[str] | None:
    """Red, green and blue: of no layer, of Blender's finished picture, or of the only layer; or else one grey."""
    layers = [name[:-1] for name in names if name.rpartition(".")[2] == "R"]
    layers = [layer for layer in layers if f"{layer}G" in names and f"{layer}B" in names]
    finished = [layer for layer in layers if layer.endswith("Combined.")]
    if len(chosen := [""] if "" in layers else finished or layers) == 1:
        return [chosen[0] + letter for letter in "RGB"]
    greys = [name for name in names if name != "A"] or names
    return greys * 3 if len(greys) == 1 else None


@contextmanager
def _captured_output() -> Iterator[IO[bytes]]:
    """OpenEXR reports damage by printing, from C and from Python, and has no switch for it."""
    with _terminal, tempfile.TemporaryFile() as capture, ExitStack() as undo:
        for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
            with suppress(OSError, ValueError, AttributeError):  # a host may have closed it, or have none
                stream.flush()
                saved = os.dup(descriptor)
                undo.callback(os.close, saved)
                undo.callback(os.dup2, saved, descriptor)
                os.dup2(capture.fileno(), descriptor)
        with redirect_stdout(io.StringIO()):
            yield capture


def write_exr(path: Path, pixels: Array) -> None:
    """H x W x 3 as R, G and B, or H x W as Y, in 32-bit floats."""
    openexr = import_extra("OpenEXR", "exr", f"writing {path}")
    channels = {"RGB" if pixels.ndim == 3 else "Y": np.ascontiguousarray(pixels, np.float32)}
    with replacing(path) as temporary:
        try:
            openexr.File({"compression": openexr.ZIP_COMPRESSION}, channels).write(str(temporary))
        except RuntimeError as error:
            raise FileError(path, f"cannot write: {error}") from None
