"""Whose survival a question is about: a group, new subjects, or everyone with some covariates set."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.roster import rows_with
from erlangsurv._posterior.frailties import frailty_draws
from erlangsurv._posterior.labels import how_to_name_a_pair, level_index
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import TimeAtRisk
from erlangsurv._posterior.spliced import Spliced, spliced_risk_set
from erlangsurv._posterior.sums import Summed
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, Level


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
    if subjects.later:
        return _along_path(result, subjects)
    risk_sets = result.cohort.risk_sets(subjects)
    if subjects.cluster is not None:
        subjects = subjects._replace(frailty=frailty_draws(result, subjects.cluster))
    if result.transition is not None:
        whose = subjects._replace(people=None) if result.excess else subjects
        own, any_cause = result.transition.lifetimes(whose), result.transition.staying(whose)
        return Population(subjects, own, risk_sets, any_cause, result)
    lifetimes = result.model.lifetimes(subjects._replace(people=None) if result.excess else subjects)
    return Population(subjects, lifetimes, risk_sets, lifetimes, result)


def _along_path(result: Result, subject: Subjects) -> Population:
    changes, span = np.array([time for time, _ in subject.later]), result.cohort.seen.follow_up
    pieces = [subject._replace(later=()), *(piece for _, piece in subject.later)]

    def spliced(each: Result) -> Lifetimes:
        # A frailty that is unknown falls among the survivors, unless its events repeat.
        thins = each.data.has_frailty and subject.cluster is None and not each.data.repeating
        variance = each.model.parameters["frailty_variance"].reshape(-1, 1) if thins else None
        return Spliced([population_of(each, piece).lifetimes for piece in pieces], changes, span, variance)

    causes = [replace(each, excess=result.excess) for each in result.all_causes.by_cause]
    ending = [each for each in causes if not each.data.repeating] or causes
    event_free = Summed([spliced(each) for each in ending], span) if causes else spliced(result)
    at_risk = spliced_risk_set([result.cohort.risk_sets(piece) for piece in pieces], changes)
    return Population(subject, event_free if result.cause is None else spliced(result), [at_risk], event_free, result)


def population(result: Result, choice: Any) -> Population:
    return population_of(result, result.cohort.choose(choice))


def populations(result: Result, newdata: Any = None) -> tuple[pd.DataFrame, Iterator[Population]]:
    """A row of labels for each population, and the populations, made one at a time."""
    if (listed := individuals(result, newdata)) is not None:
        return listed[0], (population_of(result, subjects) for subjects in listed[1])
    cohort, scope = result.cohort, result.scope
    levels = list(result.arms or cohort.levels)
    choices = list(result.arms.values()) if result.arms else cohort.choices()
    if not result.arms and result.data.group_name in scope.within:
        levels, choices = [], [{}]
    labels = pd.DataFrame({"group": pd.Index(levels)}) if levels else pd.DataFrame(index=[0])
    if not scope.averages_anew:
        return labels, (population(result, choice) for choice in choices)
    subgroups, rosters = scope.subgroups(cohort.roster)
    everyone = (population_of(result, cohort.choose(choice, roster)) for choice in choices for roster in rosters)
    return labels.merge(subgroups, how="cross", suffixes=("", "_")), everyone


def individuals(result: Result, newdata: Any) -> tuple[pd.DataFrame, list[Subjects]] | None:
    """The rows of `newdata`, or the scope's paths, if there are any: their labels, and a subject for each."""
    if (paths := result.scope.paths) is not None:
        return paths.labels, paths.subjects(result.cohort)
    if newdata is None:
        return None
    labels, everyone = result.cohort.read(newdata, result.scope.each_given)
    return labels, list(everyone)


def origins_of(result: Result, origin: float, count: int) -> FloatArray:
    """When each of those is known to be event-free, if the question says `origin`. A path is, as it starts."""
    scope = result.scope
    origins = np.broadcast_to(np.asarray(scope.given if scope.each_given else origin), count)
    return np.maximum(origins, 0.0 if scope.paths is None else scope.paths.starts)


def observed_samples(result: Result) -> list[Observations]:
    """The rows of each group, or else of each of the scope's subgroups, as the user gave them."""
    if not result.scope.within or result.scope.over is not None:
        return result.cohort.observed_groups()
    data, labels = result.data, populations(result)[0]
    if result.cohort.levels and data.group_name not in result.scope.within:
        labels = labels.set_axis([data.group_name, *result.scope.within], axis=1)
    halves = (replace(data, group=rows * 1, levels=(0, 1), covariates=None) for rows in rows_with(data, labels))
    return [half.of_group(1) for half in halves]


def pairs(result: Result, group: Any, reference: Any) -> tuple[pd.DataFrame, list[list[Population]]]:
    """The two sides of a contrast, with a row of labels: for each subgroup, or for each path that they are set in."""
    cohort, scope, choices = result.cohort, result.scope, pair_of(result, group, reference)
    if scope.within and not cohort.variables:
        raise DataError("Without covariates, the only subgroups are the groups that are compared. Leave out within.")
    if names := _paths_compared(result, group, reference):
        assert scope.paths is not None
        everyone = scope.paths.subjects(cohort)
        labels, sides = pd.DataFrame(index=[0]), [[everyone[level_index(names, choice)]] for choice in choices]
    elif scope.paths is not None:
        for choice in choices:
            cohort.choose(choice)  # This refuses a variable or a level that the fit lacks.
        values = [
            choice if isinstance(choice, Mapping) else {str(result.data.group_name): choice} for choice in choices
        ]
        labels, sides = scope.paths.labels, [scope.paths.subjects(cohort, each) for each in values]
    elif scope.averages_anew:
        labels, rosters = scope.subgroups(cohort.roster)
        sides = [[cohort.choose(choice, roster) for roster in rosters] for choice in choices]
    else:
        labels, sides = pd.DataFrame(index=[0]), [[cohort.choose(choice)] for choice in choices]
    return labels, [[population_of(result, side) for side in pair] for pair in zip(*sides, strict=True)]


def _paths_compared(result: Result, group: Any, reference: Any) -> tuple[Level, ...]:
    """The paths' names, if it is two of them that are compared, and not each one under two choices."""
    paths = result.scope.paths
    names = () if paths is None or len(paths.labels) < 2 else tuple(paths.labels.iloc[:, 0].tolist())
    named = [side for side in (group, reference) if side is not None]
    if any(isinstance(side, Mapping) for side in named):
        return ()
    return names if not result.cohort.levels or {*map(str, named)} <= {*map(str, names)} else ()


def pair_of(result: Result, group: Any, reference: Any) -> tuple[Any, Any]:
    """Of two groups, either or both may go unnamed. The first is then the reference."""
    levels = _paths_compared(result, group, reference) or result.cohort.levels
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
