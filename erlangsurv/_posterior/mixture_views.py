"""The mixtures themselves: their large components, and new times drawn from them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from erlangsurv._errors import FitWarning, warn
from erlangsurv._input.arguments import whole_number
from erlangsurv._posterior.populations import Population, populations
from erlangsurv._posterior.quadrature import breakpoints
from erlangsurv._posterior.recurrence import require_survival
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import labelled
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray

MIXTURE_PARAMETERS = ("theta", "M", "alpha", "zeta", "mu")


def warn_of_limit(result: Result, name: str) -> None:
    """If `name` is a part of the mixture, and this fit has the smooth baseline in its place."""
    if result.settings.baseline == "smooth" and name in (*MIXTURE_PARAMETERS, "components"):
        warn(
            f"This fit's smooth baseline is the mixture's limit as theta falls to 0 and alpha and M grow, so what is "
            f"given for {name} only stands for that limit. For a mixture's own, fit with "
            f"{code('baseline={}', 'mixture')}.",
            FitWarning,
        )


def components_table(result: Result, draws: Any, threshold: float, newdata: Any) -> pd.DataFrame:
    warn_of_limit(result, "components")
    count = len(result.model)
    if draws is None:
        draws = np.unique(np.linspace(0, count - 1, 5).astype(int)[1:4])
    chosen = np.array([whole_number("draws", index, 0, count - 1) for index in np.atleast_1d(draws)], dtype=np.int64)
    labels, everyone = populations(result, newdata)
    parts = []
    for g, who in enumerate(everyone):
        single = result.model.mixture(who.subjects)
        some = single.mixtures.take(chosen)
        rows = some.owner
        table = pd.DataFrame({"draw": chosen[rows], "shape": some.shape, "theta": some.scale, "weight": some.weight})
        table = table.groupby([rows, "draw", "shape", "theta"]).sum().reset_index(level=[1, 2, 3])
        table = table[table["weight"] > threshold].reset_index(drop=True)
        table["time"] = single.scale.inverse((table["shape"] * table["theta"]).to_numpy())
        parts.append(labelled(labels.iloc[[g]], table, result))
    return pd.concat(parts, ignore_index=True)


def sample_table(result: Result, n: int, rng: Generator, newdata: Any) -> pd.DataFrame:
    """Each time comes from a draw of its own, so that it carries the posterior's uncertainty too."""
    require_survival(result, "A sampled time")
    labels, everyone = populations(result, newdata)
    parts = []
    for who in everyone:
        draws = rng.integers(len(result.model), size=n)
        parts.append(pd.DataFrame({"time": who.lifetimes.sample(draws, result.data.origin, rng)}))
        if result.cause_labels and result.data.scheme is None:
            chosen = _causes(result, who, draws, parts[-1]["time"].to_numpy(), rng)
            parts[-1]["cause"] = pd.Index(list(result.cause_labels))[chosen]
    return labelled(labels, pd.concat(parts, ignore_index=True), result)


def _causes(result: Result, who: Population, draws: IntArray, times: FloatArray, rng: Generator) -> IntArray:
    """In proportion to their hazards, on a fine grid."""
    points = breakpoints(result.cohort.seen.follow_up, result.data.origin, times.max(keepdims=True), 300)
    cell = np.clip(np.searchsorted(points, times) - 1, 0, points.size - 2)
    hazards = [
        -np.diff(each.lifetimes(who.subjects).log_survival(points))[draws, cell] for each in result.model.transitions
    ]
    totals = np.cumsum(np.maximum(hazards, 1e-300), axis=0)
    return (totals[:-1] < rng.random(draws.size) * totals[-1]).sum(axis=0)
