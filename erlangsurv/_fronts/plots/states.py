"""Pictures of states: stacked, and each one's curve beside Aalen and Johansen's estimate."""

from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._fronts.plots import style
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.empirical import occupancy_steps
from erlangsurv._posterior.states.questions import read_question, state_index, with_states
from erlangsurv._posterior.tables import curve_table
from erlangsurv._posterior.times import read_times
from erlangsurv._types import FloatArray

_MOST_PANELS = 8
_TITLES = {"occupancy": "Chance of being in the state", "time_in_state": "Time spent in the state"}


def plot_by_state(
    quantity: str,
    result: Result,
    ax: Any,
    times: Any = None,
    level: float = 0.95,
    band: str = "pointwise",
    newdata: Any = None,
    overlay: bool | None = None,
    state: Any = None,
    start: Any = None,
    given: float | None = None,
    discount: float = 0.0,
) -> Any:
    """A curve for each state and group. Unadjusted occupancy from the start gets the Aalen-Johansen estimate too."""
    shown, names = style.subjects_shown(result, newdata)
    points, ax = _times(result, times, given), style.axes(ax)
    question = read_question(shown, quantity, points, given, discount, state, start)
    scheme, table = scheme_of(result.data), curve_table(shown, question, level, band, newdata)
    states = range(len(scheme.states)) if state is None else [state_index(scheme, state)]
    comparable = quantity == "occupancy" and start is None and given is None and not result.excess
    beside = style.samples_beside(result, overlay) if comparable else []
    for i, (g, s) in enumerate((g, s) for g in range(len(names)) for s in states):
        label = ", ".join(filter(None, [_entry(scheme.states[s]), names[g]]))
        # States differ by colour and groups by line, unless there is only one state.
        style.draw_band(ax, table.iloc[i * points.size : (i + 1) * points.size], s if state is None else g, label, g)
    for g, rows in enumerate(beside):
        steps, values = occupancy_steps(rows)
        for s in states:
            ax.step(steps, values[s], where="post", color=style.colour(s if state is None else g), lw=0.8)
    if beside:
        ax.plot([], [], color=style.GREY, lw=0.8, label="Aalen-Johansen")
    ax.set_ylim(0, 1.04 * table["upper"].max() or 1.0)
    style.time_axis(ax, result, points, times is None and given is None)
    style.say_whom(ax, result, newdata)
    return style.finish(ax, result, _TITLES[quantity])


def plot_states(
    result: Result, ax: Any, times: Any = None, newdata: Any = None, start: Any = None, given: float | None = None
) -> Any:
    """The posterior mean share in each state, with a panel for each group or row of `newdata`."""
    with_states(result)
    scheme = scheme_of(result.data)
    shown, names = style.subjects_shown(result, newdata)
    if len(names) > _MOST_PANELS and ax is None:
        raise DataError(
            f"This plot needs a panel for each of {len(names)} groups. Make those axes, and pass them as ax."
        )
    points = np.unique(_times(result, times, given))
    table = curve_table(
        shown, read_question(shown, "occupancy", points, given, start=start), 0.95, "pointwise", newdata
    )
    shares = table["estimate"].to_numpy().reshape(len(names), len(scheme.states), -1)
    # The first state lies on top, in grey, and the later ones grow from the bottom.
    order = [*range(scheme.living, len(scheme.states)), *range(scheme.living)[::-1]]
    labels, colours = [_entry(scheme.states[s]) for s in order], [*map(style.colour, range(len(order) - 1)), "#E4E4E4"]
    if result.data.scheme is None:
        labels = [*map(style.cause_entry, result.cause_labels), "Event-free"]
    else:
        colours[:-1] = map(style.colour, order[:-1])
    panels = style.axes(ax, len(names), 3.8)
    for g, (panel, name) in enumerate(zip(np.atleast_1d(panels), names, strict=True)):
        panel.stackplot(points, shares[g, order], colors=colours, labels=() if g else labels, alpha=0.85)
        panel.set_ylim(0, 1)
        panel.set_title(name, fontsize="medium")
        style.say_whom(panel, result, newdata)
        style.time_axis(panel, result, points, times is None and given is None, filled=True)
        style.finish(panel, result, "Share of subjects")
        if not g:
            panel.legend(fontsize="small", edgecolor="none", framealpha=1, loc="upper left", reverse=True)
        elif panel.get_legend():
            panel.get_legend().remove()
    return panels


def state_title(quantity: str, state: Any) -> str:
    return f"{_TITLES[quantity].removesuffix('the state')}{_entry(state)}:"


def _times(result: Result, times: Any, given: Any) -> FloatArray:
    """By default, from `given` to the end of the data."""
    points = read_times(result, style.curve_times(result, "occupancy", times))
    if times is not None or given is None:
        return points
    first = read_times(result, given, "given")[0]
    return np.append(first, points[points > first])


def _entry(state: Any) -> str:
    return style.plain(state if isinstance(state, str) else f"state {state}")
