"""The `synthesize` command."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from veduta.cli.options import Output, PictureSize, sides
from veduta.core.files import refuse_overwriting


def synthesize(
    sample: Path,
    /,
    *more: Path,
    output: Output,
    size: PictureSize = None,
    tiles: int | None = None,
    method: Literal["patch", "pixel"] | None = None,
    tileable: Annotated[bool | None, Parameter(negative="--no-tileable")] = None,
    mask: Annotated[bool, Parameter(negative="--no-mask")] = True,
    mask_output: Path | None = None,
    patch: int | None = None,
    seed: int = 0,
) -> None:
    """Make a larger picture, set of maps or BTF from a sample, or a set of tiles that covers any area.

    Args:
        sample: A picture, a folder of maps, or a .vbtf file.
        more: More maps of the same size, which stay in register with the first.
        output: A picture, a folder for several maps, or a .vbtf file.
        size: Width and height: by default twice the sample's. With --tiles, of one tile.
        tiles: Make this many tiles, for a material's `tiling`. 16 is the best choice.
        method: Copy patches, or single pixels. By default patches, but pixels for a larger BTF.
        tileable: Make the result repeat without a seam. A BTF does by default.
        mask: Find the sample's regular structure, and keep it.
        mask_output: Also write the mask, as a picture.
        patch: The side of the pieces that are copied, in texels: by default a quarter of the sample's.
        seed: Another seed gives another result.
    """
    from veduta.materials.synthesis import maps, synthesizing

    if mask_output is not None:
        maps.check_output(mask_output, is_tile_set=False)
        refuse_overwriting(mask_output, sample, *more)
    made = synthesizing.synthesize(
        [sample, *more] if more else sample,
        output,
        size=sides(size) if size else None,
        tiles=tiles,
        method=method,
        tileable=tileable,
        mask=mask,
        patch=patch,
        seed=seed,
    )
    for note in made.notes:
        print(note)
    if mask_output is not None and made.mask is not None:
        maps.write_maps({mask_output: made.mask})
    height, width = made.sources.shape
    print(f"{output}: {width} x {height} texels" + (f", {made.tiles} tiles" if made.tiles else ""))
