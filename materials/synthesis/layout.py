"""Where tiles lie in their atlas, and which lies where on a surface: the CPU reference of `tiling.wgsl`.

Sixteen tiles are a complete set of corner tiles in two colours (Lagae and Dutré 2006). The atlas is itself a valid
tiling, so a filter that reaches over a tile's border there finds what it would find on the surface (Wei 2004).
Stored tile sets depend on the layout, so it must not change.
"""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline

MOST_TILES = 256
_COLORS = np.array([[1, 1, 1, 0], [1, 1, 0, 1], [0, 1, 0, 0], [1, 0, 0, 0]])  # wrapped, it has each 2 x 2 pattern once
_PLACES = 0x3CD4F2B185E769A  # four bits for each pattern: where it is in `_COLORS`
_WORD = 0xFFFFFFFF


def tile_grid(count: int) -> tuple[int, int]:
    """The columns and rows of an atlas. Multiples of 16 are in blocks of 4 x 4, and no tiles is one picture."""
    side = 4 if count and count % 16 == 0 else 1
    blocks = max(count // side**2, 1)
    rows = max(each for each in range(1, math.isqrt(blocks) + 1) if blocks % each == 0)
    return blocks // rows * side, rows * side


def corner_colors(count: int) -> Array:
    """Rows x columns: the colour of each tile's top left corner. Unless the tiles come in sixteens, there is one."""
    columns, rows = tile_grid(count)
    return np.tile(_COLORS, (rows // 4, columns // 4)) if count % 16 == 0 else np.zeros((rows, columns), int)


@inline
def _scrambled(x: int, y: int) -> int:
    mixed = ((x & _WORD) * 0x2C1B3C6D + (y & _WORD) * 0x297A2D39 + 0x68E31DA4) & _WORD
    mixed = ((mixed ^ (mixed >> 16)) * 0x21F0AAAD) & _WORD
    mixed = ((mixed ^ (mixed >> 15)) * 0x735A2D97) & _WORD
    return mixed ^ (mixed >> 15)


@inline
def tiled(u: float, v: float, columns: int, rows: int) -> tuple[float, float]:
    """From a place on the surface, in repeats of the whole atlas, to the place in the atlas."""
    x, y = math.floor(u * columns), math.floor(v * rows)
    own, side, place = _scrambled(x, y), 1, 0
    if (columns | rows) & 3 == 0:
        top = (own >> 31) + 2 * (_scrambled(x + 1, y) >> 31)
        bottom = (_scrambled(x, y + 1) >> 31) + 2 * (_scrambled(x + 1, y + 1) >> 31)
        side, place = 4, (_PLACES >> (4 * (top + 4 * bottom))) & 15
    column = ((own & 0xFFF) * (columns // side) >> 12) * side + (place & 3)
    row = (((own >> 12) & 0xFFF) * (rows // side) >> 12) * side + (place >> 2)
    return u + (column - x) / columns, v + (row - y) / rows
