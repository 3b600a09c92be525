"""Subjects are followed through their states, one cell of a grid at a time, in several draws at once.

Within a cell the hazards are constant. Whatever leaves one state enters another, so the states always sum to 1.
"""

import math
from typing import Any, NamedTuple

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import load_wide, store
from erlangsurv._compiler.references import refer
from erlangsurv._compiler.vectors import WIDE, least, minimum, splat_wide, where_negative
from erlangsurv._types import FloatArray, IntArray

_LARGEST_LOG = 300.0
# No living state holds less than this, which keeps the arithmetic away from subnormal numbers.
_FLOOR = 1e-100
# A cell is cut into parts, so that a state which can be entered has at most this cumulative hazard in each.
_STEEP = 0.25
# Below this cumulative hazard, the last of `_decay`'s shares is this series, highest power first, to within 5e-12.
_GENTLE, _SERIES = 0.25, tuple((-1) ** n / math.factorial(n) for n in range(9, 1, -1))


class Graph(NamedTuple):
    source: IntArray  # (move,)
    target: IntArray  # (move,)
    order: IntArray  # with the clock reset, the living states in the order that they are passed; else empty
    death: int  # the state that a life table leads to, or -1
    most_parts: int  # that a cell is cut into


class CellRates(NamedTuple):
    """A move's cumulative hazard in a cell is its `steps` times exp(`eta` . `waves`)."""

    steps: FloatArray  # (draw's vector, move, cell, lane)
    eta: FloatArray  # (subject, move, term, draw)
    waves: FloatArray  # (move, cell, term)


class Overlaps(NamedTuple):
    """For the clock reset. Of those who entered a state in a cell, the share that is still there at node j is a sum
    of `weights` times the state's survival at the sojourn nodes `sojourn` and `sojourn` + 1. The terms for node j start
    at `offsets[j]`.

    The first `lumped[j]` cells together are no wider than the cell before node j, and have no terms, either as cells of
    entry or of the sojourn. Running sums stand for them, which saves half the work.
    """

    nodes: FloatArray  # from 0
    lumped: IntArray
    offsets: IntArray
    entered: IntArray
    sojourn: IntArray
    weights: FloatArray  # (term, 2)


class Followed(NamedTuple):
    start: FloatArray  # (living state, draw)
    weight: FloatArray  # (subject, draw)
    spared: FloatArray  # (subject, 2 cell + 1): survival under the life table, at the nodes and between them
    slot: IntArray  # (subject,): where in the output each is added


class Workspace(NamedTuple):
    """Each has WIDE on its last axis."""

    hazard: FloatArray  # (move, cell)
    held: FloatArray  # (state, node), without the life table
    moved: FloatArray  # (move, cell), likewise
    by_state: FloatArray  # (6, state)
    by_node: FloatArray  # (6, node)


@kernel
def follow(
    graph: Graph,
    rates: CellRates,
    overlaps: Overlaps,
    who: Followed,
    work: Workspace,
    lanes: tuple[int, int],
    occupancy: FloatArray,
    flows: FloatArray,
) -> None:
    """Add to `occupancy` (slot, state, node, draw) and `flows` (move, cell, draw), for the draws between the `lanes`.

    After the moves, `flows` has the deaths by the life table from each living state. If it is empty, it is skipped.
    """
    source, target, order, death, most_parts = graph
    steps, eta, waves = rates
    start, weight, spared, slot = who
    hazard, held, moved, by_state, by_node = work
    living = start.shape[0]
    for lane in range(lanes[0], lanes[1], WIDE):
        for i in range(eta.shape[0]):
            _cell_hazards(steps[lane // WIDE], eta[i], waves, lane, hazard)
            for s in range(living):
                store(held, (s, 0, 0), load_wide(start, (s, lane)))
            for s in order:
                _arrivals(target, moved, s, by_node)
                _sojourns(source, hazard, s, refer(overlaps), by_node, held, moved)
            if not order.size:
                for cell in range(hazard.shape[1]):
                    _cross_cell(source, target, living, most_parts, hazard, cell, by_state, held, moved)
            share = load_wide(weight, (i, lane))
            _add_living(held, living, spared[i], share, lane, occupancy[slot[i]])
            for s in range(living, held.shape[0]):
                _add_final(target, held, moved, living, s, s == death, spared[i], share, lane, occupancy[slot[i]])
            if flows.size:
                _add_flows(held, moved, living, spared[i], share, lane, flows)


@step
def _cell_hazards(steps: FloatArray, eta: FloatArray, waves: FloatArray, lane: int, hazard: FloatArray) -> None:
    for k in range(steps.shape[0]):
        for cell in range(steps.shape[1]):
            log_ratio = splat_wide(0.0)
            for term in range(waves.shape[2]):
                log_ratio += load_wide(eta, (k, term, lane)) * waves[k, cell, term]
            store(hazard, (k, cell, 0), load_wide(steps, (k, cell, 0)) * exp(minimum(log_ratio, _LARGEST_LOG)))


@inline
def _decay(total: Any) -> tuple[Any, Any, Any]:
    """For a cumulative hazard D over a cell: exp(-D); its mean over the cell, (1 - exp(-D)) / D, which is also the
    share left of those who arrive evenly; and (1 - that) / D, which is their mean share over the cell.
    """
    near, passing = minimum(total, _GENTLE), splat_wide(_SERIES[0])
    for power in range(1, len(_SERIES)):
        passing = passing * near + _SERIES[power]
    mean, gentle = 1.0 - near * passing, total - _GENTLE
    left = 1.0 - near * mean
    if least(0.0 - gentle) > 0:
        return left, mean, passing
    inverse, left = 1.0 / (total + 1e-300), where_negative(gentle, left, exp(0.0 - minimum(total, _LARGEST_LOG)))
    mean = where_negative(gentle, mean, (1.0 - left) * inverse)
    return left, mean, where_negative(gentle, passing, (1.0 - mean) * inverse)


@inline
def _cross_cell(
    source: IntArray,
    target: IntArray,
    living: int,
    most_parts: int,
    hazard: FloatArray,
    cell: int,
    table: FloatArray,
    held: FloatArray,
    moved: FloatArray,
) -> None:
    """With the clock forward. The rows of `table` are each state's total hazard, its three decays, and two of work."""
    for s in range(table.shape[1]):
        store(table, (0, s, 0), splat_wide(0.0))
    for k in range(source.size):
        store(table, (0, source[k], 0), load_wide(table, (0, source[k], 0)) + load_wide(hazard, (k, cell, 0)))
        store(moved, (k, cell, 0), splat_wide(0.0))
    steepest = splat_wide(0.0)
    for k in range(source.size):
        steepest = minimum(steepest, 0.0 - load_wide(table, (0, target[k], 0)))
    parts = max(math.ceil(min(-least(steepest) / _STEEP, most_parts)), 1)
    for s in range(living):
        left, mean, passing = _decay(load_wide(table, (0, s, 0)) * (1 / parts))
        store(table, (1, s, 0), left)
        store(table, (2, s, 0), mean)
        store(table, (3, s, 0), passing)
        store(held, (s, cell + 1, 0), load_wide(held, (s, cell, 0)))
    for _ in range(parts):
        _cross_part(source, target, living, 1 / parts, hazard, cell, table, held, moved)


@inline
def _cross_part(
    source: IntArray,
    target: IntArray,
    living: int,
    length: float,
    hazard: FloatArray,
    cell: int,
    table: FloatArray,
    held: FloatArray,
    moved: FloatArray,
) -> None:
    """Those who move arrive evenly over the part, and may move once more within it."""
    for s in range(table.shape[1]):
        store(table, (4, s, 0), splat_wide(0.0))
        store(table, (5, s, 0), splat_wide(0.0))
    for k in range(source.size):
        s, r = source[k], target[k]
        first = (
            load_wide(held, (s, cell + 1, 0)) * load_wide(table, (2, s, 0)) * load_wide(hazard, (k, cell, 0)) * length
        )
        store(table, (4, r, 0), load_wide(table, (4, r, 0)) + first)
        store(moved, (k, cell, 0), load_wide(moved, (k, cell, 0)) + first)
    for k in range(source.size):
        s, r = source[k], target[k]
        second = load_wide(table, (4, s, 0)) * load_wide(table, (3, s, 0)) * load_wide(hazard, (k, cell, 0)) * length
        store(table, (5, r, 0), load_wide(table, (5, r, 0)) + second)
        store(moved, (k, cell, 0), load_wide(moved, (k, cell, 0)) + second)
    for s in range(living):
        stayed = load_wide(held, (s, cell + 1, 0)) * load_wide(table, (1, s, 0))
        arrived = load_wide(table, (4, s, 0)) * load_wide(table, (2, s, 0)) + load_wide(table, (5, s, 0))
        store(held, (s, cell + 1, 0), stayed + arrived + _FLOOR)


@step
def _arrivals(target: IntArray, moved: FloatArray, state: int, table: FloatArray) -> None:
    """The first row of `table` becomes what enters the state in each cell."""
    for cell in range(moved.shape[1]):
        entering = splat_wide(0.0)
        for k in range(target.size):
            if target[k] == state:
                entering += load_wide(moved, (k, cell, 0))
        store(table, (0, cell, 0), entering)


@step
def _sojourns(
    source: IntArray,
    hazard: FloatArray,
    state: int,
    overlaps: Overlaps,
    table: FloatArray,
    held: FloatArray,
    moved: FloatArray,
) -> None:
    """With the clock reset, convolve the arrivals with the chance of being yet to leave by each of the state's exits.

    The rows of `table` are the arrivals, the time exposed in each cell of a sojourn, and that chance. Then come
    running sums: of the arrivals, of their times, and of the area under the chance.
    """
    cells, start = hazard.shape[1], load_wide(held, (state, 0, 0))
    lasting = _exposures(source, hazard, state, table)
    nodes, arrivals, moment = overlaps.nodes, splat_wide(0.0), splat_wide(0.0)
    for cell in range(cells):
        arrivals += load_wide(table, (0, cell, 0))
        moment += load_wide(table, (0, cell, 0)) * ((nodes[cell] + nodes[cell + 1]) / 2)
        store(table, (3, cell + 1, 0), arrivals)
        store(table, (4, cell + 1, 0), moment)
        store(held, (state, cell + 1, 0), (start + arrivals) * lasting)
    any_arrive = least(0.0 - arrivals) < 0
    for k in range(source.size):
        if source[k] != state:
            continue
        chance = splat_wide(0.0)
        store(table, (2, cells, 0), chance)
        for cell in range(cells - 1, -1, -1):
            chance += load_wide(table, (1, cell, 0)) * load_wide(hazard, (k, cell, 0))
            store(table, (2, cell, 0), chance)
        before, area = start * chance, splat_wide(0.0)
        for node in range(1, cells + 1):
            now = start * load_wide(table, (2, node, 0))
            if any_arrive:
                ends = load_wide(table, (2, node - 1, 0)) + load_wide(table, (2, node, 0))
                area += ends * ((nodes[node] - nodes[node - 1]) / 2)
                store(table, (5, node, 0), area)
                now += _still_there(overlaps, node, table)
            leaving = before + load_wide(table, (0, node - 1, 0)) * chance - now
            store(moved, (k, node - 1, 0), 0.0 - minimum(0.0 - leaving, 0.0))
            store(held, (state, node, 0), load_wide(held, (state, node, 0)) + now)
            before = now


@inline
def _still_there(overlaps: Overlaps, node: int, table: FloatArray) -> Any:
    """The convolution at one node."""
    entered, sojourn, weights = overlaps.entered, overlaps.sojourn, overlaps.weights
    lumped, width = overlaps.lumped[node], overlaps.nodes[node] - overlaps.nodes[node - 1]
    last, now = load_wide(table, (2, node, 0)), splat_wide(0.0)
    if lumped:
        earliest = load_wide(table, (4, lumped, 0)) * (load_wide(table, (2, node - 1, 0)) - last)
        latest = load_wide(table, (5, lumped, 0)) * load_wide(table, (0, node - 1, 0))
        now = load_wide(table, (3, lumped, 0)) * last + (earliest + latest) * (1 / width)
    for n in range(overlaps.offsets[node], overlaps.offsets[node + 1]):
        m = sojourn[n]
        waiting = load_wide(table, (2, m, 0)) * weights[n, 0] + load_wide(table, (2, m + 1, 0)) * weights[n, 1]
        now += load_wide(table, (0, entered[n], 0)) * waiting
    return now


@inline
def _exposures(source: IntArray, hazard: FloatArray, state: int, table: FloatArray) -> Any:
    """The second row of `table` becomes mean survival in each cell of a sojourn. Returns survival at the last node."""
    lasting = splat_wide(1.0)
    for cell in range(hazard.shape[1]):
        total = splat_wide(0.0)
        for k in range(source.size):
            if source[k] == state:
                total += load_wide(hazard, (k, cell, 0))
        left, mean, _ = _decay(total)
        store(table, (1, cell, 0), lasting * mean)
        lasting = lasting * left + _FLOOR
    return lasting


@step
def _add_living(
    held: FloatArray, living: int, spared: FloatArray, share: Any, lane: int, occupancy: FloatArray
) -> None:
    """A life table's hazard is the same in all living states, so it only multiplies their chances."""
    for s in range(living):
        for node in range(held.shape[1]):
            more = load_wide(held, (s, node, 0)) * share * spared[2 * node]
            store(occupancy, (s, node, lane), load_wide(occupancy, (s, node, lane)) + more)


@inline
def _expected_deaths(held: FloatArray, state: int, cell: int, spared: FloatArray) -> Any:
    """By the life table, taking the cell's moves to come at its middle."""
    early, late = spared[2 * cell] - spared[2 * cell + 1], spared[2 * cell + 1] - spared[2 * cell + 2]
    return load_wide(held, (state, cell, 0)) * early + load_wide(held, (state, cell + 1, 0)) * late


@step
def _add_final(
    target: IntArray,
    held: FloatArray,
    moved: FloatArray,
    living: int,
    state: int,
    is_death: bool,
    spared: FloatArray,
    share: Any,
    lane: int,
    occupancy: FloatArray,
) -> None:
    reached = splat_wide(0.0)
    for cell in range(moved.shape[1]):
        for k in range(target.size):
            if target[k] == state:
                reached += load_wide(moved, (k, cell, 0)) * spared[2 * cell + 1]
        for s in range(living if is_death else 0):
            reached += _expected_deaths(held, s, cell, spared)
        store(occupancy, (state, cell + 1, lane), load_wide(occupancy, (state, cell + 1, lane)) + reached * share)


@step
def _add_flows(
    held: FloatArray, moved: FloatArray, living: int, spared: FloatArray, share: Any, lane: int, flows: FloatArray
) -> None:
    moves = moved.shape[0]
    for cell in range(moved.shape[1]):
        for k in range(moves + living):
            if k < moves:
                flow = load_wide(moved, (k, cell, 0)) * spared[2 * cell + 1]
            else:
                flow = _expected_deaths(held, k - moves, cell, spared)
            store(flows, (k, cell, lane), load_wide(flows, (k, cell, lane)) + flow * share)
