"""Times that were rounded: noticing it, and reading them as intervals. docs/rounding.md gives the reasons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.periods import censoring_shares
from erlangsurv._model.pieces import successors
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, FloatArray, IntArray

# The share of its period that lies before a recorded time.
RULES = {"nearest": 0.5, "up": 1.0, "down": 0.0}


@dataclass(frozen=True)
class Rounding:
    """An event recorded at t lies in a period of length `unit`, placed by `rule`, and one at 0 in (0, zero].

    Either is 0 where those times are taken as exact. With `periodic`, the periods tile the time axis, and
    censoring and entry are read against them too. `from_one` is for fits saved in format 1: the record starts at
    one unit, and that first value takes in everything before it.
    """

    unit: float = 0.0
    zero: float = 0.0
    from_one: bool = False
    rule: str = "nearest"
    periodic: bool = False

    @property
    def after(self) -> float:
        """From a recorded time to the end of its period."""
        return self.unit * (1 - RULES[self.rule])

    def apply(self, data: Observations) -> Observations:
        """The rows as the likelihood reads them, one for one."""
        times, entry = data.lower, data.entry
        if self.periodic:
            times, entry = np.where(data.exact, self._snapped(times), times), self._entries(data)
        lower = np.where(data.exact, times - (self.unit - self.after), times)
        lower = np.where(self.from_one & data.exact & (times < 1.5 * self.unit), 0.0, lower)
        upper = np.where(data.exact, np.where(times == 0, self.zero, times + self.after), data.upper)
        if self.periodic:
            lower = np.where(data.right_censored, self._censoring_times(data, entry), lower)
        return replace(data, lower=np.maximum(lower, entry), upper=upper, entry=entry)

    def at_ends(self, fitted: Observations) -> tuple[Observations, IntArray]:
        """`apply`'s rows with each censored one shared between the ends of its period, and the source of each.

        Log survival within a period is so read off the line between its ends. Read off the curve, it would
        reward a mixture for putting the period's events after the censoring time. Covariates are left behind.
        """
        source = np.arange(len(fitted))
        if not self.periodic:
            return fitted, source
        end = np.ceil((fitted.lower - self.after) / self.unit - 1e-9) * self.unit + self.after
        start = np.maximum(end - self.unit, fitted.entry)
        inside = (fitted.lower > start + 1e-9 * self.unit) & (fitted.lower < end - 1e-9 * self.unit)
        rows = np.flatnonzero(fitted.right_censored & inside & (successors(fitted) < 0))
        share = (fitted.lower - start)[rows] / (end - start)[rows]
        source = np.append(source, rows)
        lower, weight = fitted.lower[source], fitted.weight[source]
        lower[rows], lower[len(fitted) :] = start[rows], end[rows]
        weight[rows] *= 1 - share
        weight[len(fitted) :] *= share
        columns: dict[str, Any] = {name: values[source] for name, values in fitted.columns.items()}
        columns |= {"lower": lower, "weight": weight, "subject": None}
        return replace(fitted, **columns, covariates=None, people=None), source

    def life_table(self, data: Observations) -> Observations:
        """Rows whose Kaplan-Meier estimate is the actuarial one: it falls at the ends of the periods."""
        if not self.periodic:
            return data
        rows = self.at_ends(self.apply(data))[0]

        def tied(times: FloatArray) -> FloatArray:
            return np.round(times / self.unit, 9) * self.unit

        return replace(rows, lower=tied(rows.last_seen), upper=tied(rows.upper), entry=tied(rows.entry))

    def _snapped(self, times: FloatArray) -> FloatArray:
        return np.where(_on_grid(times, self.unit), np.round(times / self.unit) * self.unit, times)

    def _entries(self, data: Observations) -> FloatArray:
        """A row must end in a later period than it starts in, so it is known to outlast the period of its entry."""
        if not _mostly_on_grid(data.entry, self.unit):
            return data.entry
        end = self._snapped(data.entry) + self.after
        fits = end <= self._snapped(data.lower) - np.where(data.exact, self.unit - self.after, 0.0) + 1e-9 * self.unit
        return np.where((data.entry > 0) & _on_grid(data.entry, self.unit) & fits, end, data.entry)

    def _censoring_times(self, data: Observations, entry: FloatArray) -> FloatArray:
        following, times = successors(data), data.lower
        if _mostly_on_grid(times[data.right_censored & (following < 0)], self.unit):
            end = self._snapped(times) + self.after
            start = np.maximum(end - self.unit, entry)
            share = censoring_shares(data, self.unit, RULES[self.rule])
            times = np.where(_on_grid(times, self.unit), start + share * (end - start), times)
        return np.where(following < 0, times, entry[following])


def choose_rounding(data: Observations, resolution: float | None, plain: bool, rule: str | None = None) -> Rounding:
    """`resolution` and `rule` are None for "auto". `plain` says that the power is 1 for certain.

    Only there can an event at exactly 0 be taken as exact: on any other scale its density is 0 or infinite.
    """
    times, weight = data.lower[data.exact], data.weight[data.exact]
    step = grid_step(np.unique(times))
    if resolution is not None:
        unit = resolution
    elif rule in ("up", "down"):
        unit = step or _step_of_all(data, str(rule))
    else:
        unit = step if _coarse(times, weight, step, data.follow_up) else 0.0
    at_zero = (times == 0).any()
    if not unit:
        exact = not at_zero or (resolution == 0 and plain)
        return Rounding(zero=0.0 if exact else (step or data.last_seen[data.last_seen > 0].min()) / 2)
    rule = rule or ("up" if _counted_from_one(times / unit, weight) else "nearest")
    periodic = _mostly_on_grid(times, unit) and bool((data.exact | data.right_censored).all())
    zero = unit / 2 if rule == "nearest" else unit
    return Rounding(unit, zero if at_zero or (times < 0.1 * unit).any() else 0.0, rule=rule, periodic=periodic)


def _step_of_all(data: Observations, rule: str) -> float:
    """Where the events are too few to show the grid, the censoring times may."""
    distinct = np.unique(data.lower)
    step = grid_step(distinct) or float(np.array_equal(distinct, np.round(distinct)))
    if not step:
        raise DataError(
            f"{code('rounding={}', rule)} is for times in whole periods, but those in {data.time_name!r} lie on no "
            "grid. "
            "Give the length of a period as resolution, or leave rounding out."
        )
    return step


def _counted_from_one(steps: FloatArray, weight: FloatArray) -> bool:
    """Whether nobody wrote down a 0, where rounding to the nearest would have given several."""
    first, second = (weight[np.abs(steps - k) < 0.1].sum() for k in (1, 2))
    expected = first / 2 * (first / max(first, second, 1e-300)) ** 2
    return bool(expected >= 4 and not (steps < 0.9).any())


def _on_grid(times: FloatArray, step: float) -> BoolArray:
    return np.abs(times / step - np.round(times / step)) < 0.1


def _mostly_on_grid(times: FloatArray, step: float) -> bool:
    distinct = np.unique(times[times > 0])
    return bool(_on_grid(distinct, step).sum() >= 0.9 * distinct.size)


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
        if _mostly_on_grid(distinct, step):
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
