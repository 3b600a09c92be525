"""How large a design each regression model takes. docs/data.md states the limits."""

from typing import NamedTuple

from erlangsurv._errors import DataError
from erlangsurv._limits import MAX_COEFFICIENTS, MAX_REGRESSION_ROWS


class Limits(NamedTuple):
    """`wide` allows as many columns as rows, or more. `way_out` ends every refusal."""

    rows: int
    columns: int
    cells: int
    wide: bool
    way_out: str

    def check_rows(self, rows: int) -> None:
        if rows > self.rows:
            raise DataError(f"A fit with covariates takes at most {self.rows:,} rows, not {rows:,}. {self.way_out}")

    def check_columns(self, rows: int, columns: int, exact: bool = True) -> None:
        count = f"{'' if exact else 'at least '}{columns:,} columns"
        if columns > self.columns:
            raise DataError(f"The formula makes {count}, and the limit is {self.columns}. {self.way_out}")
        if rows * columns > self.cells:
            raise DataError(
                f"The formula makes {count} of {rows:,} rows, and the limit on rows times columns is "
                f"{self.cells:,}. {self.way_out}"
            )
        if exact and columns >= rows and not self.wide:
            raise DataError(f"The formula makes {count}, and {rows:,} rows are too few for so many. {self.way_out}")


HAZARD_LIMITS = Limits(2_000_000, 200, 100_000_000, True, "Use fewer terms, or a sample of the rows.")
LINEAR_LIMITS = Limits(
    MAX_REGRESSION_ROWS,
    MAX_COEFFICIENTS - 1,
    MAX_REGRESSION_ROWS * MAX_COEFFICIENTS,
    False,
    f"regress() takes up to {HAZARD_LIMITS.rows:,} rows, and up to {HAZARD_LIMITS.columns} columns.",
)
