"""Names for the arrays that describe light."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

LatLong: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x 2H x 3, linear RGB radiance: see `latlong`"]
HalfVectors: TypeAlias = Annotated[
    NDArray[np.complexfloating[Any, Any]], "of any shape: stereographic projections about +Z"
]
