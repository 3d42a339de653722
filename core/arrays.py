"""Names for the arrays and tuples that pass between modules."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Vec3: TypeAlias = tuple[float, float, float]
Point: TypeAlias = Sequence[float] | Array  # three numbers, as a caller may give them
