"""Pictures that every reader of glTF decodes as we do."""

import io

from veduta.materials.image import Image

_ORIENTATION = 0x0112  # Exif's tag
_SIDEWAYS = range(2, 9)


def conforming(image: Image) -> Image:
    """glTF has no JPEG in CMYK. It also ignores Exif's orientation, as we do, but many decoders do not."""
    from PIL.JpegImagePlugin import JpegImageFile

    if (encoded := image.read())[:3] != b"\xff\xd8\xff":
        return image
    with JpegImageFile(io.BytesIO(encoded)) as picture:
        is_plain = picture.mode in ("L", "RGB") and picture.getexif().get(_ORIENTATION) not in _SIDEWAYS
    return image if is_plain else Image.from_pixels(image.pixels()[..., :3], image.name)
