"""Whose survival a question is about: a group, new subjects, or everyone with some covariates set."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.covariates import Variable
from erlangsurv._input.observations import Observations
from erlangsurv._input.table import Table
from erlangsurv._model.regression import mixtures_at
from erlangsurv._posterior.lifetimes import Averaged, Lifetimes, Single
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray, Level


class Population(NamedTuple):
    lifetimes: Lifetimes
    follow_up: float

    def single(self) -> Single:
        """For questions about components, which an average over subjects does not have."""
        if not isinstance(self.lifetimes, Single):
            raise DataError("With covariates, each subject has components of their own. Say whose, with newdata.")
        return self.lifetimes


def group_levels(result: Result) -> tuple[Level, ...]:
    """The groups, also where the grouping column is one of a regression's covariates."""
    data = result.data
    if data.covariates is not None and data.group_name is not None:
        return data.covariates.variables[data.group_name].levels
    return data.levels


def choices(result: Result) -> list[Any]:
    """What to pass to `population` for each group; without groups, for everyone."""
    return list(group_levels(result)) or [None if result.data.covariates is None else {}]


def populations(result: Result, newdata: Any = None) -> tuple[pd.DataFrame, Iterator[Population]]:
    """A row of labels for each population, and the populations, made one at a time."""
    covariates, levels = result.data.covariates, group_levels(result)
    if newdata is None:
        labels = pd.DataFrame({"group": pd.Index(list(levels))}) if levels else pd.DataFrame(index=[0])
        return labels, (population(result, level) for level in choices(result))
    if covariates is None:
        raise DataError("newdata needs a fit with covariates. A fit of groups gives every group's curves without it.")
    variables = covariates.read(newdata)
    labels = (
        covariates.frame(variables)
        if isinstance(newdata, Mapping | pd.Series)
        else Table(newdata, list(variables)).frame
    )
    subjects = (Population(subject(result, x), result.data.follow_up) for x in covariates.design_for(variables))
    return labels.reset_index(drop=True), subjects


def subject(result: Result, x: FloatArray) -> Single:
    return Single(mixtures_at(result.draws, x), result.scale)


def population(result: Result, choice: Any) -> Population:
    """A group by its label; with covariates, everyone, with the values in the dict `choice` set."""
    data, covariates = result.data, result.data.covariates
    if covariates is None:
        g = 0 if choice is None and not data.levels else level_index(data.levels, choice)
        return Population(Single(result.draws.mixtures[g], result.scale), float(data.last_seen[data.group == g].max()))
    design, index = np.unique(design_with(result, choice), axis=0, return_inverse=True)
    if len(design) == 1:
        return Population(subject(result, design[0]), data.follow_up)
    share = np.bincount(index.ravel(), data.weight) / data.weight.sum()
    return Population(Averaged(result.draws, design, share, result.scale), data.follow_up)


def design_with(result: Result, choice: Any) -> FloatArray:
    """A regression's design, had every row the values in `choice`, or the group that it names."""
    data, covariates = result.data, result.data.covariates
    assert covariates is not None
    if not isinstance(choice, Mapping):
        if data.group_name is None:
            name = next(iter(covariates.variables))
            raise DataError(f"With covariates, group and reference are dicts of values, such as {{{name!r}: ...}}.")
        choice = {data.group_name: choice}
    variables = dict(covariates.variables)
    for name, (values, levels) in (covariates.read(choice, complete=False) if choice else {}).items():
        if values.size != 1:
            raise DataError(f"Give one value for {name!r}, not {values.size}.")
        variables[name] = Variable(np.full(len(data), values[0]), levels)
    return covariates.design_for(variables) if choice else covariates.design


def observed_groups(result: Result) -> list[Observations]:
    """Each group's rows as the user gave them."""
    data, levels = result.data, group_levels(result)
    if data.covariates is not None and data.group_name is not None:
        data = replace(
            data,
            group=data.covariates.variables[data.group_name].values.astype(np.int64),
            levels=levels,
            covariates=None,
        )
    return [data.of_group(g) for g in range(data.n_groups)]


def level_index(levels: tuple[Level, ...], label: Any) -> int:
    if len(levels) == 0:
        raise DataError("This fit has no groups. Fit with group= to compare some.")
    for spell in (lambda value: value, str):
        for g, level in enumerate(levels):
            if np.ndim(label) == 0 and spell(level) == spell(label):
                return g
    raise DataError(f"There is no group {label!r}.{suggestion(label, levels)} The groups are {listing(levels, 50)}.")


def pair_of(result: Result, group: Any, reference: Any) -> tuple[Any, Any]:
    """Of two groups, either or both may go unnamed. The first is then the reference."""
    levels = group_levels(result)
    if group is None or reference is None:
        if len(levels) != 2:
            if result.data.covariates is not None and not levels:
                raise DataError("Name what to compare, as group={'name': value} and reference={'name': value}.")
            if len(levels) < 2:
                raise DataError("This fit has only one group, so there is nothing to compare. Fit with group=.")
            raise DataError(
                f"Name the two groups to compare, with group= and reference=. They are {listing(levels, 50)}."
            )
        if reference is None:
            reference = levels[0 if group is None else 1 - level_index(levels, group)]
        if group is None:
            group = levels[1 - level_index(levels, reference)]
    if group == reference:
        raise DataError(f"group and reference are both {group!r}. Name two different ones.")
    return group, reference


def describe(choice: Any) -> str:
    return (
        ", ".join(f"{name} = {value}" for name, value in choice.items()) if isinstance(choice, Mapping) else str(choice)
    )
