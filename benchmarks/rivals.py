"""The methods of the accuracy study. Each gives (estimate, lower, upper) for whichever quantities it has."""

import warnings
from functools import cache
from typing import Any

import lifelines
import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid, trapezoid

from benchmarks.common import quiet_fit

# "hazard" and "survival" are (arm, time, 3), and "rmst" is (3,): the second arm less the first.
Answer = dict[str, Any]
_FIGURES = ["estimate", "lower", "upper"]
_FAMILIES = (
    lifelines.ExponentialFitter,
    lifelines.WeibullFitter,
    lifelines.LogNormalFitter,
    lifelines.LogLogisticFitter,
)


def erlangsurv(data: pd.DataFrame, grid: np.ndarray, horizon: float, seed: int, **options: Any) -> Answer:
    fit = quiet_fit(data, group="arm" if len(grid) > 1 else None, seed=seed, **options)
    answer: Answer = {"converged": fit.converged, "power": fit.power}
    for name in ("hazard", "survival"):
        tables = [getattr(fit, name)(times)[_FIGURES].to_numpy().reshape(len(grid), -1, 3) for times in grid]
        answer[name] = np.array([table[arm] for arm, table in enumerate(tables)])
    if len(grid) > 1:
        answer["rmst"] = fit.contrast("rmst", horizon)[_FIGURES].to_numpy()[0]
        answer["flagged"] = not fit.proportional_hazards().proportional
    return answer


def kaplan_meier(data: pd.DataFrame, grid: np.ndarray, horizon: float) -> Answer:
    curves, areas, variance = [], [], 0.0
    for times, (_, rows) in zip(grid, data.groupby("arm"), strict=True):
        fitter = lifelines.KaplanMeierFitter().fit(rows["time"], rows["event"])
        table = np.column_stack([fitter.survival_function_, fitter.confidence_interval_])
        curves.append(table[np.searchsorted(fitter.timeline, times, side="right") - 1])
        beyond = np.cumsum((np.diff(np.minimum(np.append(fitter.timeline, horizon), horizon)) * table[:, 0])[::-1])[
            ::-1
        ]
        deaths, risk = fitter.event_table[["observed", "at_risk"]].to_numpy(dtype=float).T
        areas.append(beyond[0])
        variance += np.sum(beyond**2 * deaths / (risk * np.maximum(risk - deaths, 1)))
    return {
        "survival": np.array(curves),
        "rmst": areas[-1] - areas[0] + 1.96 * np.sqrt(variance) * np.array([0, -1, 1]),
    }


def cox(data: pd.DataFrame, grid: np.ndarray, horizon: float) -> Answer:
    """Lifelines gives Cox's curves no intervals."""
    if len(grid) == 1:
        return {}
    model, fine = lifelines.CoxPHFitter().fit(data, "time", "event"), np.linspace(0, horizon, 400)
    curves = model.predict_survival_function(pd.DataFrame({"arm": [0, 1]}))
    steps = np.vstack([np.ones(2), curves.to_numpy()])
    survival = [steps[np.searchsorted(curves.index, times, side="right"), arm] for arm, times in enumerate(grid)]
    areas = trapezoid(steps[np.searchsorted(curves.index, fine, side="right")], fine, axis=0)
    return {"survival": _no_interval(np.array(survival)), "rmst": _no_interval(np.diff(areas)[0])}


def parametric(data: pd.DataFrame, grid: np.ndarray, horizon: float) -> Answer:
    """For each arm, the best by AIC of the exponential, Weibull, log-normal and log-logistic."""
    hazards, curves, areas, fine = [], [], [], np.linspace(1e-9, horizon, 400)
    for times, (_, rows) in zip(grid, data.groupby("arm"), strict=True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fits = [family().fit(rows["time"], rows["event"], timeline=times) for family in _FAMILIES]
            best = min(fits, key=lambda fitter: fitter.AIC_)
            hazards.append(np.column_stack([best.hazard_, best.confidence_interval_hazard_]))
            curves.append(np.column_stack([best.survival_function_, best.confidence_interval_survival_function_]))
        areas.append(trapezoid(best.survival_function_at_times(fine), fine))
    return {"hazard": np.array(hazards), "survival": np.array(curves), "rmst": _no_interval(areas[-1] - areas[0])}


@cache
def _gam() -> Any:
    from rpy2 import robjects

    return robjects.r(
        """function(time, events, exposure, at) {
          fit <- mgcv::gam(events ~ s(time, k = 15), offset = log(exposure), family = poisson, method = "REML")
          design <- predict(fit, data.frame(time = at), type = "lpmatrix")
          list(coef(fit), vcov(fit, unconditional = TRUE), design)
        }"""
    )


def mgcv(data: pd.DataFrame, grid: np.ndarray, horizon: float) -> Answer:
    """For each arm, a thin-plate spline for the log hazard, by REML on Poisson counts in 100 bins."""
    from rpy2.robjects import FloatVector

    hazards, curves, areas = [], [], []
    for times, (_, rows) in zip(grid, data.groupby("arm"), strict=True):
        edges, fine = np.linspace(0, rows["time"].max(), 101), np.linspace(0, max(times.max(), horizon), 200)
        events = np.histogram(rows["time"], edges, weights=rows["event"])[0]
        exposure = np.clip(rows["time"].to_numpy()[:, None] - edges[:-1], 0, edges[1]).sum(axis=0)
        vectors = [(edges[1:] + edges[:-1]) / 2, events, exposure, np.append(times, fine)]
        mean, covariance, design = (np.array(part) for part in _gam()(*(FloatVector(v.astype(float)) for v in vectors)))
        drawn = np.vstack([mean, np.random.default_rng(len(areas)).multivariate_normal(mean, covariance, 1000)])
        hazard = np.exp(np.einsum("dk,tk->dt", drawn, design))
        total = cumulative_trapezoid(hazard[:, times.size :], fine, initial=0)
        hazards.append(_with_interval(hazard[:, : times.size]))
        curves.append(np.exp(-np.column_stack([np.interp(times, fine, part) for part in _with_interval(total).T])))
        areas.append(trapezoid(np.exp(-total)[:, fine <= horizon], fine[fine <= horizon]))
        areas[-1] += np.exp(-total)[:, fine <= horizon][:, -1] * (horizon - fine[fine <= horizon][-1])
    return {"hazard": np.array(hazards), "survival": np.array(curves), "rmst": _with_interval(areas[-1] - areas[0])}


def _with_interval(values: np.ndarray) -> np.ndarray:
    """The first row is the estimate, and the others are draws around it."""
    return np.stack([values[0], *np.quantile(values[1:], [0.025, 0.975], axis=0)], axis=-1)


def _no_interval(values: Any) -> np.ndarray:
    return np.stack([values, values * np.nan, values * np.nan], axis=-1)
