"""Which reading of rounded times a fit takes, and a warning where another that the data allow would matter.

Where they allow two, the choice is Kaplan-Meier's. docs/rounding.md gives the reasons.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from erlangsurv._errors import DataError, FitWarning, warn
from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.periods import tally
from erlangsurv._model.rounding import GRID_SLACK, MOST, Rounding, off_grid
from erlangsurv._record import note
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray

# The rarest values, up to this share of the events, have no say in what the grid is.
_STRAY_SHARE = 0.05
# Events at 0 are strays in a record counted from 1 if there are fewer than this, or under this share of those that
# rounding to the nearest would give. With this many expected, there are none in under 2% of samples.
_FEWEST_ZEROS, _STRAY_ZEROS, _EXPECTED_ZEROS = 3.0, 0.25, 4.0
# Rounded to the nearest, Weibull times of shapes 1 to 3 give 0.7 to 1.2 times the expected zeros, unless a period holds
# a quarter of the events. Rounded down, they give 1.4 or more.
_EXCESS_ZEROS = 1.25


def choose_rounding(
    data: Observations, resolution: float | None, plain: bool, rule: str | None = None, censored_at: str | None = None
) -> Rounding:
    """None stands for "auto". `plain` says that the power is 1 for certain.

    Only there can an event at exactly 0 be taken as exact: on any other scale its density is 0 or infinite.
    """
    times, weight = _event_times(data)
    step = grid_step(times, weight)
    if resolution is not None:
        unit = resolution
    elif rule in ("up", "down"):
        unit = step or _step_of_all(data, str(rule))
    else:
        unit = step if censored_at == "within" or _coarse(times, weight, step, data.follow_up) else 0.0
    at_zero = (times == 0).any()
    if not unit:
        exact = not at_zero or (resolution == 0 and plain)
        return Rounding(zero=0.0 if exact else (step or data.last_seen[data.last_seen > 0].min()) / 2)
    rule = rule or ("up" if _zeros(data, unit).strays else "nearest")
    zero = unit / 2 if rule == "nearest" else unit
    rounding = Rounding(unit, zero if at_zero or (times < GRID_SLACK * unit).any() else 0.0, rule=rule)
    distance = off_grid(times, unit)
    on_grid = distance < GRID_SLACK
    if weight[on_grid].sum() < MOST * data.weight[~data.right_censored].sum():
        return rounding
    usual = np.quantile(distance, MOST, weights=weight, method="inverted_cdf") if times.size else 0.0
    slack = float(np.clip(3 * usual, 1e-6, GRID_SLACK))
    censored_at = censored_at or ("end" if rule == "up" else "within")
    return replace(rounding, periodic=True, censored_at=censored_at, slack=slack, gradual=True)


def _event_times(data: Observations) -> tuple[FloatArray, FloatArray]:
    """The distinct exact times, and the weight at each."""
    times, weight = data.lower[data.exact], data.weight[data.exact]
    if (weight == 1).all():
        distinct, counts = np.unique(times, return_counts=True)
        return distinct, counts.astype(float)
    distinct, index = np.unique(times, return_inverse=True)
    return distinct, np.bincount(index, weight).astype(float)


def _step_of_all(data: Observations, rule: str) -> float:
    """Where the events are too few to show the grid, the censoring times may."""
    distinct = np.unique(data.lower)
    step = grid_step(distinct) or float(np.array_equal(distinct, np.round(distinct)))
    if not step:
        raise DataError(
            f"{code('rounding={}', rule)} is for times in whole periods, but those in {data.time_name!r} lie on no "
            "grid. Give the length of a period as resolution, or leave rounding out."
        )
    return step


class _Zeros(NamedTuple):
    """The events at 0, and as many as rounding to the nearest would give, to judge by the next two periods."""

    seen: float
    expected: float

    @property
    def strays(self) -> bool:
        return self.seen < max(_FEWEST_ZEROS, _STRAY_ZEROS * self.expected)


def _zeros(data: Observations, unit: float) -> _Zeros:
    early = data.exact & (data.lower < 2.5 * unit)
    steps, weight = data.lower[early] / unit, data.weight[early]
    seen, first, second = (float(weight[np.abs(steps - k) < GRID_SLACK].sum()) for k in range(3))
    return _Zeros(seen, first / 2 * (first / max(first, second, 1e-300)) ** 2)


def grid_step(distinct: FloatArray, weight: FloatArray | None = None) -> float:
    """The step of a grid from 0 that holds nearly all the weight at these times, or 0.

    Times in one unit that were rounded in another, such as whole months in years to two decimals, are off
    their grid by a little. A few, such as half a month for deaths in the first, may be off altogether.
    """
    weight = (np.ones(distinct.size) if weight is None else weight)[distinct > 0]
    distinct = distinct[distinct > 0]
    if distinct.size < 2:
        return 0.0
    common = _without_strays(distinct, weight)
    gaps = np.diff(common, prepend=0.0)
    typical = np.partition(gaps, gaps.size // 3)[gaps.size // 3]
    for guess in (typical, *(gaps.min() / divisor for divisor in (1, 2, 3))):
        single = np.abs(gaps / guess - 1) < 0.3
        step = gaps[single].mean() if single.any() else guess
        for reach in (8, 64, np.inf):
            near = common[common < common[0] + reach * step]
            step = float(np.median(near / np.maximum(np.round(near / step), 1))) if near[0] < 50 * step else step
        if weight[off_grid(distinct, step) < GRID_SLACK].sum() >= MOST * weight.sum():
            return step
    return 0.0


def _without_strays(distinct: FloatArray, weight: FloatArray) -> FloatArray:
    ordered = np.sort(weight)
    least = ordered[np.searchsorted(np.cumsum(ordered), _STRAY_SHARE * weight.sum(), side="right")]
    common = distinct[weight >= least]
    return common if common.size > 1 else distinct


def _coarse(times: FloatArray, weight: FloatArray, step: float, follow_up: float) -> bool:
    """Whether the mixture could gain by putting spikes on the recorded values.

    That takes ties, and a step wider than its narrowest component. At the floor of theta, a component at time t
    has the standard deviation sqrt(t follow_up / MAX_LAMBDA); a power below 1 narrows the early ones further.
    """
    if step == 0:
        return False
    heaps = np.bincount(tally(np.round(times / step))[1], weight)
    tied = heaps[heaps > 1].sum() > 0.5 * heaps.sum() or heaps[:3].max() >= 5
    early = np.quantile(times, 0.1, weights=weight, method="inverted_cdf")
    return bool(tied and step > 0.25 * np.sqrt(early * follow_up / MAX_LAMBDA))


class _Curve(NamedTuple):
    """Survival at the `ends` of the periods, and half the width of its 95% interval."""

    ends: FloatArray
    survival: FloatArray
    margin: FloatArray


def warn_of_other_readings(data: Observations, rounding: Rounding, rule: str | None, censored_at: str | None) -> None:
    """`rule` and `censored_at` are None unless the user named them, which settles the matter."""
    if not rounding.periodic:
        if censored_at == "within":
            _doubt(f"{code('censored_at={}', 'within')} was not used, since the times are not read as whole periods.")
        return
    other_rule = None if rule else _other_rule(data, rounding)
    unnamed_pieces = rounding.censored_at == "within" and data.subject is None and bool(data.entry.any())
    if censored_at and not other_rule and not unnamed_pieces:
        return
    curves = _life_tables(data, rounding)
    if other_rule and (move := _largest_move(curves, [_half_a_period_later(curve) for curve in curves])):
        _doubt(
            f"The times could also have been rounded {other_rule[1]}, which would {move}. Say which, with "
            f"{code('rounding={}', rounding.rule)} or {code('rounding={}', other_rule[0])}."
        )
    other = replace(rounding, censored_at="within" if rounding.censored_at == "end" else "end")
    if not censored_at and (move := _largest_move(curves, _life_tables(data, other))):
        said = {"end": "at its end", "within": "part of the way through it"}
        _doubt(
            f"Those censored in a period are taken to have been last seen {said[rounding.censored_at]}. If it was "
            f"{said[other.censored_at]}, that would {move}. Say which, with "
            f"{code('censored_at={}', rounding.censored_at)} or {code('censored_at={}', other.censored_at)}."
        )
    apart = replace(data, subject=np.arange(len(data))) if unnamed_pieces else None
    if apart is not None and (move := _largest_move(curves, _life_tables(apart, rounding))):
        _doubt(
            "Rows that enter in a period are taken to continue rows that were censored in it. If they are other "
            f"subjects, that would {move}. Name the subjects with {code('id=')}."
        )


def _doubt(text: str) -> None:
    note(text, warned=True)
    warn(text, FitWarning)


def _other_rule(data: Observations, rounding: Rounding) -> tuple[str, str] | None:
    """The rule, if any, that the first periods' counts allow as well, and its name in a sentence.

    Within a factor of two of the share of zeros that decides between "up" and "nearest", both are allowed.
    """
    zeros = _zeros(data, rounding.unit)
    if rounding.rule == "nearest" and zeros.seen < 2 * _STRAY_ZEROS * zeros.expected:
        return "up", "up"
    if rounding.rule == "nearest":
        return ("down", "down") if zeros.seen > _EXCESS_ZEROS * zeros.expected else None
    allowed = zeros.expected < _EXPECTED_ZEROS or zeros.seen > _STRAY_ZEROS / 2 * zeros.expected
    return ("nearest", "to the nearest") if allowed else None


def _life_tables(data: Observations, rounding: Rounding) -> list[_Curve]:
    """For each group. A row counts as at risk for the share of each period that it was watched for."""
    rows = rounding.apply(data)
    places = np.round((np.stack([rows.entry, rows.last_seen]) - rounding.after) / rounding.unit, 9)
    places[0, rows.entry == 0] = -1.0
    periods, index = tally(np.ceil(places).ravel())
    enters, leaves = index.reshape(2, -1) + periods.size * rows.group
    missed, ended = np.ceil(places) - places, ~rows.right_censored

    def total(cells: np.ndarray, share: np.ndarray | float) -> FloatArray:
        sums = np.bincount(cells, rows.weight * share, periods.size * rows.n_groups)
        return sums.astype(float).reshape(-1, periods.size)

    change, events = total(enters, 1.0) - total(leaves, 1.0), total(leaves, ended)
    risk = np.cumsum(change, axis=1) - change + total(enters, missed[0]) - total(leaves, missed[1] * ~ended)
    risk = np.maximum(risk, np.maximum(events, 1e-9))
    survival = np.cumprod(1 - events / risk, axis=1)
    margin = 1.96 * survival * np.sqrt(np.cumsum(events / risk / np.maximum(risk - events, 1.0), axis=1))
    return [_Curve(periods * rounding.unit + rounding.after, *own) for own in zip(survival, margin, strict=True)]


def _half_a_period_later(curve: _Curve) -> _Curve:
    return curve._replace(survival=(curve.survival + np.append(1.0, curve.survival[:-1])) / 2)


def _largest_move(curves: list[_Curve], others: list[_Curve]) -> str:
    """In words, the most that the other reading moves survival out of its interval. Empty if it stays inside."""
    ends, survival, margin = np.concatenate(curves, axis=1)
    gap = np.abs(np.concatenate([other.survival for other in others]) - survival)
    outside = (gap > margin) & (margin > 0)
    if not outside.any():
        return ""
    i = np.argmax(gap * outside)
    return f"move survival at time {ends[i]:.4g} by {gap[i]:.2g}, against an uncertainty of {margin[i]:.2g}"
