"""Covariates: the columns that a formula uses, and the standardised design matrix made from them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.columns import is_date, plain_label, read_labels, read_numbers, read_times, try_numbers
from erlangsurv._input.formula import Formula, alias, functions, parse_formula
from erlangsurv._input.table import Table
from erlangsurv._limits import MAX_COEFFICIENTS
from erlangsurv._types import FloatArray, Level


class Variable(NamedTuple):
    """Numbers, or a factor's codes as floats. NaN is missing."""

    values: FloatArray
    levels: tuple[Level, ...] = ()


Variables = dict[str, Variable]


def read_variable(table: Table, column: pd.Series, factor: bool) -> Variable:
    first = next(iter(column.dropna()), None)
    if not factor and is_date(first):
        raise DataError(f"The covariate {column.name!r} holds dates. Make it a number, such as years since the first.")
    if column.dtype.kind == "m":
        return Variable(read_times(table, column)[0])
    if not factor and not isinstance(column.dtype, pd.CategoricalDtype) and not isinstance(first, bool | np.bool_):
        values, other = try_numbers(table, column)
        if np.isfinite(values).sum() >= other.sum():
            remedy = f"Mend those cells, or write C({column.name}) if it is a factor."
            table.refuse(other, column, "text among its numbers", remedy)
            table.refuse(np.isinf(values), column, "infinite values", "A covariate must be finite.")
            return Variable(values)
    codes, levels = read_labels(table, column)
    return Variable(np.where(codes < 0, np.nan, codes), levels)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Everything else follows from the formula, its variables and the rows' weights, so only these are saved."""

    formula: str
    variables: Variables
    weight: FloatArray

    @cached_property
    def _parsed(self) -> Formula:
        return parse_formula(self.formula)

    @cached_property
    def _fitted(self) -> Any:
        import formulaic

        for name, variable in self.variables.items():
            if np.ptp(variable.values) == 0:
                raise DataError(f"The covariate {name!r} is constant, so it can have no effect. Leave it out.")
            if len(variable.levels) > MAX_COEFFICIENTS:
                raise DataError(
                    f"The factor {name!r} has {len(variable.levels):,} levels; the limit is {MAX_COEFFICIENTS}."
                )
        return self._evaluate(formulaic.Formula(self._parsed.code), self.variables)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The design's columns, without the intercept."""
        return tuple(self._parsed.readable(name) for name in self._fitted.columns[1:])

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        raw = self._fitted.to_numpy(dtype=float)[:, 1:]
        centre = np.average(raw, axis=0, weights=self.weight)
        return centre, np.sqrt(np.average((raw - centre) ** 2, axis=0, weights=self.weight))

    @property
    def spread(self) -> FloatArray:
        """What each column was divided by."""
        return self._moments[1]

    @cached_property
    def design(self) -> FloatArray:
        """(row, column), each column with mean 0 and standard deviation 1."""
        if len(self.names) >= MAX_COEFFICIENTS:
            raise DataError(f"The formula makes {len(self.names)} columns, and the limit is {MAX_COEFFICIENTS - 1}.")
        centre, spread = self._moments
        for name, constant in zip(self.names, spread <= 1e-13 * np.abs(centre), strict=True):
            if constant:
                raise DataError(f"The covariate {name!r} is constant, so it can have no effect. Leave it out.")
        design = (self._fitted.to_numpy(dtype=float)[:, 1:] - centre) / spread
        factor = np.linalg.qr(design / np.sqrt(len(design)))[1]
        for j, name in enumerate(self.names):
            if j >= len(factor) or abs(factor[j, j]) < 1e-7:
                parts = np.linalg.lstsq(design[:, :j], design[:, j], rcond=None)[0]
                others = listing(self.names[i] for i in np.flatnonzero(np.abs(parts) > 1e-6))
                raise DataError(f"The covariate {name!r} only repeats what is in {others}. Leave one of them out.")
        return design

    def design_for(self, variables: Variables) -> FloatArray:
        centre, spread = self._moments
        return (self._evaluate(self._fitted.model_spec, variables).to_numpy(dtype=float)[:, 1:] - centre) / spread

    def read(self, data: Any, complete: bool = True) -> Variables:
        """New values of the variables: a frame, or a dict of columns or of single values."""
        if isinstance(data, pd.Series | Mapping):
            size = max((len(value) for _, value in data.items() if np.ndim(value)), default=1)
            data = {name: value if np.ndim(value) else [value] * size for name, value in data.items()}
        table = Table(data, list(self.variables))
        for name in () if complete else table.frame.columns:
            if name not in self.variables:
                known = list(self.variables)
                raise DataError(f"{name!r} is not a covariate.{suggestion(name, known)} They are {listing(known)}.")
        names = list(self.variables if complete else table.frame.columns)
        return {
            name: self._read_one(table, table.column(name, "newdata"), self.variables[name].levels) for name in names
        }

    def frame(self, variables: Variables) -> pd.DataFrame:
        """The variables as users wrote them."""
        return pd.DataFrame(
            {
                name: pd.Index(list(levels))[values.astype(int)] if levels else values
                for name, (values, levels) in variables.items()
            }
        )

    @staticmethod
    def _read_one(table: Table, column: pd.Series, levels: tuple[Level, ...]) -> Variable:
        table.refuse(column.isna().to_numpy(), column, "missing values", "Every covariate needs a value.")
        if not levels:
            values = read_times(table, column)[0] if column.dtype.kind == "m" else read_numbers(table, column)
            table.refuse(~np.isfinite(values), column, "values that are not finite", "Every covariate needs a value.")
            return Variable(values)
        place: dict[Any, int] = {str(level): i for i, level in enumerate(levels)} | {v: i for i, v in enumerate(levels)}
        codes = np.array([place.get(plain_label(v), place.get(str(v), -1)) for v in column], dtype=float)
        table.refuse(
            codes < 0, column, "a level that the fit has not seen", f"The known ones are {listing(levels, 50)}."
        )
        return Variable(codes, levels)

    def _evaluate(self, formula: Any, variables: Variables) -> Any:
        from formulaic.errors import DataMismatchWarning

        columns = {}
        for i, name in enumerate(self._parsed.columns):
            values, levels = variables[name]
            columns[alias(i)] = pd.Categorical.from_codes(values.astype(int), list(levels)) if levels else values
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = formula.get_model_matrix(pd.DataFrame(columns), context=functions(), na_action="ignore")
        except Exception as error:
            raise DataError(
                f"Cannot evaluate the formula {self.formula!r}: {self._parsed.readable(str(error))}"
            ) from None
        for name in matrix.columns[~np.isfinite(matrix.to_numpy(dtype=float)).all(axis=0)]:
            rows = listing(np.flatnonzero(~np.isfinite(matrix[name].to_numpy(dtype=float))), 5)
            raise DataError(f"The term {self._parsed.readable(name)!r} is not finite in rows {rows} of those used.")
        return matrix
