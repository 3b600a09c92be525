"""Rows with R's labels. They are for display and for reading R's new rows, and are never saved."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Encoding, Variable, Variables
from erlangsurv._input.formulas.formula import Formula
from erlangsurv._input.formulas.limits import Limits
from erlangsurv._input.observations import Observations
from erlangsurv._input.r.language import formula_text
from erlangsurv._input.r.recipes import as_label, as_levels
from erlangsurv._types import FloatArray, Level


def with_r_labels(data: Observations) -> Observations:
    """A fit from Python, or from R in format 1, may have the levels True or 2.0, and a formula in Python."""
    covariates = data.covariates
    if covariates is not None and isinstance(covariates.encoder, Formula):
        covariates = covariates.each(_relabelled)
    coding = data.coding
    if coding is not None:
        logical = {"True": "TRUE", "False": "FALSE"}
        events, censored = (tuple(logical.get(x, x) for x in side) for side in (coding.events, coding.censored))
        coding = coding._replace(events=events, censored=censored)
    return replace(data, levels=_labels(data.levels), causes=_labels(data.causes), covariates=covariates, coding=coding)


def _relabelled(own: Covariates) -> Covariates:
    assert isinstance(own.encoder, Formula)
    variables = {name: Variable(x, _labels(levels)) for name, (x, levels) in own.variables.items()}
    encoder = _Relabelled(own.encoder, own.variables)
    return Covariates(encoder, variables, own.weight, own.limits, own.stand_ins, own.given_scaling)


def _labels(levels: tuple[Level, ...]) -> tuple[Level, ...]:
    labels = tuple(str(as_label(level)) for level in levels)
    return labels if len(set(labels)) == len(labels) else tuple(map(repr, levels))


@dataclass
class _Relabelled:
    """An `Encoder` and its `Encoding`, which give a formula the levels that it was written for."""

    formula: Formula
    variables: Variables

    @property
    def text(self) -> str:
        return formula_text(self.formula)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.formula.columns

    @property
    def factors(self) -> frozenset[str]:
        return self.formula.factors

    def saved(self) -> dict[str, Any]:
        return self.formula.saved()

    def prepare(self, frame: pd.DataFrame, complete: bool) -> pd.DataFrame:
        factors = [name for name, variable in self.variables.items() if variable.levels and name in frame]
        return frame.assign(**{name: as_levels(frame[name], _labels(self.variables[name].levels)) for name in factors})

    def learn(self, variables: Variables, limits: Limits) -> Encoding:
        self._encoding = self.formula.learn(self.variables, limits)
        return self

    @property
    def names(self) -> tuple[str, ...]:
        stems = [":".join(sources) for sources in self.sources]
        counts = Counter(stems)
        return tuple(f"{x}{stems[: i + 1].count(x)}" if counts[x] > 1 else x for i, x in enumerate(stems))

    @property
    def sources(self) -> tuple[tuple[str, ...], ...]:
        return self._encoding.sources

    @property
    def references(self) -> Mapping[str, int]:
        return self._encoding.references

    def matrix(self, variables: Variables) -> FloatArray:
        return self._encoding.matrix({k: Variable(x, self.variables[k].levels) for k, (x, _) in variables.items()})
