"""Files as spreadsheets and Windows save them become a frame of text cells, indexed by line number."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._limits import MAX_ROWS

Line = tuple[int, list[str]]
_DELIMITERS = ",;\t| "
_HEADER_SEARCH = 100
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_file(path: Path, wanted: Sequence[str], encoding: str | None) -> pd.DataFrame:
    """The table whose header holds the `wanted` names. `attrs["delimiter"]` is None for a workbook."""
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(path, content, wanted)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path} is in Excel's old format, or has a password. Save it as .xlsx or CSV.")
    text = unicodedata.normalize("NFC", _decode(path, content, encoding)).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise DataError(f"{path} is not a text table or an .xlsx workbook. Save it as one, or pass a DataFrame.")
    try:
        fits = {mark: _find_header(islice(_lines(text, mark), _HEADER_SEARCH), wanted) for mark in _DELIMITERS}
        delimiter = max(fits, key=lambda mark: (fits[mark][0], fits[mark][1] > 1, mark != " ", fits[mark][1]))
        return _frame(path, list(_lines(text, delimiter)), fits[delimiter][2], delimiter)
    except csv.Error as error:
        raise DataError(f"Cannot read {path} as a table: {error}. Look for an unclosed quotation mark.") from None


def _decode(path: Path, content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if marked is None and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise DataError(f"encoding={encoding!r} is not a known encoding. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if marked or encoding:
            raise DataError(f"{path} is not valid {marked or encoding} at line {line}.") from None
    salvaged = content.decode(errors="replace")
    stray = salvaged.count("\ufffd")
    if b"\0" not in content and len(re.findall(r"[^\x00-\x7f]", salvaged)) > 5 * stray:
        raise DataError(f"{path} is UTF-8 but for a stray byte in line {line}. Retype that line, or give its encoding.")
    text = content.decode("cp1252", errors="replace") if b"\0" not in content else "\0"
    words = dict.fromkeys(re.findall(r"\w*[^\x00-\x7f]\w*", text[:1_000_000]))
    if words:
        warn(
            f"{path} is not UTF-8 (line {line}), so it was read as Windows-1252, giving {listing(words, 3)}. "
            "If that looks wrong, name the file's encoding, such as encoding='cp1250'.",
            DataWarning,
        )
    return text


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            yield reader.line_num, stripped


def _find_header(lines: Iterable[Line], wanted: Sequence[str]) -> tuple[int, int, int]:
    """How many wanted names the header holds, how many names in all, and its place among the lines.

    It is the line with the most wanted names, and else the first that is as full as the table's rows.
    """
    rows = [cells for _, cells in lines]
    if not rows:
        return 0, 0, 0
    filled = [sum(map(bool, cells)) for cells in rows]
    usual = Counter(filled).most_common(1)[0][0]
    names = {unicodedata.normalize("NFC", str(name)).strip().casefold() for name in wanted}
    found = [len(names & {cell.casefold() for cell in cells}) for cells in rows]
    place = max(range(len(rows)), key=lambda i: (found[i], filled[i] >= usual, -i))
    return found[place], filled[place], place


def _frame(path: Path, lines: list[Line], place: int, delimiter: str | None) -> pd.DataFrame:
    if len(lines) < place + 2:
        raise DataError(f"{path} has no rows of data.")
    if len(lines) > MAX_ROWS + _HEADER_SEARCH:
        raise DataError(f"{path} has {len(lines):,} rows, and the limit is {MAX_ROWS:,}.")
    header, body = lines[place][1], lines[place + 1 :]
    width = max(i for i, name in enumerate(header) if name) + 1
    for number, cells in body:
        if len(cells) != width:
            if delimiter and any(cells[width:]):
                raise DataError(
                    f"Line {number} of {path} has {len(cells)} cells, but the header names {width}. If a cell holds "
                    f"{delimiter!r}, such as a decimal comma, put it in quotation marks."
                )
            cells[width:] = []
            cells += [""] * (width - len(cells))
    for number, cells in body if body[-1][0] - body[0][0] >= len(body) or "\n" in "".join(body[-1][1]) else ():
        if delimiter and any(part.count(delimiter) >= max(width - 1, 1) for c in cells for part in c.split("\n")[1:]):
            raise DataError(
                f"A cell that ends on line {number} of {path} holds whole rows: a quotation mark is unclosed."
            )
    index = pd.Index([number for number, _ in body], name="line")
    frame = pd.DataFrame([cells for _, cells in body], columns=header[:width], index=index, dtype=object)
    frame.attrs["delimiter"] = delimiter
    return frame


def _read_workbook(path: Path, content: bytes, wanted: Sequence[str]) -> pd.DataFrame:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = enumerate(([_cell_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True)), 1)
            sheets[sheet.title] = [(number, cells) for number, cells in rows if any(cells)]
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile):
        raise DataError(f"{path} is a zip archive, but not a readable .xlsx workbook.") from None
    fits = {title: _find_header(lines[:_HEADER_SEARCH], wanted) for title, lines in sheets.items()}
    best = max(fits, key=lambda title: fits[title][:2])
    rivals = [title for title in fits if fits[title][0] == fits[best][0] > 0]
    if len(rivals) > 1:
        raise DataError(
            f"The sheets {listing(rivals)} of {path} all hold these columns. Save the one to fit by itself."
        )
    return _frame(path, sheets[best], fits[best][2], None)


def _cell_text(cell: Any) -> str:
    """Dates and durations keep a form that the column readers know."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip()
