"""The cohorts of a fit without its rows. They answer from its digest, and cannot average over the subjects."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from erlangsurv._input.digest import NO_ROWS, VALUE_RANKS, Digest
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.by_group import ByGroup
from erlangsurv._posterior.cohorts.roster import Roster
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.risk_sets import TimeAtRisk
from erlangsurv._types import FloatArray


def _digest(data: Observations) -> Digest:
    assert data.digest is not None
    return data.digest


def _seen(data: Observations) -> Observations:
    return replace(data, digest=_digest(data)._replace(follow_up=_digest(data).reach))


class DigestedGroups(ByGroup):
    @cached_property
    def seen(self) -> Observations:
        return _seen(self.data)

    def _members(self, g: int) -> Subjects:
        """Where they stand in a life table is known only if it is the same for all."""
        people = self.data.people
        if people is not None and not any(people.columns):
            people = replace(people, places=np.array([[place or 0.0 for place in people.fixed]]))
        return Subjects(np.array([g]), np.zeros((1, 0)), np.ones(1), people=people, start=self.data.origin)

    @cached_property
    def _at_risk(self) -> list[TimeAtRisk]:
        return [TimeAtRisk(*_digest(self.data).at_risk[None, g]) for g in range(self.data.n_groups)]

    def observed_groups(self) -> list[Observations]:
        return [self.data] * self.data.n_groups


class DigestedCovariates(ByCovariates):
    """Each variable's values are its quantiles at the `VALUE_RANKS`."""

    @cached_property
    def seen(self) -> Observations:
        return _seen(self.data)

    @cached_property
    def roster(self) -> Roster:
        variables = self.covariates.variables
        return Roster(variables, NO_ROWS, NO_ROWS, NO_ROWS, self.data.people, NO_ROWS, NO_ROWS)

    def _particular(self, roster: Roster) -> dict[str, float]:
        return dict(sorted(roster.shared_values().items()))

    def choose(self, choice: Any, roster: Roster | None = None) -> Subjects:
        """A choice that sets every variable is one subject. Of any other, only the risk sets can be had."""
        if roster is not None:
            return super().choose(choice, roster)
        data, values = self.data, self._values(choice)
        stratum = self._stratum_set(values)
        group = np.arange(data.n_groups) if stratum is None else np.array([stratum])
        if group.size > 1 or data.people is not None or not set(self.covariates.variables) <= set(values):
            return Subjects(group, NO_ROWS, NO_ROWS, tuple(values.items()))
        design = self.covariates.design_of(np.zeros(1, dtype=np.int64), values)
        return Subjects(group, design, np.ones(1), tuple(values.items()), start=data.origin)

    def quartiles(self, name: str) -> tuple[float, float, float]:
        low, middle, high = _digest(self.data).quartiles[name]
        return low, middle, high

    def quantiles(self, name: str, ranks: FloatArray) -> FloatArray:
        """The nearest that were kept."""
        return self.covariates.variables[name].values[np.abs(ranks[:, None] - VALUE_RANKS).argmin(axis=1)]

    def observed_groups(self) -> list[Observations]:
        return [self.data] * max(len(self.levels), 1)

    @cached_property
    def fixed_by_strata(self) -> dict[str, FloatArray]:
        return _digest(self.data).fixed_by_strata

    def _at_risk(self, name: str | None, value: float) -> TimeAtRisk:
        return self._risk_sets.setdefault((name, value), TimeAtRisk(*_digest(self.data).at_risk[name, value]))

    @cached_property
    def _factors(self) -> dict[str, tuple[float, ...]]:
        known = _digest(self.data).at_risk
        return {name: tuple(value for whose, value in known if whose == name) for name in self.covariates.variables}
