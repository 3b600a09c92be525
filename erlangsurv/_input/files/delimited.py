"""Delimited text, as spreadsheets and statistics programs save it. The top of the file gives the layout."""

import csv
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

from erlangsurv._errors import DataError
from erlangsurv._input.files.bulk import read_in_bulk
from erlangsurv._input.files.sheet import (
    HEADER_SEARCH,
    SAMPLE_ROWS,
    FileRequest,
    Header,
    Line,
    Sheet,
    find_header,
    frame_of,
    names_in,
    sample_of,
    title_of,
)
from erlangsurv._input.files.source import Source, find_encoding

_DELIMITERS = ",;\t| "


def read_delimited(source: Source, request: FileRequest) -> Sheet:
    encoding = find_encoding(source, request.encoding)
    try:
        delimiter, header = _find_layout(source, encoding, request)
        with source.text(encoding) as stream:
            lines = _lines(stream, delimiter)
            top = list(islice(lines, header.place + 1 + SAMPLE_ROWS))
            names, body = names_in(source.path, top, header), top[header.place + 1 :]
            if _has_row_names(source, encoding, body, len(names)):
                names.insert(0, "")
            sample, places, frame = sample_of(body, len(names)), request.places(names), None
            if len(body) == SAMPLE_ROWS:
                skipped = top[header.place][0]
                frame = read_in_bulk(source, encoding, delimiter, skipped, names, sample, request)
            if frame is None:
                checked = _checked(source.path, chain(body, lines), len(names), delimiter)
                frame = frame_of(source.path, checked, names, places)
    except csv.Error as error:
        raise DataError(
            f"Cannot read {source.path} as a table: {error}. Look for an unclosed quotation mark."
        ) from None
    return Sheet(frame, names, sample, delimiter, title=title_of(top, header))


def _find_layout(source: Source, encoding: str, request: FileRequest) -> tuple[str, Header]:
    headers = {}
    for mark in _DELIMITERS:
        with source.text(encoding) as stream:
            headers[mark] = find_header(list(islice(_lines(stream, mark), HEADER_SEARCH)), request.wanted)
    return max(headers.items(), key=lambda fit: (fit[1].found, fit[1].filled > 1, fit[0] != " ", fit[1].filled))


def _lines(stream: IO[str], delimiter: str) -> Iterator[Line]:
    """Those that are not empty."""
    texts = (unicodedata.normalize("NFC", text).lstrip("\ufeff").rstrip("\x1a") for text in stream)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            yield reader.line_num, stripped


def _has_row_names(source: Source, encoding: str, body: list[Line], width: int) -> bool:
    """R's write.table starts each row with a name in quotation marks, which has no name in the header."""
    if any(len(cells) != width + 1 for _, cells in body) or not any(cells[-1] for _, cells in body):
        return False
    with source.text(encoding) as stream:
        first = next(islice(stream, body[0][0] - 1, None))
    names = [cells[0] for _, cells in body]
    return first.startswith(f'"{names[0]}"') and len(set(names)) == len(names) > 1 and all(map(str.isdigit, names))


def _checked(path: Path, body: Iterable[Line], width: int, delimiter: str) -> Iterator[Line]:
    previous = 0
    for number, cells in body:
        if len(cells) > width and any(cells[width:]):
            named = not previous and len(cells) == width + 1
            raise DataError(
                f"Line {number} of {path} has {len(cells)} cells, but the header names {width}. If a cell holds "
                f"{delimiter!r}, such as a decimal comma, put it in quotation marks."
                + " If the first cells are row names, give them a name in the header."
                * named
            )
        if number > previous + 1:
            later_lines = (part for cell in cells for part in cell.split("\n")[1:])
            if any(part.count(delimiter) >= max(width - 1, 1) for part in later_lines):
                raise DataError(
                    f"A cell that ends on line {number} of {path} holds whole rows: a quotation mark is unclosed."
                )
        previous = number
        yield number, cells
