"""numba's compiler pipeline, with our lowering and linking in place of its own.

See "Customizing the Compiler" in numba's manual.
"""

from types import CodeType
from typing import Any

from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, ReconstructSSA

from veduta.core.jit.linking import InnerLibrary, KernelLibrary
from veduta.core.jit.lowering import LeanLower
from veduta.core.jit.shortcuts import Shortcuts


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(NativeLowering):
    _name = "veduta_kernel_lowering"
    lowering_class = LeanLower

    def run_pass(self, state: Any) -> bool:
        state.library = KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _InnerLowering(NativeLowering):
    _name = "veduta_inner_lowering"
    lowering_class = LeanLower

    def run_pass(self, state: Any) -> bool:
        name = state.func_id.func_qualname
        state.library, state.flags.no_compile = InnerLibrary(state.targetctx.codegen(), name), True
        super().run_pass(state)

        def entry_point(*_: object) -> None:
            """numba looks a callee up by its entry point, so there must be one."""
            raise TypeError(f"{name} is an inner function: only a kernel can call it")

        state.targetctx.insert_user_function(entry_point, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=entry_point)
        return True


class KernelCompiler(CompilerBase):
    def replacements(self) -> dict[type, list[type]]:
        """For some of numba's passes, those that run in their place."""
        return {ReconstructSSA: [Shortcuts, ReconstructSSA], NativeLowering: [_KernelLowering]}

    def define_pipelines(self) -> list[Any]:
        pipeline, ours = DefaultPassBuilder.define_nopython_pipeline(self.state), self.replacements()
        pipeline.passes = [(new, about) for old, about in pipeline.passes for new in ours.get(old, [old])]
        pipeline.finalize()
        return [pipeline]


class InnerCompiler(KernelCompiler):
    def replacements(self) -> dict[type, list[type]]:
        """An inner function has no array expressions to fuse, and seldom a closure to inline."""
        has_closures = any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts)
        return super().replacements() | {
            InlineClosureLikes: [InlineClosureLikes] if has_closures else [],
            NopythonRewrites: [],
            NativeLowering: [_InnerLowering],
        }
