"""A few censored times far beyond all the others, such as 9999 for "still alive"."""

from dataclasses import replace

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._types import BoolArray

_FEWEST_EVENTS = 5


def far_rows(data: Observations, ratio: float) -> BoolArray:
    """The few rows, if any, that end over `ratio` times later than all the others, and start among them."""
    times, weight = data.last_seen, data.weight
    distinct, most = np.unique(times), max(2, weight.sum() / 20) * (1 + 1e-9)
    for last in distinct[:-1][(distinct[1:] > ratio * distinct[:-1]) & (distinct[:-1] > 0)]:
        far = times > last
        few = weight[far].sum() <= most
        if few and (data.entry[far] < last).all() and weight[~far & ~data.right_censored].sum() >= _FEWEST_EVENTS:
            return far
    return np.zeros(len(data), dtype=bool)


def cut_outliers(data: Observations) -> tuple[Observations, tuple[float, ...]]:
    """The rows with far censored times brought back to the last other time, and what those times were.

    The last time sets the prior's scale and theta's floor, so one such row would blur the whole hazard. Ending
    everyone's follow-up at one time is censoring like any other, and biases nothing before it.
    """
    far = far_rows(data, 5)
    if not far.any() or not data.right_censored[far].all():
        return data, ()
    lower = np.where(far, data.last_seen[~far].max(), data.lower)
    return replace(data, lower=lower), tuple(np.unique(data.lower[far]).tolist())
