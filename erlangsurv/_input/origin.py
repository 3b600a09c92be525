"""The time at which curves start, when subjects enter late."""

import numpy as np

from erlangsurv._types import FloatArray

# So many subjects, if they are at most this share of all, cannot speak for the time before the others enter.
_STRAYS, _STRAY_SHARE = 2.0, 0.05
# A wait is long if it is over this share of the follow-up, and never long under the second.
LONG_WAIT, _SHORT_WAIT = 0.05, 0.001
# In between, it is long if this many then enter in less time. Entry at a steady rate does that once in a million.
_CROWD = 20.0
# Only so many of the earliest rows are sorted.
_EARLIEST = 200


def find_origin(entry: FloatArray, weight: FloatArray, follow_up: float) -> float:
    """The entry that ends a long wait in which nobody, or a stray or two, had entered. Without one it is 0.

    `entry` and `weight` have a value for each subject.
    """
    strays = min(_STRAYS, _STRAY_SHARE * weight.sum())
    if not entry.size or weight[entry == 0].sum() > strays:
        return 0.0
    rows = np.argpartition(entry, min(_EARLIEST, entry.size) - 1)[:_EARLIEST]
    rows = rows[np.argsort(entry[rows])]
    times, earlier = entry[rows], np.cumsum(weight[rows]) - weight[rows]
    crowd = times[np.searchsorted(earlier, earlier + _CROWD, side="right") - 1] - times
    long = np.diff(times, prepend=0.0) > np.clip(crowd, _SHORT_WAIT * follow_up, LONG_WAIT * follow_up)
    return float(times[long & (earlier <= strays)].max(initial=0.0))
