"""Names for the arrays of a model's file, which are in the file's own unit and precision. See also `core/arrays.py`."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Coordinates: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, in the file's unit"]
Normals: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, of any length"]
Uvs: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 2 texture coordinates"]
ColorBytes: TypeAlias = Annotated[NDArray[np.uint8], "N x 3 or 4, sRGB with alpha"]
Numbers: TypeAlias = Annotated[NDArray[Any], "N, of the type that the file stores"]
NumberRows: TypeAlias = Annotated[NDArray[Any], "N x K, of the type that the file stores"]
IntegerRows: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x K"]
