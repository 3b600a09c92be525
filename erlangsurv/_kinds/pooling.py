"""The mean of subjects' own curves under any model, found one subject at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.special import softmax

from erlangsurv._posterior.cohorts.averages import evenly_spaced
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Model, Subjects
from erlangsurv._posterior.quadrature import breakpoints, mean_decay
from erlangsurv._posterior.tabulated import Tabulated, secant_slopes
from erlangsurv._types import FloatArray, IntArray

# Up to this many subjects times draws, a second or two of work, every subject is computed in every draw.
_AFFORDABLE = 150_000
# Otherwise a few subjects stand for all. They are found from so many draws of at most so many subjects' curves,
# and match the mean in so many of those curves' principal components, down to this share of the largest.
_PILOT_DRAWS, _PILOT_SUBJECTS, _COMPONENTS, _SMALLEST = 24, 3000, 100, 1e-5
_PILOT_TIMES = np.array([0.1, 0.25, 0.5, 0.75, 1.0, 1.25, 1.6, 2.2, 3.0, 5.0, 8.0, 15.0])  # in follow-ups


@dataclass(eq=False)
class Pooled(Tabulated):
    """A part for each of the `models`, which compete. `own(models, i)` gives subject i's lifetimes under each.

    The `baselines` are likenesses of the parts. Only the hazards after `since` are wanted.
    """

    models: Sequence[Model]
    own: Callable[[Sequence[Model], int], Sequence[Lifetimes]]
    subjects: Subjects
    baselines: Sequence[Lifetimes]
    span: float
    since: float = 0.0

    def nodes(self) -> FloatArray:
        start = self.subjects.start
        first = max(start, self.since)
        later = breakpoints(self.span, first, np.array([self.span]))
        # A node just before the first keeps the long cell before that out of its slope.
        return np.unique(np.concatenate([[0.0, start, first * (1 - 1e-6)], later]))

    def tabulate(self, times: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        log_survival, taken = np.full(steps[:, 0].shape, -np.inf), np.full(steps[..., 1:].shape, -np.inf)
        for i, share in zip(*self._members, strict=True):
            logs = self._logs(self.models, i, times)
            alive = logs.sum(axis=1) + np.log(share)
            log_survival = np.logaddexp(log_survival, alive)
            if len(self.models) > 1:
                drops = np.maximum(-np.diff(logs), 1e-300)
                events = np.log(drops * mean_decay(drops.sum(axis=1, keepdims=True)) + 1e-300) + alive[:, None, :-1]
                taken = np.logaddexp(taken, events)
        shares = softmax(taken, axis=1) if len(self.models) > 1 else 1.0
        drops = np.maximum(-np.diff(log_survival), 0.0)[:, None] * shares
        # Before the subjects' start, their likeness serves.
        drops = np.where(times[1:] > self.subjects.start, drops, steps[..., 1:])
        return drops, secant_slopes(drops, steps)

    def _logs(self, models: Sequence[Model], i: int, times: FloatArray) -> FloatArray:
        """(draw, part, time): one subject's log survival since the start, which the first time is not after."""
        times = np.maximum(times, self.subjects.start)
        logs = np.stack([part.log_survival(times) for part in self.own(models, i)], axis=1)
        return logs - logs[..., :1]

    @cached_property
    def _members(self) -> tuple[IntArray, FloatArray]:
        """The subjects that are computed, and their weights."""
        share, draws = self.subjects.share, len(self.models[0])
        if self.subjects.as_one or share.size <= _COMPONENTS or share.size * draws <= _AFFORDABLE:
            return np.arange(share.size), share
        candidates, weight = evenly_spaced(share, _PILOT_SUBJECTS)
        few = [model.take(np.linspace(0, draws - 1, _PILOT_DRAWS).astype(np.int64)) for model in self.models]
        start = self.subjects.start
        times = np.append(start, np.maximum(start + (self.span - start) * _PILOT_TIMES, self.since))
        logs = np.array([self._logs(few, i, np.unique(times)) for i in candidates])
        curves = np.exp(np.concatenate([logs, logs.sum(axis=2, keepdims=True)], axis=2)).reshape(len(logs), -1)
        matched = matching_weights(curves / (weight @ curves + 1e-3), weight, _COMPONENTS)
        return candidates[matched > 0], matched[matched > 0]


def matching_weights(features: FloatArray, weight: FloatArray, components: int) -> FloatArray:
    """Weights, most of them 0, under which the rows' leading principal components have the same means."""
    centred, tall = features - weight @ features, features.shape[0] > features.shape[1]
    squares, vectors = np.linalg.eigh(centred.T @ centred if tall else centred @ centred.T)
    kept = np.flatnonzero(squares > _SMALLEST**2 * squares[-1])[::-1][:components]
    scores = centred @ vectors[:, kept] / np.sqrt(squares[kept]) if tall else vectors[:, kept]
    columns = np.vstack([np.ones(len(features)), scores.T * np.sqrt(len(features))])
    matched = nnls(columns, columns @ weight, maxiter=100 * len(features))[0]
    return matched / matched.sum()
