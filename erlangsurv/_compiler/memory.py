"""Vectors to and from arrays. Rows are padded to whole vectors. Only NUMBA_BOUNDSCHECK=1 checks that they are."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import DTypeLike

from erlangsurv._compiler.addresses import checked_position, element_address
from erlangsurv._compiler.jit import step
from erlangsurv._compiler.mode import CHECKS_BOUNDS
from erlangsurv._compiler.vectors import LANES, TILE, WIDE, Vector, intrinsic

_CACHE_LINE = 64
_OFFSETS = ir.VectorType(ir.IntType(32), WIDE)


def padded(size: int, unit: int = LANES) -> int:
    """`size`, rounded up to a multiple of `unit`."""
    return -(-size // unit) * unit


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(shape)


def _checked(checker: Callable[..., Any], *details: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """If bounds are checked, put the function that `checker` makes of an access in its place."""
    return lambda access: step(checker(access, *details)) if CHECKS_BOUNDS else access


def _reading(access: Callable[..., Any], count: int) -> Callable[..., Any]:
    def checked(array: Any, index: Any) -> Any:
        checked_position(array, index, count)
        return access(array, index)

    return checked


def _writing(access: Callable[..., Any]) -> Callable[..., Any]:
    def checked(array: Any, index: Any, value: Any) -> None:
        checked_position(array, index, _lanes(value))
        access(array, index, value)

    return checked


def _gathering(access: Callable[..., Any]) -> Callable[..., Any]:
    def checked(table: Any, corner: Any, offsets: Any, index: Any) -> Any:
        start, first = checked_position(table, corner, 1), checked_position(offsets, index, WIDE)
        for lane in range(WIDE):
            offset = offsets.flat[first + lane]
            if offset < 0 or start + offset + lane >= table.size:
                raise IndexError("A gather reaches outside its table.")
        return access(table, corner, offsets, index)

    return checked


@intrinsic
def _lanes(typing: Any, value: Any) -> Any:
    return types.int64(value), lambda context, builder, signature, args: ir.IntType(64)(value.count)


def _load(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
    address = element_address(context, builder, signature.args, args)
    return builder.load(builder.bitcast(address, signature.return_type.lowered.as_pointer()), align=4)


def _store(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
    address = element_address(context, builder, signature.args, args)
    builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=4)
    return context.get_dummy_value()


@_checked(_reading, LANES)
@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`LANES` elements, from `array[index]` on."""
    return Vector(array.dtype, LANES)(array, index), _load


@_checked(_reading, TILE)
@intrinsic
def load_tile(typing: Any, array: Any, index: Any) -> Any:
    """`TILE` elements, from `array[index]` on."""
    return Vector(array.dtype, TILE)(array, index), _load


@_checked(_reading, WIDE)
@intrinsic
def load_wide(typing: Any, array: Any, index: Any) -> Any:
    """`WIDE` elements, from `array[index]` on."""
    return Vector(array.dtype, WIDE)(array, index), _load


@_checked(_writing)
@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    return (types.none(array, index, value), _store) if array.dtype == value.element else None


@_checked(_writing)
@intrinsic
def store_rows(typing: Any, offsets: Any, index: Any, rows: Any) -> Any:
    """For `gather`: store in an int32 array where these rows start, in a table `WIDE` across. Rows round down."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        starts = builder.mul(builder.fptosi(args[2], _OFFSETS), ir.Constant(_OFFSETS, WIDE))
        return _store(context, builder, signature, [*args[:2], starts])

    return types.none(offsets, index, rows), emit


@_checked(_gathering)
@intrinsic
def gather(typing: Any, table: Any, corner: Any, offsets: Any, index: Any) -> Any:
    """A wide vector whose every lane comes from its own row of the table that starts at `table[corner]`.

    `store_rows` has put the rows at `offsets[index]`.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        start, places = (element_address(context, builder, signature.args[at:], args[at:]) for at in (0, 2))
        result, word = ir.Constant(signature.return_type.lowered, ir.Undefined), ir.IntType(64)
        for lane in range(WIDE):
            # Read as atomic, so that LLVM takes each offset from memory and not, more slowly, out of a register.
            offset = builder.zext(builder.load_atomic(builder.gep(places, [word(lane)]), "monotonic", 4), word)
            entry = builder.load(builder.gep(start, [builder.add(offset, word(lane))]))
            result = builder.insert_element(result, entry, _OFFSETS.element(lane))
        return result

    return Vector(table.dtype, WIDE)(table, corner, offsets, index), emit
