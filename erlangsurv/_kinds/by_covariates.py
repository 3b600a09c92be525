"""Subjects told apart by their covariates. A grouping column is one of those."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.covariates import Variable
from erlangsurv._input.observations import Observations
from erlangsurv._input.table import Table
from erlangsurv._posterior.protocols import Subjects, Terms
from erlangsurv._types import FloatArray, IntArray, Level


def one_subject(x: FloatArray, group: int = 0) -> Subjects:
    return Subjects(np.array([group]), x[None], np.ones(1))


class ByCovariates:
    """A `Cohort` in which a choice means everyone in the data, with some covariates set."""

    draws_shown = 1000
    times_shown = 60
    footnote = " Curves are averaged over the covariates; each effect holds the others at typical values."
    caption = "Survival averaged over the observed covariates, with its 95% band."

    def __init__(self, data: Observations) -> None:
        assert data.covariates is not None
        self.data, self.covariates = data, data.covariates

    @property
    def levels(self) -> tuple[Level, ...]:
        name = self.data.group_name
        return () if name is None else self.covariates.variables[name].levels

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.covariates.variables)

    @property
    def description(self) -> str:
        return f"covariates {self.covariates.formula}"

    def choices(self) -> list[Any]:
        return list(self.levels) or [{}]

    def choose(self, choice: Any) -> Subjects:
        design, index = np.unique(self.terms_of(choice), axis=0, return_inverse=True)
        share = np.bincount(index.ravel(), self.data.weight) / self.data.weight.sum()
        return Subjects(np.zeros(len(design), dtype=np.int64), design, share)

    def read(self, newdata: Any) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        variables = self.covariates.read(newdata)
        plain = isinstance(newdata, Mapping | pd.Series)
        labels = self.covariates.frame(variables) if plain else Table(newdata, list(variables)).frame
        return labels.reset_index(drop=True), map(one_subject, self.covariates.design_for(variables))

    def patterns(self, rows: IntArray) -> tuple[list[Subjects], IntArray]:
        design, key = np.unique(self.covariates.design[rows], axis=0, return_inverse=True)
        return [one_subject(x) for x in design], key.ravel()

    def follow_up(self, subjects: Subjects) -> float:
        return self.data.follow_up

    def observed_groups(self) -> list[Observations]:
        data = self.data
        if data.group_name is not None:
            group = self.covariates.variables[data.group_name].values.astype(np.int64)
            data = replace(data, group=group, levels=self.levels, covariates=None)
        return [data.of_group(g) for g in range(data.n_groups)]

    def overlaid(self) -> list[Observations]:
        return []

    def checked(self) -> list[tuple[Any, Observations]]:
        return [({}, self.data)]

    def misfit_advice(self) -> str | None:
        if self.data.entry.any():
            return None  # Who is at risk then depends on the covariates, and the averaged curve need not match.
        return " If censoring depends on the covariates, it is the unadjusted estimate that is off."

    def no_pair(self) -> str:
        return "Name what to compare, as group={'name': value} and reference={'name': value}."

    def terms(self) -> Terms:
        return Terms(self.covariates.design, list(self.covariates.names), self.covariates.spread)

    def terms_of(self, choice: Any) -> FloatArray:
        """The design, had every row the values in `choice`, or the group that it names."""
        data, covariates = self.data, self.covariates
        if not isinstance(choice, Mapping):
            if data.group_name is None:
                name = self.variables[0]
                raise DataError(f"With covariates, group and reference are dicts of values, such as {{{name!r}: ...}}.")
            choice = {data.group_name: choice}
        variables = dict(covariates.variables)
        for name, (values, levels) in (covariates.read(choice, complete=False) if choice else {}).items():
            if values.size != 1:
                raise DataError(f"Give one value for {name!r}, not {values.size}.")
            variables[name] = Variable(np.full(len(data), values[0]), levels)
        return covariates.design_for(variables) if choice else covariates.design
