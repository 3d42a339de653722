"""Reading pictures of radiance: Radiance RGBE (Ward 1991), OpenEXR, PFM, and ordinary sRGB pictures."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import BYTE_TO_LINEAR
from veduta.core.errors import FileError
from veduta.core.exr import EXR_MAGIC, read_exr
from veduta.core.kernel import kernel
from veduta.core.text import read_data
from veduta.materials.image import Image

XYZ_TO_RGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]], np.float32)

_RESOLUTION = re.compile(rb"\r?\n\r?\n([-+])([XY]) +(\d{1,5}) +([-+])(?!\2)[XY] +(\d{1,5}) *\r?\n")
_EXPOSURE = re.compile(rb"^EXPOSURE=(.*)$", re.MULTILINE)
_PFM_HEADER = re.compile(rb"P([Ff])\s+(\d{1,6})\s+(\d{1,6})\s+(-?)\+?[\d.]+(?:[eE][-+]?\d+)? *(?:\r\n|\s)")
_BEST_RATIO = 64  # two bytes stand for a run of 127


def read_radiance(path: Path) -> Array:
    """H x W x 3 linear floats, row 0 on top."""
    data = read_data(path)
    if data.startswith(b"#?"):
        return read_rgbe(path, data)
    if data.startswith(EXR_MAGIC):
        return read_exr(path)
    if data.startswith((b"PF", b"Pf")):
        return _read_pfm(path, data)
    return BYTE_TO_LINEAR[Image.from_bytes(str(path), data).pixels()[..., :3]]


def _read_pfm(path: Path, data: bytes) -> Array:
    """The sign of the scale gives the byte order. Its size is ignored, as most programs do."""
    if (match := _PFM_HEADER.match(data)) is None:
        raise FileError(path, 'its header is not a size and a scale, such as "PF 1024 512 -1.0"')
    width, height, channels = int(match[2]), int(match[3]), 3 if match[1] == b"F" else 1
    if not 0 < 4 * (count := width * height * channels) <= len(data) - match.end():
        raise FileError(path, f"claims {width} x {height} pixels in only {len(data) - match.end():,} bytes")
    pixels = np.frombuffer(data, "<f4" if match[4] else ">f4", count, match.end()).reshape(height, width, channels)
    return np.broadcast_to(pixels[::-1], (height, width, 3)).astype(np.float32, order="C")


def read_rgbe(path: Path | str, data: bytes) -> Array:
    if (match := _RESOLUTION.search(data, 0, 2**16)) is None:
        raise FileError(path, 'its header does not end in a size such as "-Y 512 +X 1024"')
    header, body = data[: match.start()], np.frombuffer(data, np.uint8, offset=match.end())
    height, width = int(match[3]), int(match[5])
    if not 0 < 4 * width * height <= _BEST_RATIO * len(body):
        raise FileError(path, f"claims {width} x {height} pixels in only {len(body):,} bytes")
    pixels = np.empty((height, width, 4), np.uint8)
    if (rows := _decode_rows(body, pixels)) < height:
        raise FileError(path, "is truncated or damaged", f"row {rows} of {height}")
    factors = np.ldexp(np.float32(1), np.arange(256) - 136)
    factors[0] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        radiance = pixels[..., :3] * (factors / np.float32(_exposure(header)))[pixels[..., 3:]]
        if b"32-bit_rle_xyze" in header:
            radiance = radiance @ XYZ_TO_RGB.T
    y_sign, x_sign = match[1], match[4]
    if match[2] == b"X":  # stored column by column
        radiance, y_sign, x_sign = radiance.swapaxes(0, 1), x_sign, y_sign
    return radiance[:: 1 if y_sign == b"-" else -1, :: 1 if x_sign == b"+" else -1]


def _exposure(header: bytes) -> float:
    """What the pixels have been multiplied by since they were measured. Some programs write 0 for "unknown"."""
    product = 1.0
    for value in _EXPOSURE.findall(header):
        with suppress(ValueError):
            product *= float(value)
    return product if 1e-30 < product < 1e30 else 1.0


@kernel
def _decode_rows(body: Array, pixels: Array) -> int:
    """Each row is plain, or run-length coded channel by channel. Returns how many were whole."""
    height, width, _ = pixels.shape
    at = 0
    for y in range(height):
        if at + 4 <= len(body) and body[at] == 2 and body[at + 1] == 2 and body[at + 2] * 256 + body[at + 3] == width:
            at += 4
            for channel in range(4):
                x = 0
                while x < width:
                    code = int(np.int64(body[at])) if at < len(body) else 0
                    count, stride = (code - 128, 0) if code > 128 else (code, 1)
                    if count == 0 or x + count > width or at + 1 + (count - 1) * stride >= len(body):
                        return y
                    for i in range(count):
                        pixels[y, x + i, channel] = body[at + 1 + i * stride]
                    x, at = x + count, at + 2 + (count - 1) * stride
        elif at + 4 * width <= len(body):
            for i in range(4 * width):
                pixels[y, i // 4, i % 4] = body[at + i]
            at += 4 * width
        else:
            return y
    return height
