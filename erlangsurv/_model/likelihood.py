"""The likelihood of each observation, exactly and for many draws at once."""

from collections.abc import Callable

import numpy as np

from erlangsurv._types import BoolArray, FloatArray

LogCurve = Callable[[FloatArray], FloatArray]


def is_point(lower: FloatArray, upper: FloatArray) -> BoolArray:
    """A very narrow interval counts as an exact time: its width is only a constant factor."""
    return upper - lower <= 1e-7 * lower


def log_probability(log_density: LogCurve, log_survival: LogCurve, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """(draw, row): the log density at an exact time, and else the log probability of (lower, upper]."""
    point = is_point(lower, upper)
    bounded = ~point & np.isfinite(upper)
    densities = log_density(lower[point])
    result = np.empty((len(densities), lower.size))
    result[:, point], result[:, ~point] = densities, log_survival(lower[~point])
    drop = log_survival(upper[bounded]) - result[:, bounded]
    result[:, bounded] += np.log(np.maximum(-np.expm1(drop), 1e-300))
    return result


def with_known(log_chance: FloatArray, log_survival: FloatArray, point: BoolArray, known: FloatArray) -> FloatArray:
    """`log_probability`, given survival of a further hazard up to each lower bound.

    `known` is that hazard at an exact time, or its sum over an interval. `log_survival` is at the lower bounds.
    """
    with np.errstate(divide="ignore"):
        taken = np.log(np.where(point, known, -np.expm1(-known)))
    return np.logaddexp(log_chance - np.where(point, 0.0, known), log_survival + taken)
