"""Subjects told apart by their covariates. A grouping column is one of those."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._distinct import distinct_rows
from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import plain_label
from erlangsurv._input.formulas.covariates import Variable, table_of
from erlangsurv._input.formulas.encoder import Variables
from erlangsurv._input.formulas.gaps import possible_rows, unknown_rows
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import People
from erlangsurv._input.outside.registry import line_people, with_registry
from erlangsurv._posterior.cohorts.averages import average_of
from erlangsurv._posterior.cohorts.named_clusters import in_named_clusters
from erlangsurv._posterior.cohorts.roster import Roster, first_of_each, new_weights, read_dividers, roster_of
from erlangsurv._posterior.cohorts.weak_terms import factor_codes
from erlangsurv._posterior.labels import how_to_name_a_pair
from erlangsurv._posterior.protocols import Subjects, Terms
from erlangsurv._posterior.risk_sets import NOBODY, TimeAtRisk, time_at_risk
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray, Level

# Some of any new population lie past the fitted range of a number. More than this share is worth a warning.
_OUTSIDE = 0.1


def one_subject(x: FloatArray, group: int = 0) -> Subjects:
    return Subjects(np.array([group]), x[None], np.ones(1))


class ByCovariates:
    """A `Cohort` in which a choice means everyone in the data, with some covariates or the stratum set."""

    def __init__(self, data: Observations) -> None:
        assert data.covariates is not None
        self.data, self.covariates = data, data.covariates
        self._risk_sets: dict[tuple[str | None, float], TimeAtRisk] = {}
        self._quartiles: dict[str, tuple[float, float, float]] = {}

    @property
    def levels(self) -> tuple[Level, ...]:
        name = self.data.group_name
        return () if name is None else self.covariates.variables[name].levels

    @property
    def variables(self) -> tuple[str, ...]:
        others = [self.data.strata_name, *(self.data.people.columns if self.data.people else ())]
        return tuple(dict.fromkeys([*self.covariates.encoder.columns, *filter(None, others)]))

    def choices(self) -> list[Any]:
        return list(self.levels) or [{}]

    def choose(self, choice: Any, roster: Roster | None = None) -> Subjects:
        """Each subject counts once, with the covariates of its first row."""
        return self.average(self._values(choice), roster or self.roster)

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.data)

    def counterpart(self, subjects: Subjects, reference: int) -> tuple[int, Subjects]:
        name, values = str(self.data.group_name), dict(subjects.values)
        if name not in values:
            raise DataError(f"A projection is for one group at a time. Give a value for {name!r} too.")
        own, values[name] = int(values[name]), float(reference)
        if subjects.rows is None and not set(self.covariates.variables) <= set(values):
            raise DataError("A projection of a new subject needs a known level of each factor.")
        rows = np.zeros(1, dtype=np.int64) if subjects.rows is None else subjects.rows
        design = self.covariates.design_of(rows, values, subjects.variables)
        return own, subjects._replace(design=design, values=tuple(values.items()))

    def average(self, values: dict[str, float], roster: Roster) -> Subjects:
        """Over these subjects, had they these values. Those who are then alike are taken together."""
        data, rows, people = self.data, roster.rows, self._people(values, roster)
        design = self.covariates.design_of(rows, values, roster.variables) if values else roster.design[rows]
        stratum = self._stratum_set(values)
        strata = roster.group[rows] if stratum is None else np.full(rows.size, stratum)
        columns = [strata, design, *([people.places] if people else [])]
        columns += [] if roster.members is None else [roster.members[rows]]
        values = self._particular(roster) | values
        if data.group_name in values and any(len(used) > 1 for used in self.covariates.sources):
            # Those who are alike in this group may differ in another.
            variables = [pair for each in (roster.variables, *roster.imputed) for pair in each.items()]
            columns += [x.values[rows] for name, x in variables if name not in values]
        kept, index = distinct_rows(np.column_stack(columns))
        weight = np.bincount(index, roster.weight[rows]).astype(float)
        return average_of(data, roster, rows[kept], weight, np.ascontiguousarray(design[kept]))._replace(
            group=strata[kept].astype(np.int64), values=tuple(values.items()), people=people and people.take(kept)
        )

    def _particular(self, roster: Roster) -> dict[str, float]:
        """The values that these subjects share and the data's do not. Their curves rest on the rows with those."""
        if roster is self.roster:
            return {}
        return dict(sorted(roster.shared_values().items() - self.roster.shared_values().items()))

    def read_roster(self, rows: Any, within: tuple[str, ...]) -> Roster:
        """A population to average over. Like the data, it may have weights, and several rows for a subject."""
        data, table = self.data, table_of(rows, [*self.variables, *within])
        variables, weight = self.covariates.read(rows), new_weights(data, table)
        strata, dividers = np.zeros(len(table), dtype=np.int64), dict(variables)
        if data.strata_name is not None:
            codes, labels = pd.factorize(table.column(data.strata_name, "the strata"), use_na_sentinel=False)
            strata = np.array([self._stratum(label) for label in labels])[codes]
            dividers.setdefault(data.strata_name, Variable(strata.astype(float), data.levels))
        dividers |= read_dividers(table, [name for name in within if name not in dividers], "over")
        people, design = data.people and data.people.read_whole(table), self.covariates.design_for(variables)
        roster = Roster(variables, design, strata, weight, people, dividers, first_of_each(data, table, weight))
        self._warn_of_range(roster)
        return roster

    def _warn_of_range(self, roster: Roster) -> None:
        for name, (low, high) in self._ranges.items():
            values = roster.variables[name].values[roster.rows]
            if (share := np.average((values < low) | (values > high), weights=roster.weight[roster.rows])) > _OUTSIDE:
                warn(
                    f"In {share:.0%} of the rows of over, {name!r} lies outside the fitted range, {low:.4g} to "
                    f"{high:.4g}. For them the answer is an extrapolation.",
                    DataWarning,
                )

    def _people(self, values: dict[str, float], roster: Roster) -> People | None:
        """The subjects in the life table. Setting their age, sex or year moves them there too."""
        if roster.people is None:
            return None
        people = roster.people.take(roster.rows)
        for k, name in enumerate(people.columns):
            if name in values:
                variables = self.covariates.variables
                levels = variables[name].levels if name in variables else self.data.levels
                value = levels[int(values[name])] if levels else values[name]
                people.places[:, k] = people.place_of(k, value)
        return people

    @cached_property
    def seen(self) -> Observations:
        return with_registry(self.data, self.data.registry)

    def read(self, newdata: Any, own_times: bool = False) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        variables, name = self.covariates.read(newdata, average=True), self.data.strata_name
        # A row with an unknown level is averaged below, and has the first level until then.
        design = self.covariates.design_for(
            {key: Variable(np.nan_to_num(x), own) for key, (x, own) in variables.items()}
        )
        plain = isinstance(newdata, Mapping | pd.Series)
        labels = self.covariates.frame(variables) if plain else Table(newdata, self.variables).frame
        strata = np.zeros(len(design), dtype=np.int64)
        if name is not None:
            if name not in (newdata if plain else labels):
                raise DataError(
                    f"newdata needs the strata column {name!r}. Its levels are {listing(self.data.levels)}."
                )
            given = list(np.broadcast_to(np.array((newdata if plain else labels)[name], dtype=object), strata.shape))
            strata, labels = np.array([self._stratum(label) for label in given]), labels.assign(**{name: given})
        table = table_of(newdata, self.variables)
        people = self.data.people and self.data.people.read_whole(table)
        for column in self.variables:
            if column not in labels:
                labels[column] = table.column(column, "newdata").to_numpy()
        pairs, whole = [[(key, x) for x in v.values.tolist()] for key, v in variables.items()], np.ones(1)
        everyone = (
            Subjects(strata[i : i + 1], design[i : i + 1], whole, tuple(values), people and people.take([i]))
            for i, *values in zip(range(len(design)), *pairs, strict=True)
        )
        unknown = unknown_rows(variables)
        everyone = (self._averaged(who, variables, i) if unknown[i] else who for i, who in enumerate(everyone))
        return in_named_clusters(self.data, newdata, labels.reset_index(drop=True), everyone)

    def _averaged(self, who: Subjects, variables: Variables, row: int) -> Subjects:
        """A new subject whose level of a factor the fit has not seen is a mix of the levels that it has."""
        rows, share = possible_rows(variables, row, self.covariates.stand_ins or {})
        same, known = np.zeros(share.size, dtype=np.int64), tuple(pair for pair in who.values if not np.isnan(pair[1]))
        people = who.people and who.people.take(same)
        return Subjects(who.group[same], self.covariates.design_for(rows), share, known, people, self.data.origin)

    def external(self) -> list[Subjects]:
        registry, found = self.data.registry, []
        if registry is None:
            return []
        for i, (x, g) in enumerate(zip(self.covariates.design_for(registry.variables), registry.group, strict=True)):
            people, share = (None, np.ones(1)) if self.data.people is None else line_people(self.data, i)
            found.append(Subjects(np.full(share.size, g), np.tile(x, (share.size, 1)), share, people=people))
        return found

    def risk_sets(self, subjects: Subjects) -> list[TimeAtRisk]:
        """The rows of their strata, and of each level that was set. Nobody speaks for a number out of range."""
        found = [self._at_risk(None, g) for g in sorted(set(subjects.group.tolist()))]
        for name, value in subjects.values:
            if value in self._factors.get(name, ()):
                found.append(self._at_risk(name, value))
            elif name in self._ranges and not self._ranges[name][0] <= value <= self._ranges[name][1]:
                found.append(NOBODY)
        return found

    def quartiles(self, name: str) -> tuple[float, float, float]:
        """Of the subjects' first rows, or the range if they agree. A factor's typical value is its commonest level."""
        if name not in self._quartiles:
            (everyone, levels), first = self.covariates.variables[name], self.data.first_rows
            values, weight = everyone[first], self.data.weight[first]
            low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], weights=weight, method="inverted_cdf")
            middle = float(np.bincount(values.astype(int), weight).argmax()) if levels else middle
            self._quartiles[name] = (low, middle, high) if low < high else (everyone.min(), middle, everyone.max())
        return self._quartiles[name]

    def quantiles(self, name: str, ranks: FloatArray) -> FloatArray:
        values = self.covariates.variables[name].values
        return np.quantile(values, ranks, weights=self.data.weight, method="inverted_cdf")

    def observed_groups(self) -> list[Observations]:
        data = self.data
        if data.group_name is not None:
            group = self.covariates.variables[data.group_name].values.astype(np.int64)
            data = replace(data, group=group, levels=self.levels, covariates=None)
        elif data.levels:
            return [data]
        return [data.of_group(g) for g in range(data.n_groups)]

    def terms(self, choice: Any = None) -> Terms:
        """For a choice, the design of each subject's first row, had it those values."""
        design = self.covariates.design
        if choice is not None:
            design = self.covariates.parts[0].design_of(self.data.first_rows, self._values(choice))
        return Terms(design, list(self.covariates.names), self.covariates.spread)

    def _values(self, choice: Any) -> dict[str, float]:
        data = self.data
        if not isinstance(choice, Mapping):
            if data.group_name is None:
                advice = how_to_name_a_pair(self.variables)
                raise DataError(f"With covariates, group and reference hold covariates' values. {advice}")
            choice = {data.group_name: choice}
        others = {name: value for name, value in choice.items() if name != data.strata_name}
        chosen = {name: float(self._stratum(choice[name])) for name in choice if name not in others}
        for name, (values, _) in (self.covariates.read(others, complete=False) if others else {}).items():
            if values.size != 1:
                raise DataError(f"Give one value for {name!r}, not {values.size}.")
            chosen[name] = float(values[0])
        if data.strata_name in chosen:
            stratum = int(chosen[data.strata_name])
            return chosen | {name: float(values[stratum]) for name, values in self.fixed_by_strata.items()}
        for name in chosen.keys() & self.fixed_by_strata.keys():
            raise DataError(f"{name!r} goes with the stratum. Give a level of {data.strata_name!r} in its place.")
        return chosen

    @cached_property
    def fixed_by_strata(self) -> dict[str, FloatArray]:
        """The variables that only give other effects a value for each stratum, with their value in each."""
        if self.data.strata_name is None:
            return {}
        group, leaders = self.data.group, np.unique(self.data.group, return_index=True)[1]
        variables = self.covariates.variables.items()
        return {name: x[leaders] for name, (x, _) in variables if np.array_equal(x, x[leaders][group])}

    def _stratum_set(self, values: dict[str, float]) -> int | None:
        name = self.data.strata_name
        if name not in values:
            return None
        if name in self.fixed_by_strata:
            return int(np.argmax(self.fixed_by_strata[name] == values[name]))
        return int(values[name])

    def _stratum(self, label: Any) -> int:
        levels = self.data.levels
        for g, level in enumerate(levels):
            if np.ndim(label) == 0 and not pd.isna(label) and (level == plain_label(label) or str(level) == str(label)):
                return g
        raise DataError(f"{self.data.strata_name!r} has no level {literal(label)}. It has {listing(levels, 50)}.")

    def _at_risk(self, name: str | None, value: float) -> TimeAtRisk:
        """Of the rows in which a variable, or without a name the stratum, has this value."""
        if (name, value) not in self._risk_sets:
            column: np.ndarray = self.seen.group if name is None else self.covariates.variables[name].values
            registry = self.data.registry
            if name is not None and registry is not None:
                column = np.append(column, registry.variables[name].values[registry.sources])
            self._risk_sets[name, value] = time_at_risk(self.seen, column == value)
        return self._risk_sets[name, value]

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (values.min(), values.max()) for name, (values, _) in self.covariates.variables.items()}

    @cached_property
    def _factors(self) -> dict[str, tuple[float, ...]]:
        return factor_codes(self.covariates)
