"""The groups' likelihood, cached so that a move on G costs one vector pass over the terms.

Each group has two sides of the table and of F: the current one, and one for a proposal to write in. The
table has `DEPTH` rows for each side, and then as many for each fine level. Rows are counted from a side's first.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import implements, inline, step
from erlangsurv._compiler.memory import aligned_zeros, load, store
from erlangsurv._compiler.vectors import LANES, least, minimum, splat, total
from erlangsurv._kinds.groups.event_proposal import CELLS, proposal_edges
from erlangsurv._kinds.groups.levels import fine_bin, fine_reach, fine_table
from erlangsurv._limits import MAX_GROUPS, MAX_LAMBDA, MAX_SCALES
from erlangsurv._sampling.measure_moves import keep_state, keep_transfer, try_state, try_transfer
from erlangsurv._sampling.state import STATE, Record, components
from erlangsurv._sampling.table import DEPTH, add_survival, fill_interval, fill_points, last_row, safety
from erlangsurv._sampling.tempering import new_penalty
from erlangsurv._sampling.terms import Block, packed
from erlangsurv._types import FloatArray

# An atom's coordinate in one group, and its level there: always an int8, so that each step is compiled once.
Spot = tuple[float, Any]

MAX_MEMBERS = 64
_SQUARE = MAX_MEMBERS + LANES
_SIDES = (2, MAX_GROUPS)
_WORKSPACE = np.dtype(
    [
        ("edges", "i8", (3 * MAX_GROUPS + 1,)),  # group g's blocks start at 3 g, 3 g + 1 and 3 g + 2
        ("longest", "f8", (MAX_GROUPS,)),  # the last time in each group
        ("exact", "f8", (MAX_GROUPS,)),  # the count of its exact times
        ("proposal_edges", "f8", (MAX_GROUPS, CELLS + 1)),  # see `proposal_edges`
        ("table_side", "i8", (MAX_GROUPS,)),
        ("mixed_side", "i8", (MAX_GROUPS,)),
        ("changed", "i8", (MAX_GROUPS,)),  # 1 if the last transfer tried touched the group
        ("top", "i8", _SIDES),  # the row of the table that takes every atom beyond it
        ("cured", "f8", _SIDES),  # with a cure, M: atoms beyond that many thetas take the row `never`
        ("never", "i8", _SIDES),  # a row with no density and full survival
        ("blended", "i8"),  # 1 if events have a known hazard besides the mixture's
        ("inverse", "f8", _SIDES),  # 1 / theta of the table
        ("log_sum", "f8", _SIDES),  # the sum of count log F
        ("member", "i8", (MAX_MEMBERS,)),  # scratch: the atoms that a joint move works on
        ("vectors", "f8", (2, MAX_MEMBERS)),  # scratch
        ("gram", "f8", (_SQUARE, _SQUARE)),  # scratch
        ("products", "f8", (_SQUARE, _SQUARE)),  # scratch
        ("slot", "i8", (_SQUARE,)),  # scratch
        ("series", "f8", (2, DEPTH)),  # scratch: the coefficients of the density and of survival
        ("stale", "i8", (MAX_GROUPS,)),  # 1 if theta has moved since the current table was filled
        ("omega", "f8", ((1 + MAX_SCALES) * DEPTH,)),  # scratch: the weights by row
        ("occupied", "i8", ((1 + MAX_SCALES) * DEPTH,)),  # scratch: the rows that have any
    ],
    align=True,
)


class GroupsLikelihood(NamedTuple):
    """`terms` has the rows lower, upper, count and blend; `table` is (row, term); `mixed` is F (side, term)."""

    prior: Record
    proposal: Record
    workspace: Record
    terms: FloatArray
    rates: FloatArray  # scratch: the bounds over theta, and three rows for `series`
    table: FloatArray
    mixed: FloatArray
    columns: FloatArray  # scratch for joint moves
    penalty: FloatArray  # (replica, group, cell): see `tempering`


def new_groups(prior: Record, blocks: list[Block], replicas: int = 1) -> GroupsLikelihood:
    """`blocks` has three for each group, on the mixture's time scale."""
    bounds, key, edges = packed(blocks)
    terms, workspace = aligned_zeros(4, key.size), np.zeros(1, _WORKSPACE)[0]
    terms[:3], terms[3], workspace["blended"] = bounds, key.view(float), key.any()
    workspace["edges"][: edges.size] = edges
    for g in range(len(blocks) // 3):
        workspace["longest"][g] = terms[1, edges[3 * g] : edges[3 * g + 3]].max(initial=0.0)
        workspace["exact"][g] = blocks[3 * g].count.sum()
        workspace["proposal_edges"][g] = proposal_edges(blocks[3 * g], blocks[3 * g + 2], prior["support"][g, 0] / 4)
    size = terms.shape[1]
    work = [aligned_zeros(*shape, size) for shape in [(5,), ((1 + prior["scales"]) * DEPTH,), (2,), (_SQUARE,)]]
    for g, level in np.ndindex(len(blocks) // 3, prior["scales"] - 1):
        own, scales = edges[3 * g : 3 * g + 4], prior["fine"][g, 1:]
        work[1][(2 + level) * DEPTH : (3 + level) * DEPTH, own[0] : own[3]] = fine_table(
            terms, own, scales[level], scales[0]
        )
    return GroupsLikelihood._make(
        [prior, np.zeros(1, STATE)[0], workspace, terms, *work, new_penalty(replicas, len(blocks) // 3)]
    )


@inline
def density_unit(prior: Record, g: int, theta: float) -> float:
    """The table's densities are for this much time."""
    return theta if prior.scales == 1 else prior.fine[g, 1]


@step
def _fine_row(prior: Record, workspace: Record, side: int, g: int, phi: float, level: int) -> int:
    if prior.cure and phi >= fine_reach(prior, g):
        return workspace.never[side, g]
    used, row = fine_bin(prior, g, phi, level)
    return (1 + used - side) * DEPTH + min(row, DEPTH - 2)


@inline
def row_of(model: GroupsLikelihood, side: int, g: int, phi: float, level: int) -> int:
    """The table's row for an atom at phi: its bin, less 1."""
    workspace = model.workspace
    if level:
        return _fine_row(model.prior, workspace, side, g, phi, level)
    bins = phi * workspace.inverse[side, g]
    return int(min(bins, workspace.top[side, g])) if bins < workspace.cured[side, g] else workspace.never[side, g]


@inline
def set_theta(model: GroupsLikelihood, g: int, theta: float, place: float) -> int:
    """Give group g's spare side its bins and rates. Returns its last row, or 0 if theta is below its floor."""
    workspace = model.workspace
    side, inverse = 1 - workspace.table_side[g], 1.0 / theta
    if not workspace.longest[g] * inverse <= MAX_LAMBDA:
        return 0
    last, count = last_row(workspace.longest[g] * inverse), components(model.prior, g, theta, place)
    workspace.inverse[side, g] = inverse
    workspace.top[side, g], workspace.never[side, g] = min(last - 1, count - 1), last - 1
    workspace.cured[side, g] = count if model.prior.cure else math.inf
    for u in range(workspace.edges[3 * g], workspace.edges[3 * g + 3], LANES):
        store(model.rates, (0, u), load(model.terms, (0, u)) * inverse)
        store(model.rates, (1, u), load(model.terms, (1, u)) * inverse)
    return last


@step
def tabulate(model: GroupsLikelihood, g: int, theta: float, place: float) -> bool:
    """Fill group g's spare side of the table. False if theta is below its floor."""
    workspace, rates, last = model.workspace, model.rates, set_theta(model, g, theta, place)
    if last == 0:
        return False
    start, edges = (1 - workspace.table_side[g]) * DEPTH, workspace.edges
    table = model.table[start : start + DEPTH]
    unit = density_unit(model.prior, g, theta)
    fill_points(table, rates, edges[3 * g], edges[3 * g + 1], last, 0.0, 1.0 if unit == theta else unit / theta)
    fill_points(table, rates, edges[3 * g + 1], edges[3 * g + 2], last, 1.0, 1.0)
    fill_interval(table, rates, edges[3 * g + 2], edges[3 * g + 3], last)
    for block in range(3 * g, 3 * g + 3 * workspace.blended, 2):
        add_survival(
            table, rates, model.terms[3], edges[block], edges[block + 1], last, unit if block % 3 == 0 else 1.0
        )
    return True


@step
def mix(model: GroupsLikelihood, g: int, side: int, state: Record, phi: FloatArray) -> None:
    """Write group g's F for the state's atoms at `phi`, on this side of the table, into the spare side of `mixed`."""
    workspace, count = model.workspace, 0
    for i in range(state.size):
        row = row_of(model, side, g, phi[i], state.level[g, i])
        workspace.occupied[count] = row
        count += workspace.omega[row] == 0.0
        workspace.omega[row] += state.weight[i] + 1e-300
    spare = 1 - workspace.mixed_side[g]
    for u in range(workspace.edges[3 * g], workspace.edges[3 * g + 3], LANES):
        mixed = splat(0.0)
        for k in range(count):
            row = workspace.occupied[k]
            mixed += load(model.table, (side * DEPTH + row, u)) * workspace.omega[row]
        store(model.mixed, (spare, u), mixed)
    for k in range(count):
        workspace.omega[workspace.occupied[k]] = 0.0


@step
def try_mixture(model: GroupsLikelihood, g: int, side: int, state: Record, phi: FloatArray) -> float:
    """The change in group g's sum of count log F, with these atoms on this side of the table."""
    mix(model, g, side, state, phi)
    return spare_gain(model, g)


@inline
def spare_gain(model: GroupsLikelihood, g: int) -> float:
    """Group g's sum of count log F on the spare side of `mixed`, less that on the current one."""
    workspace, sums = model.workspace, splat(0.0)
    spare = 1 - workspace.mixed_side[g]
    for u in range(workspace.edges[3 * g], workspace.edges[3 * g + 3], LANES):
        sums += load(model.terms, (2, u)) * log(load(model.mixed, (spare, u)))
    workspace.log_sum[spare, g] = total(sums)
    return workspace.log_sum[spare, g] - workspace.log_sum[1 - spare, g]


@inline
def spot(state: Record, g: int, i: int) -> Spot:
    return state.atom[g, i], state.level[g, i]


@inline
def try_shift(model: GroupsLikelihood, g: int, source: Spot, target: Spot, mass: float) -> float:
    """The change in group g's log likelihood if `mass` went from one coordinate and level to another."""
    workspace = model.workspace
    side, now = workspace.table_side[g], workspace.mixed_side[g]
    old_row, new_row = row_of(model, side, g, source[0], source[1]), row_of(model, side, g, target[0], target[1])
    workspace.changed[g] = old_row != new_row
    if old_row == new_row:
        return 0.0
    sums, margin = splat(0.0), splat(1.0)
    for u in range(workspace.edges[3 * g], workspace.edges[3 * g + 3], LANES):
        old = load(model.mixed, (now, u))
        new = (
            old
            + (load(model.table, (side * DEPTH + new_row, u)) - load(model.table, (side * DEPTH + old_row, u))) * mass
        )
        store(model.mixed, (1 - now, u), new)
        sums += load(model.terms, (2, u)) * log(new)
        margin = minimum(margin, safety(old, new))
    workspace.log_sum[1 - now, g] = total(sums)
    return workspace.log_sum[1 - now, g] - workspace.log_sum[now, g] if least(margin) > 0.0 else math.nan


@inline
def keep_shift(workspace: Record, g: int) -> None:
    workspace.mixed_side[g] ^= workspace.changed[g]


@step
def rebuild(model: GroupsLikelihood, state: Record, new: bool) -> None:
    """Compute F from scratch, so that increments do not drift; and for a `new` state or theta, the table too."""
    workspace = model.workspace
    for g in range(model.prior.width):
        if new or workspace.stale[g]:
            tabulate(model, g, state.theta[g], state.place[g])
            workspace.table_side[g], workspace.stale[g] = 1 - workspace.table_side[g], 0
        try_mixture(model, g, workspace.table_side[g], state, state.atom[g])
        workspace.mixed_side[g] ^= 1


@step
def log_likelihood(model: GroupsLikelihood, state: Record) -> float:
    workspace, result = model.workspace, 0.0
    for g in range(model.prior.width):
        unit = density_unit(model.prior, g, state.theta[g])
        result += workspace.log_sum[workspace.mixed_side[g], g] - workspace.exact[g] * math.log(unit)
    return result


@implements(try_transfer, GroupsLikelihood)
def _try_transfer(model: GroupsLikelihood, state: Record, source: int, target: int, mass: float) -> float:
    gain = 0.0
    for g in range(model.prior.width):
        gain += try_shift(model, g, spot(state, g, source), spot(state, g, target), mass)
    return gain


@implements(keep_transfer, GroupsLikelihood)
def _keep_transfer(model: GroupsLikelihood) -> None:
    for g in range(model.prior.width):
        keep_shift(model.workspace, g)


@implements(try_state, GroupsLikelihood)
def _try_state(model: GroupsLikelihood, proposal: Record) -> float:
    gain = 0.0
    for g in range(model.prior.width):
        gain += try_mixture(model, g, model.workspace.table_side[g], proposal, proposal.atom[g])
    return gain


@implements(keep_state, GroupsLikelihood)
def _keep_state(model: GroupsLikelihood) -> None:
    for g in range(model.prior.width):
        model.workspace.mixed_side[g] ^= 1
