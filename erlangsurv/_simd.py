"""Eight float64 lanes as one numba value, with arithmetic, exp and log.

The hot loops are a few dozen elements long and call exp or log, and LLVM vectorises neither kind well. It
lowers these explicit vectors to whatever the processor has: one AVX-512 register, two of AVX2, four of NEON.
Loads and stores are unchecked, so arrays are padded to whole vectors.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from erlangsurv._types import FloatArray

LANES = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FUSE = ("contract",)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's, typed as its callers see it: without the first argument, which is numba's typing context."""
    return _intrinsic(definition)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="erlangsurv.Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES)


def padded(size: int, unit: int = LANES) -> int:
    """`size`, rounded up to a multiple of `unit`."""
    return -(-size // unit) * unit


def aligned_zeros(*shape: int) -> FloatArray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def _doubles(value: float) -> ir.Constant:
    return ir.Constant(_DOUBLES, [value] * LANES)


def _integers(value: int) -> ir.Constant:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _widen(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _define(symbol: Callable[..., Any], emit: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> None:
    """Give a Python operator its meaning for two vectors, or a vector and a float."""
    pairs = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return emit(builder, _widen(builder, args[0]), _widen(builder, args[1]))

    type_callable(symbol)(lambda context: lambda a, b: _lanes if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(symbol, *pair)(lower)


def _smaller(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


for _symbol in (operator.add, operator.iadd):
    _define(_symbol, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
for _symbol in (operator.sub, operator.isub):
    _define(_symbol, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
for _symbol in (operator.mul, operator.imul):
    _define(_symbol, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), lambda _, builder, __, args: _smaller(builder, *(_widen(builder, x) for x in args))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), lambda _, builder, __, args: _larger(builder, *(_widen(builder, x) for x in args))


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same float in every lane."""
    return _lanes(types.float64), lambda _, builder, __, args: _widen(builder, args[0])


@intrinsic
def where_negative(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return builder.select(builder.fcmp_ordered("<", args[0], _doubles(0.0)), args[1], args[2])

    return _lanes(_lanes, _lanes, _lanes), emit


def _address(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
    kind, index_kind = signature.args[:2]
    if hasattr(index_kind, "types"):
        parts = zip(cgutils.unpack_tuple(builder, args[1]), index_kind.types, strict=True)
    else:
        parts = zip([args[1]], [index_kind], strict=True)
    index = [context.cast(builder, value, source, types.intp) for value, source in parts]
    array = context.make_array(kind)(context, builder, args[0])
    return cgutils.get_item_pointer(context, builder, kind, array, index)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array[index]` and the seven elements after it."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        address = builder.bitcast(_address(context, builder, signature, args), _DOUBLES.as_pointer())
        return builder.load(address, align=8)

    return _lanes(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        address = builder.bitcast(_address(context, builder, signature, args), _DOUBLES.as_pointer())
        builder.store(args[2], address, align=8)
        return context.get_dummy_value()

    return types.none(array, index, _lanes), emit


@intrinsic
def store_whole(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Store the lanes' whole parts in an int32 array."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        kind = ir.VectorType(ir.IntType(32), LANES)
        address = builder.bitcast(_address(context, builder, signature, args), kind.as_pointer())
        builder.store(builder.fptosi(args[2], kind), address, align=4)
        return context.get_dummy_value()

    return types.none(array, index, _lanes), emit


@intrinsic
def gather(typing: Any, array: Any, index: Any, rows: Any, first: Any) -> Any:
    """Lane i is `array[..., j + rows[first + i], u + i]`, where `index` is (..., j, u)."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        start = _address(context, builder, signature, args)
        shape = context.make_array(signature.args[0])(context, builder, args[0]).shape
        width = cgutils.unpack_tuple(builder, shape)[-1]
        places = builder.gep(context.make_array(rows)(context, builder, args[2]).data, [args[3]])
        result = ir.Constant(_DOUBLES, ir.Undefined)
        for lane in range(LANES):
            # Read as atomic, so that LLVM takes each row from memory and not, more slowly, out of a register.
            row = builder.load_atomic(builder.gep(places, [width.type(lane)]), "monotonic", 4)
            offset = builder.add(builder.mul(builder.zext(row, width.type), width), width.type(lane))
            result = builder.insert_element(result, builder.load(builder.gep(start, [offset])), ir.IntType(32)(lane))
        return result

    return _lanes(array, index, rows, types.intp), emit


def _fold(builder: ir.IRBuilder, value: ir.Value, combine: Callable[[ir.Value, ir.Value], ir.Value]) -> ir.Value:
    for distance in (4, 2, 1):
        partners = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [i ^ distance for i in range(LANES)])
        value = combine(value, builder.shuffle_vector(value, value, partners))
    return builder.extract_element(value, ir.IntType(32)(0))


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return types.float64(_lanes), lambda _, builder, __, args: _fold(builder, args[0], builder.fadd)


@intrinsic
def least(typing: Any, value: Any) -> Any:
    """The smallest lane."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return _fold(builder, args[0], lambda a, b: _smaller(builder, a, b))

    return types.float64(_lanes), emit


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    """Estrin's scheme, lowest power first: its chain of dependent steps is shorter than Horner's."""
    terms: list[ir.Value] = [_doubles(value) for value in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        sums = [builder.fadd(low, builder.fmul(high, x, flags=_FUSE), flags=_FUSE) for low, high in pairs]
        terms, x = sums + terms[2 * len(sums) :], builder.fmul(x, x)
    return terms[0]


# Adding this to a float of moderate size rounds it, and leaves the whole number in the low bits.
_ROUNDER = 1.5 * 2.0**52


def _bits(value: float) -> ir.Constant:
    return _integers(int(np.float64(value).view(np.int64)))


@intrinsic
def log(typing: Any, value: Any) -> Any:
    """The log of positive normal floats, within 1e-13: x = 2^k m, and log m = 2 atanh((m - 1) / (m + 1))."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        bits = builder.bitcast(args[0], _INTEGERS)
        k = builder.ashr(builder.sub(bits, _bits(math.sqrt(0.5))), _integers(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, _integers(52))), _DOUBLES)
        s = builder.fdiv(builder.fsub(m, _doubles(1.0)), builder.fadd(m, _doubles(1.0)))
        series = _polynomial(builder, builder.fmul(s, s), [2 / (2 * i + 1) for i in range(8)])
        power = builder.fsub(builder.bitcast(builder.add(k, _bits(_ROUNDER)), _DOUBLES), _doubles(_ROUNDER))
        whole = builder.fmul(power, _doubles(math.log(2)))
        return builder.fadd(whole, builder.fmul(s, series, flags=_FUSE), flags=_FUSE)

    return _lanes(_lanes), emit


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """exp of values clipped to [-700, 700], within 1e-13 relative: x = k log 2 + r, with a series in r."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        x = _smaller(builder, _larger(builder, args[0], _doubles(-700.0)), _doubles(700.0))
        shifted = builder.fadd(builder.fmul(x, _doubles(1 / math.log(2))), _doubles(_ROUNDER))
        k = builder.fsub(shifted, _doubles(_ROUNDER))
        r = builder.fsub(x, builder.fmul(k, _doubles(math.log(2)), flags=_FUSE), flags=_FUSE)
        series = _polynomial(builder, r, [1 / math.factorial(i) for i in range(12)])
        scale = builder.shl(builder.bitcast(shifted, _INTEGERS), _integers(52))
        return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), scale), _DOUBLES)

    return _lanes(_lanes), emit
