"""The table K[j, u]: the likelihood of term u under the Erlang component of shape j + 1.

Terms come in blocks of three kinds: exact times, survival past a time, and intervals. An exact time's entry
leaves out its factor 1 / theta, unless there are several scales.
`rates` holds each term's lower and upper bound over theta.
"""

import math
from typing import Any

import numpy as np

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, padded, store
from erlangsurv._compiler.vectors import LANES, minimum, splat, splat_wide, where_negative
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._types import FloatArray

# Added to every Poisson term, so that no log is infinite and no arithmetic is subnormal.
TINY = 1e-290
DEPTH = padded(int(MAX_LAMBDA + 6 * math.sqrt(MAX_LAMBDA)) + 14)
_INVERSE = 1 / np.arange(1, DEPTH + 1)


def depth_for(largest_rate: float) -> int:
    """Past this row, densities are under 1e-9 of their peak and survival is 1: it stands for all later ones."""
    return int(largest_rate + 6.0 * math.sqrt(largest_rate)) + 12


last_row = inline(depth_for)


@inline
def safety(old: Any, new: Any) -> Any:
    """Negative where an F changed by over 1e9 either way. Such a transfer is rejected: subtraction lost its digits."""
    return minimum(new - old * 1e-9, old - new * 1e-9)


@step
def fill_points(
    table: FloatArray, rates: FloatArray, start: int, stop: int, last: int, carry: float, factor: float
) -> None:
    """`factor` times Poisson(j; lambda) if `carry` is 0, for exact times; its distribution function if 1, for survival.

    Each row waits for the one before, so two vectors go at once. An odd one out is done twice.
    """
    for u in range(start, stop, 2 * LANES):
        v = min(u + LANES, stop - LANES)
        first_rate, second_rate = load(rates, (0, u)), load(rates, (0, v))
        first, second = exp(0.0 - first_rate) * factor, exp(0.0 - second_rate) * factor
        first_sum = second_sum = splat(0.0)
        for j in range(last + 1):
            first_sum, second_sum = first_sum * carry + first, second_sum * carry + second
            store(table, (j, u), first_sum)
            store(table, (j, v), second_sum)
            first, second = first * (first_rate * _INVERSE[j]) + TINY, second * (second_rate * _INVERSE[j]) + TINY


@inline
def fill_wide(table: FloatArray, rate: Any, last: int, carry: float) -> None:
    """As `fill_points`, for one wide vector of rates."""
    term, running = exp(0.0 - rate), splat_wide(0.0)
    for j in range(last + 1):
        running = running * carry + term
        store(table, (j, 0), running)
        term = term * (rate * _INVERSE[j]) + TINY


@step
def fill_interval(table: FloatArray, rates: FloatArray, start: int, stop: int, last: int) -> None:
    """S(lower) - S(upper), taken from whichever tail keeps its digits.

    The differences d_j of the two Poisson terms are first positive, then negative, and sum to 0. So the entry
    is the sum of d up to j while d_j is positive, and after that minus the sum of d beyond j.
    """
    for u in range(start, stop, LANES):
        low, high = load(rates, (0, u)), load(rates, (1, u))
        at_low, at_high, running = exp(0.0 - low), exp(0.0 - high), splat(0.0)
        for j in range(last + 1):
            gap = at_low - at_high
            running += gap
            store(table, (j, u), where_negative(gap - 1e-280, minimum(gap, -TINY), running))
            inverse = _INVERSE[j]
            at_low, at_high = at_low * (low * inverse) + TINY, at_high * (high * inverse) + TINY
        running = splat(TINY)
        for j in range(last, -1, -1):
            entry = load(table, (j, u))
            store(table, (j, u), where_negative(entry, running, entry + TINY))
            running -= where_negative(entry, entry, splat(0.0))


@step
def add_survival(
    table: FloatArray, rates: FloatArray, blend: FloatArray, start: int, stop: int, last: int, factor: float
) -> None:
    """Add `blend` times `factor` times survival past the lower bound: the chance that a known hazard took the event."""
    for u in range(start, stop, LANES):
        rate = load(rates, (0, u))
        term, running, share = exp(0.0 - rate), splat(0.0), load(blend, u) * factor
        for j in range(last + 1):
            running += term
            store(table, (j, u), load(table, (j, u)) + running * share)
            term = term * (rate * _INVERSE[j]) + TINY
