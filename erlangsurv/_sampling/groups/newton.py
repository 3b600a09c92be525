"""A normal proposal for the member atoms' weights and one group's log theta, from one Newton step.

F is linear in the weights, and nearly so in log theta: a component of shape m has the derivative
m (K[m + 1] - K[m]). So around a point where F is known, log L is close to a quadratic in both. A ridge keeps
the directions that the data leave free from straying.

Coordinate 0 is the change in log theta. Coordinate a > 0 is the mass that member a takes from member 0.
"""

from typing import NamedTuple

from erlangsurv._jit import step
from erlangsurv._sampling.groups.likelihood import MAX_MEMBERS, Groups, mix, row_of
from erlangsurv._sampling.linear import cholesky, solve_lower
from erlangsurv._sampling.state import Record
from erlangsurv._simd.memory import load, store
from erlangsurv._simd.vectors import LANES, splat, total

# The last two rows of `columns`.
_RESIDUAL, _INVERSE = MAX_MEMBERS, MAX_MEMBERS + 1


class Ridge(NamedTuple):
    """Standard deviations without data: of log theta, and of a weight relative to itself."""

    theta: float
    weight: float


@step
def expand_at(model: Groups, spare: int, g: int, factor: float) -> None:
    """Expand around the current F, or the spare one. `factor` is its theta over the centre's, in group g."""
    book = model.book
    for h in range(model.prior.width):
        for u in range(book.edges[3 * h], book.edges[3 * h + 3], LANES):
            top = factor if h == g and u < book.edges[3 * h + 1] else 1.0
            store(model.columns, (_INVERSE, u), top / load(model.mixed, (book.mixed_side[h] ^ spare, u)))


@step
def factorise(model: Groups, centre: Record, count: int, g: int, side: int, child: int, ridge: Ridge) -> float:
    """The proposal around `centre`, whose group g is tabulated on `side`. A new `child` has a wider ridge.

    Leaves the factor L of the precision in `book.gram` and L^T times the mean in `book.vectors[0]`.
    Returns log det L.
    """
    book, columns = model.book, model.columns
    for h in range(model.prior.width):
        used, start, stop = side if h == g else book.table_side[h], book.edges[3 * h], book.edges[3 * h + 3]
        mix(model, h, used, centre, centre.atom[h])
        for u in range(start, stop, LANES):
            relative = load(model.mixed, (1 - book.mixed_side[h], u)) * load(columns, (_INVERSE, u))
            store(columns, (_RESIDUAL, u), 2.0 - relative)
            store(columns, (0, u), splat(0.0))
        first = row_of(model, used, h, centre.atom[h, book.member[0]], centre.level[h, book.member[0]])
        for a in range(count):
            row = row_of(model, used, h, centre.atom[h, book.member[a]], centre.level[h, book.member[a]])
            pull = centre.weight[book.member[a]] * (row + 1.0) if h == g and not centre.levelled else 0.0
            for u in range(start, stop, LANES):
                here, inverse = load(model.table, (used, row, u)), load(columns, (_INVERSE, u))
                turn = load(columns, (0, u)) + (load(model.table, (used, row + 1, u)) - here) * inverse * pull
                store(columns, (a, u), (here - load(model.table, (used, first, u))) * inverse)
                store(columns, (0, u), turn)
    size, gram, slope = columns.shape[1], book.gram, book.vectors[0]
    shared = 1.0 / (ridge.weight * centre.weight[book.member[0]]) ** 2
    for a in range(count):
        sums = splat(0.0)
        for u in range(0, size, LANES):
            counted = load(columns, (a, u)) * load(model.terms, (2, u))
            store(columns, (_INVERSE, u), counted)
            sums += counted * load(columns, (_RESIDUAL, u))
        slope[a] = centre.heat * total(sums)
        for b in range(a + 1):
            sums = splat(0.0)
            for u in range(0, size, LANES):
                sums += load(columns, (_INVERSE, u)) * load(columns, (b, u))
            gram[a, b] = centre.heat * total(sums) + (shared if b > 0 else 0.0)
        sd = centre.weight[book.member[a]] * (1.5 if book.member[a] == child else ridge.weight)
        gram[a, a] += 1.0 / (ridge.theta if a == 0 else sd) ** 2
    log_det = cholesky(gram, count)
    solve_lower(gram, slope, count)
    return log_det
