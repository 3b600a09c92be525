"""A forest plot of any table of ratios, with its figures in columns beside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from erlangsurv._fronts.plots import style

# In points: between two columns, and for the intervals themselves.
_GAP, _PLOT_WIDTH = 14, 230
Columns = Mapping[str, Sequence[str]]


def forest_size(table: pd.DataFrame, columns: Columns) -> tuple[float, float]:
    """In inches, with room for all the text."""
    text = _width(table["label"]) + sum(_column_width(heading, texts) for heading, texts in columns.items())
    return (text + _PLOT_WIDTH + 2 * _GAP) / 72, 1.1 + 0.28 * len(table)


def draw_forest(ax: Any, table: pd.DataFrame, columns: Columns) -> Any:
    """`table` has each row's `label`, `estimate`, `lower` and `upper`. `columns` are texts, by their headings."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=forest_size(table, columns), layout="constrained")[1]
    ax, places = style.axes(ax), np.arange(len(table))
    ax.hlines(places, table["lower"], table["upper"], color=style.colour(0), lw=1.5)
    ax.plot(table["estimate"], places, "s", color=style.colour(0), ms=5)
    ax.set_yticks(places, [style.plain(label) for label in table["label"]], ha="left")
    ax.tick_params("y", length=0, pad=_width(table["label"]) + _GAP)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.spines[["left", "top", "right"]].set_visible(False)
    style.ratio_axis(ax, "x")
    _draw_columns(ax, columns)
    return ax


def _draw_columns(ax: Any, columns: Columns) -> None:
    """To the right of the axes, each flush with its own right edge."""
    edge, options = 0.0, {"textcoords": "offset points", "ha": "right", "annotation_clip": False}
    for heading, texts in columns.items():
        edge += _column_width(heading, texts)
        ax.annotate(heading, (1, 1), (edge, 4), xycoords="axes fraction", va="bottom", weight="bold", **options)
        for place, text in enumerate(texts):
            ax.annotate(text, (1, place), (edge, 0), xycoords=ax.get_yaxis_transform(), va="center", **options)


def _column_width(heading: str, texts: Sequence[str]) -> float:
    return _GAP + max(_width([heading], "bold"), _width([heading, *texts]))


def _width(texts: Any, weight: str = "normal") -> float:
    """Of the widest, in points, with a little to spare for the screen's rounding."""
    font = FontProperties(size=rcParams["font.size"], weight=weight)
    return 1.08 * max(text_to_path.get_text_width_height_descent(str(text), font, False)[0] for text in texts)
