"""Whatever holds the user's data, as named columns whose rows an error can point to."""

import os
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, one_of, suggestion
from erlangsurv._input.files.formats import read_file
from erlangsurv._input.files.sheet import FileRequest, Sheet, folded
from erlangsurv._input.files.workbook import UNCALCULATED
from erlangsurv._limits import MAX_ROWS
from erlangsurv._types import BoolArray

# What pandas makes of 0 in a SAS transport file.
_SAS_ZERO = 16.0**-65


class Table:
    """Rows go by position. The other arguments are for a file, as in `FileRequest`.

    `names` are all the data's columns, of which `frame` may hold only the wanted ones. `sample` is None unless the
    cells came as text, from a delimited file or a workbook. `codes` and `title` are as in `Sheet`.
    """

    def __init__(
        self,
        data: Any,
        wanted: Sequence[Any] = (),
        encoding: str | None = None,
        decimal: str | None = None,
        narrow: bool = False,
        verbatim: Sequence[Any] = (),
        also: Sequence[Any] = (),
    ) -> None:
        self.from_file = isinstance(data, str | os.PathLike)
        self.decimal = None if decimal is None else one_of("decimal", decimal, ".,")
        if self.from_file:
            sheet = read_file(Path(data).expanduser(), FileRequest(wanted, encoding, decimal, narrow, verbatim, also))
        else:
            frame = _as_frame(data)
            sheet = Sheet(frame, list(frame.columns))
        self.frame, self.names, self.sample, self.delimiter, self.codes, self.title = sheet
        if not len(self.frame):
            raise DataError("The data have no rows.")
        if len(self.frame) > MAX_ROWS:
            raise DataError(f"The data have {len(self.frame):,} rows, and the limit is {MAX_ROWS:,}. Use weights.")

    def __len__(self) -> int:
        return len(self.frame)

    def has(self, name: Any) -> bool:
        return isinstance(name, Hashable) and len(self._places(name)) == 1

    def column(self, name: Any, argument: str) -> pd.Series:
        names = self.names
        if not isinstance(name, Hashable):
            raise DataError(f"{argument} must be the name of a column, not a {type(name).__name__}.")
        places = self._places(name)
        if len(places) > 1:
            raise DataError(f"The data have {len(places)} columns named {name!r}. Rename all but one.")
        if not places:
            hint = " If nothing is censored, pass event=None." if argument == "event" else ""
            raise DataError(
                f"There is no column {name!r} (for {argument}).{suggestion(name, names)} "
                f"The columns are {listing(names, 20)}.{hint}"
            )
        column = self.frame.iloc[:, places[0]]
        if self.sample is not None and self.delimiter is None:
            remedy = "Open the workbook in a spreadsheet program and save it, so that the values are stored."
            self.refuse((column == UNCALCULATED).to_numpy(), column, "formulas without a value", remedy)
        if column.dtype == float and (zeros := column.to_numpy() == _SAS_ZERO).any():
            return column.mask(zeros, 0.0)
        return column

    def find(self, *names: str) -> pd.Series | None:
        """The first of these columns that the data have, in any case. It is for columns that no argument named."""
        places = {folded(name): i for i, name in enumerate(self.frame.columns)}
        return next((self.frame.iloc[:, places[folded(name)]] for name in names if folded(name) in places), None)

    def _places(self, name: Hashable) -> list[int]:
        names = list(self.frame.columns)
        spelling = unicodedata.normalize("NFC", name).strip() if self.from_file and isinstance(name, str) else name
        places = [i for i, other in enumerate(names) if other == spelling]
        if not places and self.from_file:
            places = [i for i, other in enumerate(names) if str(other).casefold() == str(spelling).casefold()]
        return places

    def rows(self, where: BoolArray) -> str:
        """The first few of these rows, as the user would find them."""
        places, index = np.flatnonzero(where), self.frame.index
        word = index.name if index.name in ("line", "row") else "row"
        shown = index[places[:5]] if index.name == word else places[:5]
        text = f"{word}{'s' * (places.size > 1)} {', '.join(map(str, shown))}"
        text += f" and {places.size - 5:,} more" if places.size > 5 else ""
        if index.name != word and list(index[places[:5]]) != list(shown):
            text += f" (counting from 0; index {listing(index[places[:5]])})"
        return text

    def refuse(self, where: BoolArray, column: pd.Series, problem: str, remedy: str) -> None:
        """Raise if there is any such row."""
        if where.any():
            values = listing(pd.unique(column[where].iloc[:100]), 3)
            raise DataError(f"Column {column.name!r} has {problem} in {self.rows(where)}: {values}. {remedy}")


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        return _as_frame(data.to_pandas())
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not isinstance(data, Mapping):
        raise DataError(f"data must be a DataFrame, a dict of arrays or a file's path, not a {type(data).__name__}.")
    columns = {name: _as_series(name, values) for name, values in data.items()}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(column):,}" for name, column in columns.items())
        raise DataError(f"The columns differ in length: {lengths}.")
    indexed = [name for name, values in data.items() if isinstance(values, pd.Series)]
    for name in indexed[1:]:
        if not data[name].index.equals(data[indexed[0]].index):
            raise DataError(
                f"The Series {indexed[0]!r} and {name!r} have different indexes, so their rows may not match. "
                "Join them in one DataFrame, or pass their .to_numpy() to go by position."
            )
    return pd.DataFrame({name: column.reset_index(drop=True) for name, column in columns.items()})


def _as_series(name: Any, values: Any) -> pd.Series:
    if isinstance(values, pd.DataFrame | np.ndarray) and values.ndim == 2 and values.shape[1] == 1:
        values = values.iloc[:, 0] if isinstance(values, pd.DataFrame) else values[:, 0]
    try:
        return pd.Series(values.to_pandas() if hasattr(values, "to_pandas") else values)
    except (TypeError, ValueError):
        raise DataError(f"Column {name!r} must be one-dimensional: a list, an array or a Series.") from None
