"""Exp and log of vectors."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from erlangsurv._compiler.vectors import FUSE, intrinsic, larger, smaller


class _Format(NamedTuple):
    """A kind of float, and what exp needs for it."""

    bits: int
    mantissa: int
    reach: float
    terms: int

    @property
    def rounder(self) -> float:
        """Adding this to a float of moderate size rounds it, and leaves the whole number in the low bits."""
        return 1.5 * 2.0**self.mantissa


_DOUBLE, _SINGLE = _Format(64, 52, 700.0, 12), _Format(32, 23, 80.0, 7)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    """Estrin's scheme, lowest power first: its chain of dependent steps is shorter than Horner's."""
    terms: list[ir.Value] = [x.type(value) for value in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        sums = [builder.fadd(low, builder.fmul(high, x, flags=FUSE), flags=FUSE) for low, high in pairs]
        terms, x = sums + terms[2 * len(sums) :], builder.fmul(x, x)
    return terms[0]


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@intrinsic
def log(typing: Any, value: Any) -> Any:
    """The log of positive normal float64, within 1e-13: x = 2^k m, and log m = 2 atanh((m - 1) / (m + 1))."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        floats, integers = args[0].type, ir.VectorType(ir.IntType(64), value.count)
        bits, places = builder.bitcast(args[0], integers), integers(_DOUBLE.mantissa)
        k = builder.ashr(builder.sub(bits, integers(_bits(math.sqrt(0.5)))), places)
        m = builder.bitcast(builder.sub(bits, builder.shl(k, places)), floats)
        s = builder.fdiv(builder.fsub(m, floats(1.0)), builder.fadd(m, floats(1.0)))
        series = _polynomial(builder, builder.fmul(s, s), [2 / (2 * i + 1) for i in range(8)])
        shifted = builder.bitcast(builder.add(k, integers(_bits(_DOUBLE.rounder))), floats)
        whole = builder.fmul(builder.fsub(shifted, floats(_DOUBLE.rounder)), floats(math.log(2)))
        return builder.fadd(whole, builder.fmul(s, series, flags=FUSE), flags=FUSE)

    return (value(value), emit) if value.element == types.float64 else None


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """x = k log 2 + r, with a series in r.

    Float64 is clipped to [-700, 700] and right within 1e-13 relative; float32 to [-80, 80], and within 1e-6.
    """
    form = _DOUBLE if value.element == types.float64 else _SINGLE

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        floats, integers = args[0].type, ir.VectorType(ir.IntType(form.bits), value.count)
        x = smaller(builder, larger(builder, args[0], floats(-form.reach)), floats(form.reach))
        shifted = builder.fadd(builder.fmul(x, floats(1 / math.log(2))), floats(form.rounder))
        k = builder.fsub(shifted, floats(form.rounder))
        r = builder.fsub(x, builder.fmul(k, floats(math.log(2)), flags=FUSE), flags=FUSE)
        series = _polynomial(builder, r, [1 / math.factorial(i) for i in range(form.terms)])
        scale = builder.shl(builder.bitcast(shifted, integers), integers(form.mantissa))
        return builder.bitcast(builder.add(builder.bitcast(series, integers), scale), floats)

    return value(value), emit
