"""A group's likelihood at a new theta, without its table.

Most proposals of theta are refused, and one that is taken is soon followed by another. So F is summed directly, as
e^-lambda times a polynomial in time, at a quarter of a table's cost. The table is filled when the moves are over.
"""

import math

import numpy as np
from scipy.special import gammaln

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import some_int
from erlangsurv._compiler.vectors import LANES, least, minimum, splat
from erlangsurv._kinds.groups.likelihood import (
    GroupsLikelihood,
    density_unit,
    row_of,
    set_theta,
    spare_gain,
    tabulate,
    try_mixture,
)
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.table import DEPTH, TINY
from erlangsurv._types import FloatArray

_POWERS = np.arange(float(LANES))
_LOG_FACTORIALS = gammaln(_POWERS + 1)
# From 1 / j! to 1 / (j + 8)!.
_STEPS = 1 / np.prod(np.arange(DEPTH)[:, None] + _POWERS + 1, axis=1)
# The rows of `rates` that take the sums.
_DENSITY, _AT_LOWER, _AT_UPPER = 2, 3, 4
# An interval is a difference of two sums. Below this share of the first, it is taken from the table instead.
_DIGITS = 1e-7


@step
def try_theta(model: GroupsLikelihood, g: int, theta: float, place: float, state: Record, phi: FloatArray) -> float:
    """As `tabulate` and then `try_mixture`, but the spare table is not to be used. NaN below theta's floor."""
    workspace, edges, side = model.workspace, model.workspace.edges, 1 - model.workspace.table_side[g]
    if set_theta(model, g, theta, place) == 0:
        return math.nan
    highest = fine = some_int(0)
    for i in range(state.size):
        row = row_of(model, side, g, phi[i], state.level[g, i])
        if row < DEPTH:
            highest = max(highest, row)
        elif workspace.omega[row] == 0.0:
            workspace.occupied[fine], fine = row, fine + 1
        workspace.omega[row] += state.weight[i] + 1e-300
    largest = max(workspace.longest[g] / theta, 1e-3)
    first, lasting, intervals, stop = edges[3 * g], edges[3 * g + 1], edges[3 * g + 2], edges[3 * g + 3]
    _coefficients(workspace, highest, largest, stop > lasting or workspace.blended > 0)
    _horner(model.rates, workspace.series[0], highest, largest, some_int(_DENSITY), first, lasting)
    _horner(
        model.rates,
        workspace.series[1],
        highest,
        largest,
        some_int(_AT_LOWER),
        first if workspace.blended else lasting,
        stop,
    )
    _horner(model.rates, workspace.series[1], highest, largest, some_int(_AT_UPPER), intervals, stop)
    if _combine(model, g, theta, fine):
        return spare_gain(model, g)
    tabulate(model, g, theta, place)
    return try_mixture(model, g, side, state, phi)


@step
def _coefficients(workspace: Record, highest: int, largest: float, lasting: bool) -> None:
    """For powers of lambda / `largest`, which lie below 1. This empties `omega` of the atoms at theta."""
    above = 0.0
    for j in range(highest if lasting else -1, -1, -1):
        above += workspace.omega[j]
        workspace.series[1, j] = above
    factors = exp(load(_POWERS, 0) * math.log(largest) - load(_LOG_FACTORIALS, 0))
    power = ((largest * largest) ** 2) ** 2
    for j in range(0, highest + 1, LANES):
        store(workspace.series, (0, j), load(workspace.omega, j) * factors + TINY)
        if lasting:
            store(workspace.series, (1, j), load(workspace.series, (1, j)) * factors + TINY)
        store(workspace.omega, j, splat(0.0))
        factors *= load(_STEPS, j) * power


@inline
def _horner(
    rates: FloatArray, series: FloatArray, highest: int, largest: float, row: int, start: int, stop: int
) -> None:
    """Each step waits for the one before, so four vectors go at once. The last may be done several times."""
    bound, inverse = int(row == _AT_UPPER), 1.0 / largest
    for u in range(start, stop, 4 * LANES):
        v, w, x = min(u + LANES, stop - LANES), min(u + 2 * LANES, stop - LANES), min(u + 3 * LANES, stop - LANES)
        at_u, at_v = load(rates, (bound, u)) * inverse, load(rates, (bound, v)) * inverse
        at_w, at_x = load(rates, (bound, w)) * inverse, load(rates, (bound, x)) * inverse
        sum_u = sum_v = sum_w = sum_x = splat(0.0)
        for j in range(highest, -1, -1):
            term = series[j]
            sum_u, sum_v, sum_w, sum_x = (
                sum_u * at_u + term,
                sum_v * at_v + term,
                sum_w * at_w + term,
                sum_x * at_x + term,
            )
        store(rates, (row, u), sum_u)
        store(rates, (row, v), sum_v)
        store(rates, (row, w), sum_w)
        store(rates, (row, x), sum_x)
    for u in range(start, stop, LANES):
        store(rates, (row, u), load(rates, (row, u)) * exp(0.0 - load(rates, (bound, u))))


@step
def _combine(model: GroupsLikelihood, g: int, theta: float, fine: int) -> bool:
    """Write F, with so many `fine` rows from their tables. False if an interval has lost its digits."""
    workspace, rates, side, margin = model.workspace, model.rates, 1 - model.workspace.table_side[g], splat(1.0)
    unit = density_unit(model.prior, g, theta)
    for u in range(workspace.edges[3 * g], workspace.edges[3 * g + 3], LANES):
        mixed, lasting = splat(TINY), load(rates, (_AT_LOWER, u))
        for k in range(fine):
            mixed += (
                load(model.table, (side * DEPTH + workspace.occupied[k], u)) * workspace.omega[workspace.occupied[k]]
            )
        if u < workspace.edges[3 * g + 1]:
            mixed += load(rates, (_DENSITY, u)) * (unit / theta) + lasting * load(model.terms, (3, u)) * unit
        elif u < workspace.edges[3 * g + 2]:
            mixed += lasting
        else:
            mixed += lasting - load(rates, (_AT_UPPER, u)) + lasting * load(model.terms, (3, u))
            margin = minimum(margin, mixed - lasting * _DIGITS)
        store(model.mixed, (1 - workspace.mixed_side[g], u), mixed)
    for k in range(fine):
        workspace.omega[workspace.occupied[k]] = 0.0
    return least(margin) > 0.0
