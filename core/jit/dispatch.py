"""The objects that stand in for decorated functions, and compile them for the types that they are called with."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from veduta.core.jit.cache import KernelCache
from veduta.core.jit.compiler import InnerCompiler, KernelCompiler
from veduta.core.jit.inference import memoizing
from veduta.core.jit.meter import meter


class Kernel(CPUDispatcher):
    """A function that Python calls. Its machine code is kept on disk."""

    def __init__(self, py_func: Callable[..., Any], locals: dict[str, Any], targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions, memoizing(KernelCompiler))
        with suppress(RuntimeError):  # no folder is writable: compile in every process
            self._cache = KernelCache(py_func)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            if isinstance(self._cache, KernelCache) and sig not in self.overloads and not self.is_compiling:
                waiting = object()
                stack.callback(meter.finish, waiting)
                stack.enter_context(self._cache.exclusive(lambda: meter.expect(waiting, 1)))
            return super().compile(sig)


class Inner(CPUDispatcher):
    """A function that only kernels call. It becomes machine code as a part of each."""

    def __init__(self, py_func: Callable[..., Any], locals: dict[str, Any], targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions, memoizing(InnerCompiler))

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile the function anew for each constant number that is passed to it."""
        plain = [types.unliteral(each) if isinstance(each, types.Number | types.Boolean) else each for each in args]
        return super().get_call_template(plain, kws)

    def add_overload(self, cres: Any) -> None:
        """For kernels alone: there is no machine code for Python to call."""
        self.overloads[tuple(cres.signature.args)] = cres


def compile_cost(function: Kernel | Inner) -> int:
    """The work of compiling a function, in the units of `meter`.

    That is one for each function that it reaches and that is not compiled yet, and as much again for LLVM's part.
    """
    reached = [function]
    for caller in reached:
        names, scope = caller.py_func.__code__.co_names, caller.py_func.__globals__
        values = [scope.get(name) for name in names]
        values += [vars(each).get(name) for each in values if isinstance(each, ModuleType) for name in names]
        callees = (each for each in values if isinstance(each, Kernel | Inner) and not each.overloads)
        reached += [each for each in dict.fromkeys(callees) if each not in reached]
    return 2 * len(reached)


class _Metering(event.Listener):
    """Tells `meter` what numba compiles. numba compiles on one thread at a time."""

    def __init__(self) -> None:
        self._under_way: list[Kernel | Inner] = []  # each is called by the one before it

    def on_start(self, started: Any) -> None:
        if isinstance(function := started.data["dispatcher"], Kernel | Inner):
            self._under_way.append(function)
            if len(self._under_way) == 1:
                meter.expect(self, compile_cost(function))

    def on_end(self, ended: Any) -> None:
        if isinstance(ended.data["dispatcher"], Kernel | Inner):
            self._under_way.pop()
            if self._under_way:
                meter.advance(self, 1)
            else:
                meter.finish(self)


event.register("numba:compile", _Metering())
