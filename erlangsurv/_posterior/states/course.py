"""A population's course through the states on a grid of times, and what is read from it.

The grid is in pieces of two cells. Over a piece, occupancy is the parabola through its three nodes.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.quadrature import halved, mean_decay
from erlangsurv._types import FloatArray, IntArray

# In units of the time from the origin to the end of the data: pieces that shrink towards the origin, pieces that are
# even in the root of time, and pieces that grow.
_NEAR = np.concatenate([[0.0], np.geomspace(1e-6, 8e-5, 4)[:-1], np.geomspace(8e-5, 1 / 64, 14)[:-1]])
_MIDDLE = np.linspace(1 / 8, 1, 43) ** 2
_FAR = np.cumprod(np.repeat([1.1, 1.25, 2.5], [25, 9, 8]))
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
# A state with less than this is empty. The kernel leaves a trace in each, to keep its arithmetic fast.
_EMPTY = 1e-80


class Course(NamedTuple):
    nodes: FloatArray
    occupancy: FloatArray  # (state, node, draw)
    flows: FloatArray  # (move, cell, draw), and then a life table's deaths from each living state; or empty


@runtime_checkable
class HasStates(Protocol):
    """A `Model` with transitions."""

    def course(
        self, subjects: Subjects, origin: float, horizon: float, start: int | None = None, flows: bool = False
    ) -> Course:
        """At least up to the `horizon`, for those in the state `start` at the `origin`, or in their starting states."""


@runtime_checkable
class FollowsMany(Protocol):
    """What a model with states may also be."""

    def own_courses(
        self, subjects: Subjects, origin: float, horizon: float, start: int | None
    ) -> Iterator[Course] | None:
        """Each subject's own `course` in turn, if it is quicker to find them together."""


def grid(span: float, origin: float, horizon: float) -> FloatArray:
    """The nodes up to the horizon, or up to a time when no one is left. A later horizon only adds to them."""
    reach = span - origin if origin < 0.99 * span else origin / 4
    points = origin + reach * np.concatenate([_NEAR, _MIDDLE, _FAR])
    return halved(points[: max(int(np.searchsorted(points, horizon * (1 - 1e-12))), 1) + 1])


def occupancy_at(course: Course, times: FloatArray) -> FloatArray:
    """(state, time, draw). It is constant outside the grid."""
    nodes, weights = _parabolas(course.nodes, times)
    values = np.einsum("tk,stkd->std", weights, course.occupancy[:, nodes])
    values[values < _EMPTY] = 0.0
    return values / values.sum(axis=0)


def time_spent(course: Course, times: FloatArray, rate: float) -> FloatArray:
    """(state, time, draw): the integral of occupancy times exp(-rate t), from the first node to each time."""
    nodes, ends = course.nodes, np.clip(times, course.nodes[0], course.nodes[-1])
    points = np.union1d(nodes[::2], ends)
    widths, middles = np.diff(points), (points[:-1] + points[1:]) / 2
    inside = middles[:, None] + widths[:, None] / 2 * _GAUSS_POINTS
    weights = _GAUSS_WEIGHTS * np.exp(-rate * (inside - inside[:, :1]))
    weights *= (discounted_length(points[:-1], points[1:], rate) / weights.sum(axis=1))[:, None]
    used, shares = _parabolas(nodes, inside.ravel())
    pieces = np.zeros((points.size, nodes.size))
    np.add.at(pieces, (np.repeat(np.arange(1, points.size), 3)[:, None], used), shares * weights.reshape(-1, 1))
    totals = np.cumsum(pieces, axis=0)[np.searchsorted(points, ends)]
    spent = totals @ course.occupancy
    return np.where(spent > _EMPTY * totals.sum(axis=1, keepdims=True), spent, 0.0)


def discounted_length(start: FloatArray | float, stop: FloatArray, rate: float) -> FloatArray:
    return np.exp(-rate * start) * -np.expm1(-rate * (stop - start)) / rate if rate else stop - start


def _parabolas(nodes: FloatArray, times: FloatArray) -> tuple[IntArray, FloatArray]:
    """(time, 3): the nodes of each time's piece, and their weights."""
    points = nodes[::2]
    piece = np.clip(np.searchsorted(points, times) - 1, 0, points.size - 2)
    x = np.clip((times - points[piece]) / np.diff(points)[piece], 0.0, 1.0)
    return 2 * piece[:, None] + np.arange(3), np.column_stack([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])


def cell_hazards(course: Course, moves: Sequence[tuple[int, int]]) -> FloatArray:
    """(move, cell, draw): the cumulative hazards of the Markov process that has this course. `moves` name its flows.

    For one subject on the forward clock they are the model's own. Otherwise they are the mean over those in the state.
    """
    nodes, occupancy, flows = course
    sources, targets = np.array(moves).T
    hazards, widths = np.empty(flows.shape), np.diff(nodes)[:, None]
    for state in np.unique(sources):
        exits, held = flows[sources == state], occupancy[state]
        arrived, left = flows[targets == state].sum(axis=0), exits.sum(axis=0)
        rates = _total_hazard(held[:-1], arrived, left, held[1:]) * exits / (left + 1e-300) / widths
        # Once the state is empty, the last rates carry on.
        known = np.maximum.accumulate(np.arange(len(widths))[:, None] * (held[1:] > _EMPTY), axis=0)
        hazards[sources == state] = np.take_along_axis(rates, known[None], axis=1) * widths
    return hazards


def _total_hazard(before: FloatArray, arrived: FloatArray, left: FloatArray, after: FloatArray) -> FloatArray:
    """The D for which after = before exp(-D) + arrived (1 - exp(-D)) / D, by Newton's method on the log of that."""
    total = left / (before + arrived / 2 + 1e-300)
    steep = (total > 1e-5) & (after > _EMPTY)
    before, arrived, target, guess = before[steep], arrived[steep], np.log(after[steep]), total[steep]
    for _ in range(30):
        kept, mean = np.exp(-guess), mean_decay(guess)
        value, slope = before * kept + arrived * mean, before * kept + arrived * (mean - kept) / guess
        change = (np.log(value + 1e-300) - target) * value / (slope + 1e-300)
        guess = np.maximum(guess + change, guess / 2)
        if not (np.abs(change) > 1e-4 * guess).any():
            break
    total[steep] = guess
    return total
