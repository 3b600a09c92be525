"""Many subjects' own curves, read from a table of their cumulative hazards at close times.

The table is made for one subject and one vector of draws at a time, so it stays in the cache. Between two of its
nodes the hazard is taken as constant.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import aligned_zeros, load_wide, store
from erlangsurv._compiler.references import refer
from erlangsurv._compiler.vectors import WIDE, least, minimum, splat_wide, where_negative
from erlangsurv._kinds.hazard.cumulative import LARGEST_LOG
from erlangsurv._model.ranks import TERMS
from erlangsurv._types import BoolArray, FloatArray, IntArray

# What is read: the cumulative hazard, the integral of survival, the residual life, or the time of a cumulative hazard.
HAZARD, INTEGRAL, RESIDUAL, INVERSE = range(4)
# The rows of `Walk.table`: the cumulative hazard of all causes, that of the cause that is asked about,
# survival, and the integral or the residual life.
_TOTAL, _MEASURE, _ALIVE, _SUMS = range(4)
# What is left after this much more cumulative hazard adds nothing to a residual life.
_NEGLIGIBLE = 25.0
# Highest power first. Survival over a cell is then within 1e-10 up to a cumulative hazard of 1, and always within 3e-5.
_SERIES = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
_STEEPEST = 1e24  # which keeps that series finite


class Walk(NamedTuple):
    """A time's place is its cell's number plus the share of that cell before it."""

    eta: FloatArray  # (subject, cause, level and swing, draw)
    waves: FloatArray  # (cause, node, TERMS), for the nodes up to the last at which a hazard ratio changes
    steps: FloatArray  # (draw's vector, cause, node, lane): half the baseline's hazard since the edge before
    edges: BoolArray  # (cause, node): the nodes that the trapezoid rule steps along
    variances: FloatArray  # (cause, draw): of a gamma frailty. It has no causes if there is none.
    known: FloatArray  # (subject, node): a further cumulative hazard
    times: FloatArray  # (node,)
    firsts: IntArray  # (subject,): the node that the table starts at, which is an edge of every cause
    origins: FloatArray  # (subject,): places
    points: FloatArray  # (subject, point): places, or for `INVERSE` cumulative hazards since the origin
    cause: int  # whose cumulative hazard is the measure. For -1 that is the total with `HAZARD`, and else time.
    state: FloatArray  # (cause, last ratio or cumulative hazard, lane)
    table: FloatArray  # (row, node, lane)
    values: FloatArray  # (subject, point, draw)


def in_tiles(tables: Sequence[FloatArray]) -> FloatArray:
    """Some tables (node, draw), as (draw's vector, table, node, lane). Copies of the last draw fill the last vector."""
    nodes, draws = tables[0].shape
    tiles = aligned_zeros(-(-draws // WIDE), len(tables), nodes, WIDE)
    whole = draws // WIDE
    for k, table in enumerate(tables):
        tiles[:whole, k] = table[:, : whole * WIDE].reshape(nodes, whole, WIDE).swapaxes(0, 1)
        tiles[whole:, k] = table[:, np.minimum(whole * WIDE + np.arange(WIDE), draws - 1)]
    return tiles


@kernel
def read_curves(whole: Walk, reading: int) -> None:
    walk = refer(whole)
    for block in range(whole.steps.shape[0]):
        for i in range(whole.eta.shape[0]):
            _read(walk, reading, i, block)


@step
def _read(walk: Walk, reading: int, i: int, block: int) -> None:
    origin, farthest, draw = walk.origins[i], 0.0, block * WIDE
    for p in range(walk.points.shape[1]):
        farthest = max(farthest, walk.points[i, p])
    if reading == INVERSE:
        reach, further = origin, farthest
    else:
        reach, further = max(farthest, origin), _NEGLIGIBLE if reading == RESIDUAL else -1.0
    last = _fill(walk, i, block, walk.firsts[i], reach, further)
    if reading == INTEGRAL:
        _integrate(walk, origin, last)
    elif reading == RESIDUAL:
        _residuals(walk, int(origin), last, reach)
    for p in range(walk.points.shape[1]):
        place = max(walk.points[i, p], origin)
        if reading == HAZARD:
            row = _TOTAL if walk.cause < 0 else _MEASURE
            value = _at(walk, row, place) - _at(walk, row, origin)
        elif reading == INTEGRAL:
            value = _integral_until(walk, origin, place)
        elif reading == RESIDUAL:
            value = _residual_at(walk, place)
        else:
            value = _time_of(walk, int(origin), last, _at(walk, _TOTAL, origin) + walk.points[i, p])
        store(walk.values, (i, p, draw), value)


@inline
def _fill(walk: Walk, i: int, block: int, first: int, place: float, further: float) -> int:
    """Tabulate by the trapezoid rule, from the node `first` until every draw has `further` hazard past this place.

    Returns the last node.
    """
    draw, goal, table, state, waves = block * WIDE, splat_wide(0.0), walk.table, walk.state, walk.waves
    eta, steps, known, edges, variances = walk.eta[i], walk.steps[block], walk.known[i], walk.edges, walk.variances
    for k in range(len(waves)):
        store(state, (k, 0, 0), _ratio(eta, k, draw, waves, min(first, waves.shape[1] - 1)))
        store(state, (k, 1, 0), splat_wide(0.0))
    store(table, (_MEASURE, first, 0), splat_wide(0.0))
    store(table, (_TOTAL, first, 0), splat_wide(known[first]))
    for node in range(first + 1, known.size):
        every = splat_wide(known[node])
        for k in range(len(waves)):
            before = load_wide(state, (k, 0, 0))
            ratio = _ratio(eta, k, draw, waves, node) if node < waves.shape[1] else before
            own = load_wide(state, (k, 1, 0)) + (before + ratio) * load_wide(steps, (k, node, 0))
            if edges[k, node]:
                store(state, (k, 0, 0), ratio)
                store(state, (k, 1, 0), own)
            if len(variances):
                variance = load_wide(variances, (k, draw))
                own = log(1.0 + variance * own) / variance
            every += own
            if k == walk.cause:
                store(table, (_MEASURE, node, 0), own)
        store(table, (_TOTAL, node, 0), every)
        if node == int(place) + 1:
            goal = every + further
        if node > place and (further < 0.0 or (node % 4 == 0 and least(every - goal) >= 0.0)):
            return node
    return known.size - 1


@inline
def _ratio(eta: FloatArray, cause: int, draw: int, waves: FloatArray, node: int) -> Any:
    log_ratio = load_wide(eta, (cause, 0, draw))
    for d in range(TERMS):
        log_ratio += load_wide(eta, (cause, 1 + d, draw)) * waves[cause, node, d]
    return exp(minimum(log_ratio, LARGEST_LOG))


@inline
def _at(walk: Walk, row: int, place: float) -> Any:
    start = load_wide(walk.table, (row, int(place), 0))
    return start + (load_wide(walk.table, (row, int(place) + 1, 0)) - start) * (place - int(place))


@inline
def _within(walk: Walk, node: int, share: float) -> tuple[Any, Any]:
    """Over a share of the cell after this node: survival, and its integral against the measure.

    For a cumulative hazard D, both come from the series of (exp(D) - 1) / D, which is right for a small D and has the
    right limit for a large one.
    """
    table = walk.table
    drop = (load_wide(table, (_TOTAL, node + 1, 0)) - load_wide(table, (_TOTAL, node, 0))) * share
    drop = where_negative(drop, splat_wide(0.0), minimum(drop, _STEEPEST))
    length = splat_wide(walk.times[node + 1] - walk.times[node])
    if walk.cause >= 0:
        length = load_wide(table, (_MEASURE, node + 1, 0)) - load_wide(table, (_MEASURE, node, 0))
    series = splat_wide(_SERIES[0])
    for power in range(1, len(_SERIES)):
        series = series * drop + _SERIES[power]
    kept = 1.0 / (1.0 + drop * series)
    return kept, length * share * (series * kept)


@inline
def _integrate(walk: Walk, origin: float, last: int) -> None:
    """Survival and its integral at each node. The origin's own node holds those at the origin."""
    alive, sums, share = splat_wide(1.0), splat_wide(0.0), 1.0 - (origin - int(origin))
    for node in range(int(origin), last):
        store(walk.table, (_ALIVE, node, 0), alive)
        store(walk.table, (_SUMS, node, 0), sums)
        kept, integral = _within(walk, node, share)
        alive, sums, share = where_negative(alive - 1e-100, splat_wide(0.0), alive * kept), sums + alive * integral, 1.0


@inline
def _integral_until(walk: Walk, origin: float, place: float) -> Any:
    node = int(place)
    integral = _within(walk, node, place - max(origin, node))[1]
    return load_wide(walk.table, (_SUMS, node, 0)) + load_wide(walk.table, (_ALIVE, node, 0)) * integral


@inline
def _residuals(walk: Walk, first: int, last: int, farthest: float) -> None:
    """The residual life at each node, from the last one back. It is infinite where survival has not ended by then."""
    fallen = load_wide(walk.table, (_TOTAL, last, 0)) - _at(walk, _TOTAL, farthest)
    left = where_negative(fallen - _NEGLIGIBLE, splat_wide(math.inf), splat_wide(0.0))
    store(walk.table, (_SUMS, last, 0), left)
    for node in range(last - 1, first - 1, -1):
        kept, integral = _within(walk, node, 1.0)
        left = integral + kept * left
        store(walk.table, (_SUMS, node, 0), left)


@inline
def _residual_at(walk: Walk, place: float) -> Any:
    kept, integral = _within(walk, int(place), 1.0 - (place - int(place)))
    return integral + kept * load_wide(walk.table, (_SUMS, int(place) + 1, 0))


@inline
def _time_of(walk: Walk, first: int, last: int, goal: Any) -> Any:
    """When the cumulative hazard reaches the goal, or infinity if it never does."""
    low = high = start = length = splat_wide(0.0)
    passed = last - 1
    while passed > first and least(goal - load_wide(walk.table, (_TOTAL, passed, 0))) <= 0.0:
        passed -= 1
    for node in range(passed, last):
        here = load_wide(walk.table, (_TOTAL, node, 0))
        low = where_negative(here - goal, here, low)
        high = where_negative(here - goal, load_wide(walk.table, (_TOTAL, node + 1, 0)), high)
        start = where_negative(here - goal, splat_wide(walk.times[node]), start)
        length = where_negative(here - goal, splat_wide(walk.times[node + 1] - walk.times[node]), length)
    return where_negative(high - goal, splat_wide(math.inf), start + length * (goal - low) / (high - low))
