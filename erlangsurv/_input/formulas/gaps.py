"""missing="indicator": a missing number gets the median and a flag, and a missing label gets a level of its own.

That suits prediction, where new subjects have gaps for the same reasons as the old. It biases the effects.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from erlangsurv._contents import require
from erlangsurv._errors import DataError
from erlangsurv._input.formulas.encoder import Encoding, Variable, Variables
from erlangsurv._record import note
from erlangsurv._types import BoolArray, FloatArray

MISSING_LEVEL = "(missing)"
FLAG_LEVELS = ("no", "yes")
_MOST_COMBINATIONS = 10_000
# What stands in for each variable where a new row lacks it: a number's median, or the shares of a factor's levels.
StandIns = dict[str, float | list[float]]


def flag_name(name: str) -> str:
    return f"{name} {MISSING_LEVEL}"


def with_missing_level(variable: Variable) -> Variable:
    """A factor, whose gaps become its last level."""
    values, levels = variable
    levels = levels if MISSING_LEVEL in levels else (*levels, MISSING_LEVEL)
    return Variable(np.where(np.isnan(values), levels.index(MISSING_LEVEL), values), levels)


def fill_gaps(variables: Variables, weight: FloatArray) -> tuple[Variables, StandIns]:
    """The variables without gaps, and after them a flag for each number that had some. Factors have their level."""
    filled, flags, done = dict(variables), {}, []
    stand_ins: StandIns = {}
    for name, (values, levels) in variables.items():
        gaps = values == levels.index(MISSING_LEVEL) if MISSING_LEVEL in levels else np.isnan(values)
        if gaps.all():
            raise DataError(f"The covariate {name!r} is missing in every row. Leave it out.")
        rows = f"{gaps.sum():,} row{'s' * int(gaps.sum() > 1)} without {name!r}"
        if levels:
            stand_ins[name] = (np.bincount(values.astype(int), weight) / weight.sum()).tolist()
            done += [f"{rows} got the level {MISSING_LEVEL!r}"] * bool(gaps.any())
            continue
        median = stand_ins[name] = float(np.quantile(values[~gaps], 0.5, weights=weight[~gaps], method="inverted_cdf"))
        if gaps.any():
            if flag_name(name) in variables:
                raise DataError(
                    f"The flag for gaps in {name!r} needs the name {flag_name(name)!r}. Rename that column."
                )
            filled[name] = Variable(np.where(gaps, median, values))
            flags[flag_name(name)] = Variable(gaps.astype(float), FLAG_LEVELS)
            done.append(f"{rows} got its median, {median:.4g}, and a flag")
    if done:
        note(f"Gaps were filled for prediction, so the effects are not for inference: {'; '.join(done)}.")
    return filled | flags, stand_ins


@dataclass(frozen=True)
class Flagged:
    """An `Encoding` with one more column for each of the `flags`."""

    inner: Encoding
    flags: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.inner.names, *self.flags)

    @property
    def sources(self) -> tuple[tuple[str, ...], ...]:
        return (*self.inner.sources, *((flag,) for flag in self.flags))

    @property
    def references(self) -> Mapping[str, int]:
        return self.inner.references

    def matrix(self, variables: Variables) -> FloatArray:
        return np.column_stack([self.inner.matrix(variables), *(variables[flag].values for flag in self.flags)])


def unknown_rows(variables: Variables) -> BoolArray:
    return np.logical_or.reduce([np.isnan(variable.values) for variable in variables.values()])


def possible_rows(variables: Variables, row: int, stand_ins: StandIns) -> tuple[Variables, FloatArray]:
    """A row whose level of some factors is unknown, as each combination of levels, with its share of the data."""
    unknown = [name for name, variable in variables.items() if np.isnan(variable.values[row])]
    shares = [np.asarray(stand_ins[name]) for name in unknown]
    if math.prod(map(len, shares)) > _MOST_COMBINATIONS:
        raise DataError(f"A row of newdata has no known level of {len(unknown)} factors: too many to average over.")
    codes = np.array(list(itertools.product(*(range(len(each)) for each in shares))))
    share = np.prod([each[column] for each, column in zip(shares, codes.T, strict=True)], axis=0)
    chosen = dict(zip(unknown, codes.T.astype(float), strict=True))
    rows = {k: Variable(chosen.get(k, np.full(share.size, x[row])), levels) for k, (x, levels) in variables.items()}
    return rows, share


def restore_stand_ins(saved: Any, variables: Variables, columns: tuple[str, ...]) -> StandIns | None:
    """Also checks that the variables are the encoder's `columns`, and then their flags."""
    numbers = [name for name in columns if saved is not None and not variables[name].levels]
    flags = [flag for flag in map(flag_name, numbers) if flag in variables and flag not in columns]
    require(tuple(variables) == (*columns, *flags), *(variables[flag].levels == FLAG_LEVELS for flag in flags))
    if saved is None:
        return None
    stand_ins: StandIns = {}
    for name, given in zip(columns, saved, strict=True):
        value, count = np.array(given, dtype=float), len(variables[name].levels)
        require(value.shape == ((count,) if count else ()), np.isfinite(value).all())
        require(not count or ((value > 0).all() and abs(value.sum() - 1) < 1e-6))
        stand_ins[name] = value.tolist()
    return stand_ins
