"""The lifelines adapter's plots, which take lifelines' options and follow the axes' own colour cycle."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot

from erlangsurv._fronts.plots.style import plain


def plot_like_lifelines(
    fitter: Any,
    timeline: pd.Series,
    curve: Callable[[Any], pd.DataFrame],
    ax: Any = None,
    loc: slice | None = None,
    iloc: slice | None = None,
    ci_show: bool = True,
    ci_alpha: float = 0.25,
    show_censors: bool = False,
    censor_styles: dict[str, Any] | None = None,
    at_risk_counts: bool = False,
    legend: bool = True,
    **line: Any,
) -> Any:
    ax = pyplot.gca() if ax is None else ax
    timeline = timeline.loc[loc or slice(None)].iloc[iloc or slice(None)]
    table = curve(np.linspace(timeline.min(), timeline.max(), 300)).replace(np.inf, np.nan)
    title, label = line.pop("title", None), plain(line.pop("label", fitter.label))
    colour = ax.plot(table.index, table["estimate"], label=label, **line)[0].get_color()
    if ci_show:
        ax.fill_between(table.index, table["lower"], table["upper"], color=colour, alpha=ci_alpha, lw=0)
    censored = np.unique(fitter.durations[~fitter.event_observed])
    censored = censored[(censored >= timeline.min()) & (censored <= timeline.max())]
    if show_censors and censored.size:
        marks = {"marker": "+", "ms": 8, "color": colour, "linestyle": "", **(censor_styles or {})}
        ax.plot(censored, curve(censored)["estimate"], **marks)
    ax.set_xlabel("timeline")
    if title:
        ax.set_title(title)
    if legend:
        ax.legend()
    if at_risk_counts:
        from lifelines.plotting import add_at_risk_counts

        add_at_risk_counts(fitter, ax=ax, labels=[label])
    return ax
