"""Pictures of single draws: a mixture's components, realisations of a curve, and traces."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._fronts.plots import style
from erlangsurv._input.arguments import one_of, whole_number
from erlangsurv._model.draws import Mixtures
from erlangsurv._posterior.lifetimes import Single
from erlangsurv._posterior.mixture_views import warn_of_limit
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.quantities import CURVES
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.times import read_times


def plot_components(result: Result, ax: Any, draw: int | None = None, times: Any = None, newdata: Any = None) -> Any:
    """One draw's density, and each component with a weight above 0.01, times that weight."""
    warn_of_limit(result, "components")
    draw = len(result.model) // 2 if draw is None else whole_number("draw", draw, 0, len(result.model) - 1)
    one = replace(result, model=result.model.take(np.array([draw])), among=None)
    times = np.sort(read_times(result, style.plot_times(result, times, 2)))
    labels, everyone = populations(one, newdata)
    ax, totals = style.axes(ax), []
    for g, (who, name) in enumerate(zip(everyone, style.legend_entries(result, labels, newdata), strict=True)):
        single = one.model.mixture(who.subjects)
        theta = single.mixtures.theta
        distinct, index = np.unique(single.mixtures.shape + 1j * single.mixtures.scale, return_inverse=True)
        weights = np.bincount(index, single.mixtures.weight).astype(float)
        large = np.flatnonzero(weights > 0.01)
        parts = Mixtures(
            distinct.imag[large], np.arange(large.size + 1), distinct.real[large].astype(int), weights[large]
        )
        totals.append(np.exp(single.log_density(times))[0])
        if large.size:
            whole = Single(parts._replace(weight=np.ones(large.size)), single.scale)
            ax.plot(
                times, np.exp(whole.log_density(times)).T * parts.weight, color=style.colour(g), lw=0.9, linestyle="--"
            )
        ax.plot(
            times,
            totals[-1],
            color=style.colour(g),
            lw=1.8,
            label=f"{name + ': ' if name else ''}\u03b8 = {theta[0]:.3g}",
        )
    style.cap(ax, np.concatenate(totals), np.tile(times, len(totals)))
    return style.finish(ax, result, "Density")


def plot_realisations(
    result: Result, ax: Any, quantity: str = "density", count: int = 5, times: Any = None, newdata: Any = None
) -> Any:
    one_of("quantity", quantity, CURVES)
    question = Question.read(result, quantity, np.sort(style.plot_times(result, times, 2)))
    labels, everyone = populations(result.thinned(whole_number("count", count, 1)), newdata)
    ax, curves = style.axes(ax), []
    for g, (who, name) in enumerate(zip(everyone, style.legend_entries(result, labels, newdata), strict=True)):
        for i, values in enumerate(question.draws(who)):
            shade = style.colour(g if len(labels) > 1 else i if count <= 7 else 0)
            ax.plot(
                question.points, values, color=shade, lw=1.2, alpha=1 if count <= 7 else 0.4, label=None if i else name
            )
            curves.append(values)
    style.cap(ax, np.concatenate(curves), np.tile(question.points, len(curves)))
    return style.finish(ax, result, style.title(result, quantity))


def plot_trace(result: Result, ax: Any, name: str = "theta") -> Any:
    """Each chain's draws of a parameter, with one panel for each group or coefficient, up to four."""
    values = result.model.parameters[one_of("name", name, result.model.parameters)]
    warn_of_limit(result, name)
    values = values.reshape(result.run.chains, len(values) // result.run.chains, -1)
    count = min(values.shape[2], 4 if ax is None else np.size(ax))
    panels, levels = style.axes(ax, count, 3.2), result.data.levels
    for k, panel in enumerate(np.atleast_1d(panels)):
        for chain, trace in enumerate(values[:, :, k]):
            panel.plot(trace, color=style.colour(chain), lw=0.4, alpha=0.7)
        suffix = (
            f", {levels[k]}"
            if len(levels) == values.shape[2] and not result.by_cause
            else f"[{k}]"
            if values.shape[2] > 1
            else ""
        )
        panel.set_xlabel("Draw")
        style.finish(panel, result, style.plain(name + suffix), timed=False)
    return panels
