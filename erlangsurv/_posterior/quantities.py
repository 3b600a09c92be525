"""What analysts ask of a survival distribution, for every draw: arrays of (draw, time).

`origin` is a time that everyone is taken to reach: curves are conditional on it, and flat before it.
"""

from collections.abc import Callable

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._types import FloatArray

# A quantile beyond e to this power of the guess is infinite. Growing steps get there in 12, and bisection needs 42.
_FARTHEST, _MOST_STEPS = 200.0, 150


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
    """The area under the survival curve from 0."""
    ends = np.maximum(times, origin)
    return np.clip(lifetimes.area(origin, ends), 0.0, ends - origin) + np.minimum(times, origin)


def quantile(lifetimes: Lifetimes, probs: FloatArray, origin: float, guess: float) -> FloatArray:
    """Newton's method on log H against log(t - origin), which is nearly a line, kept inside a bracket.

    Until there is a bracket, steps are limited to a reach that grows. The answer is infinite where survival
    never falls that far. Times far out are costly, so a draw that is done is asked about a near one.
    """
    start, target = lifetimes.log_survival(np.array([origin])), np.log(-np.log1p(-probs))
    x = np.full(np.broadcast_shapes(start.shape, probs.shape), np.log(guess))
    low, high, stride = np.full_like(x, -np.inf), np.full_like(x, np.inf), np.full_like(x, np.inf)
    reach, active, near = np.full_like(x, 0.7), np.ones(x.shape, dtype=bool), np.log(guess)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            columns = active.any(axis=0)
            times = origin + np.exp(np.where(active, x, near)[:, columns])
            log_total, log_hazard = np.zeros_like(x), np.zeros_like(x)
            log_total[:, columns] = np.log(np.maximum(start - lifetimes.log_survival(times), 0.0))
            log_hazard[:, columns] = lifetimes.log_hazard(times)
            gap = target - log_total
            early = gap > 0
            low, high = np.where(active & early, x, low), np.where(active & ~early, x, high)
            newton = gap * np.exp(log_total - x - log_hazard)
            found = (np.abs(newton) < 1e-7) & (np.abs(gap) < 1e-4)
            quick = (x + newton > low) & (x + newton < high) & (np.abs(newton) < stride / 2)
            trusted = quick & (np.abs(gap) < 5) & (np.abs(newton) < np.where(early, reach, 2 * reach))
            search = np.where(trusted, newton, np.where(early, reach, -2 * reach))
            bracketed = np.isfinite(high - low)
            step = np.where(found, newton, np.where(bracketed, np.where(quick, newton, (low + high) / 2 - x), search))
            x, stride = np.where(active, x + step, x), np.abs(step)
            reach = np.where(bracketed | trusted, reach, 1.6 * reach)
            x = np.where(active & (low > near + _FARTHEST), np.inf, x)
            active &= ~found & (high - low > 1e-10) & (x < np.inf) & (high > -700)
            if not active.any():
                break
        return origin + np.exp(x)


CURVES: dict[str, Callable[[Lifetimes, FloatArray, float], FloatArray]] = {
    curve.__name__: curve for curve in (survival, hazard, density, cumulative_hazard, rmst, mean_residual_life)
}
