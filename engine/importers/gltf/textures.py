"""glTF's textures: which picture, how it is sampled, and over which coordinates."""

import math

from veduta.core.errors import FileError
from veduta.core.text import printable
from veduta.importers.gltf import schema
from veduta.importers.gltf.buffers import Buffers, is_inline
from veduta.importers.gltf.document import Document, name_of
from veduta.materials.image import Image
from veduta.materials.texture import Texture

# Each names a picture to prefer to the texture's own, which is then a fallback.
_SOURCES = ("EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu", "MSFT_texture_dds")


class Textures:
    def __init__(self, document: Document, buffers: Buffers) -> None:
        self._document, self._buffers = document, buffers
        self._images: dict[int, Image | None] = {}

    def uv_set(self, info: schema.TextureInfo, place: str) -> int:
        """The n of the TEXCOORD_n that a texture lies on."""
        override = self._transform(info, place).tex_coord
        return info.tex_coord if override is None else override

    def texture(self, info: schema.TextureInfo | None, uv_sets: list[int], place: str) -> Texture | None:
        """The texture, for meshes that keep these `uv_sets` of the file; or a warning."""
        if info is None:
            return None
        document = self._document
        try:
            if (uv_set := self.uv_set(info, place)) not in uv_sets:
                raise document.reading.error(f"the file uses more than {len(uv_sets)} sets of coordinates", place)
            texture = document.item(document.root.textures, info.index, "texture", place)
            place, transform, sampler = f"textures[{info.index}]", self._transform(info, place), schema.Sampler()
            if texture.sampler >= 0:
                sampler = document.item(document.root.samplers, texture.sampler, "sampler", place)
            if (image := self._first_image(texture, place)) is None:
                return None
        except FileError as error:
            document.reading.warn(f"a texture is left out: {error.cause}", error.place)
            return None
        nearest = "point" if sampler.min_filter == schema.NEAREST else "nearest"
        return Texture(
            image,
            uv_set=uv_sets.index(uv_set),
            wrap=(schema.WRAPS.get(sampler.wrap_s, "repeat"), schema.WRAPS.get(sampler.wrap_t, "repeat")),
            filter=nearest if sampler.mag_filter == schema.NEAREST else "linear",
            offset=transform.offset,
            rotation=math.degrees(transform.rotation),
            scale=transform.scale,
        )

    def _transform(self, info: schema.TextureInfo, place: str) -> schema.TextureTransform:
        transform = self._document.extension(info, "KHR_texture_transform", schema.TextureTransform, place)
        return transform or schema.TextureTransform()

    def _first_image(self, texture: schema.Texture, place: str) -> Image | None:
        choices = [*(self._document.extension(texture, name, schema.Texture, place) for name in _SOURCES), texture]
        sources = [each.source for each in choices if each and each.source >= 0]
        if not sources:
            raise self._document.reading.error("it names no image", place)
        for index in sources:
            if index not in self._images:
                image = self._document.item(self._document.root.images, index, "image", place)
                self._images[index] = self._read(image, f"images[{index}]")
            if self._images[index]:
                return self._images[index]
        return None

    def _read(self, image: schema.Image, place: str) -> Image | None:
        name = printable(image.uri) if image.uri and not is_inline(image.uri) else name_of(image) or place
        try:
            if image.buffer_view is not None:
                view = self._buffers.view(image.buffer_view, place)
                self._document.spend(len(view), place)
                picture = Image.from_bytes(name, view.tobytes())
            elif image.uri:
                picture = Image.from_bytes(name, self._buffers.fetch(image.uri))
            else:
                raise FileError(name, 'it has neither "uri" nor "bufferView"')
        except FileError as error:
            self._document.reading.warn(f'texture "{name}" is left out: {error.cause}', place)
            return None
        if picture.warning:
            self._document.reading.warn(f'texture "{name}": {picture.warning}', place)
        return picture
