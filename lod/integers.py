"""One integer type for kernels. numba compiles a function anew for each width of integer that it is given."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

int64 = cast(Callable[[Any], int], np.int64)  # typed as the `int` that kernels declare
uint64 = cast(Callable[[Any], int], np.uint64)  # as an index, it spares the test for a negative one
