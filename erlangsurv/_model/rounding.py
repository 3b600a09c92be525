"""Times that were rounded: noticing it, and reading them as intervals."""

from dataclasses import dataclass, replace

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._types import FloatArray


@dataclass(frozen=True)
class Rounding:
    """An event recorded at t lies in (t - unit/2, t + unit/2], and one recorded at 0 in (0, zero].

    Either is 0 where those times are taken as exact. With `from_one`, the record starts at one unit, and that
    first value takes in everything before it.
    """

    unit: float = 0.0
    zero: float = 0.0
    from_one: bool = False

    def apply(self, data: Observations) -> Observations:
        """The rows as the likelihood reads them."""
        half = np.where(data.exact, self.unit / 2, 0.0)
        upper = np.where(data.upper == 0, self.zero, data.upper + half)
        lower = np.where(self.from_one & data.exact & (data.lower < 1.5 * self.unit), 0.0, data.lower - half)
        return replace(data, lower=np.maximum(lower, data.entry), upper=upper)


def choose_rounding(data: Observations, resolution: float | None, plain: bool) -> Rounding:
    """`resolution` is None for "auto". `plain` says that the power is 1 for certain.

    Only there can an event at exactly 0 be taken as exact: on any other scale its density is 0 or infinite.
    """
    times, weight = data.lower[data.exact], data.weight[data.exact]
    step = grid_step(np.unique(times))
    unit = resolution if resolution is not None else step if _coarse(times, weight, step, data.follow_up) else 0.0
    if not (times == 0).any() or (resolution == 0 and plain):
        # Many events at one unit and none before it: nobody wrote down a 0.
        first = weight[times < 1.1 * unit].sum() >= 10 and not (times < 0.9 * unit).any()
        return Rounding(unit, from_one=bool(first and resolution is None))
    positive = data.last_seen[data.last_seen > 0]
    return Rounding(unit, (unit or step or positive.min()) / 2)


def grid_step(distinct: FloatArray) -> float:
    """The step of a grid from 0 that holds nearly all these times, or 0.

    Times in one unit that were rounded in another, such as whole months in years to two decimals, are off
    their grid by a little. A few, such as half a month for deaths in the first, may be off altogether.
    """
    distinct = distinct[distinct > 0]
    if distinct.size < 2:
        return 0.0
    gaps = np.diff(distinct, prepend=0.0)
    typical = np.sort(gaps)[gaps.size // 3]
    for guess in (typical, *(gaps.min() / divisor for divisor in (1, 2, 3))):
        single = np.abs(gaps / guess - 1) < 0.3
        step = gaps[single].mean() if single.any() else guess
        for reach in (8, 64, np.inf):
            near = distinct[distinct < distinct[0] + reach * step]
            step = float(np.median(near / np.maximum(np.round(near / step), 1))) if near[0] < 50 * step else step
        if np.mean(np.abs(distinct / step - np.round(distinct / step)) < 0.1) >= 0.9:
            return step
    return 0.0


def _coarse(times: FloatArray, weight: FloatArray, step: float, follow_up: float) -> bool:
    """Whether the mixture could gain by putting spikes on the recorded values.

    That takes ties, and a step wider than its narrowest component. At the floor of theta, a component at time t
    has the standard deviation sqrt(t follow_up / MAX_LAMBDA); a power below 1 narrows the early ones further.
    """
    if step == 0:
        return False
    _, index = np.unique(np.round(times / step), return_inverse=True)
    heaps = np.bincount(index, weight)
    tied = heaps[heaps > 1].sum() > 0.5 * heaps.sum() or heaps[:3].max() >= 5
    early = np.quantile(times, 0.1, weights=weight, method="inverted_cdf")
    return bool(tied and step > 0.25 * np.sqrt(early * follow_up / MAX_LAMBDA))
