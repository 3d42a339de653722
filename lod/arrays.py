"""Names for the arrays of the cluster hierarchy. Its lengths are in steps of a mesh's grid: see `layout`."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

VertexRows: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x `Columns.width`, int32: see `layout`"]
GridPositions: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, grid steps"]
PointKeys: TypeAlias = Annotated[NDArray[np.integer[Any]], "N: the `position_key` of each point"]
Slots: TypeAlias = Annotated[NDArray[np.integer[Any]], "N: the material slot of each triangle"]
Errors: TypeAlias = Annotated[NDArray[np.floating[Any]], "N: of each cluster, in grid steps"]
