"""The columns of times and of events become each row's bounds."""

from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.events import Status, is_binary, read_status
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_times, refuse_error_cells
from erlangsurv._input.layout import Layout
from erlangsurv._types import BoolArray, FloatArray


class Bounds(NamedTuple):
    """For all the table's rows. `gaps` is where each column is missing, and `advice` what such a gap may mean."""

    lower: FloatArray
    upper: FloatArray
    entry: FloatArray
    unit: str | None
    status: Status | None
    gaps: dict[Any, BoolArray]
    advice: dict[Any, str]


def read_outcome(table: Table, layout: Layout, counted: BoolArray) -> Bounds:
    _check_arguments(layout)
    units, advice = {}, {}

    def times(name: Any, argument: str, finite: bool = True) -> FloatArray:
        column = table.column(name, argument)
        values, unit = read_times(table, column)
        units.update({name: unit} if (np.isfinite(values) & (values > 0)).any() else {})
        table.refuse(counted & (values < 0), column, "negative times", "Times count from 0: mend or remove those rows.")
        if finite:
            remedy = "For someone who never had the event, give the last time seen and mark the row as censored."
            table.refuse(counted & np.isinf(values), column, "infinite times", remedy)
        return values + 0.0

    lower = upper = times(layout.time, "time")
    gaps, status = {layout.time: np.isnan(lower)}, None
    if layout.time_upper is not None:
        upper = np.nan_to_num(times(layout.time_upper, "time_upper", finite=False), nan=np.inf, posinf=np.inf)
        column, remedy = table.column(layout.time_upper, "time_upper"), "Are the two columns swapped?"
        for bound in (table.column(layout.time, "time"), column):
            refuse_error_cells(table, bound)
        table.refuse(counted & (upper < lower), column, f"upper bounds below {layout.time!r}", remedy)
        upper, status = _heed_status(table, layout, lower, upper, counted)
        lower = np.where(np.isnan(lower) & np.isfinite(upper), 0.0, lower)
        gaps[layout.time] = np.isnan(lower)
    elif layout.event is not None:
        column = table.column(layout.event, "event")
        status = read_status(table, column, layout.event_value, layout.censored, layout.missing == "drop")
        upper, gaps[layout.event] = np.where(status.happened, lower, np.inf), status.missing
        if (status.happened | status.missing).all():
            advice[layout.event] = "No row is marked as censored: if an empty cell means that, pass censored=''."
        if gaps[layout.time].any() and not (gaps[layout.time] & (status.happened | status.missing)).any():
            advice[layout.time] = "Only censored rows lack a time, and leaving them out biases survival downwards."
    entry: FloatArray = np.zeros(len(table))
    if layout.entry is not None:
        entry = times(layout.entry, "entry")
        late = counted & (entry > 0) & (entry >= np.where(np.isinf(upper), lower, upper))
        late &= (entry > lower) | (layout.state is None)  # Two moves may come at one time.
        if "recurrent" in layout.clustered_by:
            late &= entry != lower  # A row of no length is a second event at one time.
        remedy = f"Entry is when observation began, on the same clock as {layout.time!r}. Mend or remove those rows."
        table.refuse(late, table.column(layout.entry, "entry"), "entry at or after exit", remedy)
        lower, gaps[layout.entry] = np.maximum(lower, entry), np.isnan(entry)
        advice[layout.entry] = "For someone who was followed from the start, the entry is 0."
    if len(set(units.values())) > 1:
        raise DataError(f"Of the columns {listing(units)}, some hold timedeltas and some plain numbers. Use one kind.")
    return Bounds(lower, upper, entry, next(iter(units.values()), None), status, gaps, advice)


def _check_arguments(layout: Layout) -> None:
    if layout.time_upper is not None and layout.censored is not None:
        raise DataError(
            "censored cannot go with time_upper: competing causes need exact or right-censored times. For one kind "
            "of event, leave a censored row's upper bound empty."
        )
    for name in ("event_value", "censored"):
        if layout.event is None and layout.time_upper is None and getattr(layout, name) is not None:
            raise DataError(f"{name} needs an event column, but event is None.")


def _heed_status(
    table: Table, layout: Layout, lower: FloatArray, upper: FloatArray, counted: BoolArray
) -> tuple[FloatArray, Status | None]:
    """The upper bounds, where an event column stands beside them. It overrules them only if the user pointed to it."""
    named = layout.event != Layout.event or layout.event_value is not None
    if layout.event is None or not table.has(layout.event):
        if layout.event_value is not None:
            warn("event_value was not used: there is no event column, so time_upper alone was read.", DataWarning)
        return upper, None
    column = table.column(layout.event, "event")
    if layout.event_value is None and not is_binary(column):
        if named:
            warn(
                f"Column {column.name!r} is not 0 and 1, so it was not read: every row with an upper bound counted as "
                "an event. To read it, pass event_value. To confirm, pass event=None.",
                DataWarning,
            )
        return upper, None
    status = read_status(table, column, layout.event_value, None, drop=False)
    known = counted & ~status.missing
    clash = known & (status.happened != np.isfinite(upper))
    if not clash.any():
        return upper, status
    if np.array_equal(status.happened[known], (lower == upper)[known]):  # In lifelines, it marks the exact times.
        return upper, None
    found = f"Columns {column.name!r} and {layout.time_upper!r} disagree on who had the event, in {table.rows(clash)}."
    if not named:
        advice = "To follow the events instead, pass event_value=1. To confirm, pass event=None."
        warn(f"{found} The bounds were followed. {advice}", DataWarning)
        return upper, None
    if (clash & (lower != upper)).any():
        warn(
            f"{found} Censored rows were censored at {layout.time!r}, and events without an upper bound were put "
            "there. To follow the bounds alone, pass event=None.",
            DataWarning,
        )
    return np.where(clash, np.where(status.happened, lower, np.inf), upper), status
