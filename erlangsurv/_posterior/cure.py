"""The cure fraction, and whether the data show it."""

import numpy as np

from erlangsurv._posterior import quantities
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.nonparametric import at_risk
from erlangsurv._posterior.populations import Population
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray

# The curve is flat if no more than this share of all its fall comes after this share of the well-observed time.
_LEFT, _LATE = 0.08, 0.7
_ENOUGH_AT_RISK = 10


def cure_fraction(lifetimes: Lifetimes, origin: float, span: float) -> FloatArray:
    """(draw, 1): where survival levels off."""
    return quantities.survival(lifetimes, np.array([1e6 * span]), origin)


def flattened(result: Result, who: Population) -> bool:
    """The well-observed time lasts while ten are at risk in the subjects' groups or strata."""
    seen, origin = result.cohort.seen, result.data.origin
    ends = [who.follow_up]
    for rows in (seen.of_group(g) for g in np.unique(who.subjects.group)):
        times = np.unique(rows.midpoint)
        risk = at_risk(rows, times)
        ends.append(times[risk >= min(_ENOUGH_AT_RISK, risk.max() / 2)].max())
    late = origin + _LATE * max(min(ends) - origin, 0.0)
    fraction = cure_fraction(who.lifetimes, origin, seen.follow_up).mean()
    return bool(quantities.survival(who.lifetimes, np.array([late]), origin).mean() - fraction < _LEFT * (1 - fraction))
