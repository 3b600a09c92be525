"""Subjects told apart by a group's label alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.formulas.covariates import table_of
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.registry import line_people, with_registry
from erlangsurv._posterior.cohorts.averages import average_of
from erlangsurv._posterior.cohorts.named_clusters import in_named_clusters, named_column
from erlangsurv._posterior.cohorts.roster import Roster, roster_of
from erlangsurv._posterior.labels import level_index
from erlangsurv._posterior.protocols import Subjects, Terms
from erlangsurv._posterior.risk_sets import TimeAtRisk, time_at_risk
from erlangsurv._types import Level


def _member(g: int) -> Subjects:
    return Subjects(np.array([g]), np.zeros((1, 0)), np.ones(1))


@dataclass
class ByGroup:
    """A `Cohort` of one sample or of groups."""

    data: Observations

    @property
    def levels(self) -> tuple[Level, ...]:
        return self.data.levels

    @property
    def variables(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.data)

    def choices(self) -> list[Any]:
        return list(self.levels) or [None]

    def choose(self, choice: Any, roster: Roster | None = None) -> Subjects:
        """Here a roster can only be one group's subjects."""
        if roster is not None and choice == {}:
            return self._members(int(roster.group[roster.rows[0]]))
        return self._members(0 if choice is None and not self.levels else level_index(self.levels, choice))

    def counterpart(self, subjects: Subjects, reference: int) -> tuple[int, Subjects]:
        return int(subjects.group[0]), self._members(reference)

    def _members(self, g: int) -> Subjects:
        """With a life table they differ, by where they stand in it."""
        data = self.data
        if data.people is None:
            return _member(g)
        rows = data.first_rows[data.group[data.first_rows] == g]
        return average_of(data, self.roster, rows, data.weight[rows], np.zeros((rows.size, 0)))

    @cached_property
    def seen(self) -> Observations:
        return with_registry(self.data, self.data.registry)

    def read(self, newdata: Any, own_times: bool = False) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        """With a frailty, rows may name their cluster, and their group if there are groups."""
        data, name = self.data, self.data.group_name
        if own_times:
            return self._read_members(newdata)
        if data.clustering is None or not data.clustering.frailty:
            raise DataError(
                "newdata needs a fit with covariates. A fit of groups gives every group's curves without it."
            )
        needed = [data.clustering.column, *([] if name is None else [name])]
        columns = [named_column(newdata, column) for column in needed]
        if not all(columns):
            raise DataError(f"newdata needs rows with {listing(needed)}. Without it, curves are for a new cluster.")
        groups = [None] if name is None else columns[1] or []
        labels = pd.DataFrame(index=[0]) if name is None else pd.DataFrame({name: groups})
        return in_named_clusters(data, newdata, labels, [self.choose(group) for group in groups])

    def _read_members(self, newdata: Any) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        data, table = self.data, table_of(newdata, [self.data.group_name] if self.levels else [])
        everyone = [_member(0)] * len(table)
        if self.levels:
            codes, labels = pd.factorize(table.column(data.group_name, "each row's group"), use_na_sentinel=False)
            members = [_member(level_index(self.levels, label)) for label in labels]
            everyone = [members[k] for k in codes]
        if data.people is not None:
            people = data.people.read_whole(table)
            everyone = [who._replace(people=people.take([i])) for i, who in enumerate(everyone)]
        return in_named_clusters(data, table.frame, table.frame.reset_index(drop=True), everyone)

    def external(self) -> list[Subjects]:
        registry = self.data.registry
        if registry is None:
            return []
        if self.data.people is None:
            return [_member(g) for g in registry.group]
        lines = ((g, *line_people(self.data, i)) for i, g in enumerate(registry.group))
        return [
            Subjects(np.full(share.size, g), np.zeros((share.size, 0)), share, people=who) for g, who, share in lines
        ]

    def risk_sets(self, subjects: Subjects) -> list[TimeAtRisk]:
        return [self._at_risk[subjects.group[0]]]

    @cached_property
    def _at_risk(self) -> list[TimeAtRisk]:
        return [time_at_risk(self.seen, self.seen.group == g) for g in range(self.data.n_groups)]

    def observed_groups(self) -> list[Observations]:
        return [self.data.of_group(g) for g in range(self.data.n_groups)]

    def terms(self, choice: Any = None) -> Terms:
        names = [f"{level} vs {self.levels[0]}" for level in self.levels[1:]]
        group = self.data.group if choice is None else self.choose(choice).group[:1]
        return Terms(np.eye(self.data.n_groups)[group, 1:], names, np.ones(len(names)))
