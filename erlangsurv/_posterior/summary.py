"""What a reader needs first, as a table and as text."""

import textwrap
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.covariates import Variable
from erlangsurv._input.observations import Observations
from erlangsurv._model.run import Diagnostic
from erlangsurv._posterior import quantities
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.populations import group_levels, observed_groups, population, subject
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import Question, curve_table

Row = dict[str, Any]
_FIGURES = ["estimate", "sd", "lower", "upper"]


def summary_table(result: Result) -> pd.DataFrame:
    """One row for each fact: counts and typical times by group, covariates' effects, and the fit's own choices."""
    data, levels = result.data, group_levels(result)
    groups = observed_groups(result)
    horizon = _round_down(median_low(rows.follow_up for rows in groups) or data.follow_up)
    shown = result.for_display()
    tables = {
        "median": curve_table(shown, Question.read(result, "median", None), 0.95, "pointwise"),
        "rmst": curve_table(shown, Question.read(result, "rmst", horizon), 0.95, "pointwise"),
    }
    rows: list[Row] = []
    for g, label in enumerate(levels or [None]):
        facts = _counts(groups[g])
        for name, table in tables.items():
            notes = [data.unit, f"up to time {table['time'][g]:g}" if name == "rmst" else None]
            notes.append("extrapolated" if table["extrapolated"][g] else None)
            facts.append({"quantity": name, **table.loc[g, _FIGURES], "note": ", ".join(filter(None, notes))})
        rows += [{"group": label, **fact} for fact in facts]
    rows += effects(result) + _choices(result)
    table = pd.DataFrame(rows, columns=["group", "quantity", *_FIGURES, "note"]).astype(dict.fromkeys(_FIGURES, float))
    table["group"] = pd.Series([row.get("group") for row in rows], dtype=object)
    table["note"] = table["note"].fillna("")
    return table if levels else table.drop(columns="group")


def _round_down(value: float) -> float:
    unit = 10 ** (np.floor(np.log10(value)) - 2)
    return min(value, float(f"{np.floor(value / unit + 1e-9) * unit:.3g}"))


def _counts(data: Observations) -> list[Row]:
    kinds = {"n": data.weight > 0, "events": ~data.right_censored, "censored": data.right_censored}
    return [{"quantity": name, "estimate": data.weight[where].sum()} for name, where in kinds.items()]


def _choices(result: Result) -> list[Row]:
    rounding, power = result.rounding, result.scale.power
    read = "event times are read as rounded to this" if rounding.unit else "times are read as exact"
    read += f"; an event at 0 is one before {rounding.zero:.3g}" if rounding.zero else ""
    read += "; the first value takes in all before it" if rounding.from_one else ""
    scale = "the mixture is fitted on time itself" if power == 1 else "the mixture is fitted on this power of time"
    rows = [
        {"quantity": "resolution", "estimate": rounding.unit, "note": read},
        {"quantity": "power", "estimate": power, "note": scale},
    ]
    if result.data.origin:
        note = "nobody was seen earlier, so curves are conditional on survival to this time"
        rows.append({"quantity": "origin", "estimate": result.data.origin, "note": note})
    return rows


def effects(result: Result) -> list[Row]:
    """Each covariate's effect as a ratio of median times, for a subject who is typical in the others.

    Where fewer than 60% have had the event by the end, a lower quantile that the data reach replaces the median.
    """
    data, covariates = result.data, result.data.covariates
    if covariates is None:
        return []
    everyone = population(result.thinned(200), {}).lifetimes
    reached = 1 - quantities.survival(everyone, np.array([data.follow_up]), data.origin).mean()
    prob = next((p for p in (0.5, 0.25, 0.1, 0.05) if reached >= 1.2 * p), 0.01)
    typical = {name: _quantiles_of(variable, data)[1] for name, variable in covariates.variables.items()}

    def time_for(name: str, value: float) -> np.ndarray:
        values = typical | {name: value}
        x = covariates.design_for(
            {k: Variable(np.array([v]), covariates.variables[k].levels) for k, v in values.items()}
        )
        return quantities.quantile(subject(result, x[0]), np.array([prob]), data.origin, data.follow_up / 3)

    measure = "ratio of median times" if prob == 0.5 else f"ratio of times until {prob:.0%} have had the event"
    rows = []
    for name, variable in covariates.variables.items():
        low, _, high = _quantiles_of(variable, data)
        levels, base = variable.levels, time_for(name, 0.0 if variable.levels else low)
        steps = {float(i): f"{level} vs {levels[0]}" for i, level in enumerate(levels) if i}
        for value, text in (steps or {high: f"{high:.4g} vs {low:.4g}"}).items():
            figures = {key: float(v[0]) for key, v in summarise(time_for(name, value) / base, median=True).items()}
            rows.append({"quantity": f"{name}: {text}", **figures, "note": measure})
    return rows


def _quantiles_of(variable: Variable, data: Observations) -> tuple[float, float, float]:
    """The quartiles, or the range if they agree. A factor's typical value is its commonest level."""
    if variable.levels:
        return 0.0, float(np.bincount(variable.values.astype(int), data.weight).argmax()), 0.0
    low, middle, high = np.quantile(variable.values, [0.25, 0.5, 0.75], weights=data.weight, method="inverted_cdf")
    return (low, middle, high) if low < high else (variable.values.min(), middle, variable.values.max())


def diagnostics_table(result: Result) -> pd.DataFrame:
    """For a regression, `group` numbers the four subjects whose curves were watched."""
    table = pd.DataFrame(result.diagnostics, columns=Diagnostic._fields).drop(columns="decisive")
    levels = result.data.levels or (tuple(f"subject {i + 1}" for i in range(4)) if result.data.covariates else ())
    table["group"] = pd.Series([levels[g] if levels and g >= 0 else None for g in table["group"]], dtype=object)
    if result.run.nodes:
        row = {"quantity": ["compression_error"], "sd": [result.run.compression_error]}
        table = pd.concat([table, pd.DataFrame(row)], ignore_index=True)
    table.attrs["compression_error"] = result.run.compression_error
    return table if levels else table.drop(columns="group")


def headline(result: Result) -> str:
    data = result.data
    model = f"{len(data.levels)} groups by {data.group_name}" if len(data.levels) > 1 else "one sample"
    model = f"covariates {data.covariates.formula}" if data.covariates else model
    return f"Erlang mixture fit of {data.time_name}{f' (in {data.unit})' if data.unit else ''}: {model}"


def convergence_line(result: Result) -> str:
    run, decisive = result.run, [item for item in result.diagnostics if item.decisive]
    ess = min(min(item.ess_bulk, item.ess_tail) for item in decisive)
    return (
        f"{'Converged' if run.converged else 'NOT CONVERGED'}: R-hat at most {max(i.r_hat for i in decisive):.3f}, "
        f"effective sample size at least {ess:,.0f} ({run.chains} chain{'s' * (run.chains > 1)} of {run.sweeps:,} "
        f"sweeps, seed {run.seed})."
    )


def summary_text(result: Result, table: pd.DataFrame, notes: list[str]) -> str:
    lines, width = [headline(result)], max(len(name) for name in table["quantity"])
    groups = table["group"] if "group" in table else [None] * len(table)
    rows = table.to_dict("records")
    for i, (row, group) in enumerate(zip(rows, groups, strict=True)):
        if row["quantity"] == "n":
            counts = [figure(other["estimate"]) for other in rows[i : i + 3]]
            title = "" if group is None else f"{result.data.group_name} = {group}: "
            lines += ["", title + "{} observations, {} events, {} censored".format(*counts)]
        elif row["quantity"] not in ("events", "censored"):
            lines += [""] if row["quantity"] == "resolution" or rows[i - 1]["quantity"] == "rmst" else []
            band = "" if np.isnan(row["lower"]) else f" ({figure(row['lower'])} to {figure(row['upper'])})"
            lines.append(f"  {row['quantity']:<{width}}  {figure(row['estimate']) + band:<26}  {row['note']}".rstrip())
    footer = "Estimates have 95% credible intervals; rmst is the restricted mean survival time."
    if result.data.covariates:
        footer += " Curves are averaged over the covariates; each effect holds the others at typical values."
    return "\n".join([*lines, "", *(textwrap.fill(text, 110) for text in [footer, convergence_line(result), *notes])])
