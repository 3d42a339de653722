"""The pictures behind textures, kept as their files hold them and decoded when needed."""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.files import read_bytes


class Image:
    """An encoded picture: PNG, JPEG, WebP, KTX2, or whatever else Pillow reads. `name` is for messages."""

    def __init__(self, name: str, size: tuple[int, int], read: Callable[[], bytes]) -> None:
        self.name = name
        self.size = size  # width, height
        self.read = read

    @classmethod
    def from_bytes(cls, name: str, encoded: bytes) -> "Image":
        """Decodes it once, so that a damaged picture is a `FileError` now and not in the middle of a frame."""
        height, width = _decode(name, encoded).shape[:2]
        return cls(name, (width, height), lambda: encoded)

    @classmethod
    def from_file(cls, path: Path) -> "Image":
        return cls.from_bytes(str(path), read_bytes(path))

    @classmethod
    def from_pixels(cls, pixels: Array, name: str = "array") -> "Image":
        """From H x W, H x W x 3 or H x W x 4 bytes, row 0 on top."""
        import PIL.Image

        if pixels.dtype != np.uint8 or not pixels.size or pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)):
            raise InputError(f"expected H x W x 3 or 4 bytes (uint8), not {pixels.dtype} of shape {pixels.shape}")
        stream = io.BytesIO()
        PIL.Image.fromarray(pixels).save(stream, "PNG", compress_level=1)
        return cls(name, (pixels.shape[1], pixels.shape[0]), stream.getvalue)

    def pixels(self) -> Array:
        """H x W x 4 bytes, row 0 on top."""
        return _decode(self.name, self.read())


def _decode(name: str, encoded: bytes) -> Array:
    import PIL.Image

    try:
        with PIL.Image.open(io.BytesIO(encoded)) as picture:
            return np.asarray(picture.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError) as error:
        raise FileError(name, f"not a picture that can be decoded ({error})") from error
