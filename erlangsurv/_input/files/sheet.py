"""What every reader of files is asked for and gives back, and how the header is found among title rows."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._limits import MAX_ROWS
from erlangsurv._record import note

# A line's number and its trimmed cells. They are text, but for a workbook's fractions.
Line = tuple[int, list[Any]]
HEADER_SEARCH = 100
SAMPLE_ROWS = 1000


class FileRequest(NamedTuple):
    """The header is known by the `wanted` names. With `narrow`, other columns may be left unread.

    `verbatim` names columns of labels, which must stay text however much they look like measurements. Columns
    named in `also` are read if they are there, and have no say in finding the header.
    """

    wanted: Sequence[Any] = ()
    encoding: str | None = None
    decimal: str | None = None
    narrow: bool = False
    verbatim: Sequence[Any] = ()
    also: Sequence[Any] = ()

    def places(self, names: Sequence[Any]) -> list[int]:
        """Which of a file's columns to read: at least one, so that the rows can be counted."""
        wanted = set(map(folded, [*self.wanted, *self.also]))
        return [i for i, name in enumerate(names) if not self.narrow or folded(name) in wanted] or [0]


class Sheet(NamedTuple):
    """`names` are all the file's columns. If its cells are text, `sample` holds the first rows of them all.

    `codes` has the numbers behind each column that shows labels in their place. `title` is the text above the header.
    """

    frame: pd.DataFrame
    names: list[Any]
    sample: list[list[Any]] | None = None
    delimiter: str | None = None
    codes: Mapping[Any, pd.Series] = {}
    title: str = ""


class Header(NamedTuple):
    """How many wanted names it holds, how many names in all, and its place among the lines."""

    found: int
    filled: int
    place: int


def folded(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def find_header(lines: Sequence[Line], wanted: Sequence[Any]) -> Header:
    """It is the line with the most wanted names, and else the first that is as full as the table's rows."""
    rows = [cells for _, cells in lines[:HEADER_SEARCH]]
    if not rows:
        return Header(0, 0, 0)
    filled = [sum(map(bool, cells)) for cells in rows]
    usual = Counter(filled).most_common(1)[0][0]
    names = set(map(folded, wanted))
    found = [len(names & set(map(folded, cells))) for cells in rows]
    place = max(range(len(rows)), key=lambda i: (found[i], filled[i] >= usual, -i))
    return Header(found[place], filled[place], place)


def choose_part(path: Path, kind: str, scores: Mapping[str, tuple[int, ...]]) -> str:
    """Which sheet or data set to read. Each one's score starts with how many of the wanted names it holds."""
    best = max(scores, key=scores.__getitem__)
    rivals = [title for title, score in scores.items() if score[0] == scores[best][0] > 0]
    if len(rivals) > 1:
        raise DataError(
            f"The {kind}s {listing(rivals)} of {path} all hold these columns. Save the one to use by itself."
        )
    if len(scores) > 1:
        note(f"Of the {len(scores)} {kind}s in {path.name}, {best!r} was read.")
    return best


def title_of(lines: Sequence[Line], header: Header) -> str:
    return " ".join(str(cell) for _, cells in lines[: header.place] for cell in cells if cell)


def without_float_noise(frame: pd.DataFrame) -> pd.DataFrame:
    """Single precision holds 0.1 as 0.10000000149. Each such number becomes the shortest decimal that it stands for."""
    for name in frame.select_dtypes("float32"):
        values, places = np.unique(frame[name].to_numpy("float32", na_value=np.nan), return_inverse=True)
        # A large whole number is exact, and longer than the shortest decimal.
        frame[name] = np.where(values == values.round(), values, values.astype(str).astype(float))[places]
    return frame


def names_in(path: Path, lines: Sequence[Line], header: Header) -> list[str]:
    if len(lines) < header.place + 2:
        raise DataError(f"{path} has no rows of data.")
    cells = lines[header.place][1]
    return [str(name) for name in cells[: max(i for i, name in enumerate(cells) if name) + 1]]


def sample_of(body: Sequence[Line], width: int) -> list[list[Any]]:
    """The first cells of each column."""
    return [[cells[i] for _, cells in body[:SAMPLE_ROWS] if i < len(cells)] for i in range(width)]


def frame_of(path: Path, body: Iterable[Line], names: list[str], places: list[int]) -> pd.DataFrame:
    """The columns at `places`, indexed by line number. A short line ends in empty cells."""
    numbers: list[int] = []
    columns: dict[int, list[Any]] = {place: [] for place in places}
    for number, cells in body:
        numbers.append(number)
        check_length(path, len(numbers))
        for place, column in columns.items():
            column.append(cells[place] if place < len(cells) else "")
    frame = pd.DataFrame(columns, index=pd.Index(numbers, name="line"), dtype=object)
    frame.columns = pd.Index([names[place] for place in places])
    return frame


def check_length(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise DataError(f"{path} has more than {MAX_ROWS:,} rows, which is the limit. Count like rows as weights.")
