"""Lifelines' Kaplan-Meier and Cox fits of the data behind a fit."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.nonparametric import at_risk, has_intervals
from erlangsurv._posterior.protocols import Terms
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray


class Cox(NamedTuple):
    """Lifelines' fitter, on the standardised design, and its table on the user's own scale."""

    model: Any
    design: FloatArray
    table: pd.DataFrame


def kaplan_meier(data: Observations) -> Any:
    """Lifelines' fitter; or None where it refuses, because with delayed entry the risk set empties early."""
    from lifelines import KaplanMeierFitter
    from lifelines.exceptions import StatError

    entry = np.array(data.entry) if data.entry.any() else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return KaplanMeierFitter().fit(np.array(data.lower), data.exact, entry=entry, weights=np.array(data.weight))
        except StatError:
            return None


def cox_obstacle(data: Observations, terms: Terms) -> str | None:
    """Why there is no Cox model of these data, if there is none."""
    if not terms.names:
        return "there is only one group"
    if has_intervals(data):
        return "lifelines' Cox model does not take intervals"
    return None if data.exact.sum() >= 2 else "there are too few events"


def fit_cox(result: Result, test: bool = True) -> Cox:
    """Groups are compared with the first. `test` adds the Schoenfeld test's p-values, where lifelines has them."""
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError
    from lifelines.statistics import proportional_hazard_test

    data, terms = result.data, result.cohort.terms()
    obstacle = cox_obstacle(data, terms)
    if obstacle:
        raise DataError(f"There is no Cox model to compare with: {obstacle}.")
    design, names, spread = terms
    frame = pd.DataFrame(design).add_prefix("x").assign(time=data.lower, event=data.exact)
    options = {}
    for name, values, plain in (("weights", data.weight, 1), ("entry", data.entry, 0)):
        if (values != plain).any():
            frame[name], options[f"{name}_col"] = values, name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = CoxPHFitter().fit(frame, "time", "event", **options)
        except ConvergenceError:
            raise DataError("There is no Cox model to compare with: lifelines' fit did not converge.") from None
        schoenfeld = np.full(len(names), np.nan)
        if test and not data.entry.any():
            tested = proportional_hazard_test(model, frame, time_transform="km").summary["p"]
            schoenfeld = tested[model.params_.index].to_numpy()
        fitted = model.summary
        ratios = np.exp(fitted[["coef", "coef lower 95%", "coef upper 95%"]].to_numpy() / spread[:, None])
    table = pd.DataFrame(ratios, columns=["hazard_ratio", "lower", "upper"])
    table.insert(0, "term", names)
    return Cox(model, design, table.assign(p_value=fitted["p"].to_numpy(), schoenfeld_p=schoenfeld))


def try_cox(result: Result) -> Cox | None:
    try:
        return fit_cox(result, test=False)
    except (DataError, ImportError):  # Lifelines lags behind pandas, and a picture can do without its line.
        return None


def cox_ratio(result: Result, cox: Cox, group: Any, reference: Any) -> float:
    gap = result.cohort.terms_of(group).mean(axis=0) - result.cohort.terms_of(reference).mean(axis=0)
    return float(np.exp(gap @ cox.model.params_.to_numpy()))


def cox_survival(result: Result, cox: Cox, choice: Any, times: FloatArray) -> FloatArray:
    """With Breslow's baseline. Lifelines' own counts subjects as at risk before their entry."""
    data, slopes = result.data, cox.model.params_.to_numpy()
    moments, index = np.unique(data.lower[data.exact], return_inverse=True)
    exposed = at_risk(replace(data, weight=data.weight * np.exp(cox.design @ slopes)), moments)
    baseline = np.append(0.0, np.cumsum(np.bincount(index, data.weight[data.exact]) / exposed))
    risk = np.exp(result.cohort.terms_of(choice) @ slopes)
    curves = np.exp(-np.outer(risk, baseline[np.searchsorted(moments, times, side="right")]))
    return np.average(curves, axis=0, weights=data.weight[data.first_rows] if len(risk) > 1 else None)
