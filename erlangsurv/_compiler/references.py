"""Ways to pass arguments that save time, and mean the same with the patches or without."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from erlangsurv._compiler.jit import Patchable

# Numba compiles a function anew for each constant that it is called with. These hide that a value is one.
some_int: Any = np.int64
some_bool: Any = np.bool_


def _without_owner(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value, with each array in it as a view that keeps nothing alive, so that passing it counts no references."""
    if isinstance(kind, types.BaseTuple):
        for i, part in enumerate(kind.types):  # type: ignore[attr-defined]
            view = _without_owner(context, builder, part, builder.extract_value(value, i))
            value = builder.insert_value(value, view, i)
    elif isinstance(kind, types.Array):
        array = cgutils.create_struct_proxy(kind)(context, builder, value=value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    return value


# A named tuple among a kernel's arguments, for handing on to a step. Only steps may read its fields.
# It cannot be a step itself, since numba cannot return a tuple that holds a record.
refer = Patchable()
type_callable(refer)(lambda context: lambda value: value)


@lower_builtin(refer, types.Any)
def _refer(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
    return _without_owner(context, builder, signature.return_type, args[0])
