"""numba compiles a function anew for each constant that is passed to it. A constant wrapped in these is any number."""

from collections.abc import Callable
from typing import cast

import numpy as np

any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)
