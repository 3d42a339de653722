"""Quicker type inference: the type of each operator on numbers, and of an element of each array, is found once.

numba would search its templates again at each use, in each round of inference. The types found are the same.
"""

from collections.abc import Callable
from typing import Any

from numba.core import types

_signatures: dict[tuple[Any, ...], Any] = {}  # by the operator and the types of its operands


def memoizing(compiler: Callable[..., Any]) -> Callable[..., Any]:
    """A class of numba compiler, whose first argument is the typing context, with that context memoized."""
    return lambda context, *arguments: compiler(_MemoizedContext(context), *arguments)


class _MemoizedContext:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        is_operator = getattr(getattr(function, "typing_key", function), "__module__", None) == "_operator"
        operands = args[1:] if args and isinstance(args[0], types.Array) else args
        if kws or not is_operator or not all(map(_is_numeric, operands)):
            return self._context.resolve_function_type(function, args, kws)
        if (key := (function, *args)) not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, args, kws)
        return _signatures[key]


def _is_numeric(kind: Any) -> bool:
    """Whether a numba type is a number, or a tuple of numbers."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_numeric, kind))
    return isinstance(kind, types.Number | types.Boolean)
