"""Optimise each kernel once, as a whole.

numba would optimise every function and make machine code of it, and do both again inside each of its callers. Here a
function that only kernels call stays LLVM IR, and a kernel is linked with all that it reaches before LLVM sees it.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

_PYTHON_WRAPPER = "_ZN7cpython"  # how numba starts the name of the function that unpacks a call from Python


class _Gathering(JITCodeLibrary):
    """Holds the IR of a function as it was written, and the libraries of the functions that it calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.modules: list[llvm.ModuleRef] = []
        self.callees: dict[JITCodeLibrary, None] = {}  # an ordered set

    def add_llvm_module(self, module: llvm.ModuleRef) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        self.callees[library] = None


class InnerLibrary(_Gathering):
    """A function that only kernels call."""

    def finalize(self) -> None:
        """It stays IR."""


class KernelLibrary(_Gathering):
    """A function that Python calls, with private copies of the inner functions that it reaches."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):  # it is long and runs once a call, so is not worth optimising
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        whole = self.modules.pop()
        while self.modules:
            whole.link_in(self.modules.pop())
        exported = {each.name for each in whole.functions if not each.is_declaration}
        self._link_callees(whole)
        for function in whole.functions:
            is_callee = not function.is_declaration and function.name not in exported
            if is_callee and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.internal  # so LLVM may drop the arguments that it does not use
        JITCodeLibrary.add_llvm_module(self, whole)
        super().finalize()

    def _link_callees(self, whole: llvm.ModuleRef) -> None:
        """Copy each inner function into `whole`, once. numba links the rest: other kernels, and its own library."""
        reached = list(self.callees)
        for library in reached:
            if isinstance(library, InnerLibrary):
                reached += [each for each in library.callees if each not in reached]
                for module in library.modules:
                    whole.link_in(module, preserve=True)
            else:
                JITCodeLibrary.add_linking_library(self, library)
