"""A normal proposal for the member atoms' weights and one group's log theta, from one Newton step.

F is linear in the weights, and nearly so in log theta: a component of shape m has the derivative
m (K[m + 1] - K[m]). So around a point where F is known, log L is close to a quadratic in both. A ridge keeps
the directions that the data leave free from straying.

Coordinate 0 is the change in log theta. Coordinate a > 0 is the mass that member a takes from member 0.
"""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES, splat, total
from erlangsurv._kinds.groups.likelihood import MAX_MEMBERS, GroupsLikelihood, mix, row_of
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.table import DEPTH

# Rows of `columns`: the residual, theta's, and from `_FIRST` on one for each bin that a member has. Two are scratch.
_RESIDUAL, _THETA, _FIRST = range(3)
_COUNTED, _INVERSE = MAX_MEMBERS + LANES - 2, MAX_MEMBERS + LANES - 1


class Ridge(NamedTuple):
    """Standard deviations without data: of log theta, and of a weight relative to itself."""

    theta: float
    weight: float


@step
def expand_at(model: GroupsLikelihood, spare: int, g: int, factor: float) -> None:
    """Expand around the current F, or the spare one. `factor` is its theta over the centre's, in group g."""
    workspace = model.workspace
    for h in range(model.prior.width):
        for u in range(workspace.edges[3 * h], workspace.edges[3 * h + 3], LANES):
            top = factor if h == g and u < workspace.edges[3 * h + 1] else 1.0
            store(model.columns, (_INVERSE, u), top / load(model.mixed, (workspace.mixed_side[h] ^ spare, u)))


@step
def factorise(
    model: GroupsLikelihood, centre: Record, count: int, g: int, side: int, child: int, ridge: Ridge
) -> float:
    """The proposal around `centre`, whose group g is tabulated on `side`. A new `child` has a wider ridge.

    Leaves in `workspace.gram` the upper factor U of the precision, and beside it U times the mean. Returns log det U.
    """
    workspace, gram = model.workspace, model.workspace.gram
    shared = 1.0 / (ridge.weight * centre.weight[workspace.member[0]]) ** 2
    for a in range(count):
        for b in range(_vector_of(a), count + 1, LANES):
            store(gram, (a, b), splat(shared if a > 0 else 0.0))
        sd = centre.weight[workspace.member[a]] * (1.5 if workspace.member[a] == child else ridge.weight)
        gram[a, a] += 1.0 / (ridge.theta if a == 0 else sd) ** 2
        gram[a, count] = 0.0
    for h in range(model.prior.width):
        turning = h == g and not centre.levelled
        _multiply(
            model, h, _fill_columns(model, centre, count, h, side if h == g else workspace.table_side[h], turning)
        )
        for a in range(count):
            for b in range(a, count + 1):
                gram[a, b] += centre.inverse_temperature * workspace.products[workspace.slot[a], workspace.slot[b]]
    return _decompose(workspace, count)


@inline
def _vector_of(index: int) -> int:
    return index & -LANES


@step
def _fill_columns(model: GroupsLikelihood, centre: Record, count: int, h: int, side: int, turning: bool) -> int:
    """Group h's derivatives of F, over F. Members in one bin share a column; `workspace.slot` has each coordinate's.

    Returns the number of columns.
    """
    workspace, columns, start, stop = (
        model.workspace,
        model.columns,
        model.workspace.edges[3 * h],
        model.workspace.edges[3 * h + 3],
    )
    mix(model, h, side, centre, centre.atom[h])
    for u in range(start, stop, LANES):
        relative = load(model.mixed, (1 - workspace.mixed_side[h], u)) * load(columns, (_INVERSE, u))
        store(columns, (_RESIDUAL, u), 2.0 - relative)
        store(columns, (_THETA, u), splat(0.0))
    used, pulls = _FIRST, workspace.series[0]
    for a in range(count):
        i = workspace.member[a]
        row = row_of(model, side, h, centre.atom[h, i], centre.level[h, i])
        if workspace.omega[row] == 0.0:
            workspace.omega[row], workspace.occupied[used], pulls[used], used = used, row, 0.0, used + 1
        workspace.slot[a] = int(workspace.omega[row])
        pulls[workspace.slot[a]] += centre.weight[i] * (row + 1.0) * turning
    workspace.slot[0], workspace.slot[count], first = _THETA, _RESIDUAL, workspace.occupied[_FIRST]
    for k in range(_FIRST, used):
        row, pull = workspace.occupied[k], pulls[k]
        workspace.omega[row] = 0.0
        for u in range(start, stop, LANES):
            here, inverse = load(model.table, (side * DEPTH + row, u)), load(columns, (_INVERSE, u))
            turn = load(columns, (_THETA, u)) + (load(model.table, (side * DEPTH + row + 1, u)) - here) * inverse * pull
            store(columns, (k, u), (here - load(model.table, (side * DEPTH + first, u))) * inverse)
            store(columns, (_THETA, u), turn)
    return used


@step
def _multiply(model: GroupsLikelihood, h: int, used: int) -> None:
    """The columns' products over group h's terms, weighted by their counts. Four share each load."""
    columns, products, start, stop = (
        model.columns,
        model.workspace.products,
        model.workspace.edges[3 * h],
        model.workspace.edges[3 * h + 3],
    )
    for a in range(_THETA, used):
        for u in range(start, stop, LANES):
            store(columns, (_COUNTED, u), load(columns, (a, u)) * load(model.terms, (2, u)))
        for b in range(0, a + 1, 4):
            first = second = third = fourth = splat(0.0)
            for u in range(start, stop, LANES):
                counted = load(columns, (_COUNTED, u))
                first, second = first + counted * load(columns, (b, u)), second + counted * load(columns, (b + 1, u))
                third, fourth = (
                    third + counted * load(columns, (b + 2, u)),
                    fourth + counted * load(columns, (b + 3, u)),
                )
            products[a, b], products[a, b + 1] = total(first), total(second)
            products[a, b + 2], products[a, b + 3] = total(third), total(fourth)
        for b in range(a):
            products[b, a] = products[a, b]


@step
def _decompose(workspace: Record, count: int) -> float:
    """Cholesky's method, a row at a time. The column past the last is carried along, which solves for it."""
    gram, log_det, product = workspace.gram, 0.0, 1.0
    for a in range(count):
        for b in range(_vector_of(a), count + 1, LANES):
            row = load(gram, (a, b))
            for above in range(a):
                row -= load(gram, (above, b)) * gram[above, a]
            store(gram, (a, b), row)
        root = math.sqrt(gram[a, a])
        for b in range(_vector_of(a), count + 1, LANES):
            store(gram, (a, b), load(gram, (a, b)) * (1.0 / root))
        product *= root
        if a & 3 == 3:
            log_det, product = log_det + math.log(product), 1.0
    return log_det + math.log(product)
