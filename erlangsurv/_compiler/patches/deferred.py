"""Compiling a `step` only as far as LLVM's input, and a kernel with one round of optimisation.

Numba optimises each function together with all that it calls, and makes machine code of that. A function five
calls deep is so compiled five times, though only a kernel's code ever runs. Here a step is only linked, and its
kernel optimises everything once.
"""

import gc
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _NoEngine:
    """Stands in for the code generator where numba would tell it of the function's Python environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Steps are private to their kernel, so that LLVM may drop their status codes and their unused copies."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        options = binding.create_pipeline_tuning_options(speed_level=2)
        # The hot loops are vectors already, and too short to gain from unrolling.
        options.loop_vectorization = options.loop_unrolling = options.loop_interleaving = False
        passes = binding.create_pass_builder(self._codegen._tm, options)
        return passes.getModulePassManager().run(self._final_module, passes)


class _Library(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class StepCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Library(_NoEngine(self.state.targetctx.codegen()), "step")


class KernelCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of objects and little garbage, so the collector rests meanwhile."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
