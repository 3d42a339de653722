"""Names for the arrays that pass between the steps of baking billboards. See also `core/arrays.py`."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatImage: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x W"]
IndexImage: TypeAlias = Annotated[NDArray[np.integer[Any]], "H x W rows of another array, or -1"]
MaskImage: TypeAlias = Annotated[NDArray[np.bool_], "H x W"]
LookAtlas: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x W x CHANNELS, as `Source.looks` gives them"]
Texels: TypeAlias = Annotated[NDArray[np.uint32], "N x 4 words"]
