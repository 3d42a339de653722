"""The materials of billboard clouds, which the material table tells apart by their class."""

from dataclasses import dataclass

from veduta.materials.standard import Material


@dataclass(eq=False, kw_only=True)
class CloudMaterial(Material):
    """A material's factors alone, which multiply the texels of a cloud."""


class BtfCloudMaterial(CloudMaterial):
    """Those of a cloud with BTF textures."""
