"""A fit in which, past its own data, each group keeps its late hazard ratio to a reference group, or loses it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.arguments import is_number
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.hazard.proportional import Proportional
from erlangsurv._kinds.pooling import Pooled
from erlangsurv._model.ranks import TERMS
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.cohorts.choice import cohort_of
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.labels import level_index
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Cohort, Model, Settings, Subjects, Wording
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._posterior.sums import with_background
from erlangsurv._posterior.tails import Continued, Fading
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray, IntArray

# The late hazard ratio is that of the cumulative hazards over this last share of the time that both were followed.
_LATE = 0.5


@dataclass(frozen=True, eq=False)
class Projected:
    """A `Model` that is `inner` in all but its lifetimes."""

    inner: Model
    data: Observations
    reference: int
    wane: tuple[float, float] | None
    may_wane_early: bool = True  # in format 2, waning never reached into a group's own data
    kind = "projected"
    transitions = ()

    def __len__(self) -> int:
        return len(self.inner)

    @property
    def parameters(self) -> dict[str, FloatArray]:
        return self.inner.parameters

    @cached_property
    def cohort(self) -> Cohort:
        return cohort_of(self.data)

    def take(self, draws: IntArray) -> Self:
        return replace(self, inner=self.inner.take(draws))

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        return replace(self, inner=self.inner.with_tail(rows, tail, seed))

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        """With covariates each subject has a late ratio of their own, and an average is the mean of their curves."""
        return self._averages(subjects) if subjects.share.size > 1 else self._projected(subjects)

    @cached_property
    def _averages(self) -> Callable[[Subjects], Lifetimes]:
        # Through a copy, so that the cache does not keep its own model alive.
        return cached(replace(self)._projected)

    def _projected(self, subjects: Subjects) -> Lifetimes:
        own = self.inner.lifetimes(subjects)
        try:
            g, others = self.cohort.counterpart(subjects, self.reference)
        except DataError as error:
            return _Within(own, self.cohort.seen.follow_up, str(error))
        if g == self.reference:
            return own
        end, span = self._ends[g], self.cohort.seen.follow_up
        if self.wane is not None and self._wanes_before(end):
            end = self.wane[0]
        if subjects.as_one or subjects.share.size == 1 or not self.cohort.variables:
            return self._carried_on(self.inner, subjects, others, g)

        def each(models: Sequence[Model], i: int) -> list[Lifetimes]:
            return [self._carried_on(models[0], subjects.one(i), others.one(i), g)]

        likeness = self._carried_on(self.inner, subjects._replace(as_one=True), others._replace(as_one=True), g)
        return Continued(own, end, Pooled([self.inner], each, subjects, [likeness], span, end).parts()[0], span)

    def _carried_on(self, model: Model, subjects: Subjects, others: Subjects, g: int) -> Lifetimes:
        """One curve of group `g`, and past its data that of the `others` times their late ratio."""
        excess, theirs = (model.lifetimes(who._replace(people=None)) for who in (subjects, others))
        own = excess if subjects.people is None else model.lifetimes(subjects)
        end, span, window = self._ends[g], self.cohort.seen.follow_up, np.array(self.window(g))
        ours, their = (np.maximum(-np.diff(each.log_survival(window))[:, 0], 1e-12) for each in (excess, theirs))
        level, swing = np.log(ours / their), np.zeros((len(model), TERMS))
        if self.wane is not None:
            level, swing[:, 0] = 0 * level, level
        start, stop = self.wane or (0.0, span)
        edges = np.unique(np.append(0.0, np.linspace(start, stop, 65)))
        later = Proportional(theirs, level, swing, self._left, edges, span)
        if self._wanes_before(end):
            fading = with_background(Fading(excess, theirs, start, stop, span), subjects, span)
            own = Continued(own, start, fading, span)
        return Continued(own, end, with_background(later, subjects, span), span)

    def window(self, g: int) -> tuple[float, float]:
        """The times between which group g's late hazard ratio is taken."""
        both = min(self._ends[g], self._ends[self.reference])
        return both - _LATE * (both - min(self.data.origin, both)), both

    def shares(self, g: int, nodes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """In each cell, the weights in group g's log hazard of its own, and of its late log ratio.

        The reference's log hazard has the weight that the first leaves.
        """
        times = nodes[:-1, None] + np.diff(nodes)[:, None] * np.linspace(1 / 32, 31 / 32, 16)
        left, within = np.ones(times.shape) if self.wane is None else self._left(times)[..., 0], times < self._ends[g]
        return (within * left).mean(axis=1), (~within * left).mean(axis=1)

    def mixture(self, subjects: Subjects) -> Single:
        return self.inner.mixture(subjects)

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        return self.inner.log_likelihood(data, rows)

    def effects(self, data: Observations) -> list[Effect]:
        return self.inner.effects(data)

    def settings(self, data: Observations) -> Settings:
        return self.inner.settings(data)

    def wording(self, data: Observations) -> Wording:
        ratio = f"late {'excess ' * (data.people is not None)}hazard ratio to {self.cohort.levels[self.reference]}"
        wanes = "" if self.wane is None else ", which wanes to 1 from time {} to {}".format(*map(figure, self.wane))
        kept, inner = f"Past its own data, each other group keeps its {ratio}{wanes}.", self.inner.wording(data)
        last = max(end for g, end in enumerate(self._ends) if g != self.reference)
        if self._wanes_before(last):
            kept += f" Those data go on to time {figure(last)}, so the waning also overrides the ratio that they show."
        return replace(inner, assumptions=(*inner.assumptions, kept))

    def pack(self) -> Contents:
        inner = self.inner.pack()
        notes = {"inner": inner.notes["kind"], "reference": self.reference, "wane": self.wane}
        notes["may_wane_early"] = self.may_wane_early
        return inner | Contents({"kind": self.kind, "projection": notes}, {})

    def _wanes_before(self, end: float) -> bool:
        return self.wane is not None and self.may_wane_early and self.wane[0] < end * (1 - 1e-6)

    def _left(self, times: FloatArray) -> FloatArray:
        """The share of the log ratio that is left, as the first of `Proportional`'s waves."""
        waves = np.zeros((*times.shape, TERMS))
        waves[..., 0] = np.interp(times, self.wane or (0.0, 1.0), (1.0, 0.0))
        return waves

    @cached_property
    def _ends(self) -> list[float]:
        """Of each group's data."""
        cohort = self.cohort
        return [float(cohort.risk_sets(cohort.choose(level))[-1].ends.max()) for level in cohort.levels]


@dataclass(eq=False)
class _Within(Numeric):
    """Subjects of several groups have their fitted lifetimes until `span`, and no one projection after it."""

    inner: Lifetimes
    span: float
    refusal: str

    def log_survival(self, times: FloatArray) -> FloatArray:
        return self.inner.log_survival(self._allowed(times))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.inner.log_hazard(self._allowed(times))

    def _allowed(self, times: FloatArray) -> FloatArray:
        if times.max(initial=0.0) > self.span * (1 + 1e-9):
            raise DataError(self.refusal)
        return times


def project(model: Model, data: Observations, reference: Any, wane: Any) -> Projected:
    """A projection of a projection starts again from the fit."""
    levels = cohort_of(data).levels
    if len(levels) < 2:
        raise DataError("A projection needs two or more groups, of which one is the reference.")
    inner = model.inner if isinstance(model, Projected) else model
    return Projected(inner, data, level_index(levels, reference), _checked(wane))


def unpack_projected(inner: Model, contents: Contents, data: Observations) -> Projected:
    notes = contents.notes["projection"]
    require(type(notes["reference"]) is int, 0 <= notes["reference"] < len(cohort_of(data).levels))
    return Projected(inner, data, notes["reference"], _checked(notes["wane"]), notes.get("may_wane_early") is True)


def _checked(wane: Any) -> tuple[float, float] | None:
    if wane is None:
        return None
    if np.shape(wane) != (2,) or not all(map(is_number, wane)) or not 0 <= wane[0] <= wane[1] < 1e100 or not wane[1]:
        raise DataError(
            f"wane must be two times, from when the effect starts to fade to when it is gone, not {literal(wane)}."
        )
    # An effect that stops at once fades within a moment.
    return float(min(wane[0], wane[1] * (1 - 1e-9))), float(wane[1])
