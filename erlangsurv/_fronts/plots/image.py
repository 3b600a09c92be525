"""Plots as image files, drawn without pyplot, so that no window opens and no figure lingers."""

import io
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from erlangsurv._fronts.forest import effects_forest, text_columns
from erlangsurv._fronts.plots import plot
from erlangsurv._fronts.plots.forest import forest_size
from erlangsurv._posterior.result import Result

Panel = tuple[str, dict[str, Any]]


def png(result: Result, panels: list[Panel], height: float = 3.8) -> bytes:
    """A row of plots, each given by its kind and options. A forest plot takes the size that its text needs."""
    counts = [{"effect": 2, "states": len(result.cohort.choices())}.get(kind, 1) for kind, _ in panels]
    size = (12.0 if sum(counts) > 1 else 8.0, height)
    if panels[0][0] == "effects":
        table = effects_forest(result, 0.95)
        size = forest_size(table, text_columns(table, 0.95))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(1, len(panels))
    for k, (kind, options) in enumerate(panels):
        plot(result, kind, grid[k].subgridspec(1, counts[k]).subplots(), options)
    return _saved(figure)


def drawn(draw: Callable[[Any], Any], width: float, height: float) -> bytes:
    """One plot, which `draw` makes on the axes that it is given."""
    figure = Figure(figsize=(width, height), layout="constrained")
    draw(figure.subplots())
    return _saved(figure)


def _saved(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()
