"""The Kaplan-Meier and Cox fits of the data behind a fit."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from erlangsurv._errors import DataError
from erlangsurv._fronts.cox import maximise, schoenfeld_p
from erlangsurv._input.observations import Observations
from erlangsurv._model.pieces import join_pieces
from erlangsurv._posterior.nonparametric import at_risk, estimate, has_intervals
from erlangsurv._posterior.protocols import Terms
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray, IntArray

_Z = ndtri(0.975)


class Cox(NamedTuple):
    """The slopes on the standardised design, and the table on the user's own scale."""

    slopes: FloatArray
    design: FloatArray
    table: pd.DataFrame


def steps_with_interval(data: Observations, times: FloatArray) -> FloatArray:
    """(time, 3): Kaplan-Meier with its log-log interval, or Turnbull without one; NaN past the last time seen."""
    steps = estimate(data)
    survival, bounds = steps.at(times), np.full((2, times.size), np.nan)
    if steps.variance is not None:
        variance = np.append(0.0, steps.variance)[np.searchsorted(steps.times, times, side="right")]
        inside = np.where((survival > 0) & (survival < 1), survival, 0.5)
        bounds = survival ** np.exp(np.array([[-_Z], [_Z]]) * np.sqrt(variance) / np.log(inside))
    return np.where(times <= data.follow_up, np.vstack([survival, bounds]), np.nan).T


def _strata(data: Observations) -> IntArray:
    return data.group * (data.strata_name is not None)


def cox_obstacle(data: Observations, terms: Terms) -> str | None:
    """Why there is no Cox model of these data, if there is none."""
    if not terms.names:
        return "there is only one group"
    if has_intervals(data):
        return "Cox's partial likelihood does not take intervals"
    return None if data.weight[data.exact].sum() >= 2 else "there are too few events"


def fit_cox(result: Result) -> Cox:
    """Groups are compared with the first. With delayed entry there is no Schoenfeld test."""
    data, terms = result.data, result.cohort.terms()
    obstacle = cox_obstacle(data, terms)
    if obstacle:
        raise DataError(f"There is no Cox model to compare with: {obstacle}.")
    design, names, spread = terms
    slopes, fitted = maximise(data, design, _strata(data))
    error = np.sqrt(np.abs(np.diag(np.linalg.inv(fitted.information))))
    # These errors, and Schoenfeld's test, hold only for independent rows.
    error = error if data.clustering is None else np.full(error.size, np.nan)
    with np.errstate(over="ignore"):
        ratios = np.exp((slopes[:, None] + error[:, None] * [0, -_Z, _Z]) / spread[:, None])
        ratios[:, 0] = np.exp(slopes / spread)
    table = pd.DataFrame(ratios, columns=["hazard_ratio", "lower", "upper"])
    table.insert(0, "term", names)
    test = np.nan if data.clustering or join_pieces(data)[0].entry.any() else schoenfeld_p(data, fitted)
    return Cox(slopes, design, table.assign(p_value=2 * ndtr(-np.abs(slopes / error)), schoenfeld_p=test))


def try_cox(result: Result) -> Cox | None:
    try:
        return fit_cox(result)
    except DataError:
        return None


def cox_ratio(result: Result, cox: Cox, group: Any, reference: Any) -> float:
    gap = result.cohort.terms(group).design.mean(axis=0) - result.cohort.terms(reference).design.mean(axis=0)
    return float(np.exp(gap @ cox.slopes))


def cox_survival(result: Result, cox: Cox, choice: Any, times: FloatArray) -> FloatArray:
    """With Breslow's baseline in each stratum, averaged over the subjects."""
    data, strata = result.data, _strata(result.data)
    weight, baselines = data.weight * np.exp(cox.design @ cox.slopes), []
    for g in range(strata.max() + 1):
        died = data.exact & (strata == g)
        moments, index = np.unique(data.lower[died], return_inverse=True)
        exposed = at_risk(replace(data, weight=weight * (strata == g)), moments)
        jumps = np.bincount(index, data.weight[died]) / np.maximum(exposed, np.bincount(index, weight[died]))
        baselines.append(np.append(0.0, np.cumsum(jumps))[np.searchsorted(moments, times, side="right")])
    risk = np.exp(result.cohort.terms(choice).design @ cox.slopes)
    rows = data.first_rows[: len(risk)]
    return np.average(np.exp(-risk[:, None] * np.array(baselines)[strata[rows]]), axis=0, weights=data.weight[rows])
