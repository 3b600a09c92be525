"""What all the plots share. Nothing here changes matplotlib's global settings."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from erlangsurv._errors import DataError
from erlangsurv._fronts.forest import ratio_ticks
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.populations import observed_samples, populations
from erlangsurv._posterior.recurrence import only_repeats
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.whom import whom
from erlangsurv._types import FloatArray

# Okabe and Ito's colours. Line styles differ too, so that groups stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)))
_RATIO_MARGIN = 0.02
_SHADED = {"color": "black", "alpha": 0.07}
_HATCHED = {"fill": False, "hatch": "///", "edgecolor": "#00000050"}
GREY = "#555555"
TITLES = {
    "survival": "Survival",
    "hazard": "Hazard",
    "density": "Density",
    "cumulative_hazard": "Cumulative hazard",
    "rmst": "Restricted mean survival time",
    "mean_residual_life": "Mean residual life",
    "quantile": "Quantile",
    "incidence": "Cumulative incidence",
    "time_lost": "Time lost",
    "cure_fraction": "Cure fraction",
    "mean_count": "Mean count of events",
    "frailty": "Frailty",
}


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def plain(text: Any) -> str:
    """Users' text as matplotlib must get it to show it unchanged."""
    text = str(text).replace("$", r"\$")
    return f"\u200b{text}" if text.startswith("_") else text


def axes(ax: Any, count: int = 1, height: float = 4.0) -> Any:
    """The user's axes, or new ones: one, or an array of `count`."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(1, count, figsize=(6.4 if count == 1 else 4.2 * count, height), layout="constrained")[1]
    if np.size(ax) != count:
        raise DataError(f"This plot needs {count} axes, and ax has {np.size(ax)}.")
    return np.ravel(ax) if count > 1 else np.ravel(ax)[0]


def finish(ax: Any, result: Result, title: str, timed: bool = True) -> Any:
    data = result.data
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_ylabel(title)
    if timed:
        name = "Time" if data.time_name == "time" else data.time_name
        ax.set_xlabel(plain(f"{name} ({data.unit})" if data.unit and data.unit != name else name))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", handlelength=2.6)
    return ax


def say_whom(ax: Any, result: Result, newdata: Any = None, compared: bool = False) -> None:
    """A regression's curves get a line above them, unless the legend tells all."""
    about = whom(result, newdata, compared=compared)
    plainly = not (result.cohort.variables or result.data.has_frailty) or (newdata is not None and not about.frozen)
    if result.scope.given is not None or not plainly:
        caption(ax, about.text)


def caption(ax: Any, text: str) -> None:
    width = max(int(ax.get_position().width * ax.figure.get_figwidth() * 17), 30)
    lines = textwrap.wrap(text[0].upper() + text[1:], width)
    place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
    ax.annotate(plain("\n".join(lines)), (0, 1), (0, 3), size="x-small", color=GREY, **place)
    ax.set_title(ax.get_title(), fontsize="medium", pad=6 + 9 * len(lines))


class _RatioLocator(ticker.Locator):
    """Round ratios within the view, also after the user has changed it."""

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        margin = (high / low) ** (_RATIO_MARGIN / (1 + 2 * _RATIO_MARGIN))
        ticks = ratio_ticks(low * margin, high / margin)
        return ticks[(ticks >= low) & (ticks <= high)]


def ratio_axis(ax: Any, name: str = "y") -> None:
    """A log scale with plain numbers, a line at 1, and limits that reach a tick on each side."""
    (ax.axhline if name == "y" else ax.axvline)(1, color="#BBBBBB", lw=0.8, zorder=0)
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    low, high = axis.get_data_interval()
    ticks = ratio_ticks(min(low if low > 0 else axis.get_minpos(), 1.0), max(high, 1.0))
    margin = (ticks[-1] / ticks[0]) ** _RATIO_MARGIN
    ax.set(**{f"{name}lim": (ticks[0] / margin, ticks[-1] * margin)})
    axis.set_major_locator(_RatioLocator())
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def plot_times(result: Result, times: Any, detail: int = 1) -> Any:
    """A grid that is denser early, where curves bend most. Averages over subjects are costly, and get a coarser one."""
    if times is not None:
        return times
    data, count = result.data, detail * (60 if result.cohort.variables else 150)
    return data.origin + (result.cohort.seen.follow_up - data.origin) * np.linspace(0, 1, count + 1)[1:] ** 1.5


def curve_times(result: Result, quantity: str, times: Any, detail: int = 1) -> Any:
    """A curve is also drawn at its very start, unless it is a rate, which may be infinite there."""
    if times is not None or quantity in ("hazard", "density"):
        return plot_times(result, times, detail)
    return np.append(result.data.origin, plot_times(result, None, detail))


def samples_beside(result: Result, overlay: bool | None) -> list[Observations]:
    """Those whose nonparametric estimates are drawn. By default, adjusted curves get none."""
    wanted = not (result.cohort.variables or result.data.digest) if overlay is None else overlay
    own = all(argument is None for argument in (result.scope.over, result.scope.paths, result.scope.given))
    return observed_samples(result) if wanted and own else []


def draw_band(ax: Any, table: pd.DataFrame, index: int, label: str | None, dashes: int | None = None) -> None:
    """A curve with its band. Where it is extrapolated, the line is dotted and the band fainter."""
    table = table.sort_values("time").replace([np.inf, -np.inf], np.nan)
    time, outside = table["time"].to_numpy(), table["extrapolated"].to_numpy()
    joined = outside | np.append(outside[1:], False) | np.append(False, outside[:-1])
    solid = _LINES[(index if dashes is None else dashes) % len(_LINES)]
    for rows, line, alpha, name in ((~outside, solid, 0.2, label), (joined, ":", 0.08, None)):
        if rows.any() or name:
            ax.fill_between(time, table["lower"], table["upper"], where=rows, color=colour(index), alpha=alpha, lw=0)
            ax.plot(time, table["estimate"].where(rows), color=colour(index), linestyle=line, lw=1.8, label=name)


def time_axis(ax: Any, result: Result, times: FloatArray, from_origin: bool, filled: bool = False) -> None:
    """Span the times, and shade those past the data. In a `filled` plot a shade would pass for an area, so hatch."""
    end = result.cohort.seen.follow_up
    if times.max() > end * (1 + 1e-9):
        look = _HATCHED if filled else _SHADED
        ax.axvspan(max(end, times.min()), times.max(), lw=0, zorder=1.5, label="Past the data", **look)
    ax.set_xlim(result.data.origin if from_origin else times.min(), times.max() * (1 + 1e-6) or 1.0)


def title(result: Result, quantity: str) -> str:
    name = TITLES[quantity]
    name = name.replace("Hazard", "Rate").replace("hazard", "rate") if only_repeats(result) else name
    if result.excess:
        return ("Excess " if "hazard" in quantity else "Net ") + name.lower()
    return name if result.cause is None else f"{name}, {cause_entry(result.cause)}"


def cause_entry(cause: Any) -> str:
    return plain(cause if isinstance(cause, str) else f"cause {cause}")


def group_entries(result: Result) -> list[str | None]:
    """A bare number would say nothing, so it gets its column's name."""
    name = result.data.group_name
    return [plain(level if isinstance(level, str) else f"{name} = {level}") for level in result.cohort.levels]


def subjects_shown(result: Result, newdata: Any) -> tuple[Result, list[str | None]]:
    """The draws to plot, which are fewer where a curve averages over the fitted rows, and each population's name."""
    shown = result.for_display() if newdata is None else result
    return shown, legend_entries(result, populations(shown, newdata)[0], newdata)


def legend_entries(result: Result, labels: pd.DataFrame, newdata: Any) -> list[str | None]:
    """One for each population, naming only the covariates that differ between them."""
    scope, grouped = result.scope, [result.data.group_name] if result.cohort.levels else []
    if newdata is None and not scope.within and scope.paths is None:
        return group_entries(result) or [None]
    if newdata is not None:
        labels = labels.assign(given=scope.given) if scope.each_given else labels
        used = [*(result.cohort.variables or grouped), *["given"] * scope.each_given]
        labels = labels[[name for name in used if name in labels and labels[name].nunique() > 1]]
    elif scope.within and labels.shape[1] > len(scope.within):
        labels = labels.set_axis([*grouped, *scope.within], axis=1)
    names = list(labels)
    cells = [[f"{name} = {v:.4g}" if isinstance(v, float) else f"{name} = {v}" for v in labels[name]] for name in names]
    return [plain(", ".join(row)) for row in zip(*cells, strict=True)] or [None] * len(labels)


def cap(ax: Any, values: FloatArray, times: FloatArray) -> None:
    """Start the axis at 0, and do not let a spike at time 0 flatten the rest."""
    finite = np.isfinite(values)
    later = finite & (times >= times.min() + 0.02 * np.ptp(times))
    if later.any():
        top = 1.05 * min(values[finite].max(), 2 * values[later].max())
        ax.set_ylim(0, max(top, 0.0 if ax.get_autoscaley_on() else ax.get_ylim()[1]) or 1.0)
