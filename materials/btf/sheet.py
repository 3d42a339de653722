"""A picture that shows what compression did: rows of originals, of decoded pictures, and of their differences."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb
from veduta.materials.btf.data import BtfData
from veduta.materials.btf.directions import from_angles, to_angles
from veduta.materials.btf.photographs import Photographs

# A view and a light for each column: from above, raking light, the mirror direction, against the light, grazing.
_PAIRS = [(0, 0, 0, 0), (0, 0, 45, 0), (0, 0, 75, 90), (45, 0, 45, 180), (60, 90, 30, 90), (75, 180, 60, 270)]
_GAP, _WIDEST = 4, 512


def contact_sheet(photographs: Photographs, btf: BtfData) -> Array:
    """sRGB bytes. The difference is that of the two pictures above it, four times as strong."""
    columns, step = [], -(-max(photographs.shape) // _WIDEST)
    for eye, lamp in from_angles(np.reshape(_PAIRS, (-1, 2, 2))):
        view, light = int((btf.views.vectors @ eye).argmax()), int((btf.lights.vectors @ lamp).argmax())
        decoded = btf.image(to_angles(btf.views.vectors[view]), to_angles(btf.lights.vectors[light]))  # type: ignore[arg-type]
        shown = [linear_to_srgb(each[::step, ::step].clip(0, 1)) for each in (photographs.image(view, light), decoded)]
        shown.append(4 * np.abs(shown[0] - shown[1]))
        columns.append(np.vstack([np.pad(each, ((0, _GAP), (0, _GAP), (0, 0)), constant_values=1) for each in shown]))
    return np.rint(255 * np.hstack(columns)[:-_GAP, :-_GAP].clip(0, 1)).astype(np.uint8)
