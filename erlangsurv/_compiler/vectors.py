"""Several floats as one numba value, with arithmetic.

The hot loops are a few dozen elements long and call exp or log, and LLVM vectorises neither kind well. It
lowers these explicit vectors to whatever the processor has: eight float64 are one AVX-512 register, two of AVX2,
or four of NEON. A wide vector spans several registers, which hide each other's latency, and may be of float32.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

LANES, TILE, WIDE = 8, 16, 32
FUSE = ("contract",)
_INDEX = ir.IntType(32)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's, typed as its callers see it: without the first argument, which is numba's typing context."""
    return _intrinsic(definition)


class Vector(types.Type):
    """The numba type of `count` floats of the type `element`."""

    def __init__(self, element: types.Float, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(name=f"erlangsurv.Vector({element} x {count})")

    @property
    def lowered(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType() if self.element == types.float64 else ir.FloatType(), self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.lowered)


def _broadcast(builder: ir.IRBuilder, value: ir.Value, kind: ir.VectorType) -> ir.Value:
    if value.type == kind:
        return value
    if value.type != kind.element:
        value = builder.fptrunc(value, kind.element)
    first = builder.insert_element(ir.Constant(kind, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, kind.count), None))


def _common(a: Any, b: Any) -> Vector | None:
    """The type that two vectors of one kind give, or a vector and a float that is no less precise."""
    vector, other = (a, b) if isinstance(a, Vector) else (b, a)
    return vector if isinstance(vector, Vector) and other in (vector, vector.element, types.float64) else None


def _pairwise(emit: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Callable[..., ir.Value]:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return emit(builder, *(_broadcast(builder, value, signature.return_type.lowered) for value in args))

    return lower


def _define(symbol: Callable[..., Any], emit: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> None:
    """Give a Python operator its meaning for vectors."""
    type_callable(symbol)(lambda context: lambda a, b: _common(a, b))
    for pair in [(Vector, Vector), (Vector, types.Float), (types.Float, Vector)]:
        lower_builtin(symbol, *pair)(_pairwise(emit))


def smaller(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """Gives b if either is NaN, as `larger` does."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


for _symbol in (operator.add, operator.iadd):
    _define(_symbol, lambda builder, a, b: builder.fadd(a, b, flags=FUSE))
for _symbol in (operator.sub, operator.isub):
    _define(_symbol, lambda builder, a, b: builder.fsub(a, b, flags=FUSE))
for _symbol in (operator.mul, operator.imul):
    _define(_symbol, lambda builder, a, b: builder.fmul(a, b, flags=FUSE))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    kind = _common(a, b)
    return kind and (kind(a, b), _pairwise(smaller))


def _repeat(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
    return _broadcast(builder, args[0], signature.return_type.lowered)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same float64 in `LANES` lanes."""
    return Vector(types.float64, LANES)(types.float64), _repeat


@intrinsic
def splat_tile(typing: Any, value: Any) -> Any:
    """The same float32 or float64 in `TILE` lanes."""
    return Vector(value, TILE)(value), _repeat


@intrinsic
def splat_wide(typing: Any, value: Any) -> Any:
    """The same float32 or float64 in `WIDE` lanes."""
    return Vector(value, WIDE)(value), _repeat


@intrinsic
def converted(typing: Any, value: Any, array: Any) -> Any:
    """The vector in the precision of the array's elements."""
    kind = Vector(array.dtype, value.count)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return (builder.fpext if kind.element == types.float64 else builder.fptrunc)(args[0], kind.lowered)

    return kind(value, array), emit


@intrinsic
def where_negative(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        return builder.select(builder.fcmp_ordered("<", args[0], ir.Constant(args[0].type, 0.0)), args[1], args[2])

    return test(test, test, test), emit


def _folding(combine: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Callable[..., ir.Value]:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        value = args[0]
        while half := value.type.count // 2:
            masks = [ir.Constant(ir.VectorType(_INDEX, half), list(range(at, at + half))) for at in (0, half)]
            value = combine(builder, *(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, _INDEX(0))

    return emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return value.element(value), _folding(ir.IRBuilder.fadd)


@intrinsic
def least(typing: Any, value: Any) -> Any:
    """The smallest lane."""
    return value.element(value), _folding(smaller)
