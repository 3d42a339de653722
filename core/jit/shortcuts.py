"""Write calls of `min`, `max`, `np.empty` and `np.zeros` in place.

numba implements them in Python, and so would compile a function for each combination of types, in each process.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, ir, ir_utils, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.extending import intrinsic
from numba.np.arrayobj import numpy_empty_nd


def _extreme(beats: Callable[[Any, Any], Any]) -> Any:
    """`min` or `max` of several numbers, as Python's: a number replaces the best so far only if it `beats` it."""

    @intrinsic
    def extreme(typing_context: Any, *given: Any) -> Any:
        kinds = [types.unliteral(each) for each in given]
        if not all(isinstance(each, types.Number | types.Boolean) for each in kinds):
            return None

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (best, *others), best_kind = cgutils.unpack_tuple(builder, arguments[0]), kinds[0]
            for other, other_kind in zip(others, kinds[1:], strict=True):
                kind = typing_context.unify_types(best_kind, other_kind)
                pair = context.cast(builder, other, other_kind, kind), context.cast(builder, best, best_kind, kind)
                is_better = context.get_function(beats, types.boolean(kind, kind))(builder, pair)
                best, best_kind = builder.select(is_better, *pair), kind
            return context.cast(builder, best, best_kind, signature.return_type)

        return typing_context.unify_types(*kinds)(types.StarArgTuple.from_types(kinds)), generate

    return extreme


def _allocation(is_zeroed: bool) -> Any:
    """`np.zeros` or `np.empty`, of a shape and perhaps a dtype."""

    @intrinsic
    def allocate(typing_context: Any, *given: Any) -> Any:
        shape, dimensions = given[0], parse_shape(given[0])
        if (dtype := parse_dtype(given[1]) if given[1:] else types.float64) is None or dimensions is None:
            return None
        kind = types.Array(dtype, dimensions, "C")
        empty = typing_context.resolve_value_type(numpy_empty_nd)
        empty_signature = empty.get_call_type(typing_context, (shape, types.none, types.TypeRef(kind)), {})

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sizes, unused = builder.extract_value(arguments[0], 0), context.get_dummy_value()
            result = context.get_function(empty, empty_signature)(builder, (sizes, unused, unused))
            if is_zeroed:
                array = context.make_array(kind)(context, builder, result)
                cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
            return result

        return kind(types.StarArgTuple.from_types(given)), generate

    return allocate


_BUILTINS = {"min": (min, _extreme(operator.lt)), "max": (max, _extreme(operator.gt))}
_ALLOCATIONS = {"empty": _allocation(is_zeroed=False), "zeros": _allocation(is_zeroed=True)}


@register_pass(mutates_CFG=False, analysis_only=False)
class Shortcuts(FunctionPass):
    """Puts the functions above in the place of numba's, in calls that have only positional arguments."""

    _name = "veduta_shortcuts"

    def __init__(self) -> None:  # it is abstract in numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        calls = {each.func.name: each for block in blocks for each in block.find_exprs("call") if each.func.is_temp}
        for assignment in (each for block in blocks for each in block.find_insts(ir.Assign)):
            call = calls.get(assignment.target.name)
            if (
                call
                and not (call.kws or call.vararg)
                and (ours := _shortcut(state.func_ir, assignment.value, call.args))
            ):
                assignment.value = ir.Global(ours.__name__, ours, assignment.loc)
        return True


def _shortcut(function: Any, callee: Any, arguments: list[Any]) -> Any:
    """What to call in place of `callee`, an expression in `function`, or None."""

    def global_value(variable: Any) -> Any:
        definition = ir_utils.guard(ir_utils.get_definition, function, variable)
        return definition.value if isinstance(definition, ir.Global) else None

    if isinstance(callee, ir.Global) and callee.name in _BUILTINS and len(arguments) > 1:
        theirs, ours = _BUILTINS[callee.name]
        return ours if callee.value is theirs else None
    if isinstance(callee, ir.Expr) and callee.op == "getattr" and global_value(callee.value) is np:
        has_python_type = any(isinstance(global_value(each), type) for each in arguments[1:])  # such as `float`
        return None if has_python_type else _ALLOCATIONS.get(callee.attr)
    return None
