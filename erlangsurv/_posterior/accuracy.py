"""How well predicted risks agree with what happened: the Brier score, the AUC, the concordance and calibration.

The rows have exact or right-censored times, and may enter late. Each subject whose state at a time is known stands
for those like them whose state is not, with the mass that Kaplan-Meier's estimate gives them. Without late entry,
these are the inverse probability of censoring weights. They assume that censoring does not depend on the risk.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtri

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.nonparametric import aalen_johansen, at_risk, kaplan_meier
from erlangsurv._types import FloatArray, IntArray

# A calibration plot has tenths by risk, or fewer groups if they would have fewer subjects than this.
_MOST_GROUPS, _SMALLEST_GROUP = 10, 30


class Outcomes:
    """What happened to some subjects. The event is that of the `cause` with this index, or else any."""

    def __init__(self, data: Observations, cause: int | None = None) -> None:
        self.data, self.cause, self.time = data, cause, data.lower
        self.event = data.exact if cause is None else data.cause == cause
        self.competing = data.exact & ~self.event
        self._steps = kaplan_meier(data)

    @cached_property
    def _mass(self) -> FloatArray:
        """Of one subject who is at risk at each row's time: S(t-) over the number at risk."""
        return self._steps.before(self.time) / np.maximum(at_risk(self.data, self.time), 1e-300)

    def at(self, time: float) -> tuple[FloatArray, FloatArray]:
        """Each row's weight as one who has had the event by this time, and as one who has not. They sum to 1."""
        ended = self.data.weight * self._mass * (self.time <= time)
        free = self.data.weight * ((self.time > time) & (self.data.entry <= time))
        free = free * self._steps.at(np.array(time)) / max(free.sum(), 1e-300)
        return ended * self.event, ended * self.competing + free

    def scores(self, risk: FloatArray, time: float) -> dict[str, float]:
        """`brier` is the mean squared error of the risks, and `brier_km` that of one risk for all, the observed one.

        `auc` is the chance that someone who has had the event has a higher risk than someone who has not.
        """
        cases, controls = self.at(time)
        observed, rank = cases.sum(), np.unique(risk, return_inverse=True)[1]
        tied = np.bincount(rank, controls)
        pairs = observed * controls.sum()
        return {
            "brier": float(cases @ (1 - risk) ** 2 + controls @ risk**2),
            "brier_km": float(observed * (1 - observed)),
            "auc": float(cases @ (np.cumsum(tied) - tied / 2)[rank] / pairs) if pairs else np.nan,
        }

    def concordance(self, risk: FloatArray) -> float:
        """Harrell's: the share of pairs in which the one who had the event has a higher risk than one still at risk.

        Someone whom a competing event took stays comparable, weighted by the chance of still being followed, as in
        Fine and Gray's model. Tied risks count a half.
        """
        data, cases = self.data, np.flatnonzero(self.event)
        rank, times = np.unique(risk, return_inverse=True)[1], np.unique(self.time)
        # A row outlasts an event if its place is higher, so that censoring at the same time counts as later.
        exits = 2 * np.searchsorted(times, self.time) + data.right_censored
        entries = np.where(data.entry > 0, 2 * np.searchsorted(times, data.entry, side="right") - 1, -1)

        def compared(places: IntArray, weight: FloatArray, asked: IntArray) -> FloatArray:
            return _ranked_after(places, rank, weight, asked, rank[cases])

        counts = compared(exits, data.weight, exits[cases])
        if data.entry.any():
            counts -= compared(entries, data.weight, exits[cases])
        if self.competing.any():
            taken = data.weight * self._mass * self.competing
            counts += compared(-exits, taken, -exits[cases] - 1) / np.maximum(self._mass[cases], 1e-300)
        lower, not_higher, every = counts @ data.weight[cases]
        return float((lower + not_higher) / 2 / every) if every > 0 else np.nan

    def calibration(self, risk: FloatArray, time: float) -> list[dict[str, float]]:
        """For each group by risk: its size, its mean `predicted` risk, and the `observed` one with its 95% interval."""
        weight, found = self.data.weight, []
        group = _risk_groups(risk, weight)
        grouped = replace(self.data, group=group, levels=tuple(range(group.max() + 1)))
        for g in range(grouped.n_groups):
            mine = group == g
            observed, error = _observed_risk(grouped.of_group(g), self.cause, time)
            reach = ndtri(0.975) * error / max(observed * (1 - observed), 1e-300)
            lower, upper = expit(logit(observed) + np.array([-reach, reach])) if 0 < observed < 1 else (np.nan, np.nan)
            predicted = float(np.average(risk[mine], weights=weight[mine]))
            found.append(
                {"n": weight[mine].sum(), "predicted": predicted, "observed": observed, "lower": lower, "upper": upper}
            )
        return found


def _ranked_after(
    places: IntArray, ranks: IntArray, weight: FloatArray, asked_places: IntArray, asked_ranks: IntArray
) -> FloatArray:
    """(3, asked): of the rows with a higher place, the weight of those with a lower rank, of those with no higher
    one, and of all.

    A rank is lower if, at the first bit where the two differ, it has the 0. So each bit takes one sort.
    """
    limits = np.stack([asked_ranks, asked_ranks + 1, np.full_like(asked_ranks, ranks.max() + 1)])
    width, totals = 2 * int(max(np.abs(places).max(), np.abs(asked_places).max(initial=0))) + 4, np.zeros(limits.shape)
    for bit in range(int(ranks.max() + 1).bit_length()):
        keys = (ranks >> bit) * width + places
        order = np.argsort(keys)
        running, lower = np.append(0.0, np.cumsum(weight[order])), ((limits >> bit) - 1) * width
        first, stop = (np.searchsorted(keys[order], lower + x, side="right") for x in (asked_places, width // 2))
        totals += ((limits >> bit) & 1) * (running[stop] - running[first])
    return totals


def _risk_groups(risk: FloatArray, weight: FloatArray) -> IntArray:
    """Of about equal sizes, numbered by risk. Equal risks stay together."""
    count = int(np.clip(weight.sum() // _SMALLEST_GROUP, 1, _MOST_GROUPS))
    rank = np.unique(risk, return_inverse=True)[1]
    share = np.bincount(rank, weight) / weight.sum()
    return np.unique(np.floor(count * (np.cumsum(share) - share / 2)), return_inverse=True)[1][rank]


def _observed_risk(data: Observations, cause: int | None, time: float) -> tuple[float, float]:
    """Kaplan-Meier's or Aalen-Johansen's, with its standard error. Unknown if the last rows were censored earlier."""
    if time > data.follow_up and kaplan_meier(data).at(np.array(time)) > 0:
        return np.nan, np.nan
    if cause is None:
        data, cause = replace(data, cause=np.where(data.exact, 0, -1), causes=("any",)), 0
    risks, errors = aalen_johansen(data, np.array([time]))
    return float(min(risks[cause, 0], 1.0)), float(errors[cause, 0])
