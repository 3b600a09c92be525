"""The count of events so far, and its forecast."""

from typing import Any

from erlangsurv._fronts.plots import style
from erlangsurv._input.arguments import probability
from erlangsurv._posterior.forecasts.history import forecast_figure
from erlangsurv._posterior.result import Result


def plot_forecast(
    result: Result,
    ax: Any,
    times: Any = None,
    level: float = 0.95,
    newdata: Any = None,
    given: Any = None,
    dropout: float = 0.0,
    within: Any = None,
    enrolled: Any = None,
) -> Any:
    options = {"newdata": newdata, "given": given, "dropout": dropout, "within": within}
    figure = forecast_figure(result, times, enrolled, level=probability("level", level), **options)
    ax, future, past = style.axes(ax), figure["future"], figure["past"]
    for index, (name, rows) in enumerate(future.groupby("curve", sort=False)):
        steps = past[past["curve"] == name]
        ax.step(steps["time"], steps["count"], where="post", color=style.colour(index), lw=1.1)
        style.draw_band(ax, rows, index, "Forecast" if within is None else style.plain(name), 0)
    ax.plot([], [], color=style.colour(0) if within is None else style.GREY, lw=1.1, label=figure["past_label"])
    if future["extrapolated"].any():
        ax.plot([], [], color=style.GREY, lw=1.8, linestyle=":", label="Rests on the tail")
    ax.axvline(0, color="#BBBBBB", lw=0.8, zorder=0)
    ax.set(xlim=(past["time"].min(), future["time"].max()), ylim=(0, None))
    style.caption(ax, f"Forecast {figure['whom']}")
    style.finish(ax, result, "Events" if result.cause is None else f"Events, {style.cause_entry(result.cause)}")
    ax.set_xlabel(f"{ax.get_xlabel()}, from now")
    return ax
