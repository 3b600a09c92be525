"""Ways to pass arguments and call kernels that save time, and mean the same with the patches or without."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from erlangsurv._compiler.jit import Patchable, Step, step
from erlangsurv._compiler.mode import patches

# Numba compiles a function anew for each constant that it is called with. These hide that a value is one.
some_int: Any = np.int64
some_bool: Any = np.bool_


def _without_owner(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value, with each array in it as a view that keeps nothing alive, so that passing it counts no references."""
    if isinstance(kind, types.BaseTuple):
        for i, part in enumerate(kind.types):
            view = _without_owner(context, builder, part, builder.extract_value(value, i))
            value = builder.insert_value(value, view, i)
    elif isinstance(kind, types.Array):
        array = cgutils.create_struct_proxy(kind)(context, builder, value=value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    return value


def _borrowing(patch: str) -> Callable[[Any], Any]:
    """The identity, but for `_without_owner`. It cannot be a step: numba cannot return a tuple that holds a record."""

    def lower(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
        return _without_owner(context, builder, signature.return_type, args[0])

    function = Patchable(patch)
    type_callable(function)(lambda context: lambda value: value)
    lower_builtin(function, types.Any)(lower)
    return function


# A named tuple among a kernel's arguments, for handing on to a step. Only steps may read its fields.
refer = _borrowing("refer")
# The tuple that `refer` was given, or a tuple among its fields.
whole = _borrowing("whole")


def address_of(kernel: Any, *arguments: Any) -> int:
    """For a `caller` of this kernel, with arguments of these types. It holds for this process only."""
    compiled = patches() and kernel.compiled(*arguments)
    return patches().address_of(compiled) if patches() else 0


def caller(kernel: Any) -> Callable[[int, tuple[Any, ...]], None]:
    """A step that calls a large kernel, given its address and a tuple of its arguments, without compiling it again."""
    body = step(kernel.function)

    def call(address: int, arguments: tuple[Any, ...]) -> None:
        body(*arguments)

    return Step(call, inlined=True, patch="call_at")
