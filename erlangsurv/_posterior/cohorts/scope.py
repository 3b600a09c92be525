"""Whom an answer is about, where that is not everyone in the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import FitWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.paths import Paths
from erlangsurv._posterior.cohorts.roster import Roster, subgroups_of
from erlangsurv._posterior.effects import EVERYONE, Effect, chances_of_differing
from erlangsurv._posterior.protocols import Cohort
from erlangsurv._types import FloatArray


class Scope(NamedTuple):
    """The users' arguments of these names, once read. `given` may hold a time for each row of newdata, or each path."""

    within: tuple[str, ...] = ()
    over: Roster | None = None
    paths: Paths | None = None
    given: float | FloatArray | None = None

    @property
    def averages_anew(self) -> bool:
        return bool(self.within) or self.over is not None

    @property
    def each_given(self) -> bool:
        return isinstance(self.given, np.ndarray)

    def subgroups(self, own: Roster) -> tuple[pd.DataFrame, list[Roster]]:
        """A row of labels for each, and its members. Without `within` there is one. `own` are the data's."""
        return subgroups_of(self.over or own, self.within)


def averaged_effects(scope: Scope, cohort: Cohort, effects: list[Effect]) -> list[Effect]:
    """Each comparison in each subgroup: the mean of its members' own log hazard ratios."""
    assert isinstance(cohort, ByCovariates)
    (labels, rosters), found = scope.subgroups(cohort.roster), []
    for effect in {effect.compares: effect for effect in effects}.values():
        for k, roster in enumerate(rosters):
            sides = [cohort.average({effect.term: value}, roster) for value in effect.codes]
            mean, swing = effect.between(*sides)
            found.append(
                replace(
                    effect,
                    mean=mean / effect.units,
                    swing=swing / effect.units,
                    risk_sets=[effect.risk_sets[0], *(each for side in sides for each in cohort.risk_sets(side))],
                    subgroup=EVERYONE,
                    within=tuple((name, labels[name].tolist()[k]) for name in scope.within),
                )
            )
    return found


def warn_if_alike(effects: list[Effect]) -> None:
    """Equal ratios would look like evidence that the subgroups do not differ."""
    if len({effect.within for effect in effects}) > 1 and np.isnan(chances_of_differing(effects)).all():
        name, terms = effects[0].within[0][0], list(dict.fromkeys(effect.term for effect in effects))
        warn(
            f"The model gives {listing(terms, 4)} the same hazard ratio whatever {name!r} is, so these rows cannot "
            "show whether subgroups differ. To let it differ, put an interaction in the formula, as in "
            f"{terms[0]} * {name}.",
            FitWarning,
        )
