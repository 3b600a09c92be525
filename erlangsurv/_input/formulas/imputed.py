"""The covariates of several imputations of the same rows."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Variables
from erlangsurv._types import FloatArray, IntArray


class ImputedCovariates(Covariates):
    """They are described by the first of the `parts`, whose names, variables and `design` they have.

    Each part has its own values, knots and standardisation. So a design that is made for subjects has the columns of
    all the parts side by side, and each imputation's model reads its own.
    """

    def __init__(self, parts: Sequence[Covariates]) -> None:
        first = parts[0]
        super().__init__(first.encoder, first.variables, first.weight, first.limits, first.stand_ins)
        self._encoding, self._standardised = first._encoding, first._standardised
        self._parts = tuple(parts)

    @property
    def parts(self) -> tuple[Covariates, ...]:
        return self._parts

    def each(self, change: Callable[[Covariates], Covariates]) -> Covariates:
        return ImputedCovariates([change(part) for part in self.parts])

    def take(self, rows: IntArray) -> Covariates:
        return self.each(lambda part: part.take(rows))

    def design_for(self, variables: Variables) -> FloatArray:
        return np.hstack([part.design_for(variables) for part in self.parts])

    @cached_property
    def subjects_design(self) -> FloatArray:
        return np.hstack([part.design for part in self.parts])

    def design_of(self, rows: IntArray, chosen: Mapping[str, float], variables: Variables | None = None) -> FloatArray:
        others = None if variables is self.variables else variables
        return np.hstack([part.design_of(rows, chosen, others) for part in self.parts])


def with_values_of(covariates: Covariates, other: Covariates) -> Covariates:
    """Coded as they were, but with the other's quartiles and typical values."""
    changed = copy.copy(covariates)
    changed._encoding, changed._standardised = covariates._encoding, covariates._standardised
    changed.variables = other.variables
    return changed
