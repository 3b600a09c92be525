"""The hazard regression's effects: contrasts of its predictor, with the other covariates at typical values."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.basis import Basis, Predictor
from erlangsurv._model.grids import batches
from erlangsurv._model.ranks import TERMS
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.choice import by_covariates
from erlangsurv._posterior.cohorts.comparisons import subgroups, typical_design, with_effects
from erlangsurv._posterior.effects import RANKS, Effect, Profile, Subgroup
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.risk_sets import TimeAtRisk, time_at_risk
from erlangsurv._types import FloatArray

_PROFILE_RANKS = np.linspace(0.01, 0.99, 50)


def hazard_effects(data: Observations, basis: Basis, coefficients: FloatArray) -> list[Effect]:
    return HazardRatios(by_covariates(data), basis, coefficients).effects()


def _mean_waves(data: Observations, basis: Basis) -> FloatArray:
    """Over the event times."""
    if data.digest is not None:
        return data.digest.mean_waves
    return np.average(basis.waves(data.midpoint), axis=0, weights=data.weight * (~data.right_censored + 1e-9))


class HazardRatios:
    """Only values that were observed are ever put into the formula, since a design from R knows no others."""

    def __init__(self, cohort: ByCovariates, basis: Basis, coefficients: FloatArray) -> None:
        self.cohort, self.basis, self.coefficients = cohort, basis, coefficients
        self.covariates, self.mean_waves = cohort.covariates, _mean_waves(cohort.data, basis)

    def effects(self) -> list[Effect]:
        return [
            effect
            for name in with_effects(self.cohort)
            for subgroup in subgroups(self.cohort, name)
            for effect in self._of_variable(name, subgroup)
        ]

    def _of_variable(self, name: str, subgroup: Subgroup) -> list[Effect]:
        levels, (low, _, high) = self.covariates.variables[name].levels, self.cohort.quartiles(name)
        if levels:
            low, unit = self.covariates.reference(name), 1.0
            steps = {float(i): (str(label), str(levels[int(low)])) for i, label in enumerate(levels) if i != low}
        else:
            steps, unit = {high: (figure(high), figure(low))}, high - low
        level, swing = self._against(name, np.array(list(steps)), low, subgroup)
        mean, bend, profile = level + swing @ self.mean_waves, self._bend(name), partial(self._profile, name, subgroup)
        slope = not levels and not np.isin(self.covariates.variables[name].values, [low, high]).all()
        effects, everyone = [], Subjects(np.zeros(0, dtype=np.int64), np.zeros((0, 0)), np.zeros(0))
        for i, (value, text) in enumerate(steps.items()):
            compared = everyone._replace(values=((name, value), (name, low), *subgroup.values))
            risk_sets = [self._at_risk, *self.cohort.risk_sets(compared)]
            curve = mean[:, i] / unit, swing[:, i] / unit, self.basis.clock, self.mean_waves
            about: dict[str, Any] = {"subgroup": subgroup, "slope": slope, "codes": (value, low)}
            effects.append(Effect(name, text, unit, *curve, bend, risk_sets, profile, between=self._between, **about))
        return effects

    def _between(self, first: Subjects, second: Subjects) -> tuple[FloatArray, FloatArray]:
        """The predictor is linear in the basis's columns, so its mean is that of their means."""
        columns = np.array([self._mean_columns(first), self._mean_columns(second)])
        level, swing = (
            x[:, 0] - x[:, 1] for x in self.basis.combine(self.coefficients, columns, np.zeros(2, np.int64))
        )
        return level + swing @ self.mean_waves, swing

    def _mean_columns(self, subjects: Subjects) -> FloatArray:
        parts = (
            subjects.share[rows] @ self.basis.steady(subjects.design[rows], 0 * subjects.group[rows])
            for rows in batches(subjects.share.size, self.basis.size)
        )
        return np.sum(list(parts), axis=0)

    @cached_property
    def _at_risk(self) -> TimeAtRisk:
        return time_at_risk(self.cohort.data)

    def _against(self, name: str, values: FloatArray, reference: float, subgroup: Subgroup) -> Predictor:
        design = typical_design(self.cohort, name, np.append(reference, values), subgroup)
        level, swing = self.basis.predictor(self.coefficients, design, np.zeros(len(design), dtype=np.int64))
        return Predictor(level[:, 1:] - level[:, :1], swing[:, 1:] - swing[:, :1])

    def _bend(self, name: str) -> FloatArray:
        own = [b for b, column in enumerate(self.basis.bent) if self.covariates.sources[column] == (name,)]
        if not own:
            return np.zeros((1, 1))
        design, first = (
            typical_design(self.cohort, name, self.cohort.quantiles(name, RANKS), Subgroup()),
            self.basis.width.size + TERMS * own[0],
        )
        columns = self.basis.steady(design, np.zeros(len(design), dtype=np.int64))[:, first : first + TERMS]
        return self.coefficients[:, first : first + TERMS] @ (columns - columns.mean(axis=0)).T

    def _profile(self, name: str, subgroup: Subgroup) -> Profile:
        levels = self.covariates.variables[name].levels
        if levels:
            values, reference = np.arange(float(len(levels))), float(self.covariates.reference(name))
        else:
            low, reference, high = self.cohort.quartiles(name)
            values = np.unique(np.append(self.cohort.quantiles(name, _PROFILE_RANKS), [low, reference, high]))
        level, swing = self._against(name, values, reference, subgroup)
        labels, label = (list(levels), levels[int(reference)]) if levels else (values.tolist(), reference)
        return Profile(labels, label, level + swing @ self.mean_waves, not levels and values.size > 2)
