"""Whether the trial agrees with what was brought from outside it: a registry's counts, and a life table."""

from dataclasses import replace

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.expected import cumulative
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code, literal

# In standard errors: a chance of 1% if they agree.
_APART = 2.58


def conflicts(result: Result) -> list[str]:
    # The table adds to each move into death, so deaths after an illness cannot make up for too few without it.
    moves = [(each.data, f" of {each.noun} {literal(each.cause)}") for each in result.by_cause]
    outlived = [text for rows, which in moves for text in _with_life_table(rows, which)]
    return (outlived or _with_life_table(result.data))[:3] + _with_registry(result)


def _with_life_table(data: Observations, which: str = "") -> list[str]:
    """The excess hazard is never negative, so no fit can follow subjects who outlive the table."""
    if data.people is None:
        return []
    exposure = np.diff(cumulative(data.people, np.column_stack([data.entry, data.midpoint])))[:, 0]
    observed, expected = (np.bincount(data.group, data.weight * x) for x in (~data.right_censored, exposure))
    found = []
    for g in np.flatnonzero(np.sqrt(expected + 0.375) - np.sqrt(observed + 0.375) > _APART / 2):
        where = f" in {data.strata_name or 'group'} {literal(data.levels[g])}" if data.levels else ""
        ratio = float(f"{data.people.table.ratio * max(observed[g], 0.5) / expected[g]:.2g}")
        found.append(
            f"The subjects{where} live longer than the life table allows: they had {figure(observed[g], 3)} events"
            f"{which}, where it alone would give {figure(expected[g], 3)}. The hazard cannot fall below the "
            "background's, so the curves are too low. Check the table and its unit, or scale it, as with "
            f"{code('ratio={}', ratio)}."
        )
    return found


def _with_registry(result: Result) -> list[str]:
    """Each side's events are set against what the fit expects of it, which allows for their covariates."""
    data, registry, found = result.fitted_data, result.data.registry, []
    if registry is None:
        return []
    few = result.thinned(50)
    theirs = np.array(
        [
            -np.diff(few.model.lifetimes(who).log_survival(np.array(bounds))).mean()
            for who, *bounds in zip(few.cohort.external(), registry.start, registry.stop, strict=True)
        ]
    )
    seen = -np.log((registry.survivors + 0.25) / (registry.n + 0.25))
    for g in np.unique(registry.group):
        lines = (registry.group == g) & (registry.start < data.last_seen[data.group == g].max())
        if not lines.any():
            continue
        start, stop = registry.start[lines].min(), registry.stop[lines].max()
        observed, expected = _trial(few, data, g, start, stop)
        risk = ((registry.n + registry.survivors) / 2)[lines]
        outside = risk @ seen[lines] / max(risk @ theirs[lines], 1e-300)
        # What the trial would show at the registry's rates, with the registry's own error.
        due, counted = expected * outside, max((registry.n - registry.survivors)[lines].sum(), 1.0)
        if abs(np.sqrt(observed + 0.375) - np.sqrt(due + 0.375)) > _APART * np.sqrt((1 + due / counted) / 4):
            where = f" in {data.strata_name or 'group'} {literal(data.levels[g])}" if data.levels else ""
            found.append(
                f"The external counts conflict with the trial{where}: from time {figure(start)} to "
                f"{figure(min(stop, data.follow_up))} the trial has {figure(observed, 3)} events, where their rates "
                f"would give it {figure(due, 3)}. The fit is a compromise. Check that they describe the same patients, "
                "or use only the counts past the trial's end."
            )
    return found


def _trial(result: Result, data: Observations, g: int, start: float, stop: float) -> tuple[float, float]:
    """One group's or stratum's events in a window, and how many the fit expects."""
    entry = np.maximum(data.entry, start)
    leave = np.maximum(np.minimum(data.midpoint, stop), entry)
    rows = np.flatnonzero((data.group == g) & (leave > entry))
    ended = ~data.right_censored & (data.midpoint <= stop)
    exposed = replace(data, entry=entry, lower=leave, upper=np.full(len(data), np.inf))
    hazards = -result.model.log_likelihood(exposed, rows).mean(axis=0)
    return float(data.weight[rows] @ ended[rows]), float(data.weight[rows] @ hazards)
