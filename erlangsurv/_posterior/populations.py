"""Whose survival a question is about: a group, new subjects, or everyone with some covariates set."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._posterior.frailties import frailty_draws
from erlangsurv._posterior.labels import how_to_name_a_pair, level_index
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import TimeAtRisk
from erlangsurv._spelling import code, literal


class Population(NamedTuple):
    """For one of several causes, `lifetimes` have its hazard, and `event_free` the sum of them all."""

    subjects: Subjects
    lifetimes: Lifetimes
    risk_sets: list[TimeAtRisk]
    event_free: Lifetimes
    result: Result

    def known_alive_at(self, time: float) -> "Population":
        """Asked about a time before their start, the subjects are taken to start then."""
        return population_of(self.result, self.subjects._replace(start=time)) if time < self.subjects.start else self

    @property
    def follow_up(self) -> float:
        """The last time that all the risk sets saw, or 0 if the data hold nobody like these subjects."""
        return float(min(ends.max(initial=0.0) for _, ends in self.risk_sets))


def population_of(result: Result, subjects: Subjects) -> Population:
    risk_sets = result.cohort.risk_sets(subjects)
    if subjects.cluster is not None:
        subjects = subjects._replace(frailty=frailty_draws(result, subjects.cluster))
    if result.transition is not None:
        whose = subjects._replace(people=None) if result.excess else subjects
        own, any_cause = result.transition.lifetimes(whose), result.transition.staying(whose)
        return Population(subjects, own, risk_sets, any_cause, result)
    lifetimes = result.model.lifetimes(subjects._replace(people=None) if result.excess else subjects)
    return Population(subjects, lifetimes, risk_sets, lifetimes, result)


def population(result: Result, choice: Any) -> Population:
    return population_of(result, result.cohort.choose(choice))


def populations(result: Result, newdata: Any = None) -> tuple[pd.DataFrame, Iterator[Population]]:
    """A row of labels for each population, and the populations, made one at a time."""
    cohort = result.cohort
    if newdata is None:
        levels = list(result.arms or cohort.levels)
        choices = result.arms.values() if result.arms else cohort.choices()
        labels = pd.DataFrame({"group": pd.Index(levels)}) if levels else pd.DataFrame(index=[0])
        return labels, (population(result, choice) for choice in choices)
    labels, everyone = cohort.read(newdata)
    return labels, (population_of(result, subjects) for subjects in everyone)


def pair_of(result: Result, group: Any, reference: Any) -> tuple[Any, Any]:
    """Of two groups, either or both may go unnamed. The first is then the reference."""
    levels = result.cohort.levels
    if group is None or reference is None:
        if len(levels) != 2:
            if len(levels) < 2:
                raise DataError(how_to_name_a_pair(result.cohort.variables))
            raise DataError(
                f"Name the two groups to compare, with {code('group= and reference=')}. They are {listing(levels, 50)}."
            )
        if reference is None:
            reference = levels[0 if group is None else 1 - level_index(levels, group)]
        if group is None:
            group = levels[1 - level_index(levels, reference)]
    if group == reference:
        raise DataError(f"group and reference are both {literal(group)}. Name two different ones.")
    return group, reference


def describe(choice: Any) -> str:
    return (
        ", ".join(f"{name} = {value}" for name, value in choice.items()) if isinstance(choice, Mapping) else str(choice)
    )
