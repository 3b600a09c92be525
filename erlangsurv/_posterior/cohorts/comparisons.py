"""For whom a covariate's effect is given: those typical in the others, in each subgroup that it interacts with."""

import itertools
import math

import numpy as np

from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.effects import Subgroup
from erlangsurv._posterior.figures import figure
from erlangsurv._types import FloatArray

# More combinations of several variables than this would fill a page, so they are then changed one at a time.
_MOST_COMBINATIONS = 24


def with_effects(cohort: ByCovariates) -> list[str]:
    """The variables that have an effect. One that only marks the strata has none."""
    return [name for name in cohort.covariates.variables if name not in cohort.fixed_by_strata]


def subgroups(cohort: ByCovariates, name: str) -> list[Subgroup]:
    """Each level, or the lower and upper quartile, of the variables that share a term with this one."""
    variables, terms = cohort.covariates.variables, [used for used in cohort.covariates.sources if name in used]
    others = [other for other in variables if other != name and any(other in used for used in terms)]
    values = {other: _levels_or_quartiles(cohort, other) for other in others}
    typical = {other: cohort.quartiles(other)[1] for other in others}
    if cohort.data.from_format_2:
        settings = [typical]
    elif math.prod(map(len, values.values())) <= _MOST_COMBINATIONS:
        settings = [dict(zip(others, each, strict=True)) for each in itertools.product(*values.values())]
    else:
        settings = [typical | {other: value} for other in others for value in values[other]]
    return list(dict.fromkeys(_named(cohort, setting) for setting in settings))


def typical_design(cohort: ByCovariates, name: str, values: FloatArray, subgroup: Subgroup) -> FloatArray:
    """A row for each of this variable's values."""
    held = typical_values(cohort, subgroup)
    return cohort.covariates.design_for(
        {
            key: Variable(values if key == name else np.full(values.size, held[key]), levels)
            for key, (_, levels) in cohort.covariates.variables.items()
        }
    )


def typical_values(cohort: ByCovariates, subgroup: Subgroup) -> dict[str, float]:
    return {name: cohort.quartiles(name)[1] for name in cohort.covariates.variables} | dict(subgroup.values)


def _levels_or_quartiles(cohort: ByCovariates, name: str) -> list[float]:
    levels, (low, _, high) = cohort.covariates.variables[name].levels, cohort.quartiles(name)
    return [float(code) for code in range(len(levels))] or [low, high]


def _named(cohort: ByCovariates, setting: dict[str, float]) -> Subgroup:
    def label(name: str, value: float) -> str:
        levels = cohort.covariates.variables[name].levels
        return f"{name} = {levels[int(value)] if levels else figure(value)}"

    return Subgroup(tuple(setting.items()), ", ".join(itertools.starmap(label, setting.items())))
