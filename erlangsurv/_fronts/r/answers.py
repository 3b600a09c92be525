"""What R asks of a fit. `saved` is the fit in the saved format, and `arms` maps curves' labels to their choices."""

import inspect
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.r.fits import opened
from erlangsurv._fronts.r.whom import with_rows
from erlangsurv._input.arguments import probability
from erlangsurv._input.observations import Observations
from erlangsurv._input.r import rows
from erlangsurv._posterior import nonparametric, scoring, summary
from erlangsurv._posterior.recurrence import counted_outline, default_curve
from erlangsurv._posterior.states.empirical import occupancy_steps
from erlangsurv._posterior.times import ratio_times
from erlangsurv._spelling import literal


def summary_table(saved: bytes, level: float) -> pd.DataFrame:
    return summary.summary_table(opened(saved)._result, probability("level", level))


def table(
    saved: bytes, method: str, newdata: Any = None, arms: Mapping[str, Any] | None = None, **options: Any
) -> dict[str, Any]:
    """The table of a method of `Fit`. For `newdata` it has no labels, and means nothing where not `complete`."""
    fit = opened(saved)
    if options.pop("over_events", False):
        options["times"] = ratio_times(fit._result)
    if options.pop("estimates_only", False) and method not in ("effects", "hazard_ratio"):
        options["level"] = None
    options = with_rows(fit._result.data, options, "over", "path")
    ask = getattr(fit if arms is None else Fit(replace(fit._result, arms=arms)), method)
    for name in options.keys() - inspect.signature(ask).parameters.keys():
        raise DataError(f"{name} does not apply to {literal(method)}.")
    if newdata is None:
        found = ask(**options)
        return {"table": found, "whom": _whom(fit, found)}
    frame, complete = rows.completed(fit._result.data, newdata)
    if isinstance(given := options.get("given"), list) and len(given) == len(frame):
        complete, options["given"] = complete & ~np.isnan(given), np.where(np.isnan(given), 0.0, given)
    found = ask(newdata=frame, **options)
    return {"table": found.iloc[:, frame.shape[1] :], "complete": complete, "whom": _whom(fit, found)}


def _whom(fit: Fit, table: pd.DataFrame) -> dict[str, str] | None:
    """Only a regression's tables leave that in doubt."""
    if not fit._result.cohort.variables:
        return None
    return {name: table.attrs[name] for name in ("population", "frozen") if name in table.attrs}


def transitions(saved: bytes, newdata: Any = None, **options: Any) -> pd.DataFrame:
    """With `newdata`, the column `row` counts its rows from 1, in place of their labels."""
    fit = opened(saved)
    if newdata is None:
        return fit.transitions(**options)
    frame, complete = rows.completed(fit._result.data, newdata)
    if not complete.all():
        raise DataError(f"Row {np.argmin(complete) + 1} of newdata is incomplete.")
    table = fit.transitions(newdata=frame.assign(**{"(row)": np.arange(1, len(frame) + 1)}), **options)
    return table.iloc[:, [0, *range(frame.shape[1] + 1, table.shape[1])]].rename(columns={"(row)": "row"})


def fitted_rows(saved: bytes) -> pd.DataFrame:
    return rows.fitted_rows(opened(saved)._result.data)


def design(saved: bytes, newdata: Any = None) -> dict[str, Any]:
    return rows.design(opened(saved)._result.data, newdata)


def proportional_hazards(saved: bytes, **pair: Any) -> dict[str, Any]:
    verdict = opened(saved).proportional_hazards(**pair)
    return asdict(verdict) | {"text": str(verdict)}


def draws(saved: bytes, times: Any = None, newdata: Any = None) -> dict[str, Any]:
    fit = opened(saved)
    curves = () if times is None else (default_curve(fit._result), "hazard")
    chains = fit._result.run.chains
    parameters = {name: x.reshape(chains, -1, *x.shape[1:]) for name, x in fit._result.model.parameters.items()}
    return parameters | {name: fit.draws(name, times, newdata=newdata) for name in curves}


def log_likelihood(saved: bytes) -> np.ndarray:
    """(chain, draw, subject)."""
    result = opened(saved)._result
    scored = scoring.subject_rows(result)
    if scored is None:
        raise DataError("loo needs whole-number weights, and at most 100 million draws times observations.")
    return scoring.log_likelihood(result, scored).reshape(result.run.chains, len(result.model) // result.run.chains, -1)


def _members(saved: bytes, arms: Mapping[str, Any] | None) -> list[Observations]:
    result = opened(saved)._result
    return result.cohort.observed_groups() if arms is None else [rows.members(result.data, x) for x in arms.values()]


def steps(saved: bytes, arms: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """For each curve, the nonparametric estimate and the times at which rows were censored."""
    found = {}
    for g, data in enumerate(_members(saved, arms)):
        if len(data):
            name, time, survival = nonparametric.outline(data, opened(saved)._result.rounding)
            line = pd.DataFrame({"time": time, "survival": survival, "method": name})
            found[str(g + 1)] = {"line": line, "censored": np.unique(data.lower[data.right_censored])}
    return found


def incidence_steps(saved: bytes, causes: list[str], arms: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """As `steps`, for each curve and then each of the causes."""
    found, result = {}, opened(saved)._result
    for g, data in enumerate(_members(saved, arms)):
        if len(data):
            table = result.rounding.life_table(data)
            times = np.unique(np.concatenate([[data.origin], table.lower[table.exact], [table.follow_up]]))
            times = np.append(times[: -1 : times.size // 2000 + 1], times[-1])
            values = nonparametric.aalen_johansen(table, times)[0]
            for k, cause in enumerate(causes):
                heights = np.repeat(values[result.cause_labels.index(cause)], 2)[:-1]
                method = result.rounding.method("Aalen-Johansen")
                line = pd.DataFrame({"time": np.repeat(times, 2)[1:], "survival": heights, "method": method})
                found[str(g * len(causes) + k + 1)] = {
                    "line": line,
                    "censored": np.unique(data.lower[data.right_censored]),
                }
    return found


def state_steps(saved: bytes, causes: list[str], arms: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """As `incidence_steps`, where the `causes` are states."""
    found, states = {}, [str(state) for state in opened(saved).states]
    for g, data in enumerate(_members(saved, arms)):
        if len(data):
            times, values = occupancy_steps(data)
            for k, state in enumerate(causes):
                heights = np.repeat(values[states.index(state)], 2)[:-1]
                line = pd.DataFrame({"time": np.repeat(times, 2)[1:], "survival": heights, "method": "Aalen-Johansen"})
                found[str(g * len(causes) + k + 1)] = {
                    "line": line,
                    "censored": np.unique(data.lower[data.cause == -1]),
                }
    return found


def count_steps(saved: bytes, causes: list[str] | None = None, arms: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """As `steps`, for the mean count of all recurrent events or of the one in `causes`."""
    found, result = {}, opened(saved)._result.focus(causes[0] if causes else None)
    for g, data in enumerate(_members(saved, arms)):
        if len(data):
            name, time, count = counted_outline(result, data)
            line = pd.DataFrame({"time": time, "survival": count, "method": name})
            found[str(g + 1)] = {"line": line, "censored": np.unique(data.lower[data.right_censored])}
    return found


def at_risk(saved: bytes, times: Any, arms: Mapping[str, Any] | None = None) -> np.ndarray:
    """(time, curve)."""
    return np.column_stack([nonparametric.at_risk(data, np.atleast_1d(times)) for data in _members(saved, arms)])
