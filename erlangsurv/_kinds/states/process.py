"""The course of a population through the states: the mean of its subjects' own."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.vectors import WIDE
from erlangsurv._input.states.scheme import Scheme
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.hazard.walk import in_tiles
from erlangsurv._kinds.pooling import matching_weights
from erlangsurv._kinds.states.propagation import CellRates, Followed, Graph, Workspace, follow
from erlangsurv._kinds.states.rates import Grids, on_grid, rates_of, sharing_steps
from erlangsurv._kinds.states.sojourns import NO_OVERLAPS, overlaps_of
from erlangsurv._model.expected import cumulative
from erlangsurv._posterior.cohorts.averages import evenly_spaced
from erlangsurv._posterior.protocols import Cohort, Model, Subjects
from erlangsurv._posterior.quadrature import halved
from erlangsurv._posterior.states.course import Course, grid
from erlangsurv._posterior.sums import background
from erlangsurv._sampling.blas import one_blas_thread
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import FloatArray, IntArray

# Up to this many subjects times draws, a few tenths of a second, every subject is followed in every draw.
_AFFORDABLE = 200_000
# Otherwise a few stand for all. They match the mean in so many principal components of the courses of at most so many
# subjects, in so many draws, at these times in follow-ups.
_COMPONENTS, _PILOT_SUBJECTS, _PILOT_DRAWS = 47, 3000, 16
_PILOT_TIMES = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 1.5, 2.2, 3.3, 5.0, 8.0])
# For flows, every living state starts with this much more, so that the hazards out of it are always defined.
_SEED = 1e-30
# Once a life table alone leaves no more than this, the course is over.
_NOBODY = 1e-13
# Subjects times draws in one task of a thread.
_TASK = 2_500
# Subjects' own courses are found in blocks of about this many numbers. The allocator reuses blocks of up to 32 MB.
_BLOCK = 3_500_000


@dataclass(frozen=True, eq=False)
class Process:
    """A model for each of the scheme's moves, and the shares `starts` (draw, group, living state) at the `origin`.

    Without those, all start in the first state. A life table leads to the state `death`.
    Projected models need the `cohort` that subjects come from.
    """

    scheme: Scheme
    models: tuple[Model, ...]
    starts: FloatArray | None
    origin: float
    span: float
    death: int | None
    cohort: Cohort | None = None

    def __len__(self) -> int:
        return len(self.models[0])

    def course(self, subjects: Subjects, nodes: FloatArray, start: int | None = None, flows: bool = False) -> Course:
        """Of those who are in the state `start` at the first node, or by default in their starting states."""
        members = self._members(subjects)
        spared = self._spared(members, nodes)
        nodes = nodes if flows else _while_alive(nodes, spared)
        weight = np.broadcast_to(members.share[:, None], (members.share.size, len(self)))
        if (
            members.share.size > 1
            and start is not None
            and nodes[0] > self._origin_of(members)
            and self._has_covariates(members)
        ):
            weight = weight * (self._chance_of(members, start, float(nodes[0])) + 1e-200)
            weight = weight / weight.sum(axis=0)
        occupancy, moved = self._follow(members, nodes, spared, start, weight, flows=flows)
        return Course(nodes, occupancy[0], moved)

    def own_courses(self, subjects: Subjects, nodes: FloatArray, start: int | None) -> Iterator[Course]:
        """Of subjects with covariates, under models that are not projected."""
        count = subjects.share.size
        size = max(_BLOCK // (len(self.scheme.states) * nodes.size * padded(len(self), WIDE)), 1)
        for rows in np.split(np.arange(count), range(size, count, size)):
            some, weight = _taken(subjects, rows, subjects.share[rows]), np.ones((rows.size, len(self)))
            spared = self._spared(some, nodes)
            used = _while_alive(nodes, spared)
            occupancy, moved = self._follow(some, used, spared, start, weight, apart=True)
            yield from (Course(used, own, moved) for own in occupancy)

    def _chance_of(self, subjects: Subjects, state: int, time: float) -> FloatArray:
        """(subject, draw): of being in the state at that time."""
        nodes = grid(self.span, self._origin_of(subjects), time)[::4]
        nodes, weight = np.append(nodes[nodes < time], time), np.ones((subjects.share.size, len(self)))
        return self._follow(subjects, nodes, self._spared(subjects, nodes), None, weight, apart=True)[0][:, state, -1]

    def _origin_of(self, subjects: Subjects) -> float:
        return max(self.origin, subjects.start)

    def _first(self, group: int, start: int | None) -> FloatArray:
        """(living state, draw)."""
        if start is None and self.starts is not None:
            return self.starts[:, group].T
        return np.repeat(np.eye(self.scheme.living)[start or 0, :, None], len(self), axis=1)

    @staticmethod
    def _has_covariates(subjects: Subjects) -> bool:
        return subjects.design.shape[1] > 0

    @one_blas_thread()
    def _follow(
        self,
        subjects: Subjects,
        nodes: FloatArray,
        spared: FloatArray,
        start: int | None,
        weight: FloatArray,
        apart: bool = False,
        flows: bool = False,
    ) -> tuple[FloatArray, FloatArray]:
        """Occupancy (1, state, node, draw), or with `apart` one for each subject, and the flows if they are wanted."""
        scheme, draws = self.scheme, len(self)
        if not self._has_covariates(subjects):
            subjects, weight = subjects.one(0)._replace(people=None), np.ones((1, draws))
        count, width = subjects.share.size, padded(draws, WIDE)
        occupancy = aligned_zeros(count if apart else 1, len(scheme.states), nodes.size, width)
        moved = aligned_zeros((len(scheme.moves) + scheme.living) * flows, nodes.size - 1, width)
        for rows in sharing_steps(self.models[0], subjects):
            some = subjects if rows.size == count else _taken(subjects, rows, subjects.share[rows])
            first = _widened(self._first(some.group[0], start)) + _SEED * flows
            who = Followed(first, _widened(weight[rows]), spared[rows], rows * apart)
            self._run(self._rates(some, nodes), who, nodes, occupancy, moved)
        return occupancy[..., :draws], moved[..., :draws]

    def _run(
        self, rates: CellRates, who: Followed, nodes: FloatArray, occupancy: FloatArray, flows: FloatArray
    ) -> None:
        overlaps = overlaps_of(nodes - nodes[0]) if self._graph.order.size else NO_OVERLAPS
        (_, moves, cells, _), width = rates.steps.shape, occupancy.shape[-1]
        states, size = len(self.scheme.states), padded(_TASK // who.slot.size + 1, WIDE)
        shapes = (moves, cells), (states, cells + 1), (moves, cells), (6, states), (6, cells + 1)

        def fill(first: int) -> None:
            work = Workspace(*(aligned_zeros(*shape, WIDE) for shape in shapes))
            follow(self._graph, rates, overlaps, who, work, (first, min(first + size, width)), occupancy, flows)

        # Any compilation happens on this thread, which may announce it.
        fill(0 if width <= size else width)
        if width > size:
            with Pool(default_threads()) as pool:
                pool.map(fill, range(0, width, size))

    @cached_property
    def _graph(self) -> Graph:
        source, target = np.array(self.scheme.moves, dtype=np.int64).T.copy()
        order = self.scheme.in_order()
        passed = np.array(order if self.scheme.clock == "reset" else [], dtype=np.int64)
        # Where states are visited again, quick visits need short parts.
        return Graph(source, target, passed, -1 if self.death is None else self.death, 32 if order is None else 2)

    @cached_property
    def _grids(self) -> Grids:
        return lru_cache(maxsize=2 * len(self.models))(on_grid)

    def _rates(self, subjects: Subjects, nodes: FloatArray) -> CellRates:
        each = [
            rates_of(model, subjects, nodes - nodes[0] * self.scheme.restarts(source), self.cohort, self._grids)
            for model, (source, _) in zip(self.models, self.scheme.moves, strict=True)
        ]
        (cells, draws), terms = each[0].steps.shape, max(rates.waves.shape[1] for rates in each)
        waves = np.zeros((len(each), cells, terms))
        eta = aligned_zeros(subjects.share.size, len(each), terms, padded(draws, WIDE))
        for k, rates in enumerate(each):
            own = rates.waves.shape[1]
            eta[:, k, :own, :draws], waves[k, :, :own] = rates.eta, rates.waves
        return CellRates(self._tiled([rates.steps for rates in each]), eta, waves)

    @cached_property
    def _tiled(self) -> Callable[[list[FloatArray]], FloatArray]:
        """The moves' steps as the kernel reads them. The last are kept, since one subject after another has them."""
        last: tuple[list[FloatArray], FloatArray] | None = None

        def tiled(steps: list[FloatArray]) -> FloatArray:
            nonlocal last
            known = last
            if known is None or not all(map(operator.is_, known[0], steps)):
                known = last = steps, in_tiles(steps)
            return known[1]

        return tiled

    def _spared(self, subjects: Subjects, nodes: FloatArray) -> FloatArray:
        """Survival under the life table. Without covariates, the subjects differ in nothing else, and count as one."""
        times = halved(nodes)
        if subjects.people is None or self.death is None:
            return np.ones((subjects.share.size, times.size))
        if self._has_covariates(subjects):
            totals = cumulative(subjects.people, times)
        else:
            totals = -background(subjects, self.span).log_survival(times)
        return np.exp(-np.minimum(totals - totals[:, :1], 200.0))

    def _members(self, subjects: Subjects) -> Subjects:
        count = subjects.share.size
        if count <= 2 * _COMPONENTS or count * len(self) <= _AFFORDABLE or not self._has_covariates(subjects):
            return subjects
        return self._representatives(subjects)

    @cached_property
    def _representatives(self) -> Callable[[Subjects], Subjects]:
        draws = np.linspace(0, len(self) - 1, _PILOT_DRAWS).astype(np.int64)
        return cached(replace(self, models=tuple(model.take(draws) for model in self.models), starts=None)._matched)

    @one_blas_thread()
    def _matched(self, subjects: Subjects) -> Subjects:
        """A few of the subjects, weighted so that their mean course from each living state is that of them all."""
        candidates = _taken(subjects, *evenly_spaced(subjects.share, _PILOT_SUBJECTS))
        weight, living = np.ones((candidates.share.size, _PILOT_DRAWS)), self.scheme.living
        nodes = self._origin_of(subjects) + (self.span - self._origin_of(subjects)) * _PILOT_TIMES
        if self.cohort is not None and not dict(subjects.values).keys() & {self.cohort.seen.group_name}:
            nodes = nodes[_PILOT_TIMES <= 1]  # Past that, subjects of several groups have no one projection.
        spared = self._spared(candidates, nodes)
        courses = [self._follow(candidates, nodes, spared, s, weight, apart=True)[0] for s in range(living)]
        features = np.hstack([course[:, : living + 1, 1:].reshape(len(weight), -1) for course in courses])
        features = features[:, features.max(axis=0) > 1e-6]
        matched = matching_weights(features / (candidates.share @ features + 0.01), candidates.share, _COMPONENTS)
        return _taken(candidates, np.flatnonzero(matched), matched[matched > 0])


def _while_alive(nodes: FloatArray, spared: FloatArray) -> FloatArray:
    """The nodes, up to the end of the piece in which the life table leaves nobody."""
    return nodes[: 2 * (spared[:, ::4].max(axis=0) > _NOBODY).sum() + 1]


def _taken(subjects: Subjects, index: IntArray, share: FloatArray) -> Subjects:
    return subjects._replace(
        group=subjects.group[index],
        design=subjects.design[index],
        share=share,
        people=subjects.people and subjects.people.take(index),
        rows=None if subjects.rows is None else subjects.rows[index],
    )


def _widened(values: FloatArray) -> FloatArray:
    """With the draws, on the last axis, padded to whole vectors."""
    wide = np.zeros((len(values), padded(values.shape[1], WIDE)))
    wide[:, : values.shape[1]] = values
    return wide
