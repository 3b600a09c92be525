"""The lifetimes of a population whose subjects' hazards are multiples of baselines.

Its hazard is a sum over the baselines, each times the survivors' mean multiple of it. A kernel finds those means.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._kinds.frail_lifetimes import Conditional
from erlangsurv._kinds.hazard.averaging import average
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.cumulative import cell_edges
from erlangsurv._kinds.hazard.frail_averaging import average_frail
from erlangsurv._model.expected import cumulative
from erlangsurv._model.grids import batches, cell_of
from erlangsurv._model.ranks import TERMS
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.sums import Summed, background
from erlangsurv._posterior.tabulated import Tabulated, secant_slopes
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import FloatArray, IntArray

# More subjects than this are stood for by so many of them.
MOST_SUBJECTS = 2000
_TOGETHER = 50


class Hazards(NamedTuple):
    """One cause's hazard regression: a baseline for each stratum, and the draws of its coefficients.

    With a frailty's `variance` (draw,), each subject's survival is (1 + v H)^(-1 / v). An event that `repeats` takes
    nobody out of the population.
    """

    baselines: Sequence[Lifetimes]
    basis: Basis
    coefficients: FloatArray
    variance: FloatArray | None = None
    repeats: bool = False

    def in_cluster(self, frailty: FloatArray | None, span: float) -> "Hazards":
        """For a fitted cluster with these draws of its frailty, or else for a new one."""
        if frailty is None:
            return self
        return self._replace(baselines=[Conditional(each, frailty, span) for each in self.baselines], variance=None)


class Average(Tabulated):
    """Its parts are each cause's strata, and then the background if there is one."""

    def __init__(self, causes: Sequence[Hazards], subjects: Subjects, span: float) -> None:
        causes = [cause.in_cluster(subjects.for_cause(k).frailty, span) for k, cause in enumerate(causes)]
        self.causes, self.span = causes, span
        self.subjects = subjects if subjects.share.size <= MOST_SUBJECTS else _representatives(causes, subjects)
        self.strata, people = np.unique(self.subjects.group), self.subjects.people
        self.baselines = [cause.baselines[s] for cause in causes for s in self.strata]
        self.baselines += [] if people is None else [background(self.subjects, span)]

    def by_cause(self) -> list[Lifetimes]:
        parts, count = self.parts(), self.strata.size
        return [Summed(parts[k * count : (k + 1) * count], self.span) for k in range(len(self.causes))]

    def nodes(self) -> FloatArray:
        edges = [cell_edges(cause.basis, 48 // len(self.causes) + 16) for cause in self.causes]
        times = np.unique(
            np.minimum(np.concatenate([*edges, [self.span, self.subjects.start or self.span]]), self.span)
        )
        # Where events are sparse, those cells are long.
        even = self.span * np.linspace(0, 1, 33)[1:-1] ** 2
        return np.union1d(times, even[np.diff(np.sqrt(times / self.span))[cell_of(times, even)] > 0.04])

    def tabulate(self, times: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        count = len(self.causes) * self.strata.size
        # Until the subjects' start nobody is lost, so the hazard is the plain mean of theirs.
        started = times > self.subjects.start
        ending = np.repeat([not cause.repeats for cause in self.causes], self.strata.size)[:, None]
        log_survival, slope = self._average(times, steps[:, :count] * ending, 1.0 * started)
        rough = (slope[..., 1:] + slope[..., :-1]) * steps[:, :count, 1:] / 2 + 1e-300
        whole, together = (
            np.maximum(-np.diff(log_survival), 0.0)[:, None],
            (rough * ending).sum(axis=1, keepdims=True) + 1e-300,
        )
        whole = np.where(started[1:], whole, together + steps[:, count:, 1:].sum(axis=1, keepdims=True))
        if self.subjects.people is None:
            # The difference of two logs loses the digits of a tiny drop, for which the trapezoid is exact enough.
            return np.where((together < 1e-7) | ~ending, rough, rough * (whole / together)), slope
        rest = np.maximum(whole - together, 1e-3 * np.minimum(whole, steps[:, count:, 1:]))
        drops = np.hstack([rough * ((whole - rest) / together), rest])
        return drops, np.hstack([slope, secant_slopes(rest, steps[:, count:])])

    def _average(self, times: FloatArray, steps: FloatArray, started: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Log survival, and the survivors' mean multiple of each baseline."""
        rows, bounds, log_share = self._padded
        design, stratum, people = self.subjects.design[rows], self.subjects.group[rows], self.subjects.people
        since = np.maximum(times, self.subjects.start)
        known = np.zeros((0, 0)) if people is None else np.ascontiguousarray(cumulative(people.take(rows), since).T)
        waves = np.array([cause.basis.waves(times) for cause in self.causes])
        columns = [cause.basis.steady(design, stratum) for cause in self.causes]
        variance = self._variances()
        steps = steps * started if variance is None else steps
        steps = np.ascontiguousarray(steps.reshape(len(steps), len(self.causes), self.strata.size, -1))
        log_survival, slope = np.empty((len(steps), times.size)), np.empty(steps.shape)

        def fill(start: int) -> None:
            some = slice(start, start + _TOGETHER)
            eta = aligned_zeros(len(steps[some]), len(self.causes), 1 + TERMS, rows.size)
            for k, (cause, steady) in enumerate(zip(self.causes, columns, strict=True)):
                level, swing = cause.basis.combine(cause.coefficients[some], steady, stratum)
                eta[:, k, 0], eta[:, k, 1:] = level, swing.transpose(0, 2, 1)
            work = aligned_zeros(len(self.causes) + 2, rows.size)
            found = log_survival[some], slope[some]
            if variance is None:
                average(eta, waves, steps[some], known, bounds, log_share, work, *found)
            else:
                own = aligned_zeros(2, len(self.causes), rows.size)
                average_frail(eta, waves, steps[some], variance[some], started, bounds, log_share, work, own, *found)

        # Any compilation happens on this thread, which may announce it.
        fill(0)
        with Pool(default_threads()) as pool:
            pool.map(fill, range(_TOGETHER, len(steps), _TOGETHER))
        return log_survival, slope.reshape(len(steps), -1, times.size)

    def _variances(self) -> FloatArray | None:
        """(draw, cause), if any has a frailty. The others repeat, and so have no steps for it to act on."""
        if all(cause.variance is None for cause in self.causes):
            return None
        ones = np.ones(len(self.causes[0].coefficients))
        return np.column_stack([ones if cause.variance is None else cause.variance for cause in self.causes])

    @cached_property
    def _padded(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The subjects by stratum, with copies of no weight that fill each one's last vector."""
        members = [np.flatnonzero(self.subjects.group == s) for s in self.strata]
        rows = np.concatenate([np.resize(mine, padded(mine.size)) for mine in members])
        real = np.concatenate([np.arange(padded(mine.size)) < mine.size for mine in members])
        bounds = np.cumsum([0, *(padded(mine.size) for mine in members)])
        return rows, bounds, np.log(self.subjects.share[rows] * real + 1e-300)


def _representatives(causes: Sequence[Hazards], subjects: Subjects) -> Subjects:
    """Evenly spaced in each stratum's order of risk, and reweighted to keep the means that survival depends on most."""
    group, design, share = subjects[:3]
    features = [np.ones((share.size, 1)), design[:, :100]]
    for _, basis, coefficients, *_ in causes:
        mean = coefficients.mean(axis=0, keepdims=True)
        parts = [basis.predictor(mean, design[rows], group[rows]) for rows in batches(share.size, basis.size)]
        level, swing = (np.concatenate([part[0] for part in field]) for field in zip(*parts, strict=True))
        features += [level[:, None], swing, swing * np.tanh(level)[:, None]]
    if subjects.people is not None:
        features.append(subjects.people.places - subjects.people.places.mean(axis=0))
    order = np.lexsort((features[2][:, 0], group))
    places = np.searchsorted(np.cumsum(share[order]), (np.arange(MOST_SUBJECTS) + 0.5) / MOST_SUBJECTS)
    chosen, count = np.unique(order[np.minimum(places, share.size - 1)], return_counts=True)
    weight, sample = count / MOST_SUBJECTS, np.hstack([feature[chosen] for feature in features])
    gap = np.concatenate([share @ feature for feature in features]) - weight @ sample
    weight *= np.maximum(1 + sample @ np.linalg.lstsq((sample.T * weight) @ sample, gap, rcond=1e-9)[0], 0.01)
    people = subjects.people and subjects.people.take(chosen)
    return subjects._replace(group=group[chosen], design=design[chosen], share=weight / weight.sum(), people=people)
