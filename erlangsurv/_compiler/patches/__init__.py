"""Optional changes to numba's internals, which save time and change no model. No other folder uses its private names.

docs/performance.md has what each buys. To measure that, ERLANGSURV_PATCHES may list those to apply.
"""

import os
from functools import cache
from typing import Any

import numba
from numba.core.registry import cpu_target
from numba.extending import overload

from erlangsurv._compiler.patches.deferred import KernelCompiler, StepCompiler
from erlangsurv._compiler.patches.references import refer
from erlangsurv._compiler.references import refer as plain_refer

__all__ = ["CHOSEN", "KERNEL_OPTIONS", "PATCHES", "type_of"]

PATCHES = ("deferred", "references", "uncounted")
CHOSEN = tuple(name for name in PATCHES if name in (os.environ.get("ERLANGSURV_PATCHES") or PATCHES))

KERNEL_OPTIONS: dict[str, Any] = {"no_cfunc_wrapper": True}
# A step allocates nothing, so it need not count references to its arrays.
_STEP_OPTIONS: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": "uncounted" not in CHOSEN,
}
if "deferred" in CHOSEN:
    KERNEL_OPTIONS["pipeline_class"], _STEP_OPTIONS["pipeline_class"] = KernelCompiler, StepCompiler


def type_of(step: Any) -> Any:
    """The numba type of a step's patched form, if it has one."""
    function = _patched(step)
    if function is None:
        return None
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


@cache
def _patched(step: Any) -> Any:
    if step is plain_refer:
        return refer if "references" in CHOSEN else None
    options = step.options | _STEP_OPTIONS
    if not step.bodies:
        return numba.njit(**options)(step.function)

    def declaration() -> None:
        pass

    overload(declaration, jit_options=options, strict=False)(lambda *types: step.body(*types))
    return declaration
