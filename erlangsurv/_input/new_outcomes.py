"""What happened to new subjects, read from the columns that a fit was made from, and coded as it was there."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.outcome import read_outcome
from erlangsurv._input.columns.status_values import Key, StatusValues, meaning, spelling
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.weights import read_weights
from erlangsurv._input.layout import Layout
from erlangsurv._input.observations import Observations
from erlangsurv._types import BoolArray, IntArray

_FILL = "Fill them in, or leave those rows out."


def outcome_columns(fitted: Observations, table: Table, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Each role's column, unless it is `given`. New rows need no weights, entry times or ids, but any are used."""
    given = dict(given or {})
    names = dict(fitted.column_names) or _of_old_fit(fitted, table, "entry" in given)
    optional = ("weights", "entry", "id")
    return {role: name for role, name in names.items() if role not in optional or table.has(name)} | given


def _of_old_fit(fitted: Observations, table: Table, entry_given: bool) -> dict[str, Any]:
    """Before format 3, only the time and event columns were recorded."""
    if fitted.entry.any() and not (entry_given or table.has("entry")):
        raise DataError(
            "This fit has entry times, and was saved without their column's name. Call that column 'entry' in the new "
            "rows, with 0 for those followed from the start."
        )
    names = {"time": fitted.time_name, "entry": "entry"} if fitted.entry.any() else {"time": fitted.time_name}
    if fitted.coding is not None:
        return names | {"event": fitted.coding.column}
    return names | ({"event": "event"} if fitted.right_censored.any() or table.has("event") else {})


def read_new_outcomes(fitted: Observations, table: Table, names: Mapping[str, Any]) -> tuple[Observations, BoolArray]:
    """The rows with a weight, one for each subject, and which of the table's they are."""
    weight = read_weights(table, names.get("weights"))
    kept = weight != 0
    layout = Layout(names["time"], None, time_upper=names.get("time_upper"), entry=names.get("entry"))
    outcome = read_outcome(table, layout, kept)
    for name, gaps in (outcome.gaps | {names.get("weights"): np.isnan(weight)}).items():
        if (gaps & kept).any():
            table.refuse(gaps & kept, table.column(name, ""), "missing values", _FILL)
    if outcome.unit is not None and fitted.unit != outcome.unit:
        raise DataError(
            f"Column {names['time']!r} holds {outcome.unit}, and the fit's times were not known to. Give "
            "plain numbers, in the unit of the fit's times."
        )
    cause = np.where(np.isfinite(outcome.upper), 0, -1)
    if "event" in names:
        cause = _causes(fitted, table, table.column(names["event"], "the events"), kept)
    if "time_upper" in names:
        inexact = kept & (cause >= 0) & np.isfinite(outcome.upper) & (outcome.lower < outcome.upper)
        remedy = "Predictions can be scored only against exact or right-censored times."
        table.refuse(inexact, table.column(names["time_upper"], "time_upper"), "intervals", remedy)
    if "id" in names:
        ids = table.column(names["id"], "id")
        remedy = "Give one row for each subject: the covariates at the start, with the time and status at the end."
        table.refuse(kept & ids.where(kept).duplicated().to_numpy(), ids, "repeated subjects", remedy)
    if not kept.any():
        raise DataError("Every new row has a weight of 0.")
    columns = (outcome.lower, np.where(cause < 0, np.inf, outcome.lower), outcome.entry, weight, np.zeros_like(cause))
    lower, upper, entry, weight, group = (column[kept] for column in columns)
    own = cause[kept] if fitted.causes else None
    return Observations(lower, upper, entry, weight, group.astype(np.int64), cause=own, causes=fitted.causes), kept


def _causes(fitted: Observations, table: Table, column: pd.Series, kept: BoolArray) -> IntArray:
    """Each row's index among the causes, or 0 for the only kind of event, or -1 if it is censored."""
    coding, values = fitted.coding, StatusValues(column)
    censored = (coding and coding.censored) or ("0",)
    events = fitted.causes or (coding and coding.events) or ("1",)
    known: dict[Key, int] = {None if text == "(empty)" else spelling(text): -1 for text in censored}
    known |= {spelling(value): k if fitted.causes else 0 for k, value in enumerate(events)}
    known = {meaning(key): code for key, code in known.items()} | known
    codes = np.array([known.get(key, known.get(meaning(key), -2)) for key in values.keys])[values.codes]
    table.refuse(kept & (codes == -2) & values.blank[values.codes], column, "missing values", _FILL)
    remedy = f"In the fit, {listing(events)} meant an event and {listing(censored)} meant censored. Recode them so."
    table.refuse(kept & (codes == -2), column, "values that the fit has not seen", remedy)
    return codes
