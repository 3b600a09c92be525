"""Martingale and deviance residuals: each row's events, against the number that the fit expects of it."""

import numpy as np
from scipy.special import xlogy

from erlangsurv._distinct import distinct_rows
from erlangsurv._input.arguments import one_of
from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import source_rows
from erlangsurv._model.grids import batches
from erlangsurv._posterior.cohorts.roster import roster_of
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.populations import population_of
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray, IntArray

# The mean of this many draws has an error of a twentieth of the posterior's sd.
_DRAWS = 400


def residuals_of(result: Result, kind: str) -> FloatArray:
    """One for each fitted row. With d events seen and E expected, the martingale residual is M = d - E, and the
    deviance residual is sign(M) sqrt(-2 (M + d log E)).
    """
    one_of("kind", kind, ["martingale", "deviance"])
    seen, expected = _events(result)
    martingale = seen - expected
    if kind == "martingale":
        return martingale
    return np.sign(martingale) * np.sqrt(np.maximum(-2 * (martingale + xlogy(seen, expected)), 0.0))


def _events(result: Result) -> FloatArray:
    """(2, row): seen and expected. With states, a row counts only for the transitions out of its own."""
    data = result.all_causes.data
    if data.scheme is None:
        return np.array([~result.fitted_data.right_censored, _expected_events(result)])
    events = np.zeros((2, len(data)))
    for each in result.by_cause or [result]:
        rows = source_rows(data, result.all_causes.cause_labels.index(each.cause))
        events[:, rows] += np.array([~each.fitted_data.right_censored, _expected_events(each)])
    return events


def _expected_events(result: Result) -> FloatArray:
    """Rows with the same covariates share their lifetimes, unless each has its own place in a life table."""
    data, few = result.fitted_data, result.thinned(_DRAWS)
    design = roster_of(data).design
    key = distinct_rows(np.column_stack([data.group, design]))[1]
    order, expected = np.argsort(key, kind="stable"), np.empty(len(data))
    ends = np.arange(1, len(data)) if data.people else np.flatnonzero(np.diff(key[order])) + 1
    for rows in np.split(order, ends):
        first = rows[:1]
        subject = Subjects(data.group[first], design[first], np.ones(1), people=data.people and data.people.take(first))
        lifetimes = population_of(few, subject).lifetimes
        for some in batches(rows.size, 10 * _DRAWS):
            expected[rows[some]] = _hazard_met(lifetimes, data, rows[some]).mean(axis=0)
    return expected


def _hazard_met(lifetimes: Lifetimes, data: Observations, rows: IntArray) -> FloatArray:
    """(draw, row): the cumulative hazard from entry to exit.

    Within an interval whose own cumulative hazard is g, that up to the event is an exponential cut off at g, with the
    mean 1 - g / (exp(g) - 1). This gives Farrington's residual for interval-censored times.
    """
    times = np.concatenate([data.entry[rows], data.lower[rows], data.last_seen[rows]])
    distinct, index = np.unique(times, return_inverse=True)
    entered, lower, upper = np.split(-lifetimes.log_survival(distinct)[:, index], 3, axis=1)
    gap = np.clip(upper - lower, 1e-300, 700.0)
    return np.maximum(lower - entered, 0.0) + np.where(gap < 1e-6, gap / 2, 1 - gap / np.expm1(gap))
