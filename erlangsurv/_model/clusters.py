"""What the sampler and the answers both need to know of rows in clusters."""

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._types import BoolArray, FloatArray


def truncated_rows(data: Observations) -> BoolArray:
    """The first rows of those who are in the data only because they had no event before a late entry.

    An event that can repeat keeps nobody out.
    """
    first = np.zeros(len(data), dtype=bool)
    first[data.first_rows] = not data.repeating
    return first & (data.entry > 0)


def share_before_event(hazard: FloatArray) -> FloatArray:
    """Of an interval's cumulative `hazard`, the mean share that passes before an event known to lie in it."""
    large = np.clip(hazard, 1e-4, 500.0)
    return np.where(hazard < 1e-4, 0.5 - hazard / 12, 1 / np.maximum(hazard, 1e-4) - 1 / np.expm1(large))
