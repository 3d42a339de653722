"""The decorators that compile hot loops: cached on disk, and run without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from veduta.core.jit.cache import source_stamp
from veduta.core.jit.dispatch import Inner, Kernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(Kernel, function, nogil=True)


def inner(function: F) -> F:
    """Compile a function that only kernels call, and that neither allocates nor returns an array.

    It counts no references. Counting is atomic, and would cost more than the work of a small function that is handed
    a tuple of arrays. Array expressions and copies between slices allocate, so write them as loops.
    """
    return _compile(Inner, function, _nrt=False, no_cpython_wrapper=True, forceinline=False)


def inline(function: F) -> F:
    """Like `inner`, for a few lines in a hot loop: the body is copied into each caller."""
    return _compile(Inner, function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(kind: type[Kernel | Inner], function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return function
    source_stamp(function.__module__)  # now, so that it is known to the modules that import this one
    common = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(F, kind(function, {}, common | options))
