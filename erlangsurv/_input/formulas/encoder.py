"""What `Covariates` needs of any way to get from variables to a design's columns. A formula is one such way."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

import pandas as pd

from erlangsurv._input.formulas.limits import Limits
from erlangsurv._types import FloatArray, Level


class Variable(NamedTuple):
    """Numbers, or a factor's codes as floats. NaN is missing."""

    values: FloatArray
    levels: tuple[Level, ...] = ()


Variables = dict[str, Variable]


class Encoding(Protocol):
    """An encoder that has learnt its knots, centres and levels from the fitted rows."""

    @property
    def names(self) -> tuple[str, ...]:
        """The columns, without an intercept."""

    @property
    def sources(self) -> tuple[tuple[str, ...], ...]:
        """For each column, the variables that it is made from."""

    @property
    def references(self) -> Mapping[str, int]:
        """The code of a factor's reference level. A factor that is left out has 0."""

    def matrix(self, variables: Variables) -> FloatArray:
        """(row, column), not standardised. A row depends on no other row, so the rows may come in batches."""


@runtime_checkable
class Encoder(Protocol):
    @property
    def text(self) -> str:
        """The model's right side, for headlines."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The data's columns that become the variables."""

    @property
    def factors(self) -> frozenset[str]:
        """The columns to read as labels even if they hold numbers."""

    def learn(self, variables: Variables, limits: Limits) -> Encoding:
        """The caller checks the names against `limits`. They are here for work that could outgrow them sooner."""

    def prepare(self, frame: pd.DataFrame, complete: bool) -> pd.DataFrame:
        """New rows, with the variables that follow from their other columns."""

    def saved(self) -> dict[str, Any]:
        """Plain JSON, whose "kind" tells `saving.py` what to restore it with."""
