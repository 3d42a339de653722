"""The pictures behind textures, kept as their files hold them and decoded when needed."""

import importlib
import io
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb, srgb_to_linear
from veduta.core.errors import FileError, InputError, how_to_install
from veduta.core.exr import EXR_MAGIC, ExrPicture, decode_exr
from veduta.core.origins import remember
from veduta.core.text import read_data

if TYPE_CHECKING:
    import PIL.Image

MAX_PIXELS = 32768**2
# Above 8192², a picture must also have a byte for this many pixels, or a tiny file could claim gigabytes.
MAX_PIXELS_PER_BYTE = 1000
_ANY_RATIO_BELOW = 8192**2

# Not all that Pillow reads: for some formats it starts another program.
_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "BMP", "GIF", "TIFF", "DDS", "PSD", "PPM", "JPEG2000", "SGI", "PCX", "TGA")
_PNG_MAGIC, _JPEG_MAGIC = b"\x89PNG", b"\xff\xd8\xff"
_TELLING_ALPHA = 12  # below this, a mean of colours in bytes is mostly rounding
_KTX2_MAGIC = b"\xabKTX 20\xbb\r\n\x1a\n"


class Image:
    """An encoded picture: PNG, JPEG, WebP, KTX2, or another common format. `name` is for messages."""

    warning: str | None = None  # what was lost in reading it

    def __init__(self, name: str, size: tuple[int, int], read: Callable[[], bytes]) -> None:
        self.name = name
        self.size = size  # width, height
        self.read = read

    @classmethod
    def from_bytes(cls, name: str, encoded: bytes) -> "Image":
        """Decodes it once, so that a damaged picture is a `FileError` now and not in the middle of a frame."""
        if encoded.startswith(EXR_MAGIC):
            return _ExrImage(name, encoded)
        with _opened(name, encoded) as picture:
            size = picture.size
            picture.draft(None, (1, 1))  # a JPEG shows its damage at an eighth of its size too
            picture.load()
        return cls(name, size, lambda: encoded)

    @classmethod
    def from_file(cls, path: Path) -> "Image":
        return cls.from_bytes(str(path), read_data(path))

    @classmethod
    def from_pixels(cls, pixels: Array, name: str = "array") -> "Image":
        """From H x W, H x W x 3 or H x W x 4 bytes, row 0 on top."""
        import PIL.Image

        if pixels.dtype != np.uint8 or not pixels.size or pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)):
            raise InputError(f"expected H x W x 3 or 4 bytes (uint8), not {pixels.dtype} of shape {pixels.shape}")
        stream = io.BytesIO()
        PIL.Image.fromarray(pixels).save(stream, "PNG", compress_level=1)
        return cls(name, (pixels.shape[1], pixels.shape[0]), stream.getvalue)

    @property
    def as_data(self) -> "Image":
        """The picture for a map that holds no colours, such as normals or roughness: its bytes are its values."""
        return self

    def pixels(self) -> Array:
        """H x W x 4 bytes, row 0 on top."""
        with _opened(self.name, self.read()) as picture:
            return np.asarray(_eight_bits(picture).convert("RGBA"))

    def levels(self) -> Array:
        """With the channels that the file has: H x W for grey, which may have 16 bits or floats; else bytes."""
        with _opened(self.name, self.read()) as picture:
            if picture.mode.startswith("I"):
                return np.clip(np.asarray(picture), 0, 65535).astype(np.uint16)
            if picture.has_transparency_data:
                return np.asarray(picture.convert("RGBA"))
            return np.asarray(picture if picture.mode in ("L", "F") else picture.convert("RGB"))

    def text(self, key: str) -> str | None:
        """What a PNG says under this keyword, ahead of its pixels."""
        with _opened(self.name, self.read()) as picture:
            return picture.info.get(key)

    def portable(self) -> tuple[bytes, str]:
        """The picture in a format that every program reads, and which that is: "png" or "jpeg"."""
        encoded = bytes(self.read())
        if encoded.startswith(_JPEG_MAGIC):
            return encoded, "jpeg"
        return encoded if encoded.startswith(_PNG_MAGIC) else Image.from_pixels(self.pixels()).read(), "png"


class _ExrImage(Image):
    """An OpenEXR picture, whose values are linear, as a PNG of sRGB colours. So built files and exports hold a PNG."""

    def __init__(self, name: str, encoded: bytes) -> None:
        try:
            importlib.import_module("OpenEXR")
        except ImportError as error:
            advice = how_to_install("OpenEXR", "exr")
            raise FileError(name, f"EXR needs OpenEXR ({error}); {advice}; then run: veduta cache clear") from error
        picture, self._exr = decode_exr(name, encoded), encoded
        png = _exr_as_png(picture, is_color=True)
        super().__init__(name, png.size, png.read)
        if clipped := np.count_nonzero(~(picture.pixels <= 1 + 1 / 512).all(axis=-1)):
            self.warning = f"{clipped:,} of {picture.pixels[..., 0].size:,} texels are clipped: they are above 1 or NaN"

    @cached_property
    def as_data(self) -> Image:
        png = _exr_as_png(decode_exr(self.name, self._exr), is_color=False)
        png.name, png.warning = self.name, self.warning
        return remember(png, self)


def _exr_as_png(picture: ExrPicture, *, is_color: bool) -> Image:
    """With 8 bits from 0 to 1 in each channel. Colours are encoded as sRGB, and no longer multiplied by alpha."""
    alpha = None if picture.alpha is None else np.nan_to_num(picture.alpha).clip(0, 1)
    pixels = np.empty((*picture.pixels.shape[:2], 3 if alpha is None else 4), np.uint8)
    for channel in range(3):
        values = np.nan_to_num(picture.pixels[..., channel]).clip(0, 1)
        if is_color and alpha is not None:
            values = np.minimum(values / np.where(alpha > 1e-6, alpha, 1), 1)
        pixels[..., channel] = np.rint(255 * (linear_to_srgb(values) if is_color else values))
    if alpha is not None:
        pixels[..., 3] = np.rint(255 * alpha)
    return Image.from_pixels(pixels)


def resized(pixels: Array, size: tuple[int, int]) -> Array:
    """A picture of bytes at another (width, height)."""
    import PIL.Image

    return np.asarray(PIL.Image.fromarray(pixels).resize(size, PIL.Image.Resampling.BILINEAR))


def bled(pixels: Array) -> Array:
    """RGBA bytes whose clear texels have the colour of those near them, so that filtering draws no dark fringe."""
    import PIL.Image

    rows, columns = np.nonzero(pixels[..., 3] == 0)
    picture, pixels = PIL.Image.fromarray(pixels), pixels.copy()
    for factor in (4, 16, 64, 256) if len(rows) else ():
        found = np.asarray(picture.reduce(factor))[rows // factor, columns // factor]  # weighted by alpha
        shows = found[:, 3] >= _TELLING_ALPHA
        pixels[rows[shows], columns[shows], :3] = found[shows, :3]
        rows, columns = rows[~shows], columns[~shows]
    return pixels


def mip_level(pixels: Array, size: tuple[int, int], is_srgb: bool) -> Array:
    """H x W x 4 bytes at a smaller (width, height), as a GPU would average them: each channel alone, and as light."""
    import PIL.Image

    channels, levels = [], np.arange(256, dtype=np.float32) / 255
    for i in range(pixels.shape[2]):
        is_encoded = is_srgb and i < 3
        linear = (srgb_to_linear(levels) if is_encoded else levels)[pixels[..., i]]
        smaller = np.asarray(PIL.Image.fromarray(linear).resize(size, PIL.Image.Resampling.BOX))
        channels.append(np.rint(255 * (linear_to_srgb(smaller) if is_encoded else smaller)).astype(np.uint8))
    return np.stack(channels, axis=-1)


@contextmanager
def _opened(name: str, encoded: bytes) -> Iterator["PIL.Image.Image"]:
    """A picture of a size that is safe to decode. Whatever goes wrong in the block is the file's fault."""
    import PIL.Image

    try:
        is_ktx2 = encoded.startswith(_KTX2_MAGIC)
        with _own_size_limit, _open_ktx2(name, encoded) if is_ktx2 else _open(encoded) as picture:
            _check_size(name, *picture.size, len(encoded))
            yield picture
    except FileError:
        raise
    except PIL.UnidentifiedImageError as error:
        raise FileError(name, "not a picture in a known format") from error
    except Exception as error:  # decoders report damage with nearly every type there is
        raise FileError(name, f"not a picture that can be decoded ({error or type(error).__name__})") from error


def _open(encoded: bytes) -> "PIL.Image.Image":
    import PIL.Image

    try:
        return PIL.Image.open(io.BytesIO(encoded), formats=_FORMATS[:2])
    except PIL.UnidentifiedImageError:
        PIL.Image.init()  # slow, so only for the rarer formats
        return PIL.Image.open(io.BytesIO(encoded), formats=[each for each in _FORMATS if each in PIL.Image.OPEN])


def _check_size(name: str, width: int, height: int, byte_count: int) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise FileError(name, f"has {width} x {height} pixels; the limit is as many as 32768 x 32768")
    if width * height > max(_ANY_RATIO_BELOW, MAX_PIXELS_PER_BYTE * byte_count):
        raise FileError(name, f"claims {width} x {height} pixels in only {byte_count:,} bytes")


def _open_ktx2(name: str, encoded: bytes) -> "PIL.Image.Image":
    """The largest level of a Basis Universal texture."""
    import PIL.Image

    width, height = struct.unpack_from("<II", encoded, 20)
    _check_size(name, width, height, len(encoded))
    try:
        import opengl_basisu as basisu
    except ImportError as error:  # as a `FileError`, it lets a model open with a warning, and with its fallback picture
        advice = how_to_install("opengl_basisu", "gltf")
        raise FileError(name, f"KTX2 needs opengl_basisu ({error}); {advice}; then run: veduta cache clear") from error
    return PIL.Image.fromarray(basisu.open(bytes(encoded)).transcode(basisu.Target.RGBA8).data)


def _eight_bits(picture: "PIL.Image.Image") -> "PIL.Image.Image":
    """Pillow scales deep colour down by itself, but would clip deep grey."""
    import PIL.Image

    if picture.mode != "F" and not picture.mode.startswith("I"):
        return picture
    levels = np.nan_to_num(np.asarray(picture, np.float32)) * (255 if picture.mode == "F" else 255 / 65535)
    return PIL.Image.fromarray(np.rint(np.clip(levels, 0, 255)).astype(np.uint8))


class _OwnSizeLimit:
    """Lifts Pillow's limit, which is below a scan's atlas, while any thread decodes. The host gets it back after."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._hosts_limit: int | None = None

    def __enter__(self) -> None:
        import PIL.Image

        with self._lock:
            if self._users == 0:
                self._hosts_limit, PIL.Image.MAX_IMAGE_PIXELS = PIL.Image.MAX_IMAGE_PIXELS, None
            self._users += 1

    def __exit__(self, *_: object) -> None:
        import PIL.Image

        with self._lock:
            self._users -= 1
            if self._users == 0:
                PIL.Image.MAX_IMAGE_PIXELS = self._hosts_limit


_own_size_limit = _OwnSizeLimit()
