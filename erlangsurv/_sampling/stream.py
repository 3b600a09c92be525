"""Random numbers inside a kernel.

A numpy `Generator` reaches a compiled function as nine words, and gives each number through a function pointer.
A stream is the state of the same generator, SFC64, as one record. Normal and exponential numbers come from
ziggurats (Marsaglia and Tsang, 2000).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._compiler.jit import inline, step
from erlangsurv._types import FloatArray

Stream = Any  # a record
_STREAM = np.dtype([(name, "u8") for name in ("a", "b", "c", "count")], align=True)
_ONE, _THREE, _ELEVEN, _LEFT, _RIGHT = (np.uint64(n) for n in (1, 3, 11, 24, 40))
_LAYERS = 256
_NORMAL_TAIL, _EXPONENTIAL_TAIL = 3.6541528853610088, 7.69711747013105


def new_stream(rng: Generator) -> Stream:
    return SFC64(rng.integers(2**63, size=4)).state["state"]["state"].view(_STREAM)[0]


def _ziggurat(
    density: Callable[[float], float], inverse: Callable[[float], float], tail: float, beyond: float
) -> tuple[FloatArray, FloatArray]:
    """The widths and lower heights of layers of equal area. The lowest takes in the area `beyond` the `tail`."""
    area = tail * density(tail) + beyond
    widths = [area / density(tail), tail]
    while len(widths) < _LAYERS:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0]), np.array([density(width) for width in [*widths, 0.0]])


_NORMAL_WIDTH, _NORMAL_HEIGHT = _ziggurat(
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
    _NORMAL_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2)),
)
_EXPONENTIAL_WIDTH, _EXPONENTIAL_HEIGHT = _ziggurat(
    lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL)
)


@inline
def _bits(rng: Stream) -> int:
    """As a signed integer."""
    b, c = rng.b, rng.c
    result = rng.a + b + rng.count
    rng.a, rng.b, rng.c = b ^ (b >> _ELEVEN), c + (c << _THREE), ((c << _LEFT) | (c >> _RIGHT)) + result
    rng.count += _ONE
    return np.int64(result)  # type: ignore[return-value]


@inline
def _share(bits: int) -> float:
    """The top 53 bits, as a number in [0, 1)."""
    return ((bits >> 11) & (2**53 - 1)) * 2.0**-53


@inline
def uniform(rng: Stream) -> float:
    return _share(_bits(rng))


@inline
def exponential(rng: Stream) -> float:
    bits = _bits(rng)
    layer = bits & (_LAYERS - 1)
    x = _share(bits) * _EXPONENTIAL_WIDTH[layer]
    return x if x < _EXPONENTIAL_WIDTH[layer + 1] else _exponential_edge(rng, layer, x)


@step
def _exponential_edge(rng: Stream, layer: int, x: float) -> float:
    """For a point that may lie above the curve. A fresh number may come by any method."""
    low = _EXPONENTIAL_HEIGHT[layer]
    if layer > 0 and low + uniform(rng) * (_EXPONENTIAL_HEIGHT[layer + 1] - low) < math.exp(-x):
        return x
    return _EXPONENTIAL_TAIL * (layer == 0) - math.log(1.0 - uniform(rng))


@inline
def normal(rng: Stream) -> float:
    bits = _bits(rng)
    layer = bits & (_LAYERS - 1)
    x = (bits >> 10) * 2.0**-53 * _NORMAL_WIDTH[layer]
    return x if math.fabs(x) < _NORMAL_WIDTH[layer + 1] else _normal_edge(rng, layer, x)


@step
def _normal_edge(rng: Stream, layer: int, x: float) -> float:
    while layer == 0:
        excess = -math.log(1.0 - uniform(rng)) / _NORMAL_TAIL
        if -2.0 * math.log(1.0 - uniform(rng)) > excess * excess:
            return math.copysign(_NORMAL_TAIL + excess, x)
    low = _NORMAL_HEIGHT[layer]
    if low + uniform(rng) * (_NORMAL_HEIGHT[layer + 1] - low) < math.exp(-0.5 * x * x):
        return x
    return math.sqrt(-2.0 * math.log(1.0 - uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))
