"""The count of events so far, over the time that has passed, for the plot of a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.observations import Observations
from erlangsurv._model.grids import batches
from erlangsurv._posterior.cohorts.roster import read_within, rows_with
from erlangsurv._posterior.forecasts.chances import counts_repeats
from erlangsurv._posterior.forecasts.outstanding import last_rows
from erlangsurv._posterior.forecasts.table import forecast_table, further_times
from erlangsurv._posterior.result import Result
from erlangsurv._types import BoolArray, FloatArray, IntArray

_POINTS = 400


def forecast_figure(result: Result, times: Any = None, enrolled: Any = None, **options: Any) -> dict[str, Any]:
    """All that the plot shows: `past` and `future` counts by `curve` and time from now, and what to say of them.

    The data do not date their events, unless `enrolled` gives the calendar time of each fitted row's time 0.
    """
    points, within = np.union1d(0.0, further_times(result, times)), read_within(options.get("within"))
    future, data = forecast_table(result, points, **options), result.all_causes.data
    labels = future.iloc[:: points.size, : len(within)].set_axis(list(within), axis=1)
    names = [", ".join(f"{name} = {x}" for name, x in row.items()) for row in labels.to_dict("records")] or ["All"]
    ago, ends = None if enrolled is None else _time_since(data, enrolled), data.last_seen[last_rows(data)]
    grid = np.linspace(data.follow_up if ago is None else (ago + data.midpoint).max(), 0.0, _POINTS)
    events = [np.flatnonzero(_counted(result) & rows) for rows in rows_with(data, labels)]
    counts = np.array([_count_until(data, rows, grid, ago) for rows in events])
    future[["estimate", "lower", "upper"]] += np.repeat(counts[:, -1], points.size)[:, None]
    followed = ends[~data.terminal[last_rows(data)]]
    return {
        "future": future.assign(curve=np.repeat(names, points.size)),
        "past": pd.DataFrame({"curve": np.repeat(names, _POINTS), "time": np.tile(-grid, len(names))}).assign(
            count=counts.ravel()
        ),
        "past_label": "So far" if ago is not None or (followed == ends.max()).all() else "So far (dates estimated)",
        "whom": future.attrs["population"],
    }


def _counted(result: Result) -> BoolArray:
    data = result.all_causes.data
    if result.position is not None:
        return np.asarray(data.cause == result.position)
    return ~data.right_censored & ~data.terminal if counts_repeats(result) else data.terminal


def _time_since(data: Observations, enrolled: Any) -> FloatArray:
    """From each row's event until now, which is the last calendar time that the data reach. Dates count in days."""
    values = pd.Series(np.ravel(enrolled))
    if values.dtype.kind == "M" or hasattr(values.iloc[0], "toordinal"):
        values = (pd.to_datetime(values) - pd.Timestamp(0)) / pd.Timedelta(days=1)
        if data.unit is None and values.max() - values.min() > 2 * data.follow_up:
            warn(
                f"The dates of enrolled span {values.max() - values.min():,.0f} days, and the longest time in the data "
                f"is {data.follow_up:.4g}. If those times are not in days, give enrolled as numbers in their unit.",
                DataWarning,
            )
    if values.dtype.kind not in "iuf" or values.size != len(data) or not np.isfinite(values).all():
        raise DataError(f"enrolled must have a date or a calendar time for each of the {len(data):,} fitted rows.")
    return np.asarray((values + data.last_seen).max() - values - data.midpoint)


def _count_until(data: Observations, events: IntArray, grid: FloatArray, ago: FloatArray | None) -> FloatArray:
    """How many of these events had happened at each of the times before now.

    Without dates: a subject's whole time C since the start is known if still followed. Otherwise it exceeds the last
    time seen, and is distributed as the others' are, by the reverse Kaplan-Meier estimate.
    """
    weight, total = data.counts[events], np.zeros(grid.size)
    last = last_rows(data)
    times, reaching = _potential_follow_up(data, np.unique(last))
    for some in batches(events.size, grid.size):
        rows = events[some]
        if ago is not None:
            total += weight[some] @ (ago[rows, None] >= grid)
            continue
        needed, seen = data.midpoint[rows, None] + grid, data.last_seen[last[rows], None]
        chance = reaching[np.searchsorted(times, needed)] / reaching[np.searchsorted(times, seen)]
        total += weight[some] @ np.where(needed <= seen, 1.0, chance * data.terminal[last[rows], None])
    return total


def _potential_follow_up(data: Observations, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    """The subjects' last times, and P(C >= t) at each of them and after them all."""
    times, index = np.unique(data.last_seen[rows], return_inverse=True)
    leaving, censored = (np.bincount(index, data.weight[rows] * kind) for kind in (True, ~data.terminal[rows]))
    kept = np.cumprod(1 - censored / np.cumsum(leaving[::-1])[::-1])
    return times, np.concatenate([[1.0], kept[:-1], [0.0]])
