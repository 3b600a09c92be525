"""Effects as ratios of times, for a regression that has no hazard ratios."""

import numpy as np

from erlangsurv._posterior import quantities
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates, one_subject
from erlangsurv._posterior.cohorts.comparisons import subgroups, typical_design, typical_values
from erlangsurv._posterior.effects import Subgroup
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.populations import population
from erlangsurv._posterior.protocols import Row
from erlangsurv._posterior.result import Result


def time_ratios(result: Result, level: float) -> list[Row]:
    """Each covariate's effect as a ratio of median times, for a subject who is typical in the others.

    Where fewer than 60% have had the event by the end, a lower quantile that the data reach replaces the median.
    That ratio means nothing for one cause among others.
    """
    cohort = result.cohort
    if not isinstance(cohort, ByCovariates) or result.hazard_effects or result.by_cause:
        return []
    data, covariates = cohort.data, cohort.covariates
    everyone = population(result.thinned(200), {}).lifetimes
    reached = 1 - quantities.survival(everyone, np.array([data.follow_up]), data.origin).mean()
    prob = next((p for p in (0.5, 0.25, 0.1, 0.05) if reached >= 1.2 * p), 0.01)

    def time_for(name: str, value: float, subgroup: Subgroup) -> np.ndarray:
        values = typical_values(cohort, subgroup) | {name: value}
        subject = one_subject(typical_design(cohort, name, np.array([value]), subgroup)[0])
        lifetimes = result.model.lifetimes(subject._replace(values=tuple(values.items())))
        return quantities.quantile(lifetimes, np.array([prob]), data.origin, data.follow_up / 3)

    measure = "ratio of median times" if prob == 0.5 else f"ratio of times until {prob:.0%} have had the event"
    rows = []
    for name, variable in covariates.variables.items():
        low, _, high = cohort.quartiles(name)
        levels, first = variable.levels, covariates.reference(name)
        steps = {float(i): f"{label} vs {levels[first]}" for i, label in enumerate(levels) if i != first}
        for subgroup in subgroups(cohort, name):
            base = time_for(name, float(first) if levels else low, subgroup)
            for value, text in (steps or {high: f"{high:.4g} vs {low:.4g}"}).items():
                columns = summarise(time_for(name, value, subgroup) / base, level, median=True)
                figures = {key: float(column[0]) for key, column in columns.items()}
                rows.append({"quantity": f"{name}: {subgroup.after(text)}", **figures, "note": measure})
    return rows
