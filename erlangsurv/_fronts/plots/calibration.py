"""The calibration plot: the observed risk against the predicted, in groups by predicted risk."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._fronts.plots import style
from erlangsurv._input.arguments import listing
from erlangsurv._posterior.figures import figure


def plot_calibration(table: pd.DataFrame, method: str, ax: Any, time: float | None) -> Any:
    """`table` is a validation's `calibration`, and `method` names its estimate of the observed risks."""
    times = table["time"].unique()
    time = times.max() if time is None else time
    if np.ndim(time) or time not in times.tolist():
        raise DataError(f"time must be one of those that were validated: {listing(times.tolist())}.")
    table, ax = table[table["time"] == time], style.axes(ax, height=5.0)
    top = min(1.08 * table[["predicted", "observed", "upper"]].max(axis=None), 1.0) or 1.0
    ax.plot([0, top], [0, top], color="#BBBBBB", lw=0.8)
    for k, (cause, rows) in enumerate(table.groupby("cause", sort=False) if "cause" in table else [(None, table)]):
        label = None if cause is None else style.cause_entry(cause)
        ax.vlines(rows["predicted"], rows["lower"], rows["upper"], color=style.colour(k), lw=1, alpha=0.7)
        ax.plot(rows["predicted"], rows["observed"], marker="os^Dv"[k % 5], color=style.colour(k), lw=1, label=label)
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    ax.set(xlabel=f"Predicted risk by time {figure(time)}", ylabel=f"Observed risk ({method}, 95% interval)")
    ax.spines[["top", "right"]].set_visible(False)
    if "cause" in table:
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    return ax
