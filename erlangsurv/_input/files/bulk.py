"""Long text files: pandas reads the columns that are asked for, and gives what reading line by line would."""

import unicodedata
from typing import IO, Any

import numpy as np
import pandas as pd

from erlangsurv._input.columns.numerals import EVERY_DIGIT, MISSING, parse, proven_marks
from erlangsurv._input.files.records import scan_records
from erlangsurv._input.files.sheet import FileRequest, check_length, folded
from erlangsurv._input.files.source import Source

_CELLS_AT_ONCE = 500_000
# More distinct values in the sample than any factor may have levels.
_MEASURED = 250
_EMPTY = sorted({case(word) for word in MISSING for case in (str.lower, str.upper)} | {"NaN"})
# Where no decimal mark is proven, pandas must take neither, so that fractions come back as text.
_NO_MARK = "\x01"


def read_in_bulk(
    source: Source,
    encoding: str,
    delimiter: str,
    skipped: int,
    names: list[str],
    sample: list[list[Any]],
    request: FileRequest,
) -> pd.DataFrame | None:
    """The rows after `skipped` lines, or None if they must be read line by line.

    Measurements come back as numbers where the decimal mark is beyond doubt. All else stays text.
    """

    def body() -> IO[str]:
        stream = source.text(encoding)
        for _ in range(skipped):
            stream.readline()
        return stream

    with body() as stream:
        records = None if delimiter == " " else scan_records(stream, delimiter, len(names))
    if records is None:
        return None
    check_length(source.path, int(records.filled.sum()))
    # pandas fails on a last chunk of nothing but empty lines.
    lines, filled = (part[: np.flatnonzero(records.filled)[-1] + 1] for part in records)
    places, verbatim = request.places(names), set(map(folded, request.verbatim))
    marks = {request.decimal} if request.decimal else proven_marks(sample[i] for i in places)
    decimal = marks.pop() if len(marks) == 1 and marks != {delimiter} else _NO_MARK
    measured = {i for i in places if folded(names[i]) not in verbatim and _is_measured(sample[i], decimal)}
    options = {"sep": delimiter, "decimal": decimal, "names": range(len(names)), "usecols": places}
    columns = None
    while columns is None:
        with body() as stream:
            try:
                columns = _read_columns(stream, options, measured, len(lines))
            except ValueError:
                return None
    index = pd.Index(lines + skipped, name="line", copy=False)
    series = [pd.Series(columns[i], index, dtype=columns[i].dtype, name=names[i], copy=False) for i in places]
    frame = pd.DataFrame(dict(enumerate(series)), copy=False)
    frame.columns = pd.Index([names[i] for i in places])
    return frame if filled.all() else frame[filled]


def _is_measured(cells: list[str], decimal: str) -> bool:
    values = set(cells)
    return len(values) > _MEASURED and all(parse(value, decimal) is not None for value in values)


def _read_columns(
    stream: IO[str], options: dict[str, Any], measured: set[int], rows: int
) -> dict[int, np.ndarray] | None:
    """None if some of the `measured` columns hold other text after all. Those are then taken out of the set."""
    columns = {i: np.empty(rows, float if i in measured else object) for i in options["usecols"]}
    start = 0
    with pd.read_csv(
        stream,
        **options | EVERY_DIGIT,
        nrows=rows,
        header=None,
        index_col=False,
        dtype={i: object for i in columns if i not in measured},
        na_values=dict.fromkeys(measured, _EMPTY),
        keep_default_na=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        chunksize=max(_CELLS_AT_ONCE // len(options["names"]), 100),
    ) as chunks:
        for chunk in chunks:
            if textual := {i for i in measured if chunk[i].dtype.kind not in "if"}:
                measured -= textual
                return None
            for i, column in columns.items():
                column[start : start + len(chunk)] = chunk[i] if i in measured else _texts(chunk[i])
            start += len(chunk)
    if start != rows:
        raise ValueError("pandas found other records")
    return columns


def _texts(cells: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(cells.to_numpy())
    texts = [unicodedata.normalize("NFC", text).rstrip("\x1a").strip() for text in values]
    return np.array([*texts, ""], dtype=object)[codes]
