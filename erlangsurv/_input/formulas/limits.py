"""How large a design each regression model takes. docs/data.md states the limits."""

from typing import NamedTuple

from erlangsurv._errors import DataError
from erlangsurv._limits import MAX_COEFFICIENTS, MAX_REGRESSION_ROWS
from erlangsurv._spelling import code


class Limits(NamedTuple):
    """`wide` allows as many columns as rows, or more. `way_out` ends every refusal, with {} for `regress`."""

    rows: int
    columns: int
    cells: int
    wide: bool
    way_out: str

    @property
    def _advice(self) -> str:
        return self.way_out.format(code("regress()"))

    def check_rows(self, rows: int) -> None:
        if rows > self.rows:
            raise DataError(f"A fit with covariates takes at most {self.rows:,} rows, not {rows:,}. {self._advice}")

    def check_columns(self, rows: int, columns: int, exact: bool = True) -> None:
        count = f"{'' if exact else 'at least '}{columns:,} columns"
        if columns > self.columns:
            raise DataError(f"The formula makes {count}, and the limit is {self.columns}. {self._advice}")
        if rows * columns > self.cells:
            raise DataError(
                f"The formula makes {count} of {rows:,} rows, and the limit on rows times columns is "
                f"{self.cells:,}. {self._advice}"
            )
        if exact and columns >= rows and not self.wide:
            raise DataError(f"The formula makes {count}, and {rows:,} rows are too few for so many. {self._advice}")


HAZARD_LIMITS = Limits(2_000_000, 200, 100_000_000, True, "Use fewer terms, or a sample of the rows.")
LINEAR_LIMITS = Limits(
    MAX_REGRESSION_ROWS,
    MAX_COEFFICIENTS - 1,
    MAX_REGRESSION_ROWS * MAX_COEFFICIENTS,
    False,
    f"{{}} takes up to {HAZARD_LIMITS.rows:,} rows, and up to {HAZARD_LIMITS.columns} columns.",
)
