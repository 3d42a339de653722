"""Billboard clouds with their textures: where the geometry of `veduta.lod.billboards` meets the materials."""
