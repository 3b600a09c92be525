"""What the models of one kind of event share, whatever their baseline."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from erlangsurv._contents import Contents, pack
from erlangsurv._distinct import distinct_rows
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.baseline import Baseline
from erlangsurv._kinds.frail_lifetimes import Conditional, Marginal
from erlangsurv._kinds.pooling import Pooled
from erlangsurv._kinds.tail import Trend
from erlangsurv._model import expected
from erlangsurv._model.likelihood import is_point, log_probability, with_known
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.cohorts.by_covariates import one_subject
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.many_rows import EachSubject
from erlangsurv._posterior.protocols import Model, Settings, Subjects, Transition, Wording
from erlangsurv._posterior.quantities import log_curve
from erlangsurv._types import FloatArray, IntArray


class OneCause(ABC):
    """The common part of a `Model`. It can also be one of several that compete."""

    kind: ClassVar[str]  # its name in a saved fit
    baseline: Baseline
    transitions: tuple[Transition, ...] = ()
    repeats: bool = False  # whether its hazard is the rate of an event that can happen again

    @abstractmethod
    def take(self, draws: IntArray) -> Self: ...

    @abstractmethod
    def lifetimes(self, subjects: Subjects) -> Lifetimes: ...

    @abstractmethod
    def mixture(self, subjects: Subjects) -> Single: ...

    @abstractmethod
    def wording(self, data: Observations) -> Wording: ...

    def __len__(self) -> int:
        return len(self.baseline)

    @property
    def span(self) -> float:
        return self.baseline.span

    @property
    def parameters(self) -> dict[str, FloatArray]:
        return self.baseline.parameters

    def settings(self, data: Observations) -> Settings:
        own, trend = self.baseline.settings(data), self.baseline.trend
        return own if trend is None else own._replace(tail=trend.tail, tail_fans_out=trend.fans_out)

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        """A trend that is already there keeps its noise, so that two tails can be compared draw by draw."""
        trend = self.baseline.trend or Trend.drawn(rows, len(self), self.span, seed, tail)
        baseline = self.baseline.with_trend(None if tail == "mixture" else trend._replace(rule=tail))
        return replace(self, baseline=baseline)  # type: ignore[type-var]

    @property
    def new_cluster_variance(self) -> FloatArray | None:
        """The frailty's, if it bends a new cluster's curves. It leaves the mean rate of a recurrent event alone."""
        return None if self.repeats else self.baseline.parameters.get("frailty_variance")

    def in_cluster(self, typical: Lifetimes, subject: Subjects) -> Lifetimes:
        """One subject's lifetimes, from those at a frailty of 1."""
        if subject.frailty is not None:
            return Conditional(typical, subject.frailty, self.span)
        variance = self.new_cluster_variance
        return typical if variance is None else Marginal(typical, variance, self.span)

    def effects(self, data: Observations) -> list[Effect]:
        return []

    def doubts(self, data: Observations) -> list[str]:
        return self.baseline.doubts(data)

    def pack(self) -> Contents:
        return self.baseline.pack() | pack(
            "parameters", self.parameters, kind=self.kind, parameters=list(self.parameters)
        )

    @classmethod
    def compete(cls, models: Sequence[Self], subjects: Subjects) -> list[Lifetimes]:
        """Each model's hazard among the subjects who have had none of their events."""
        if subjects.share.size == 1:
            return [model.lifetimes(subjects.for_cause(k)) for k, model in enumerate(models)]
        alone = [model.lifetimes(subjects.averaged_first()) for model in models]
        return cls.pooled(models, subjects, alone)

    @classmethod
    def pooled(
        cls, models: Sequence[Self], subjects: Subjects, likenesses: Sequence[Lifetimes], since: float = 0.0
    ) -> list[Lifetimes]:
        def own(models: Sequence[Model], i: int) -> list[Lifetimes]:
            return [model.lifetimes(subjects.one(i)) for model in models]

        return Pooled(models, own, subjects, likenesses, max(model.span for model in models), since).parts()

    @classmethod
    def tabulated(cls, models: Sequence[Self]) -> EachSubject | None:
        """What answers for many subjects of these competing models at once, if this kind has that."""
        return None

    def each_subject(self) -> EachSubject | None:
        return self.tabulated([self])

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        if data.people is None:
            return self.own_log_likelihood(data, rows, None)
        people, known = data.people.take(rows), np.zeros(len(data))
        known[rows] = expected.at_events(people, data.lower[rows], data.upper[rows])
        outlived = np.diff(expected.cumulative(people, np.column_stack([data.entry, data.lower])[rows]))[:, 0]
        return self.own_log_likelihood(data, rows, known) - outlived

    def own_log_likelihood(self, data: Observations, rows: IntArray, known: FloatArray | None) -> FloatArray:
        """Given that the rows outlived the background, which is `known` at their events, by the data's index."""
        design = np.zeros((rows.size, 0)) if data.covariates is None else data.covariates.design[rows]
        columns = np.column_stack([data.group[rows], design])
        first, key = distinct_rows(columns)
        values = np.empty((len(self), rows.size))
        places = np.split(np.argsort(key, kind="stable"), np.cumsum(np.bincount(key))[:-1])
        typical = np.ones((1, 1)) if data.has_frailty else None
        for pattern, place in zip(columns[first], places, strict=False):
            who, mine = self.lifetimes(one_subject(pattern[1:], int(pattern[0]))._replace(frailty=typical)), rows[place]
            lower, upper = data.lower[mine], data.upper[mine]
            chance = log_probability(partial(log_curve, "density", who, origin=0), who.log_survival, lower, upper)
            if known is not None:
                chance = with_known(chance, who.log_survival(lower), is_point(lower, upper), known[mine])
            values[:, place] = chance - (who.log_survival(data.entry[mine]) if data.entry.any() else 0.0)
        return values
