"""From a trial's two endpoints to the rows of an illness-death model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.events import read_status
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, read_times, try_numbers
from erlangsurv._record import note, recording
from erlangsurv._spelling import literal
from erlangsurv._types import BoolArray, FloatArray

# The key, in a frame's `attrs`, of the sentences that a fit to it repeats in its summary.
NOTES = "erlangsurv_notes"
_MADE = ("id", "entry", "time", "state", "event")


def illness_death(data: Any, illness: Any, death: Any) -> pd.DataFrame:
    """Turn one row for each subject into the rows that `fit` and `regress` take with `state=`.

    Illness at the time of death counts as death without illness, so a progression-free time may count deaths as
    events. A subject whose illness is censored early stays well until death or the end of follow-up. A fit's summary
    counts both. Illness after death is an error.

    Parameters
    ----------
    data
        Anything that `fit` takes, with one row for each subject.
    illness, death
        Each is a pair of columns, (time, event), with both times counted from the same start. A third item is the
        value that means an event, if the column is not 0/1 or true/false.

    Returns
    -------
    DataFrame
        A row for each subject and state, with `id`, `entry`, `time`, `state` ("well" or "ill"), `event` ("ill", "dead"
        or "censored") and the data's other columns. One of those with such a name gets "_" added, but an `id` is kept.

    Examples
    --------
    >>> trial = {"pfs": [4, 9], "progressed": [1, 0], "os": [7, 9], "died": [1, 0]}
    >>> illness_death(trial, illness=("pfs", "progressed"), death=("os", "died"))
       id  entry  time state     event
    0   1    0.0   4.0  well       ill
    1   1    4.0   7.0   ill      dead
    2   2    0.0   9.0  well  censored
    """
    return rows_from_file(data, _columns("illness", illness), _columns("death", death))


def rows_from_file(
    data: Any, illness: Sequence[Any], death: Sequence[Any], encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """`illness_death`, with the options that a file may need."""
    with recording() as remarks:
        table = Table(data, [*illness[:2], *death[:2]], encoding, decimal)
        (onset, ill, unit), (end, died, other_unit) = _endpoint(table, *illness), _endpoint(table, *death)
        if unit != other_unit:
            raise DataError(f"Of {illness[0]!r} and {death[0]!r}, one holds timedeltas and one plain numbers.")
        remedy = f"Both times count from the same start, and {illness[0]!r} cannot be after {death[0]!r} then."
        table.refuse(ill & died & (onset > end), table.column(illness[0], "illness"), "illness after death", remedy)
        ill = _settled(onset, ill, end, died)
    rows = _rows(onset, ill, end, died)
    if unit is not None:
        rows[["entry", "time"]] = rows[["entry", "time"]].apply(pd.to_timedelta, unit="D")
    used = [table.column(name, "the endpoints").name for name in (*illness[:2], *death[:2])]
    rows = _with_other_columns(rows, table, used)
    rows.attrs[NOTES] = [remark.text for remark in remarks]
    return rows


def _columns(argument: str, given: Any) -> tuple[Any, ...]:
    if not isinstance(given, list | tuple) or len(given) not in (2, 3):
        raise DataError(f"{argument} must name two columns, of the time and of the event, not {literal(given)}.")
    return tuple(given)


def _endpoint(table: Table, time: Any, event: Any, value: Any = None) -> tuple[FloatArray, BoolArray, str | None]:
    times, events = table.column(time, "a time"), table.column(event, "an event")
    values, unit = read_times(table, times)
    try:
        status = read_status(table, events, value, None, drop=False)
    except DataError as error:
        problem, found, _ = str(error).partition("Say which one means an event")
        advice = "Give the value that means an event as a third item, after the two columns."
        raise DataError(problem + advice * bool(found)) from None
    table.refuse(status.missing, events, "missing values", "Fill them in, or leave those subjects out.")
    remedy = "Without the event, give the last time at which the subject was known to be free of it."
    table.refuse(~np.isfinite(values) | (values < 0), times, "missing, negative or infinite times", remedy)
    return values, status.happened, unit


def _settled(onset: FloatArray, ill: BoolArray, end: FloatArray, died: BoolArray) -> BoolArray:
    """Who was ill before the end. Each rule that decided a subject is noted."""
    together = ill & died & (onset == end)
    rules = {
        "had illness and death at the same time, which counts as death without illness": together,
        "had illness censored before the end of follow-up, and count as well until then": ~ill & (onset < end),
        "fell ill after the last time known alive, and count as alive until the illness": ill & (onset > end),
        "were ill at time 0, and start in that state": ill & (onset == 0) & (end > 0),
    }
    for text, subjects in rules.items():
        if subjects.any():
            note(f"Of the subjects, {subjects.sum():,} {text}.")
    return ill & ~together


def _rows(onset: FloatArray, ill: BoolArray, end: FloatArray, died: BoolArray) -> pd.DataFrame:
    """Indexed by the subject's position in the data."""
    last = np.where(died, "dead", "censored")
    well = {"entry": 0.0, "time": np.where(ill, onset, end), "state": "well", "event": np.where(ill, "ill", last)}
    after = {"entry": onset, "time": end, "state": "ill", "event": last}
    later = ill & (onset < end)
    rows = pd.concat([pd.DataFrame(well)[~(later & (onset == 0))], pd.DataFrame(after)[later]])
    kinds = {"state": pd.CategoricalDtype(["well", "ill"]), "event": pd.CategoricalDtype(["censored", "ill", "dead"])}
    return rows.astype(kinds).sort_index(kind="stable")


def _with_other_columns(rows: pd.DataFrame, table: Table, used: list[Any]) -> pd.DataFrame:
    others = table.frame.drop(columns=used)
    if table.sample is not None:
        others = pd.DataFrame({name: _typed(table, column) for name, column in others.items()})
    ids = others.pop("id") if "id" in others else pd.Series(np.arange(1, len(table) + 1))
    if ids.duplicated().any():
        raise DataError(
            f"The data must have one row for each subject, but column 'id' repeats {listing(ids[ids.duplicated()], 3)}."
            " Put each subject's two endpoints side by side."
        )
    others = others.rename(columns={name: f"{name}_" for name in _MADE})
    parts = [ids.rename("id").iloc[rows.index], rows, others.iloc[rows.index]]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)


def _typed(table: Table, column: pd.Series) -> pd.Series:
    """A file's cells as the labels or numbers that they stand for, since the rows will no longer know their file."""
    codes, levels = read_labels(table, column)
    labels = pd.Series(np.array([*levels, None], dtype=object)[codes], index=column.index).infer_objects()
    if labels.dtype != object or column.name == "id":
        return labels
    values, is_text = try_numbers(table, column)
    return labels if is_text.any() else pd.Series(values, index=column.index)
