"""`Fit.validate`: a fit's predictions for new subjects, against what happened to them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_numbers
from erlangsurv._input.formulas.covariates import table_of
from erlangsurv._input.new_outcomes import outcome_columns, read_new_outcomes
from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._model.rounding import Rounding
from erlangsurv._posterior.accuracy import Outcomes
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.nonparametric import kaplan_meier
from erlangsurv._posterior.predictions import risks
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.times import read_times
from erlangsurv._types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """How well a fit predicts new subjects. Print it.

    Attributes
    ----------
    table
        For each `time`: `brier`, the mean squared error of the predicted risks; `brier_km`, that of giving everyone
        the new rows' own Kaplan-Meier risk; and `auc`. With competing causes, a `cause` column comes first.
    concordance
        Harrell's, of the risks at the last time. It is a dict by cause, if there are several.
    calibration
        For each time and each group by predicted risk: `n`, the mean `predicted` risk, and the `observed` one with
        the `lower` and `upper` ends of its 95% confidence interval.
    """

    table: pd.DataFrame
    concordance: Any
    calibration: pd.DataFrame
    _sample: str
    _method: str

    def plot(self, ax: Any = None, *, time: float | None = None) -> Any:
        """Draw the observed risks against the predicted, at one of the times or else the last. Returns the axes."""
        from erlangsurv._fronts.plots.calibration import plot_calibration

        return plot_calibration(self.calibration, self._method, ax, time)

    def _remarks(self) -> list[str]:
        by_cause = self.concordance if isinstance(self.concordance, dict) else {None: self.concordance}
        figures = [f"{c:.3f}" + ("" if cause is None else f" for cause {cause}") for cause, c in by_cause.items()]
        return [
            f"Validation on {self._sample}.",
            f"Concordance of the risks at time {figure(self.table['time'].max())}: {', '.join(figures)}.",
            "A lower Brier score is better, and brier_km is that of one risk for everyone. An AUC of 0.5 is chance.",
        ]

    def __repr__(self) -> str:
        first, *rest = self._remarks()
        table = self.table.to_string(index=False, float_format="{:.4f}".format, formatters={"time": figure})
        return "\n".join([first, "", table, "", *rest])


def validate(
    result: Result, newdata: Any, times: Any = None, cause: Any = None, names: Mapping[str, Any] | None = None
) -> Validation:
    """`names` has each role's column, if they are not the fit's own."""
    if result.data.scheme is not None:
        raise DataError(
            "A model of several states cannot be validated. To score one outcome, such as death or the first event, "
            "fit it with one row for each subject."
        )
    table = newdata if isinstance(newdata, Table) else table_of(newdata, columns_used(result))
    names = names or outcome_columns(result.data, table)
    data, kept = read_new_outcomes(result.data, table, names)
    origin = max(result.data.origin, data.origin)
    data, source = _as_fitted(result.rounding, data)
    data, alive = _alive_at(data, origin)
    frame, times = (
        _covariates(result, table).iloc[np.flatnonzero(kept)[source][alive]],
        _scored_times(result, data, times, origin),
    )
    results = [result.focus(cause)] if cause is not None else result.by_cause or [result]
    scores, groups, concordance = [], [], {}
    for each in results:
        outcomes = Outcomes(data, None if each.cause is None else data.causes.index(each.cause))
        predicted, labels = risks(each, frame, times, origin or None), {"cause": each.cause} if data.causes else {}
        concordance[each.cause] = outcomes.concordance(predicted[:, times.argmax()])
        for time, risk in zip(times, predicted.T, strict=True):
            scores.append(labels | {"time": time} | outcomes.scores(risk, time))
            groups += [labels | {"time": time} | group for group in outcomes.calibration(risk, time)]
    sample = f"{figure(data.weight.sum())} subjects with {figure(data.weight[data.exact].sum())} events"
    sample += f", given no event by time {figure(origin)}" if origin else ""
    sample += ", who have no entry times and so count from the start" * (
        result.data.starts_late and "entry" not in names
    )
    overall = concordance if len(results) > 1 else concordance[results[0].cause]
    method = result.rounding.method("Aalen-Johansen" if data.causes else "Kaplan-Meier")
    return Validation(pd.DataFrame(scores), overall, pd.DataFrame(groups), sample, method)


def columns_used(result: Result) -> list[Any]:
    """What to look for in a file of new rows."""
    return [*result.cohort.variables, *(result.data.column_names.values() or [result.data.time_name])]


def _covariates(result: Result, table: Table) -> pd.DataFrame:
    """A file's numbers are read here, where its decimal mark is known."""
    data, frame = result.data, table.frame.copy(deep=False)
    variables = data.covariates.variables if data.covariates else {}
    for name in filter(table.has, [*variables, data.strata_name or data.group_name] if table.from_file else []):
        column = table.column(name, "newdata")
        frame[name] = read_numbers(table, column) if name in variables and not variables[name].levels else column
    return frame


def _as_fitted(rounding: Rounding, data: Observations) -> tuple[Observations, IntArray]:
    """Whole periods are read as the fit read them, which may cut a row in two. Also gives each row's source."""
    if rounding.as_recorded:
        return data, np.arange(len(data))
    return rounding.life_table(data), rounding.at_ends(rounding.apply(data))[1]


def _alive_at(data: Observations, origin: float) -> tuple[Observations, BoolArray]:
    """Where the fit or the new rows start late, risks can be compared only among those who reach that time."""
    alive = (data.lower > origin) | (origin == 0)
    if not alive.any():
        raise DataError(f"The fit's curves start at time {figure(origin)}, and no new row is followed beyond it.")
    columns: dict[str, Any] = {name: values[alive] for name, values in data.columns.items()}
    return replace(data, **columns | {"entry": np.maximum(columns["entry"], origin)}), alive


def _scored_times(result: Result, data: Observations, times: Any, origin: float) -> FloatArray:
    """By default, the quartiles of the new rows' event times."""
    if times is None:
        quartiles = np.unique(event_quantiles(data, np.array([0.25, 0.5, 0.75])))
        times = quartiles[quartiles < data.follow_up] if quartiles[0] < data.follow_up else quartiles
    times = read_times(result, times)
    if times.max() >= data.follow_up and kaplan_meier(data).at(np.array(np.inf)) > 0:
        raise DataError(
            f"No new row is followed beyond time {figure(data.follow_up)}, so predictions for time "
            f"{figure(times.max())} cannot be scored. Give earlier times, in the unit of the fit's."
        )
    if origin and times.min() <= origin:
        raise DataError(f"Follow-up starts at time {figure(origin)}, so only later times can be scored.")
    return times
