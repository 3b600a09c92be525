"""When somebody was at risk. At other times the data say nothing of the hazard."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.nonparametric import at_risk
from erlangsurv._types import BoolArray, FloatArray

# With fewer at risk than this, a stretch of time is poorly observed.
_STEADY = 10.0


class TimeAtRisk(NamedTuple):
    """The spans of time, in order, in which at least one of some rows was at risk."""

    starts: FloatArray
    ends: FloatArray


NOBODY = TimeAtRisk(np.zeros(0), np.zeros(0))


def time_at_risk(data: Observations, rows: BoolArray | slice = slice(None)) -> TimeAtRisk:
    """A gap is bridged if it is short beside both the follow-up and a typical time. So is the first entry of all."""
    if data.digest is not None and isinstance(rows, slice):
        return TimeAtRisk(*data.digest.at_risk[None, -1])
    entry, last = data.entry[rows], data.last_seen[rows]
    if not entry.any():
        return TimeAtRisk(np.zeros(1), last.max(keepdims=True))
    typical = np.quantile(data.last_seen, 0.5, weights=data.weight, method="inverted_cdf")
    brief = min((data.follow_up - data.origin) / 50, (typical - data.origin) / 10)
    order = np.argsort(entry)
    entry, reach = entry[order], np.maximum.accumulate(last[order])
    breaks = entry[1:] > reach[:-1] + brief
    starts = entry[np.append(True, breaks)]
    starts[0] = data.origin if starts[0] <= data.entry.min() + brief else starts[0]
    return TimeAtRisk(starts, reach[np.append(breaks, True)])


def nobody_at_risk(risk_sets: Iterable[TimeAtRisk], start: FloatArray | float, stop: FloatArray) -> BoolArray:
    """Whether, at some time from each `start` to its `stop`, one of these sets of rows had nobody at risk."""
    outside = np.zeros(stop.shape, dtype=bool)
    for starts, ends in risk_sets:
        outside |= ~(stop <= np.append(-np.inf, ends)[np.searchsorted(starts, start, side="right")])
    return outside


class ThinStretch(NamedTuple):
    """Until `end`, as few as `fewest` were at risk."""

    end: float
    fewest: float


def thin_stretch(data: Observations, start: float) -> ThinStretch | None:
    """The time after `start`, if any, in which so few were at risk that it decides how sure all later survival is.

    At the sample's overall rate of events, a time with n at risk adds rate / n to the variance of log survival.
    """
    events = data.weight[~data.right_censored].sum()
    if not data.entry.any() or not events:
        return None
    times = np.unique(np.concatenate([[start], data.entry, data.midpoint]).clip(start))
    risk, lengths = at_risk(data, times[1:]), np.diff(times)
    if not risk @ lengths > 0:
        return None
    steady = min(_STEADY, risk.max() / 2)
    early = slice(np.flatnonzero(risk >= steady)[-1])
    rate = events / (risk @ lengths)
    added = np.cumsum((rate * lengths * np.maximum(1 / np.maximum(risk, 0.5) - 1 / steady, 0.0))[early])
    # The well-observed time up to the median adds about 2 / events.
    if not added.size or added[-1] < max(0.05, 2 / events):
        return None
    worst = np.searchsorted(added, 0.9 * added[-1])
    end = worst + np.argmax(risk[worst:] >= steady)
    return ThinStretch(float(times[end]), float(risk[:end].min()))
