"""What each cluster's own rows say of its frailty z, and their likelihood with z summed out.

With D events, a cumulative hazard L at risk and E before entry, z is Gamma(1 / v + D, rate 1 / v + E + L). An event in
an interval multiplies that by (1 - exp(-z Lambda)) / z. Frailties are not stored: they are drawn when asked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln, logsumexp, softmax

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._model.clusters import share_before_event, truncated_rows
from erlangsurv._model.likelihood import is_point
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray

VARIANCE = "frailty_variance"
# Arrays of (draw, row) hold about so many numbers at a time.
_BLOCK = 2_000_000
# The table of frailties looks at its rows in as many draws as make this product, within these bounds.
_TABLE_WORK, _TABLE_DRAWS = 2e7, (200, 2000)
_MOST_SHOWN = 200
# With events in intervals: the steps to the frailty's centre, the Gibbs sweeps from there, and the places of the
# quadrature, in standard deviations of log z.
_CENTRING, _SWEEPS, _PLACES = 4, 8, np.linspace(-2.4, 2.0, 23)
# A gamma of a small shape can underflow to 0.
_LEAST = 1e-50
_DRAWN: WeakKeyDictionary[Result, dict[int, FloatArray]] = WeakKeyDictionary()


def _require_frailty(result: Result) -> None:
    if not result.data.has_frailty:
        raise DataError(f"This fit has no frailties. Fit with {code('frailty=')}, which names the clusters.")


@dataclass(eq=False)
class Members:
    """Some clusters, by their sorted numbers, in a result of one cause. Arrays are (draw, cluster) unless they say."""

    result: Result
    clusters: IntArray

    def __post_init__(self) -> None:
        self.data = data = self.result.fitted_data
        assert data.cluster is not None
        rows = np.flatnonzero(np.isin(data.cluster, self.clusters))
        self.rows = rows[np.argsort(data.cluster[rows], kind="stable")]
        self.whose = np.searchsorted(self.clusters, data.cluster[self.rows])
        ended, point = ~data.right_censored[self.rows], is_point(data.lower, data.upper)[self.rows]
        self.exact, self.wide = np.flatnonzero(point), np.flatnonzero(ended & ~point)
        self.events = np.bincount(self.whose, data.weight[self.rows] * ended, self.clusters.size)
        self.inverse = 1 / self.result.model.parameters[VARIANCE][:, None]
        self.shape = self.inverse + self.events

    def mean(self) -> FloatArray:
        return self.shape / self._rate(self._shares)

    def sample(self, rng: np.random.Generator) -> FloatArray:
        """Gibbs steps draw how much of each interval's hazard came before its event, and z given those shares."""
        z = rng.gamma(self.shape) / self._rate(self._shares)
        for _ in range(_SWEEPS if self._uncertain else 0):
            rate = np.maximum(z[:, self.whose[self.wide]] * self._within, 1e-100)
            z = rng.gamma(self.shape) / self._rate(-np.log1p(rng.random(rate.shape) * np.expm1(-rate)) / rate)
        return z

    def log_likelihood(self) -> FloatArray:
        inverse, events, rate = self.inverse, self.events, self._rate(self._shares)
        rising = np.where(events > 0, gammaln(events.clip(1)) - betaln(inverse, events.clip(1)), 0.0)
        summed = (
            rising
            - events * np.log(rate)
            - inverse * np.log1p((rate - inverse - self._early) / (inverse + self._early))
        )
        at_events = self._log_likelihood(replace(self.data, entry=self.data.lower), self.exact)
        own = self._total(at_events, self.exact) + self._total(np.log(self._within), self.wide)
        return summed + own + (self._correction(self.shape / rate) if self._uncertain else 0.0)

    def _correction(self, centre: FloatArray) -> FloatArray:
        """The log of the mean, over the gamma that `_shares` give, of what that leaves out of the intervals' terms."""
        weights, terms = [], []
        for place in _PLACES:
            u = 1.5 * np.sinh(place) / np.sqrt(self.shape + 0.5)
            x = np.maximum((centre * np.exp(u))[:, self.whose[self.wide]] * self._within, 1e-100)
            weights.append(self.shape * (u - np.expm1(u)) + np.log(np.cosh(place)))
            terms.append(self._total(np.log(-np.expm1(-x) / x) + x * self._shares, self.wide))
        return logsumexp(terms, axis=0, b=softmax(weights, axis=0))

    @property
    def _uncertain(self) -> bool:
        """Whether any time at risk is unknown. After a recurrent event, the subject stays at risk."""
        return bool(self.wide.size) and not self.data.repeating

    @cached_property
    def _shares(self) -> FloatArray:
        """(draw, interval): the mean share of its hazard before its event, at a central frailty."""
        shares = np.full(self._within.shape, 0.5 if self._uncertain else 1.0)
        for _ in range(_CENTRING if self._uncertain else 0):
            shares = share_before_event((self.shape / self._rate(shares))[:, self.whose[self.wide]] * self._within)
        return shares

    def _rate(self, shares: FloatArray) -> FloatArray:
        return self.inverse + self._early + self._at_risk + self._total(shares * self._within, self.wide)

    @cached_property
    def _at_risk(self) -> FloatArray:
        return self._summed_hazard(self.data.entry, self.data.lower, np.arange(self.rows.size))

    @cached_property
    def _early(self) -> FloatArray:
        late = np.flatnonzero(truncated_rows(self.data)[self.rows])
        return self._summed_hazard(np.zeros(len(self.data)), self.data.entry, late)

    @cached_property
    def _within(self) -> FloatArray:
        """(draw, interval): its Lambda."""
        return np.maximum(self._hazard(self.data.lower, self.data.last_seen, self.wide), 1e-100)

    def _summed_hazard(self, start: FloatArray, stop: FloatArray, members: IntArray) -> FloatArray:
        parts = np.array_split(members, 1 + members.size * len(self.shape) // _BLOCK)
        return np.sum([self._total(self._hazard(start, stop, part), part) for part in parts], axis=0)

    def _hazard(self, start: FloatArray, stop: FloatArray, members: IntArray) -> FloatArray:
        """(draw, member), at a frailty of 1: minus the log likelihood of being event-free from `start` to `stop`."""
        free = replace(self.data, entry=start, lower=stop, upper=np.full(len(self.data), np.inf))
        return np.maximum(-self._log_likelihood(free, members), 0.0)

    def _log_likelihood(self, data: Observations, members: IntArray) -> FloatArray:
        if not members.size:
            return np.zeros((len(self.shape), 0))
        return self.result.model.log_likelihood(data, self.rows[members])

    def _total(self, values: FloatArray, members: IntArray) -> FloatArray:
        """The weighted sums of (draw, member)."""
        totals, (clusters, starts) = np.zeros(self.shape.shape), np.unique(self.whose[members], return_index=True)
        if members.size:
            totals[:, clusters] = np.add.reduceat(values * self.data.weight[self.rows[members]], starts, axis=1)
        return totals


def in_blocks(result: Result, clusters: IntArray) -> Iterator[Members]:
    """The sorted `clusters`, in as many parts as keep the arrays small."""
    assert result.data.cluster is not None
    block = np.cumsum(np.bincount(result.data.cluster)[clusters]) * len(result.model) // _BLOCK
    return (Members(result, part) for part in np.split(clusters, np.flatnonzero(np.diff(block)) + 1))


def marginal_log_likelihood(result: Result, clusters: IntArray) -> FloatArray:
    """(draw, cluster) for these sorted clusters. Each cause has frailties of its own."""
    causes = [
        np.hstack([part.log_likelihood() for part in in_blocks(each, clusters)]) for each in result.by_cause or [result]
    ]
    return np.sum(causes, axis=0)


def mean_frailties(result: Result, draws: int = 20) -> FloatArray:
    """(cluster,), for one cause, from a few draws."""
    few = result.thinned(draws)
    return np.concatenate([part.mean().mean(axis=0) for part in in_blocks(few, _all_clusters(result))])


def frailty_draws(result: Result, cluster: int) -> FloatArray:
    """(draw, cause) for one fitted cluster. It always gets the same draws, so its members' curves are joint."""
    whole = result.all_causes
    known = _DRAWN.setdefault(whole, {})
    if cluster in known:
        return known[cluster]
    draws = [
        Members(each, np.array([cluster])).sample(np.random.default_rng([whole.run.seed, cluster, k]))
        for k, each in enumerate(whole.by_cause or [whole])
    ]
    found = np.maximum(np.hstack(draws), _LEAST)
    return known.setdefault(cluster, found) if len(known) * found.size < _BLOCK else found


def frailty_table(result: Result, level: float) -> pd.DataFrame:
    _require_frailty(result)
    result = result.thinned(int(np.clip(_TABLE_WORK / len(result.data), *_TABLE_DRAWS)))
    return pd.concat(
        [_of_cause(each, level, _all_clusters(each)) for each in result.by_cause or [result]], ignore_index=True
    )


def _of_cause(result: Result, level: float, clusters: IntArray) -> pd.DataFrame:
    """With few draws of the parameters, each gives several of the frailties."""
    data, rng, parts = result.data, np.random.default_rng(result.run.seed), []
    assert data.cluster is not None and data.clustering is not None
    for members in in_blocks(result, clusters):
        draws = np.vstack([members.sample(rng) for _ in range(-(-_TABLE_DRAWS[1] // 2 // len(result.model)))])
        parts.append(pd.DataFrame({"events": members.events} | summarise(draws, level)))
    table, first = pd.concat(parts, ignore_index=True), data.first_rows
    table.insert(0, "n", np.bincount(data.cluster[first], data.weight[first])[clusters])
    if result.cause is not None:
        table.insert(0, "cause", result.cause)
    table.insert(0, "cluster", pd.Index(data.clustering.labels)[clusters])
    return table


def _all_clusters(result: Result) -> IntArray:
    assert result.data.clustering is not None
    return np.arange(len(result.data.clustering.labels))


def ranked_frailties(result: Result, level: float) -> pd.DataFrame:
    """For a plot of one cause's clusters: in order, with their `rank`, and no more than a plot can show."""
    _require_frailty(result)
    result.require_one_cause()
    clusters = _all_clusters(result)
    ranks = np.unique(np.linspace(0, clusters.size - 1, _MOST_SHOWN).round().astype(np.int64))
    if clusters.size > _MOST_SHOWN:
        clusters = np.sort(np.argsort(mean_frailties(result), kind="stable")[ranks])
    table = _of_cause(result.thinned(_TABLE_DRAWS[1] // 2), level, clusters)
    return table.sort_values("estimate", kind="stable", ignore_index=True).assign(rank=ranks + 1)
