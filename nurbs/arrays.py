"""Names for the tables of a shell. Its lengths are in the unit of the file that it was read from."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

SeamTable: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x 4: CURVE, HOST, START, END of `graph`"]
SideTable: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x 5: SEAM, BACKWARDS, PATH, PATCH, OPENS of `graph`"]
PatchTable: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x 3: SURFACE, FLIPPED, SLOT of `graph`"]
Ranges: TypeAlias = Annotated[
    NDArray[np.floating[Any]], "N x 2: where each seam starts and ends, in its curve's parameter"
]
Domains: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 4: u0, u1, v0, v1 of each spline"]
Nodes: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 14: a position, then the columns named in `triangulation`"]
