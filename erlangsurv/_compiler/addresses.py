"""Where an element of an array lies, and the check that a vector from there stays inside the array."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import overload


def element_address(context: Any, builder: Any, kinds: tuple[Any, ...], values: list[Any]) -> Any:
    """The first two `values` are a C-ordered array and an index for each of its axes."""
    (kind, index_kind), (array, index) = kinds[:2], values[:2]
    several = isinstance(index_kind, types.BaseTuple)
    if kind.layout != "C" or kind.ndim != (len(index_kind) if several else 1):
        raise TypeError(f"{index_kind} is not an element's index in a C-ordered {kind}.")
    fields = cgutils.create_struct_proxy(kind)(context, builder, value=array)
    offset = None
    for axis, part_kind in enumerate(index_kind if several else [index_kind]):
        part = context.cast(builder, builder.extract_value(index, axis) if several else index, part_kind, types.intp)
        if axis:
            length = builder.extract_value(fields.shape, axis)
            part = builder.add(builder.mul(offset, length, flags=["nsw"]), part, flags=["nsw"])
        offset = part
    return builder.gep(fields.data, [offset], inbounds=True)


def checked_position(array: Any, index: Any, count: int) -> Any:
    """For compiled code: the flat position of `array[index]`, if `count` elements from there lie in its row."""


@overload(checked_position, strict=False)
def _checked_position(array: Any, index: Any, count: Any) -> Any:
    def in_line(array: Any, index: int, count: int) -> int:
        if index < 0 or index + count > len(array):
            raise IndexError("A vector reaches outside its array.")
        return index

    def in_table(array: Any, index: tuple[int, ...], count: int) -> int:
        row = checked_position(array, index[0], 1)
        return row * array[row].size + checked_position(array[row], index[1:], count)

    if not isinstance(index, types.BaseTuple):
        return in_line
    return in_table if len(index) > 1 else lambda array, index, count: checked_position(array, index[0], count)
