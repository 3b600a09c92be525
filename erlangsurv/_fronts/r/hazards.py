"""A hazard regression as coxph's users know one: a coefficient for each column of the design."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.arguments import probability
from erlangsurv._input.observations import event_quantiles
from erlangsurv._input.r.rows import column_roles, column_steps
from erlangsurv._posterior import summary
from erlangsurv._posterior.cautions import cautions
from erlangsurv._posterior.clustering import ratio_title, variance_lines
from erlangsurv._posterior.effects import profile_table, sentences, subgroup_sentences
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.record import record_lines
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray

_TIMES = 20


def described(result: Result) -> dict[str, Any]:
    """What R keeps of a hazard regression, and nothing for another model."""
    if not result.hazard_effects:
        return {}
    labels, draws = _log_ratios(result)
    doubts = [f"Warning: {text}" for text, _ in cautions(result)]
    about_fit = [
        *record_lines(result),
        *variance_lines(result),
        *summary.assumptions(result),
        summary.convergence_line(result),
        *doubts,
    ]
    return {
        "log_ratios": _summarised(labels, draws, 0.95),
        "ratio_title": ratio_title(result),
        "covariance": np.cov(draws, rowvar=False),
        "remarks": {
            "effects": subgroup_sentences(result.hazard_effects) + sentences(result.hazard_effects),
            "fit": list(filter(None, about_fit)),
        },
    }


def coefficients(result: Result, level: float) -> pd.DataFrame:
    return _summarised(*_log_ratios(result), probability("level", level))


def coefficient_draws(result: Result) -> FloatArray:
    """(chain, draw, coefficient)."""
    draws = _log_ratios(result)[1]
    return draws.reshape(result.run.chains, -1, draws.shape[1])


def _summarised(labels: pd.DataFrame, draws: FloatArray, level: float) -> pd.DataFrame:
    estimate, lower, upper = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
    sd, greater = draws.std(axis=0, ddof=1), (draws > 0).mean(axis=0)
    return labels.assign(estimate=estimate, sd=sd, lower=lower, upper=upper, greater=greater)


def _log_ratios(result: Result) -> tuple[pd.DataFrame, FloatArray]:
    """Each column's labels, and (draw, column). A column that is a variable or a level has that variable's effect."""
    if result.by_cause:
        parts = [_log_ratios(each) for each in result.by_cause]
        labels = [table.assign(cause=each.cause) for (table, _), each in zip(parts, result.by_cause, strict=True)]
        return pd.concat(labels, ignore_index=True), np.hstack([values for _, values in parts])
    rows, draws = [], []
    for j, (name, (sources, number)) in enumerate(
        zip(result.cohort.terms().names, column_roles(result.data), strict=True)
    ):
        effects = result.effects_of(sources[0]) if len(sources) == 1 else []
        draws.append(_of_column(result, j) if number is None else effects[number].mean)
        effects = effects if number is None else [effects[number]]
        flags = {flag: any(getattr(effect, flag) for effect in effects) for flag in ("varies", "bends")}
        rows.append({"term": name, "variable": sources[0] if effects else None} | flags)
    return pd.DataFrame(rows), np.column_stack(draws)


def _of_column(result: Result, j: int) -> FloatArray:
    """For each unit between the column's quartiles, with every other column held still."""
    rows, units = column_steps(result.data, j)
    times = event_quantiles(result.fitted_data, (np.arange(_TIMES) + 0.5) / _TIMES)
    # A new cluster's curves would give the population's ratio.
    typical = np.ones((1, 1)) if result.data.has_frailty else None
    subjects = (Subjects(np.zeros(1, dtype=np.int64), x[None], np.ones(1), frailty=typical) for x in rows)
    low, high = map(result.model.lifetimes, subjects)
    return (high.log_hazard(times) - low.log_hazard(times)).mean(axis=1) / units


def profile(result: Result, term: str, level: float) -> dict[str, Any]:
    table = profile_table(result.effects_of(term), level)
    return {"table": table, **table.attrs}
