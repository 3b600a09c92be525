"""An .xlsx workbook: the sheet that has the wanted columns."""

import datetime
import io
import re
import unicodedata
import zipfile
from typing import Any
from xml.etree import ElementTree

from erlangsurv._errors import DataError
from erlangsurv._input.files.sheet import (
    FileRequest,
    Line,
    Sheet,
    choose_part,
    find_header,
    frame_of,
    names_in,
    sample_of,
    title_of,
)
from erlangsurv._input.files.source import Source

# Stands for a formula that no spreadsheet program has calculated, and that would otherwise read as an empty cell.
UNCALCULATED = "=?"
_STRICT_NAMESPACE = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")
_AFTER_CELLS = re.compile(rb"(</(?:\w+:)?sheetData>).*(</(?:\w+:)?worksheet>)", re.S)
_DEFINED_NAMES = re.compile(rb"<((?:\w+:)?definedNames)>.*?</\1>", re.S)
_PLAIN_STYLES = (
    "<styleSheet><numFmts/><fonts><font/></fonts><fills><fill><patternFill/></fill></fills>"
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs/>"
    '<cellStyles><cellStyle name="Normal" xfId="0"/></cellStyles></styleSheet>'
)


def read_workbook(source: Source, request: FileRequest) -> Sheet:
    path, sheets = source.path, _open(source)
    headers = {title: find_header(lines, request.wanted) for title, lines in sheets.items() if lines}
    if not headers:
        raise DataError(f"{path} has no rows of data.")
    best = choose_part(path, "sheet", {title: header[:2] for title, header in headers.items()})
    names, body = names_in(path, sheets[best], headers[best]), sheets[best][headers[best].place + 1 :]
    # A formula that was filled down past the data makes no row.
    body = [(number, cells) for number, cells in body if set(cells) - {"", UNCALCULATED}] or body
    frame, title = frame_of(path, body, names, request.places(names)), title_of(sheets[best], headers[best])
    return Sheet(frame, names, sample_of(body, len(names)), title=f"{best} {title}")


def _open(source: Source) -> dict[str, list[Line]]:
    with source.bytes() as stream:
        content = stream.read()
    for prepare in (_simplified, bytes):
        try:
            if sheets := _sheets(prepare(content)):
                return sheets
        except MemoryError:
            raise
        except Exception:  # openpyxl raises errors of every type for what it does not expect.
            continue
    raise DataError(
        f"{source.path} is a zip archive, but not a readable .xlsx workbook. Open it, and save it as .xlsx or CSV."
    )


def _simplified(content: bytes) -> bytes:
    """Only the cells and their number formats, with Strict Open XML as the usual kind.

    openpyxl refuses some styles, and warns that it would not save validation rules, print areas and the like.
    """
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in sorted(set(old.namelist()) - {"docProps/custom.xml"}):
            part = _STRICT_NAMESPACE.sub(rb"schemas.openxmlformats.org/\1/2006/", old.read(name))
            if name.endswith("styles.xml"):
                part = _number_formats(part)
            elif name.endswith("workbook.xml"):
                part = _DEFINED_NAMES.sub(b"", part.replace(b' conformance="strict"', b""))
            new.writestr(name, _AFTER_CELLS.sub(rb"\1\2", part))
    return result.getvalue()


def _number_formats(styles: bytes) -> bytes:
    """A style sheet with nothing but the number formats, which tell dates from numbers."""
    old, new = ElementTree.fromstring(styles), ElementTree.fromstring(_PLAIN_STYLES)
    parts = {part.tag: part for part in new}
    parts["numFmts"].extend(old.findall("{*}numFmts/{*}numFmt"))
    for number_format in [style.get("numFmtId", "0") for style in old.findall("{*}cellXfs/{*}xf")] or ["0"]:
        ElementTree.SubElement(parts["cellXfs"], "xf", numFmtId=number_format)
    return ElementTree.tostring(new)


def _sheets(content: bytes) -> dict[str, list[Line]]:
    import openpyxl

    sheets, formulas = {}, None
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows, valueless = [], set()
        for row in sheet.iter_rows():
            rows.append([_cell(_value(cell, book.epoch)) for cell in row])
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


def _value(cell: Any, epoch: datetime.datetime) -> Any:
    """In a format such as h:mm, openpyxl takes 30 hours for a date in 1900."""
    if isinstance(cell.value, datetime.datetime) and cell.value.year <= epoch.year + 10:
        from openpyxl.utils.datetime import to_excel

        if re.fullmatch(r"[hms:.0]+(;@)?", cell.number_format, re.IGNORECASE):
            return datetime.timedelta(seconds=round(to_excel(cell.value, epoch) * 86400, 3))
    return cell.value


def _cell(value: Any) -> str | float:
    """A fraction stays a number, which no decimal mark can change. Dates keep a form that the column readers know."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else value
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
