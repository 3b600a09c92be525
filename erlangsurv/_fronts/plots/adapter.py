"""The lifelines adapter's plots, which take lifelines' options and follow the axes' own colour cycle."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.lines import Line2D

from erlangsurv._fronts.plots.style import plain
from erlangsurv._input.arguments import UnknownArgument

_OF_THE_AXES = ("title", "xlabel", "ylabel", "xlim", "ylim", "xticks", "yticks")
_COUNTS = "numbers at risk"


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
    figsize: tuple[float, float] | None = None,
    logx: bool = False,
    logy: bool = False,
    grid: bool | None = None,
    ci_force_lines: bool = False,
    ci_only_lines: bool = False,
    ci_legend: bool = False,
    **line: Any,
) -> Any:
    ax = pyplot.gca() if ax is None else ax
    timeline = timeline.loc[loc or slice(None)].iloc[iloc or slice(None)]
    if figsize is not None:
        ax.figure.set_size_inches(figsize)
    spaced, start = (np.geomspace, timeline[timeline > 0].min()) if logx else (np.linspace, timeline.min())
    table = curve(spaced(start, timeline.max(), 300)).replace(np.inf, np.nan)
    settings = {"xlabel": "timeline"} | {name: line.pop(name) for name in _OF_THE_AXES if name in line}
    label = plain(line.pop("label", fitter.label))
    for name in line:
        if not hasattr(Line2D, f"set_{name}"):
            raise UnknownArgument(f"plot() has no option {name!r}. Set it on the axes that the plot returns.")
    # As in `Fit.plot`, the line is dotted where it is extrapolated.
    outside = table["extrapolated"]
    colour = ax.plot(table.index, table["estimate"].mask(outside), label=label, **line)[0].get_color()
    if outside.any():
        joined = outside | outside.shift(1, fill_value=False) | outside.shift(-1, fill_value=False)
        ax.plot(table.index, table["estimate"].where(joined), color=colour, linestyle=":")
    band = f"{label}, interval" if ci_legend else None
    if ci_show and (ci_force_lines or ci_only_lines):
        ax.plot(table.index, table[["lower", "upper"]], color=colour, lw=1, alpha=0.6)[0].set_label(band)
    elif ci_show:
        ax.fill_between(table.index, table["lower"], table["upper"], color=colour, alpha=ci_alpha, lw=0, label=band)
    censored = np.unique(fitter.durations[~fitter.event_observed])
    censored = censored[(censored >= timeline.min()) & (censored <= timeline.max())]
    if show_censors and censored.size:
        marks = {"marker": "+", "ms": 8, "color": colour, "linestyle": "", **(censor_styles or {})}
        ax.plot(censored, curve(censored)["estimate"], **marks)
    ax.set(**{f"{axis}scale": "log" for axis, wanted in (("x", logx), ("y", logy)) if wanted}, **settings)
    if grid is not None:
        ax.grid(grid)
    if legend:
        ax.legend()
    if at_risk_counts:
        _draw_counts(ax, fitter.event_table, label)
    return ax


def _draw_counts(ax: Any, events: pd.DataFrame, label: str) -> None:
    """Lifelines' table below the axes, and below any earlier curve's. Its own fails in 0.30.0 with numpy 2.4."""
    low, high = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if low <= tick <= high]
    ends = events.assign(at_risk=events["at_risk"] - events["removed"])
    totals = ends[["censored", "observed"]].cumsum().assign(at_risk=ends["at_risk"])
    counts = totals.reindex(ticks, method="ffill").fillna(0)[["at_risk", "censored", "observed"]]
    earlier = sum(other.get_label() == _COUNTS for other in ax.get_shared_y_axes().get_siblings(ax))
    table, drop = ax.twiny(), 32 + 56 * earlier
    table.set(label=_COUNTS, xscale=ax.get_xscale(), xlim=(low, high))
    table.spines[:].set_visible(False)
    table.set_xticks(ticks, ["".join(f"\n{count:,.0f}" for count in row) for row in counts.to_numpy()])
    table.tick_params("x", which="both", top=False, labeltop=False, labelbottom=False, length=0)
    table.tick_params("x", labelbottom=True, pad=drop)
    names = f"{label}\nAt risk\nCensored\nEvents"
    table.annotate(
        names, (0, 0), (-14, -drop), xycoords="axes fraction", textcoords="offset points", ha="right", va="top"
    )
    ax.figure.sca(ax)
