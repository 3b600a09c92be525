"""An .xlsx workbook: the sheet that has the wanted columns."""

import io
import unicodedata
import zipfile
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.files.sheet import Line, Request, Sheet, find_header, frame_of, names_in, sample_of
from erlangsurv._input.files.source import Source

# Stands for a formula that no spreadsheet program has calculated, and that would otherwise read as an empty cell.
UNCALCULATED = "=?"


def read_workbook(source: Source, request: Request) -> Sheet:
    path = source.path
    with source.bytes() as stream:
        content = stream.read()
    try:
        sheets = _sheets(content)
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile):
        raise DataError(f"{path} is a zip archive, but not a readable .xlsx workbook.") from None
    headers = {title: find_header(lines, request.wanted) for title, lines in sheets.items()}
    best = max(headers, key=lambda title: headers[title][:2])
    rivals = [title for title in headers if headers[title].found == headers[best].found > 0]
    if len(rivals) > 1:
        raise DataError(
            f"The sheets {listing(rivals)} of {path} all hold these columns. Save the one to fit by itself."
        )
    names, body = names_in(path, sheets[best], headers[best]), sheets[best][headers[best].place + 1 :]
    # A formula that was filled down past the data makes no row.
    body = [(number, cells) for number, cells in body if set(cells) - {"", UNCALCULATED}] or body
    return Sheet(frame_of(path, body, names, request.places(names)), names, sample_of(body, len(names)))


def _sheets(content: bytes) -> dict[str, list[Line]]:
    import openpyxl

    sheets, formulas = {}, None
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        rows, valueless = [], set()
        for row in sheet.iter_rows():
            rows.append([_cell(cell.value) for cell in row])
            # A formula whose result is "" has the type of text, and a cell that is not in the file has no row.
            valueless |= {
                (c.row, c.column) for c in row if c.value is None and c.data_type == "n" and hasattr(c, "row")
            }
        if valueless:
            formulas = formulas or openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            formulas[sheet.title].reset_dimensions()
            for cell in (cell for row in formulas[sheet.title].iter_rows() for cell in row):
                if cell.data_type == "f" and (cell.row, cell.column) in valueless:
                    rows[cell.row - 1][cell.column - 1] = UNCALCULATED
        sheets[sheet.title] = [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
    return sheets


def _cell(value: Any) -> str | float:
    """A fraction stays a number, which no decimal mark can change. Dates keep a form that the column readers know."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else value
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
