"""What analysts ask of a survival distribution, for every draw: arrays of (draw, time).

`origin` is a time that everyone is taken to reach: curves are conditional on it, and flat before it.
"""

from collections.abc import Callable

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._types import FloatArray


def cumulative_hazard(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    if origin == 0:
        return 0.0 - lifetimes.log_survival(times)
    drop = lifetimes.log_survival(np.array([origin])) - lifetimes.log_survival(np.maximum(times, origin))
    return np.where(times > origin, np.maximum(drop, 0.0), 0.0)


def survival(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    return np.exp(-cumulative_hazard(lifetimes, times, origin))


def hazard(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    with np.errstate(over="ignore"):
        return np.exp(lifetimes.log_hazard(times))


def density(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    values = np.exp(log_curve("density", lifetimes, times, origin))
    return np.where(times >= origin, values, 0.0)


def log_curve(name: str, lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    """The log of survival, of the hazard or of the density."""
    log_hazard = 0.0 if name == "survival" else lifetimes.log_hazard(times)
    return np.asarray(log_hazard - (0.0 if name == "hazard" else cumulative_hazard(lifetimes, times, origin)))


def mean_residual_life(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    return np.exp(lifetimes.log_residual_life(np.maximum(times, origin))) + np.maximum(origin - times, 0.0)


def rmst(lifetimes: Lifetimes, times: FloatArray, origin: float) -> FloatArray:
    """The area under the survival curve from 0: the whole area, less that beyond each time."""
    ends = np.append(np.maximum(times, origin), origin)
    beyond = np.exp(lifetimes.log_residual_life(ends) - cumulative_hazard(lifetimes, ends, origin))
    area = np.clip(beyond[:, -1:] - beyond[:, :-1], 0.0, ends[:-1] - origin)
    return area + np.minimum(times, origin)


def quantile(lifetimes: Lifetimes, probs: FloatArray, origin: float, guess: float) -> FloatArray:
    """Newton's method on log H against log(t - origin), which is nearly a line, kept inside a bracket."""
    start, target = lifetimes.log_survival(np.array([origin])), np.log(-np.log1p(-probs))
    x = np.full(np.broadcast_shapes(start.shape, probs.shape), np.log(guess))
    low, high, stride = np.full_like(x, -np.inf), np.full_like(x, np.inf), np.full_like(x, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(200):
            times = origin + np.exp(x)
            log_total = np.log(np.maximum(start - lifetimes.log_survival(times), 1e-300))
            low, high = np.where(log_total < target, x, low), np.where(log_total < target, high, x)
            step = np.clip((target - log_total) * np.exp(log_total - x - lifetimes.log_hazard(times)), -1.5, 0.7)
            done = (np.abs(step) < 1e-7) | (high - low < 1e-9)
            newton = (x + step >= low) & (x + step <= high) & ((np.abs(step) < stride / 2) | np.isinf(high - low))
            step = np.where(newton | (np.abs(step) < 1e-7), step, (low + high) / 2 - x)
            x, stride = x + np.nan_to_num(step, posinf=0.7, neginf=-1.5), np.abs(step)
            if done.all():
                break
    return origin + np.exp(x)


CURVES: dict[str, Callable[[Lifetimes, FloatArray, float], FloatArray]] = {
    curve.__name__: curve for curve in (survival, hazard, density, cumulative_hazard, rmst, mean_residual_life)
}
