"""Hazard ratios: as tables, and in words."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._model.ranks import Rank, cosines
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.intervals import blocks_of, joined, pointwise_level, summarise
from erlangsurv._posterior.risk_sets import TimeAtRisk, nobody_at_risk
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, Level

# An effect varies, or bends, if at one of these ranks it lies to one side of its mean, or line, with this probability.
RANKS = np.linspace(0.05, 0.95, 10)
_SURE = 0.975
_FIGURES = ("time", "estimate", "sd", "lower", "upper")
CONDITIONAL = "conditional: between subjects who are alike in the other covariates"


class Subgroup(NamedTuple):
    """The values at which an effect holds the variables that it interacts with. A factor's is its code."""

    values: tuple[tuple[str, float], ...] = ()
    label: str = ""

    def after(self, text: str) -> str:
        return f"{text}, at {self.label}" if self.label else text


EVERYONE = Subgroup()


class Profile(NamedTuple):
    """A variable's effect over its values, averaged over the event times: (draw, value) against `reference`."""

    values: list[Any]
    reference: Any
    log_ratio: FloatArray
    numeric: bool


@dataclass(frozen=True, eq=False)
class Effect:
    """One comparison's log hazard ratio: its `mean` over the event times, and its `swing` about that.

    `sides` are a value and its reference. The ratio is for each of the `units` that lie between them.
    `bend` is (draw, rank): how far the variable's effect lies from a straight line in its term, at the `RANKS`.
    """

    term: str
    sides: tuple[str, str]
    units: float
    mean: FloatArray
    swing: FloatArray
    clock: Rank
    mean_waves: FloatArray
    bend: FloatArray
    risk_sets: list[TimeAtRisk]
    profile: Callable[[], Profile]
    cause: Level | None = None
    noun: str = field(default="cause", kw_only=True)  # or "transition"
    subgroup: Subgroup = EVERYONE
    codes: tuple[float, float] = field(kw_only=True)  # of the sides
    # From the same `Subjects` on each side, the mean and swing of the average of their own log ratios.
    between: Callable[[Any, Any], tuple[FloatArray, FloatArray]] = field(kw_only=True)
    within: tuple[tuple[str, Level], ...] = field(default=(), kw_only=True)  # the subgroup that it is averaged over
    slope: bool = False  # whether the variable is a number with more than two values

    @property
    def comparison(self) -> str:
        return self.subgroup.after(("{} vs {}" if self.units == 1 else "per unit, {1} to {0}").format(*self.sides))

    @property
    def whole_comparison(self) -> str:
        """Of the ratio from one side to the other, which forest plots show."""
        return self.subgroup.after(" vs ".join(self.sides))

    @property
    def compares(self) -> tuple[Level | None, str, tuple[str, str]]:
        """What it has in common with the same comparison in other subgroups."""
        return self.cause, self.term, self.sides

    @property
    def among_whom(self) -> str:
        return ", ".join(f"{name} = {level}" for name, level in self.within)

    def at(self, times: FloatArray) -> FloatArray:
        return self.mean[:, None] + self.swing @ (cosines(self.clock(times)) - self.mean_waves).T

    @cached_property
    def varies(self) -> bool:
        return _sure(self.swing @ (cosines(RANKS) - self.mean_waves).T)

    @cached_property
    def bends(self) -> bool:
        return _sure(self.bend)

    @property
    def on(self) -> str:
        """For sentences."""
        return "" if self.cause is None else f" on {self.noun} {self.cause}"

    @property
    def flags(self) -> list[str]:
        return ["varies"] * self.varies + ["bends"] * self.bends


def _sure(departures: FloatArray) -> bool:
    return bool(max((departures > 0).mean(axis=0).max(), (departures < 0).mean(axis=0).max()) >= _SURE)


def ratio_columns(logs: FloatArray, level: float, band: str = "pointwise") -> dict[str, FloatArray]:
    """From (draw, point) of a log ratio."""
    with np.errstate(over="ignore"):
        return summarise(np.exp(logs), level, band, median=True) | {"prob_greater": (logs > 0).mean(axis=0)}


def ratio_draws(effects: list[Effect], times: FloatArray | None = None) -> FloatArray:
    """(draw, comparison) of the ratios averaged over the event times, or (draw, comparison, time)."""
    with np.errstate(over="ignore"):
        return np.exp(np.stack([effect.mean if times is None else effect.at(times) for effect in effects], axis=1))


def ratio_names(effects: list[Effect]) -> list[str]:
    """Each one's term, with its comparison if the term has several, and any cause."""
    counts = Counter((effect.term, effect.cause) for effect in effects)
    return [
        effect.term + f": {effect.comparison}" * (counts[effect.term, effect.cause] > 1) + effect.on
        for effect in effects
    ]


def effects_table(effects: list[Effect], level: float, log_sd: bool = False) -> pd.DataFrame:
    logs = np.stack([effect.mean for effect in effects], axis=1)
    table = pd.DataFrame(_labels(effects) | ratio_columns(logs, level)).drop(columns="sd")
    table.attrs["population"] = CONDITIONAL
    table["varies"], table["bends"] = [effect.varies for effect in effects], [effect.bends for effect in effects]
    if effects[0].within:
        table["prob_differ"] = chances_of_differing(effects)
    return table.assign(log_sd=logs.std(axis=0, ddof=1)) if log_sd else table


def chances_of_differing(effects: list[Effect]) -> FloatArray:
    """For each, the probability that its comparison differs between the subgroups. NaN if the model does not let it.

    It is the level of the largest credible ellipsoid of the differences that leaves out zero (Box and Tiao, 1973).
    Where the effects are in truth equal it is about uniform, like 1 minus the p-value of a test for interaction.
    """
    found = []
    for _, same in groupby(effects, lambda effect: (effect.compares, [name for name, _ in effect.within])):
        logs = np.stack([effect.mean * effect.units for effect in same], axis=1)
        gaps = logs - logs.mean(axis=1, keepdims=True)
        centre = gaps.mean(axis=0)
        precision = np.linalg.pinv(np.atleast_2d(np.cov(gaps.T)), 1e-10, hermitian=True)
        distances = ((gaps - centre) @ precision * (gaps - centre)).sum(axis=1)
        chance = (distances < centre @ precision @ centre).mean() if np.abs(gaps).max() > 1e-8 else np.nan
        found += [chance] * centre.size
    return np.array(found)


def hazard_ratio_table(effects: list[Effect], times: FloatArray, level: float, band: str) -> pd.DataFrame:
    parts = []
    for effect in effects:
        labels = {name: values[0] for name, values in _labels([effect]).items()}
        blocks = blocks_of(times, effect.mean.size)
        each = pointwise_level(map(effect.at, blocks), level, band)
        columns = joined([ratio_columns(effect.at(block), each) for block in blocks])
        flags = nobody_at_risk(effect.risk_sets, times, times)
        parts.append(pd.DataFrame(labels | {"time": times} | columns | {"extrapolated": flags}))
    table = pd.concat(parts, ignore_index=True)
    table.attrs["population"] = CONDITIONAL
    return table


def profile_table(effects: list[Effect], level: float) -> pd.DataFrame:
    """Of one variable's effects. If it interacts, a first column names the `subgroup`."""
    parts = {}
    for effect in effects:
        if effect.subgroup.label not in parts:
            profile = effect.profile()
            columns = {"value": profile.values} | ratio_columns(profile.log_ratio, level)
            named = {"subgroup": effect.subgroup.label} if effect.subgroup.label else {}
            parts[effect.subgroup.label] = pd.DataFrame(named | columns)
    table = pd.concat(parts.values(), ignore_index=True)
    table.attrs |= {"reference": profile.reference, "numeric": profile.numeric}
    return table


def _labels(effects: list[Effect]) -> dict[str, list[Any]]:
    """A subgroup's column gets "_" added if the table has another of its name."""
    own = _own_labels(effects)
    names = [name + "_" * (name in own or name in _FIGURES) for name, _ in effects[0].within]
    return {name: [effect.within[k][1] for effect in effects] for k, name in enumerate(names)} | own


def _own_labels(effects: list[Effect]) -> dict[str, list[Any]]:
    whose = {} if effects[0].cause is None else {effects[0].noun: [effect.cause for effect in effects]}
    return whose | {name: [getattr(effect, name) for effect in effects] for name in ("term", "comparison")}


def table_lines(effects: list[Effect], ratio: str = "hazard ratio") -> list[str]:
    """As coxph prints its own."""
    rows = [("", "", ratio, "95% interval", "P(ratio > 1)", "")]
    for effect, row in zip(effects, effects_table(effects, 0.95).itertuples(), strict=True):
        digits = _digits(row.lower, row.upper)
        estimate, lower, upper = (f"{value:#.{digits}g}".rstrip(".") for value in (row.estimate, row.lower, row.upper))
        flags = ", ".join(effect.flags)
        rows.append((row.term, row.comparison, estimate, f"{lower} to {upper}", f"{row.prob_greater:.3f}", flags))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = [[f"{text:{side}{width}}" for text, side, width in zip(row, "<<>>><", widths, strict=True)] for row in rows]
    return [("  " + "  ".join(row)).rstrip() for row in cells]


def _digits(lower: float, upper: float) -> int:
    """Enough to tell the ends apart well, as a ratio for each of many small units needs."""
    return int(np.clip(np.nan_to_num(2.3 - np.log10(max(1 - lower / upper, 1e-12))), 3, 9))


def sentences(effects: list[Effect]) -> list[str]:
    """One for each effect that changes over time, and for each that bends."""
    found = []
    for effect in effects:
        if effect.varies:
            times = np.array([float(f"{time:.2g}") for time in effect.clock.inverse(np.array([0.1, 0.5, 0.9]))])
            steps = [f"{_ratio(effect.at(times)[:, i])} at time {figure(time)}" for i, time in enumerate(times)]
            found.append(
                f"The effect of {effect.term} ({effect.comparison}){effect.on} changes over time: its hazard ratio is "
                f"{steps[0]}, {steps[1]} and {steps[2]}."
            )
        if effect.bends:
            found.append(_bend_sentence(effect))
    return found


def _bend_sentence(effect: Effect) -> str:
    """At a low and a high value. Where one is the reference, as for a count that is mostly 0, the next one serves."""
    values, reference, logs, _ = effect.profile()
    others, margin = [i for i, value in enumerate(values) if value != reference], len(values) // 10
    low, high = (min(others, key=lambda i: abs(i - place)) for place in (margin, len(values) - 1 - margin))
    ratios = " and ".join(f"{_ratio(logs[:, i])} at {figure(values[i])}" for i in dict.fromkeys([low, high]))
    where = f" (at {effect.subgroup.label})" if effect.subgroup.label else ""
    return (
        f"The effect of {effect.term}{where}{effect.on} bends: against {figure(reference)}, the hazard ratio is "
        f"{ratios}."
    )


def subgroup_sentences(effects: list[Effect]) -> list[str]:
    """For a reader who sees coefficients, and not the table of effects: each interacting effect's ratios."""
    found: dict[str, list[str]] = {}
    for effect in effects:
        if effect.subgroup.label:
            plain = replace(effect, subgroup=EVERYONE).comparison
            ratios = found.setdefault(f"The hazard ratio of {effect.term} ({plain}){effect.on} is ", [])
            ratios.append(f"{_ratio(effect.mean)} at {effect.subgroup.label}")
    return [f"{start}{'; '.join(ratios)}." for start, ratios in found.items()]


def _ratio(logs: FloatArray) -> str:
    lower, middle, upper = np.exp(np.quantile(logs, [0.025, 0.5, 0.975]))
    digits = _digits(lower, upper)
    return f"{middle:.{digits}g} ({lower:.{digits}g} to {upper:.{digits}g})"


def how_to_read(effects: list[Effect]) -> list[str]:
    """What kind of ratio these are."""
    if not effects:
        return []
    said = f"Hazard ratios are {CONDITIONAL}."
    if any(effect.slope for effect in effects):
        said += " A number's is its slope from the lower to the upper quartile, for each unit."
    if any(effect.bend.any() for effect in effects):
        said += f" It may bend elsewhere; for one straight line, as in Cox's model, use {code('smooth={}', False)}."
    return [said]
