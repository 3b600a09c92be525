"""Plots as image files, drawn without pyplot, so that no window opens and no figure lingers."""

import io
from typing import Any

from matplotlib.figure import Figure

from erlangsurv._fronts.plots import plot
from erlangsurv._posterior.result import Result

Panel = tuple[str, dict[str, Any]]


def png(result: Result, panels: list[Panel], height: float = 3.8) -> bytes:
    """A row of plots, each given by its kind and options."""
    figure = Figure(figsize=(12 if len(panels) > 1 else 8, height), layout="constrained")
    for ax, (kind, options) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        plot(result, kind, ax, options)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()
