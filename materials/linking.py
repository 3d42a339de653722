"""Calling a registered model's CPU functions by their addresses.

A kernel that named those functions would have to be compiled again for each set of models, and could not be cached.
An address is data, so the path tracer is compiled once, and a new model compiles only itself.
"""

from collections.abc import Mapping
from functools import cache, partial
from typing import Annotated, Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from veduta.core.arrays import Vec3
from veduta.core.jit.compiler import KernelCompiler
from veduta.materials.models.model import MaterialModel
from veduta.materials.surface import SURFACE

Addresses: TypeAlias = Annotated[NDArray[np.intp], "model numbers x 2: of `reflected` and `scattered`, in this process"]

_REAL, _VEC3 = numba.float64, numba.types.UniTuple(numba.float64, 3)
_SURFACE_AND_TABLE = numba.from_dtype(SURFACE), numba.float32[::1]
_REFLECTED = numba.types.Tuple((_VEC3, _REAL))(*_SURFACE_AND_TABLE, _VEC3, _VEC3, _REAL)
_SCATTERED = _VEC3(*_SURFACE_AND_TABLE, _VEC3, _REAL, _REAL, _REAL)


def link(models: Mapping[int, MaterialModel]) -> Addresses:
    """Compile these models, which are given by their numbers. The rows of other numbers are zero."""
    addresses = np.zeros((max(models, default=0) + 1, 2), np.intp)
    for number, model in models.items():
        addresses[number] = [each.address for each in _compiled(model.reflected, model.scattered)]
    return addresses


@cache  # which also keeps the machine code alive
def _compiled(reflected: Any, scattered: Any) -> tuple[Any, Any]:
    """A model's two functions, each inside a callback that has an address."""

    def reflecting(surface: Any, table: Any, view: Vec3, light: Vec3, least_alpha: float) -> Any:
        return reflected(surface, table, view, light, least_alpha)

    def scattering(surface: Any, table: Any, view: Vec3, least_alpha: float, u: float, v: float) -> Any:
        return scattered(surface, table, view, least_alpha, u, v)

    callback = partial(numba.cfunc, pipeline_class=KernelCompiler)  # only our compiler can link inner functions
    return callback(_REFLECTED)(reflecting), callback(_SCATTERED)(scattering)


def _caller(signature: Any) -> Any:
    """For kernels: `call(address, surface, arguments)`. `surface` is any record that starts with a `SURFACE`."""

    @intrinsic
    def call(_: Any, address: Any, surface: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
            values = [given[1]]  # a record is passed as its address
            for i, (actual, wanted) in enumerate(zip(arguments, signature.args[1:], strict=True)):
                values.append(context.cast(builder, builder.extract_value(given[2], i), actual, wanted))
            kind = ir.FunctionType(context.get_value_type(signature.return_type), [each.type for each in values])
            return builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

        return signature.return_type(address, surface, arguments), generate

    return call


call_reflected, call_scattered = _caller(_REFLECTED), _caller(_SCATTERED)
