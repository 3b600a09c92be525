"""How many events and subjects stand behind an effect, as a forest plot prints them."""

import numpy as np
import pandas as pd

from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.roster import rows_with
from erlangsurv._posterior.effects import Effect
from erlangsurv._types import BoolArray


def events_behind(data: Observations, effect: Effect) -> str:
    """On each side of a comparison of levels, and else in all, among the rows of the effect's subgroup."""
    assert data.covariates is not None
    if data.digest is not None:
        return ""
    variables, rows = data.covariates.variables, np.ones(len(data), dtype=bool)
    for name, value in effect.subgroup.values:
        if _codes(variables[name]):
            rows &= variables[name].values == value
    if effect.within:
        rows &= rows_with(data, pd.DataFrame([dict(effect.within)]))[0]
    variable = variables[effect.term]
    if not (codes := _codes(variable)):
        return count_events(data, rows)
    sides = (
        [codes[side] for side in effect.sides] if variable.levels else [variable.values.max(), variable.values.min()]
    )
    return " vs ".join(count_events(data, rows & (variable.values == side)) for side in sides)


def _codes(variable: Variable) -> dict[str, float]:
    """The values of a factor, or of a number that has only two, by their labels. A measurement has none."""
    if variable.levels:
        return {str(level): float(code) for code, level in enumerate(variable.levels)}
    values = np.unique(variable.values)
    return {str(value): value for value in values} if values.size == 2 else {}


def count_events(data: Observations, rows: BoolArray) -> str:
    """The events in these rows, over the subjects who have any of them."""
    weight = data.weight[rows]
    subjects = weight if data.subject is None else weight[np.unique(data.subject[rows], return_index=True)[1]]
    return f"{weight[~data.right_censored[rows]].sum():,.0f}/{subjects.sum():,.0f}"
