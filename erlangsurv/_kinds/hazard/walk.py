"""Many subjects' own curves, read from a table of their cumulative hazards at close times.

The table is made for one subject and one vector of draws at a time, so it stays in the cache. Between two of its
nodes the hazard is taken as constant.
"""

import math
from typing import Any, NamedTuple

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import refer
from erlangsurv._compiler.vectors import LANES, least, splat, where_negative
from erlangsurv._kinds.hazard.cumulative import vector_ratio
from erlangsurv._types import BoolArray, FloatArray

# What is read: the cumulative hazard, the integral of survival, the residual life, or the time of a cumulative hazard.
HAZARD, INTEGRAL, RESIDUAL, INVERSE = range(4)
# The rows of `Walk.table`: the cumulative hazard of all causes, the measure that is read or integrated against,
# survival, and the integral or the residual life.
_TOTAL, _MEASURE, _ALIVE, _SUMS = range(4)
# What is left after this much more cumulative hazard adds nothing to a residual life.
_NEGLIGIBLE = 25.0


class Walk(NamedTuple):
    """A time's place is its cell's number plus the share of that cell before it."""

    eta: FloatArray  # (subject, cause, level and swing, draw)
    waves: FloatArray  # (cause, node, TERMS), for the nodes up to the last at which a hazard ratio changes
    steps: FloatArray  # (draw's vector, node, cause, lane): the baseline's cumulative hazard since the edge before
    edges: BoolArray  # (cause, node): the nodes that the trapezoid rule steps along
    variances: FloatArray  # (cause, draw): of a gamma frailty. It has no causes if there is none.
    known: FloatArray  # (subject, node): a further cumulative hazard
    times: FloatArray  # (node,)
    origins: FloatArray  # (subject,): places
    points: FloatArray  # (subject, point): places, or for `INVERSE` cumulative hazards since the origin
    cause: int  # whose cumulative hazard is the measure. For -1 that is the total with `HAZARD`, and else time.
    state: FloatArray  # (cause, last ratio or cumulative hazard, lane)
    table: FloatArray  # (row, node, lane)
    values: FloatArray  # (subject, point, draw)


@kernel
def read_curves(whole: Walk, reading: int) -> None:
    walk = refer(whole)
    for block in range(whole.steps.shape[0]):
        for i in range(whole.eta.shape[0]):
            _read(walk, reading, i, block)


@step
def _read(walk: Walk, reading: int, i: int, block: int) -> None:
    origin, farthest, draw = walk.origins[i], 0.0, block * LANES
    for p in range(walk.points.shape[1]):
        farthest = max(farthest, walk.points[i, p])
    if reading == INVERSE:
        last = _fill(walk, i, block, origin, farthest)
    else:
        last = _fill(walk, i, block, max(farthest, origin), _NEGLIGIBLE if reading == RESIDUAL else -1.0)
    if reading == INTEGRAL:
        _integrate(walk, origin, last)
    elif reading == RESIDUAL:
        _residuals(walk, int(origin), last, farthest)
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
def _fill(walk: Walk, i: int, block: int, place: float, further: float) -> int:
    """Tabulate, by the trapezoid rule, until every draw has `further` hazard past this place. Returns the last node."""
    causes, draw, eta, table = walk.waves.shape[0], block * LANES, walk.eta[i], walk.table
    frail, goal = walk.variances.shape[0] > 0, splat(0.0)
    for node in range(walk.times.size):
        every, measure = splat(walk.known[i, node]), splat(walk.times[node])
        for k in range(causes):
            before = ratio = load(walk.state, (k, 0, 0))
            if node < walk.waves.shape[1]:
                ratio = vector_ratio(eta, k, draw, walk.waves[k], node)
            own = splat(0.0)
            if node:
                own = load(walk.state, (k, 1, 0)) + (before + ratio) * load(walk.steps, (block, node, k, 0)) * 0.5
            if walk.edges[k, node]:
                store(walk.state, (k, 0, 0), ratio)
                store(walk.state, (k, 1, 0), own)
            if frail:
                variance = load(walk.variances, (k, draw))
                own = log(1.0 + variance * own) / variance
            every += own
            if k == walk.cause:
                measure = own
        store(table, (_TOTAL, node, 0), every)
        store(table, (_MEASURE, node, 0), measure)
        if node == int(place) + 1:
            goal = every + further
        if node > place and (further < 0.0 or (node % 4 == 0 and least(every - goal) >= 0.0)):
            return node
    return walk.times.size - 1


@inline
def _at(walk: Walk, row: int, place: float) -> Any:
    start = load(walk.table, (row, int(place), 0))
    return start + (load(walk.table, (row, int(place) + 1, 0)) - start) * (place - int(place))


@inline
def _within(walk: Walk, node: int, share: float) -> tuple[Any, Any]:
    """Over a share of the cell after this node: survival, and its integral against the measure."""
    table = walk.table
    drop = (load(table, (_TOTAL, node + 1, 0)) - load(table, (_TOTAL, node, 0))) * share
    length = (load(table, (_MEASURE, node + 1, 0)) - load(table, (_MEASURE, node, 0))) * share
    kept = exp(0.0 - drop)
    return kept, length * where_negative(drop - 1e-4, 1.0 - drop * 0.5, (1.0 - kept) / drop)


@inline
def _integrate(walk: Walk, origin: float, last: int) -> None:
    """Survival and its integral at each node. The origin's own node holds those at the origin."""
    alive, sums, share = splat(1.0), splat(0.0), 1.0 - (origin - int(origin))
    for node in range(int(origin), last):
        store(walk.table, (_ALIVE, node, 0), alive)
        store(walk.table, (_SUMS, node, 0), sums)
        kept, integral = _within(walk, node, share)
        alive, sums, share = where_negative(alive - 1e-100, splat(0.0), alive * kept), sums + alive * integral, 1.0


@inline
def _integral_until(walk: Walk, origin: float, place: float) -> Any:
    node = int(place)
    integral = _within(walk, node, place - max(origin, node))[1]
    return load(walk.table, (_SUMS, node, 0)) + load(walk.table, (_ALIVE, node, 0)) * integral


@inline
def _residuals(walk: Walk, first: int, last: int, farthest: float) -> None:
    """The residual life at each node, from the last one back. It is infinite where survival has not ended by then."""
    fallen = load(walk.table, (_TOTAL, last, 0)) - _at(walk, _TOTAL, farthest)
    left = where_negative(fallen - _NEGLIGIBLE, splat(math.inf), splat(0.0))
    store(walk.table, (_SUMS, last, 0), left)
    for node in range(last - 1, first - 1, -1):
        kept, integral = _within(walk, node, 1.0)
        left = integral + kept * left
        store(walk.table, (_SUMS, node, 0), left)


@inline
def _residual_at(walk: Walk, place: float) -> Any:
    kept, integral = _within(walk, int(place), 1.0 - (place - int(place)))
    return integral + kept * load(walk.table, (_SUMS, int(place) + 1, 0))


@inline
def _time_of(walk: Walk, first: int, last: int, goal: Any) -> Any:
    """When the cumulative hazard reaches the goal, or infinity if it never does."""
    low = high = start = length = splat(0.0)
    for node in range(first, last):
        here = load(walk.table, (_TOTAL, node, 0))
        low = where_negative(here - goal, here, low)
        high = where_negative(here - goal, load(walk.table, (_TOTAL, node + 1, 0)), high)
        start = where_negative(here - goal, splat(walk.times[node]), start)
        length = where_negative(here - goal, splat(walk.times[node + 1] - walk.times[node]), length)
    return where_negative(high - goal, splat(math.inf), start + length * (goal - low) / (high - low))
