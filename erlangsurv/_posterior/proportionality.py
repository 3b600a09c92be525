"""Whether one hazard ratio describes two groups, and whether and when their curves cross."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from erlangsurv._input.observations import event_quantiles
from erlangsurv._posterior import quantities
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.populations import describe, pair_of, population
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.whom import whom
from erlangsurv._types import FloatArray

_POINTS = 37
# The two-sided error rates spent on a steady trend in the log hazard ratio, and on a bend in it.
_TREND_LEVEL, _BEND_LEVEL = 0.04, 0.01
_LIKELY = 0.9


@dataclass(frozen=True, repr=False)
class ProportionalHazards:
    """How the hazard ratio of `group` to `reference` moves over `window`, the middle 90% of the event times.

    `proportional` is false if the log ratio credibly trends or bends; true means no evidence against, not proof.
    `prob_changes` is that evidence, from 0 to 1. Triples are a posterior median and its 95% interval. The
    early and late ratios are averages over the first and last thirds of the events, and `change` is late over
    early. A crossing time is NaN if hardly any draw has one. In a regression the ratio is marginal, and
    `population` says over whom.
    """

    group: str
    reference: str
    window: tuple[float, float]
    proportional: bool
    prob_changes: float
    average_ratio: tuple[float, float, float]
    early_ratio: tuple[float, float, float]
    late_ratio: tuple[float, float, float]
    change: tuple[float, float, float]
    prob_hazards_cross: float
    hazards_cross_at: tuple[float, float, float]
    prob_survival_cross: float
    survival_cross_at: tuple[float, float, float]
    population: str = ""

    def __repr__(self) -> str:
        def show(value: tuple[float, float, float]) -> str:
            return "{} (95% interval {} to {})".format(*(figure(number, 3) for number in value))

        def crossing(curves: str, prob: float, when: tuple[float, float, float]) -> str:
            if prob >= _LIKELY and not self.proportional:
                return f"The {curves} cross (probability {prob:.2f}), at about time {show(when)}."
            verdict = "do not cross" if prob <= 1 - _LIKELY else "may or may not cross"
            return f"The {curves} {verdict} in that span (probability of a crossing {prob:.2f})."

        pair = f"{self.group} against {self.reference}"
        verdict = (
            f"The data are consistent with one hazard ratio for {pair}: {show(self.average_ratio)}."
            if self.proportional
            else f"One hazard ratio does not describe {pair}: the hazards are not proportional."
        )
        moves = (
            f"Between times {figure(self.window[0], 3)} and {figure(self.window[1], 3)}, the ratio goes from "
            f"{show(self.early_ratio)} early to {show(self.late_ratio)} late."
        )
        hazards = crossing("hazards", self.prob_hazards_cross, self.hazards_cross_at)
        survival = crossing("survival curves", self.prob_survival_cross, self.survival_cross_at)
        marginal = (
            f"These ratios are marginal: of two curves, each {self.population}. With other covariates they differ from "
            "the conditional ratio between like subjects, mostly towards 1."
        )
        lines = [verdict, moves, hazards, survival, *[marginal] * bool(self.population)]
        return "\n".join(textwrap.fill(line, 100) for line in lines)


def proportional_hazards(result: Result, group: Any, reference: Any) -> ProportionalHazards:
    """The times are quantiles of the event times, so that each stands for an equal share of the evidence."""
    choices = pair_of(result, group, reference)
    first, second = (population(result.for_display(), choice) for choice in choices)
    end = min(first.follow_up, second.follow_up) or result.data.follow_up
    times = event_quantiles(result.fitted_data, np.linspace(0.05, 0.95, _POINTS), end)
    log_ratio = first.lifetimes.log_hazard(times) - second.lifetimes.log_hazard(times)
    ahead = np.subtract(*(quantities.survival(who.lifetimes, times, result.data.origin) for who in (first, second)))
    rank = np.linspace(-1, 1, _POINTS)
    trend, bend = (_two_sided((log_ratio * (shape - shape.mean())).sum(axis=1)) for shape in (rank, rank**2))
    evidence = min(1.0, trend / _TREND_LEVEL * 0.05, bend / _BEND_LEVEL * 0.05)
    early, late = log_ratio[:, : _POINTS // 3].mean(axis=1), log_ratio[:, -(_POINTS // 3) :].mean(axis=1)
    return ProportionalHazards(
        describe(choices[0]),
        describe(choices[1]) + ("" if result.cause is None else f", for {result.noun} {result.cause}"),
        (float(times[0]), float(times[-1])),
        bool(evidence >= 0.05),
        1 - evidence,
        _triple(np.exp(log_ratio.mean(axis=1))),
        _triple(np.exp(early)),
        _triple(np.exp(late)),
        _triple(np.exp(late - early)),
        *_crossing(log_ratio, times),
        *_crossing(ahead, times),
        whom(result, compared=True).text if result.cohort.variables else "",
    )


def _two_sided(values: FloatArray) -> float:
    return float(2 * min((values >= 0).mean(), (values <= 0).mean()))


def _triple(values: FloatArray) -> tuple[float, float, float]:
    median, lower, upper = np.quantile(values, [0.5, 0.025, 0.975]) if values.size >= 20 else [np.nan] * 3
    return float(median), float(lower), float(upper)


def _crossing(gap: FloatArray, times: FloatArray) -> tuple[float, tuple[float, float, float]]:
    """The share of draws whose gap changes sign, and when. Of several changes, the one that parts most area."""
    changes = gap[:, :-1] * gap[:, 1:] < 0
    rows = np.flatnonzero(changes.any(axis=1))
    area = np.cumsum(gap[rows], axis=1)
    at = np.where(changes[rows], np.abs(2 * area[:, :-1] - area[:, -1:]), -1.0).argmax(axis=1)
    before, after = gap[rows, at], gap[rows, at + 1]
    return rows.size / len(gap), _triple(times[at] + (times[at + 1] - times[at]) * before / (before - after))
