"""The posterior predictive check: could the nonparametric curve have come from the fitted model?

Each draw gives a replicate of that curve: its own survival plus the estimator's sampling error, which is
Greenwood's for Kaplan-Meier and a Bayesian bootstrap's for Turnbull. The discrepancy is the largest
standardised gap between the 5% and 95% quantiles of the event times.
"""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._model.pieces import join_pieces
from erlangsurv._model.rounding import Rounding
from erlangsurv._posterior import quantities
from erlangsurv._posterior.cohorts.observed import as_observed, has_late_rows
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.nonparametric import estimate, steady_start, turnbull
from erlangsurv._posterior.populations import population
from erlangsurv._posterior.recurrence import ending_causes, require_survival
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import time_at_risk
from erlangsurv._types import FloatArray, Level

_DRAWS, _BOOTSTRAPS = 500, 16
_COLUMNS = ["time", "nonparametric", "estimate", "lower", "upper", "gap", "z", "p_value", "method"]


def predictive_check(result: Result, causes: Container[Level | None] | None = None) -> pd.DataFrame:
    """A row for each group and time. `p_value` belongs to the group's whole curve.

    With competing causes, those for the event-free survival are followed by each cause's. There, Kaplan-Meier with
    the other causes as censoring checks that cause's cumulative hazard. So it does each transition's.
    `causes` picks some of those curves, with None for the event-free survival.
    """
    require_survival(result, "This check")
    result = result.thinned(_DRAWS)
    if not result.by_cause:
        return _check(result)
    # With states, those at risk of a final one are a mix that no average over the rows' covariates describes.
    results = [result] * (result.data.scheme is None or not has_late_rows(result.data)) + result.by_cause
    results = ending_causes(result) if result.data.repeating else results
    results = [each for each in results if causes is None or each.cause in causes]
    tables = [(each.cause, part) for each in results if len(part := _check(each))]
    table = pd.concat([part for _, part in tables], ignore_index=True)
    labels = [cause for cause, part in tables for _ in range(len(part))]
    table.insert(list(table.columns).index("time"), result.noun, pd.Series(labels, dtype=object))
    return table


def _check(result: Result) -> pd.DataFrame:
    cohort, parts = result.cohort, []
    samples: Iterable[tuple[Any, Observations]] = (
        [({}, result.data)] if cohort.variables else zip(cohort.choices(), cohort.observed_groups(), strict=True)
    )
    for choice, rows in samples:
        if not rows.right_censored.all():
            who = population(result, choice)
            if has_late_rows(rows) and not rows.from_format_2:
                who = as_observed(result, who)
            part = _check_group(rows, who.lifetimes, result.rounding)
            named = choice is not None and not isinstance(choice, Mapping)
            parts.append(part.assign(group=choice)[["group", *_COLUMNS]] if named else part)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _check_group(data: Observations, lifetimes: Lifetimes, rounding: Rounding) -> pd.DataFrame:
    """Kaplan-Meier on rounded times estimates survival at the ends of their intervals, and is compared there."""
    data = rounding.life_table(join_pieces(data)[0])
    rng, start = np.random.default_rng(0), steady_start(data)
    steps = estimate(data, start)
    times = np.unique(event_quantiles(data, np.linspace(0.05, 0.95, 19)))
    if steps.variance is None and steps.times.size:
        times = np.unique(steps.times[np.minimum(np.searchsorted(steps.times, times), steps.times.size - 1)])
    shift = rounding.after if steps.variance is not None and not rounding.periodic else 0.0
    total = quantities.cumulative_hazard(lifetimes, times + shift, start)
    curves = np.exp(_hazard_in_gaps(data, lifetimes, times + shift, start) - total)
    observed, mean = steps.at(times), curves.mean(axis=0)
    if steps.variance is None:
        weights = rng.gamma(data.weight, size=(_BOOTSTRAPS, len(data)))
        errors = np.stack([other.at(times) - observed for other in turnbull(data, weights, start, 100)])
        noise = np.einsum("db,bt->dt", rng.normal(size=(len(curves), _BOOTSTRAPS)), errors) / np.sqrt(_BOOTSTRAPS)
        # Turnbull's estimate is at least as uncertain as the fit, whatever a small bootstrap shows.
        noise += (curves - mean)[rng.permutation(len(curves))]
    else:
        variance = np.append(0.0, steps.variance)[np.searchsorted(steps.times, times, side="right")]
        noise = mean * np.cumsum(rng.normal(size=curves.shape) * np.sqrt(np.diff(variance, prepend=0.0)), axis=1)
    if data.clustering is not None:
        # Those errors are for independent rows. The fit's own spread allows for the clusters.
        noise = noise * np.maximum(curves.std(axis=0) / (noise.std(axis=0) + 1e-100), 1.0)
    se = np.maximum(np.maximum(noise.std(axis=0), curves.std(axis=0)), 0.5 / data.weight.sum())
    # No smooth curve can match both sides of a jump, so anywhere within it counts as a match.
    top = observed if rounding.unit or steps.variance is None else steps.before(times)

    def gap(values: FloatArray) -> FloatArray:
        return values - np.clip(values, observed, top)

    p_value = np.mean(np.abs(noise / se).max(axis=1) >= np.abs(gap(curves) / se).max(axis=1))
    lower, upper = np.clip(np.quantile(curves + noise, [0.025, 0.975], axis=0), 0, 1)
    method = rounding.method(steps.name)
    values = [times + shift, observed, mean, lower, upper, gap(mean), gap(mean) / se, p_value, method]
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))


def _hazard_in_gaps(data: Observations, lifetimes: Lifetimes, times: FloatArray, start: float) -> FloatArray | float:
    """What accrues from `start` to each time while nobody is at risk. The nonparametric estimate leaves it out."""
    starts, ends = time_at_risk(data)
    if starts.size == 1:
        return 0.0
    opens, closes = (quantities.cumulative_hazard(lifetimes, edge, start) for edge in (ends[:-1], starts[1:]))
    return (closes - opens) @ (starts[1:, None] <= times)
