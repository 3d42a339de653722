import io
import struct
import zlib

import numpy as np
import PIL.Image
import pytest

from veduta.core.errors import FileError, InputError
from veduta.materials.image import Image

PIXELS = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)


def encoded(pixels, kind):
    PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), kind)
    return stream.getvalue()


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TGA", "TIFF"])
def test_lossless_formats_give_their_pixels_and_travel_as_png(kind):
    image = Image.from_bytes("a", encoded(PIXELS, kind))
    assert image.size == (7, 5)
    np.testing.assert_array_equal(image.pixels(), np.dstack([PIXELS, np.full((5, 7), 255)]))
    portable = PIL.Image.open(io.BytesIO(image.portable()[0]), formats=["PNG"])
    np.testing.assert_array_equal(np.asarray(portable)[..., :3], PIXELS)


def test_a_jpeg_travels_as_it_is():
    jpeg = encoded(PIXELS, "JPEG")
    assert Image.from_bytes("a", jpeg).portable() == (jpeg, "jpeg")


def test_deep_grey_is_scaled_and_not_clipped():
    image = Image.from_bytes("a", encoded(np.uint16([[0, 257 * 100, 65535]]), "PNG"))
    assert image.pixels()[0, :, 0].tolist() == [0, 100, 255]


@pytest.mark.parametrize("data", [b"", b"words", encoded(PIXELS, "PNG")[:70], b"\xabKTX 20\xbb\r\n\x1a\n"])
def test_damage_is_found_at_once(data):
    with pytest.raises(FileError, match=r"wood\.png: not a picture"):
        Image.from_bytes("wood.png", data)


def test_a_tiny_file_cannot_claim_gigabytes():
    png, hosts_limit = bytearray(encoded(PIXELS, "PNG")), PIL.Image.MAX_IMAGE_PIXELS
    struct.pack_into(">II", png, 16, 30_000, 30_000)
    struct.pack_into(">I", png, 29, zlib.crc32(png[12:29]))
    with pytest.raises(FileError, match="claims 30000 x 30000 pixels"):
        Image.from_bytes("a", bytes(png))
    assert hosts_limit == PIL.Image.MAX_IMAGE_PIXELS


def test_pixels_must_be_bytes():
    with pytest.raises(InputError, match="uint8"):
        Image.from_pixels(np.zeros((2, 2, 3)))
