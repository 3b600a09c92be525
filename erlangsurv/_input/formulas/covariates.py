"""Covariates: the variables of a regression, and the standardised design matrix made from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.columns.numerals import means_unknown
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import (
    first_value,
    is_date,
    read_labels,
    read_times,
    try_numbers,
)
from erlangsurv._input.digest import NO_ROWS
from erlangsurv._input.formulas.encoder import Encoder, Encoding, Variable, Variables
from erlangsurv._input.formulas.formula_design import FormulaDesign
from erlangsurv._input.formulas.gaps import MISSING_LEVEL, Flagged, StandIns, flag_name
from erlangsurv._input.formulas.limits import HAZARD_LIMITS, LINEAR_LIMITS, Limits
from erlangsurv._input.formulas.new_values import read_level, read_number
from erlangsurv._types import FloatArray, IntArray, Level

_BATCH_CELLS = LINEAR_LIMITS.cells
_TWIN_CORRELATION = 0.99
# So few numbers beside "unknown" may well be the grades of a factor.
_MOST_GRADES = 10


def read_variable(table: Table, column: pd.Series, factor: bool, drop: bool) -> Variable:
    """With `drop`, a code such as "unknown" among numbers counts as missing."""
    first = first_value(column)
    if not factor and is_date(first):
        raise DataError(f"The covariate {column.name!r} holds dates. Make it a number, such as years since the first.")
    if column.dtype.kind == "m":
        return Variable(read_times(table, column)[0])
    if factor or isinstance(column.dtype, pd.CategoricalDtype) or isinstance(first, bool | np.bool_):
        return read_factor(table, column)
    values, other = try_numbers(table, column)
    if other.any():
        texts, numbers = pd.unique(column[other]), np.unique(values[np.isfinite(values)])
        coded = all(isinstance(text, str) and means_unknown(text) for text in texts)
        remedy = f"Mend those cells, or write C({column.name}) if it is a factor."
        if np.isfinite(values).sum() < other.sum() and not (coded and numbers.size > _MOST_GRADES):
            if numbers.size > (1 if coded else max(len(texts), 2)):
                warn(
                    f"The covariate {column.name!r} has numbers, but also text such as {listing(texts, 3)}, so each "
                    f"value became a level of a factor. {remedy}",
                    DataWarning,
                )
            return read_factor(table, column)
        remedy += " To leave those rows out, pass missing='drop'." * coded
        table.refuse(other & (not (coded and drop)), column, "text among its numbers", remedy)
    table.refuse(np.isinf(values), column, "infinite values", "A covariate must be finite.")
    return Variable(values)


def read_factor(table: Table, column: pd.Series) -> Variable:
    codes, levels = read_labels(table, column)
    return Variable(np.where(codes < 0, np.nan, codes), levels)


class _Standardised(NamedTuple):
    design: FloatArray
    centre: FloatArray
    spread: FloatArray
    correlation: FloatArray


class Covariates:
    """Everything else follows from the encoder, its variables and the rows' weights, so only these are saved."""

    def __init__(
        self,
        encoder: Encoder,
        variables: Variables,
        weight: FloatArray,
        limits: Limits = HAZARD_LIMITS,
        stand_ins: StandIns | None = None,
        scaling: FloatArray | None = None,
    ) -> None:
        """With missing="indicator" there are `stand_ins`, and the flags follow the encoder's own variables.

        Without the rows, the `variables` hold only quantiles, so the encoder must be taught and the `scaling` given.
        """
        self.encoder, self.variables, self.weight, self.limits = encoder, variables, weight, limits
        self.stand_ins, self.given_scaling = stand_ins, scaling

    @property
    def parts(self) -> tuple["Covariates", ...]:
        """Those of each imputation."""
        return (self,)

    def each(self, change: Callable[["Covariates"], "Covariates"]) -> "Covariates":
        """With each of the `parts` changed."""
        return change(self)

    @property
    def taught_encoder(self) -> Encoder:
        """The encoder with the knots, centres and levels that it learnt from these rows."""
        encoding = self._encoding.inner if isinstance(self._encoding, Flagged) else self._encoding
        if not isinstance(encoding, FormulaDesign):
            return self.encoder
        return replace(self.encoder, learnt=encoding.learnt)  # type: ignore[type-var]

    @property
    def scaling(self) -> FloatArray:
        """(2, column): each column's mean and standard deviation."""
        return np.array([self._standardised.centre, self.spread])

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """The variables that mark where a number was missing."""
        return tuple(name for name in self.variables if name not in self.encoder.columns)

    def marks_gaps(self, name: str) -> bool:
        """Variables are often missing in the same rows, so these may repeat each other and then share one effect."""
        return self.stand_ins is not None and (name in self.flags or MISSING_LEVEL in self.variables[name].levels)

    @property
    def distinct_columns(self) -> list[int]:
        """The columns of the design that must not repeat others."""
        return [j for j, sources in enumerate(self.sources) if not any(map(self.marks_gaps, sources))]

    @property
    def formula(self) -> str:
        return self.encoder.text

    @property
    def names(self) -> tuple[str, ...]:
        """The design's columns, without the intercept."""
        return self._encoding.names

    @property
    def sources(self) -> tuple[tuple[str, ...], ...]:
        """For each column of the design, the variables that it is made from."""
        return self._encoding.sources

    def reference(self, name: str) -> int:
        """The code of the level that a factor's other levels are compared with."""
        return self._encoding.references.get(name, 0)

    @property
    def design(self) -> FloatArray:
        """(row, column) in Fortran order, each column with mean 0 and standard deviation 1."""
        return self._standardised.design

    @property
    def spread(self) -> FloatArray:
        """What each column was divided by."""
        return self._standardised.spread

    @property
    def near_twins(self) -> tuple[tuple[str, str], ...]:
        """The pairs of columns that share no variable, and yet nearly repeat each other."""
        close = np.triu(np.abs(self._standardised.correlation) > _TWIN_CORRELATION, 1)
        pairs = [(i, j) for i, j in np.argwhere(close) if not set(self.sources[i]) & set(self.sources[j])]
        pairs = [pair for pair in pairs if set(pair) & set(self.distinct_columns)]
        return tuple((self.names[i], self.names[j]) for i, j in pairs)

    def take(self, rows: IntArray) -> "Covariates":
        """These rows, which may repeat, coded and standardised as all the rows were."""
        variables = {name: Variable(values[rows], levels) for name, (values, levels) in self.variables.items()}
        some = Covariates(self.encoder, variables, self.weight[rows], self.limits, self.stand_ins)
        some._encoding, some._standardised = self._encoding, self._standardised._replace(design=self.design[rows])
        return some

    def design_for(self, variables: Variables) -> FloatArray:
        matrix = self._matrix(variables)
        matrix -= self._standardised.centre
        matrix /= self.spread
        return matrix

    @property
    def subjects_design(self) -> FloatArray:
        """What `design_for` gives for the fitted rows."""
        return self.design

    def design_of(self, rows: IntArray, chosen: Mapping[str, float], variables: Variables | None = None) -> FloatArray:
        """Of these rows of the fitted variables, or of others, had they the `chosen` values."""
        return self.design_for(
            {
                name: Variable(np.full(rows.size, chosen[name]) if name in chosen else values[rows], levels)
                for name, (values, levels) in (variables or self.variables).items()
            }
        )

    @cached_property
    def _encoding(self) -> Encoding:
        rows, limits = len(next(iter(self.variables.values())).values), self.limits
        limits.check_rows(rows)
        for name, variable in self.variables.items():
            if np.ptp(variable.values) == 0:
                raise _constant(name)
            if len(variable.levels) > limits.columns + 1:
                raise DataError(
                    f"The factor {name!r} has {len(variable.levels):,} levels; the limit is {limits.columns + 1}."
                )
        encoding = self.encoder.learn(self.variables, limits)
        encoding = Flagged(encoding, self.flags) if self.flags else encoding
        if not encoding.names:
            raise DataError(f"The formula {self.formula!r} leaves no term to fit.")
        limits.check_columns(rows, len(encoding.names))
        return encoding

    @cached_property
    def _standardised(self) -> _Standardised:
        """A seeded fit's draws depend on the design's last bits, so keep the order of these sums."""
        if self.given_scaling is not None:
            return _Standardised(NO_ROWS, self.given_scaling[0], self.given_scaling[1], NO_ROWS)
        design = self._matrix(self.variables)
        centre, spread = np.empty((2, len(self.names)))
        for j, (name, column) in enumerate(zip(self.names, design.T, strict=True)):
            with np.errstate(all="ignore"):
                centre[j] = np.average(column, weights=self.weight)
                column -= centre[j]
                spread[j] = np.sqrt(np.average(column**2, weights=self.weight))
            if not np.isfinite(spread[j]):
                raise DataError(f"The covariate {name!r} is too large to square. Use a more ordinary unit.")
            if spread[j] <= 1e-13 * abs(centre[j]):
                raise _constant(name)
            column /= spread[j]
        share = self.weight / self.weight.sum()
        correlation: Any = sum((design[rows].T * share[rows]) @ design[rows] for rows in _batches(*design.shape))
        columns = self.distinct_columns
        if len(design) > len(columns) > 0 and np.linalg.eigvalsh(correlation[np.ix_(columns, columns)])[0] < 1e-6:
            _refuse_repeats(design[:, columns], tuple(self.names[j] for j in columns))
        return _Standardised(design, centre, spread, correlation)

    def _matrix(self, variables: Variables) -> FloatArray:
        matrix = np.empty((len(next(iter(variables.values())).values), len(self.names)), order="F")
        for rows in _batches(*matrix.shape):
            batch = {name: Variable(values[rows], levels) for name, (values, levels) in variables.items()}
            matrix[rows] = self._encoding.matrix(batch)
        for j in np.flatnonzero(~np.isfinite(matrix).all(axis=0)):
            places = listing(np.flatnonzero(~np.isfinite(matrix[:, j])), 5)
            raise DataError(f"The term {self.names[j]!r} is not finite in rows {places} of those used.")
        return matrix

    def read(self, data: Any, complete: bool = True, average: bool = False) -> Variables:
        """New values of the variables: a frame, or a dict of columns or of single values.

        With `average` and stand-ins, a level that the fit lacks comes back as NaN, for `possible_rows`.
        """
        table = table_of(data, list(self.variables))
        table.frame = self.encoder.prepare(table.frame, complete)
        for name in () if complete else table.frame.columns:
            if name not in self.variables:
                known = list(self.variables)
                raise DataError(f"{name!r} is not a covariate.{suggestion(name, known)} They are {listing(known)}.")
        found, filling = {}, self.stand_ins is not None
        for name in self.encoder.columns if complete else table.frame.columns:
            if levels := self.variables[name].levels:
                found[name] = read_level(table, name, levels, filling, filling and average)
            else:
                found |= read_number(table, name, (self.stand_ins or {}).get(name), flag_name(name) in self.flags)
        return {name: found[name] for name in self.variables} if complete else found

    def frame(self, variables: Variables) -> pd.DataFrame:
        """The variables as users wrote them: with their gaps, and without the flags."""
        columns = {}
        for name, (values, levels) in variables.items():
            if flag_name(name) in self.flags and flag_name(name) in variables:
                values = np.where(variables[flag_name(name)].values == 1, np.nan, values)
            if name not in self.flags:
                columns[name] = _labels(values, levels) if levels else values
        return pd.DataFrame(columns)


def _labels(codes: FloatArray, levels: tuple[Level, ...]) -> pd.Index:
    unknown = np.isnan(codes)
    return pd.Index([*levels, *[None] * bool(unknown.any())])[np.where(unknown, -1, codes).astype(int)]


def table_of(data: Any, wanted: Sequence[Any]) -> Table:
    """New rows, where a dict may mix columns and single values."""
    if isinstance(data, pd.Series | Mapping):
        size = max((len(value) for _, value in data.items() if np.ndim(value)), default=1)
        data = {name: value if np.ndim(value) else [value] * size for name, value in data.items()}
    return Table(data, wanted)


def _batches(rows: int, columns: int) -> Iterator[slice]:
    step = _BATCH_CELLS // columns
    return (slice(start, start + step) for start in range(0, rows, step))


def _constant(name: str) -> DataError:
    return DataError(f"The covariate {name!r} is constant, so it can have no effect. Leave it out.")


def _refuse_repeats(design: FloatArray, names: tuple[str, ...]) -> None:
    """The diagonal of QR's triangle is what each column adds to those before it."""
    factor: Any = design[:0]
    for rows in _batches(*design.shape):
        factor = np.linalg.qr(np.vstack([factor, design[rows] / np.sqrt(len(design))]), mode="r")
    for j in np.flatnonzero(np.abs(np.diag(factor)) < 1e-7):
        parts = np.linalg.lstsq(factor[:, :j], factor[:, j], rcond=None)[0]
        others = listing(names[i] for i in np.flatnonzero(np.abs(parts) > 1e-6))
        raise DataError(f"The covariate {names[j]!r} only repeats what is in {others}. Leave one of them out.")
