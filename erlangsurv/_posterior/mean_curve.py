"""Past the data, the estimate of a hazard is that of the mean survival curve.

The plain mean would be that of a few steep draws, in which nobody is left. Here each draw counts by its survivors.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from erlangsurv._posterior import quantities
from erlangsurv._posterior.populations import Population
from erlangsurv._types import FloatArray

HAZARDS = ("hazard", "cumulative_hazard")
# Far out, all the survivors are in the lowest draws. The estimate stays within the usual interval.
_LOWEST = 0.025


def of_mean_curve(
    quantity: str, who: Population, times: FloatArray, draws: FloatArray, origin: float, span: float
) -> FloatArray:
    """The mean of the `draws` (draw, time) until the data end, and from there on the mean curve's."""
    own_end = span if who.subjects.design.size else who.follow_up
    end, estimate = np.array([max(own_end, origin)]), draws.mean(axis=0)
    past = times > end
    if not past.any():
        return estimate
    if quantity == "hazard":
        logs = who.event_free.log_survival(times[past]) - who.event_free.log_survival(end)
        found = (softmax(logs, axis=0) * draws[:, past]).sum(axis=0)
    else:
        before = quantities.cumulative_hazard(who.lifetimes, end, origin)
        found = before.mean() + np.log(len(draws)) - logsumexp(before - draws[:, past], axis=0)
    estimate[past] = np.maximum(found, np.quantile(draws[:, past], _LOWEST, axis=0, method="higher"))
    return estimate
