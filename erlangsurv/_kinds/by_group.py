"""Subjects told apart by a group's label alone."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.registry import with_registry
from erlangsurv._posterior.nonparametric import has_intervals
from erlangsurv._posterior.populations import level_index
from erlangsurv._posterior.protocols import Subjects, Terms
from erlangsurv._posterior.risk_sets import Watch, watch
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level


def _member(g: int) -> Subjects:
    return Subjects(np.array([g]), np.zeros((1, 0)), np.ones(1))


@dataclass
class ByGroup:
    """A `Cohort` of one sample or of groups."""

    data: Observations
    draws_shown = sys.maxsize
    times_shown = 150
    footnote = ""
    caption = "Survival with its 95% band, beside the nonparametric estimate."

    @property
    def levels(self) -> tuple[Level, ...]:
        return self.data.levels

    @property
    def variables(self) -> tuple[str, ...]:
        return ()

    @property
    def description(self) -> str:
        return f"{len(self.levels)} groups by {self.data.group_name}" if len(self.levels) > 1 else "one sample"

    def choices(self) -> list[Any]:
        return list(self.levels) or [None]

    def choose(self, choice: Any) -> Subjects:
        return self._members(0 if choice is None and not self.levels else level_index(self.levels, choice))

    def counterpart(self, subjects: Subjects, reference: int) -> tuple[int, Subjects]:
        return int(subjects.group[0]), self._members(reference)

    def _members(self, g: int) -> Subjects:
        """With a life table they differ, by where they stand in it."""
        data = self.data
        if data.people is None:
            return _member(g)
        rows = data.first_rows[data.group[data.first_rows] == g]
        share = data.weight[rows] / data.weight[rows].sum()
        return Subjects(data.group[rows], np.zeros((rows.size, 0)), share, people=data.people.take(rows))

    @cached_property
    def seen(self) -> Observations:
        return with_registry(self.data, self.data.registry)

    def read(self, newdata: Any) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        raise DataError("newdata needs a fit with covariates. A fit of groups gives every group's curves without it.")

    def external(self) -> list[Subjects]:
        registry = self.data.registry
        if registry is None:
            return []
        if registry.people is None:
            return [self._members(g) for g in registry.group]
        return [_member(g)._replace(people=registry.people.take([i])) for i, g in enumerate(registry.group)]

    def patterns(self, rows: IntArray) -> tuple[list[Subjects], IntArray]:
        return [_member(g) for g in range(self.data.n_groups)], self.data.group[rows]

    def risk_sets(self, subjects: Subjects) -> list[Watch]:
        return [watch(self.seen, self.seen.group == subjects.group[0])]

    def divisions(self) -> Iterable[tuple[str, BoolArray]]:
        return ()

    def doubts(self) -> list[str]:
        return []

    def observed_groups(self) -> list[Observations]:
        return [self.data.of_group(g) for g in range(self.data.n_groups)]

    def overlaid(self) -> list[Observations]:
        return self.observed_groups()

    def checked(self) -> list[tuple[Any, Observations]]:
        return list(zip(self.choices(), self.observed_groups(), strict=True))

    def misfit_advice(self) -> str | None:
        return (
            ""
            if has_intervals(self.data)
            else f" If events heap at scheduled visits, give their intervals with {code('time_upper')}."
        )

    def no_pair(self) -> str:
        return f"This fit has only one group, so there is nothing to compare. Fit with {code('group=')}."

    def terms(self) -> Terms:
        names = [f"{level} vs {self.levels[0]}" for level in self.levels[1:]]
        return Terms(np.eye(self.data.n_groups)[self.data.group, 1:], names, np.ones(len(names)))

    def terms_of(self, choice: Any) -> FloatArray:
        return np.eye(self.data.n_groups)[self.choose(choice).group[:1], 1:]
