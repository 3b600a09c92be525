"""Calling a compiled kernel by its address.

Numba copies a callee into each caller and optimises it again. For the groups' sweep that is as slow as compiling it.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from erlangsurv._compiler.vectors import intrinsic


def address_of(function: Any) -> int:
    """Of the machine code of a numba function that has one signature."""
    (compiled,) = function.overloads.values()
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel that returns nothing. The tuple's types must be those that `address_of` saw: nothing checks it."""

    def emit(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        kinds = list(signature.args[1])
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer())
        context.call_conv.call_function(builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1]))
        return context.get_dummy_value()

    return types.none(address, arguments), emit
