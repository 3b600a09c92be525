"""Compiling a `step` only as far as LLVM's input.

Numba optimises each function together with all that it calls, and makes machine code of that. A function five
calls deep is so compiled five times, though only a kernel's code ever runs. Here a step is only linked, and its
kernel optimises everything once.
"""

from typing import Any

from numba.core import codegen, compiler


class _NoEngine:
    """Stands in for the code generator where numba would tell it of the function's Python environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class DeferredCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Library(_NoEngine(self.state.targetctx.codegen()), "step")
