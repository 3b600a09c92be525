"""SAS data sets, and transport files of versions 5 and 8.

A transport file is a run of 80-byte records: headers, then for each data set its columns' descriptions and its rows.
It is read here because pandas loses a last row that ends in blanks, and takes a second data set for rows of the first.
"""

import io
import re
import struct
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.files.sheet import FileRequest, Sheet, choose_part, folded
from erlangsurv._input.files.source import Source
from erlangsurv._types import FloatArray

_RECORD = 80
_HEADER = re.compile(rb"HEADER RECORD\*{7}(MEMBER |MEMBV8 |OBS    |OBSV8  ) HEADER RECORD!{7}")
# A missing number is ".", "_" or a capital letter, followed by zeros.
_MISSING_MARKS = list(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ")
# Numbers with these formats count seconds, or days, from the start of 1960.
_INSTANT = re.compile(r"DATETIME|DATEAMPM|MDYAMPM|NLDATM.*|DT[A-Z]+|[A-Z]{3}DFDT|(E|B|IS)8601D[TNXZ]")
_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|(WEEK|WORD)DAT[EX]|NLDATE.*"
    r"|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)|(E|B|IS)8601DA|MINGUO|NENGO"
)


class _Field(NamedTuple):
    name: str
    numeric: bool
    width: int
    format: str


class _DataSet(NamedTuple):
    fields: list[_Field]
    rows: memoryview


def read_sas7bdat(source: Source, request: FileRequest) -> Sheet:
    with source.bytes() as stream:
        content = io.BytesIO(stream.read())
    with pd.read_sas(content, format="sas7bdat", encoding=None, iterator=True) as reader:
        frame, formats, declared = reader.read(), reader.column_formats, reader.inferred_encoding
    encoding = request.encoding or (None if declared.startswith("unknown") else declared)
    names = list(frame.columns)
    columns = {names[i]: _as_meant(frame.iloc[:, i], str(formats[i]), encoding) for i in request.places(names)}
    return Sheet(pd.DataFrame(columns), names)


def read_transport(source: Source, request: FileRequest) -> Sheet:
    with source.bytes() as stream:
        content = stream.read()
    data_sets, wanted = _data_sets(content), set(map(folded, request.wanted))
    found = {title: len(wanted & {folded(field.name) for field in each.fields}) for title, each in data_sets.items()}
    fields, rows = data_sets[choose_part(source.path, "data set", {title: (n,) for title, n in found.items()})]
    names, ends = [field.name for field in fields], np.cumsum([field.width for field in fields])
    cells, columns = _rows(rows, int(ends[-1])), {}
    if len(content) % _RECORD:
        warn(f"{source.path} ends within a record, so it may be cut short. It has {len(cells):,} rows.", DataWarning)
    for i in request.places(names):
        field = fields[i]
        own = np.ascontiguousarray(cells[:, ends[i] - field.width : ends[i]])
        values = _ibm_numbers(own) if field.numeric else own.view(f"S{field.width}")[:, 0].astype(object)
        columns[field.name] = _as_meant(pd.Series(values), field.format, request.encoding)
    return Sheet(pd.DataFrame(columns), names)


def _data_sets(content: bytes) -> dict[str, _DataSet]:
    headers = [match for match in _HEADER.finditer(content) if match.start() % _RECORD == 0]
    if not headers or [match[1][:3] for match in headers] != [b"MEM", b"OBS"] * (len(headers) // 2):
        raise ValueError("it has no whole data set")
    found: dict[str, _DataSet] = {}
    ends = [*(match.start() for match in headers[2::2]), len(content)]
    for member, rows, end in zip(headers[::2], headers[1::2], ends, strict=True):
        head, long_names = content[member.start() : rows.start()], b"V8" in member[1]
        title = _name(head[2 * _RECORD + 8 :][: 32 if long_names else 8])
        # Files that were joined end to end repeat the library's header too.
        library = content.find(b"HEADER RECORD*******LIB", rows.start(), end)
        body = memoryview(content)[rows.start() + _RECORD : end if library < 0 else library]
        found[f"{title} ({len(found) + 1})" if title in found else title] = _DataSet(_fields(head, long_names), body)
    return found


def _fields(head: bytes, long_names: bool) -> list[_Field]:
    """The first record gives the size of a column's description, and the fifth how many follow it."""
    size, count, fields = int(head[74:78]), int(head[4 * _RECORD :][48:58]), []
    for start in range(5 * _RECORD, 5 * _RECORD + count * size, size):
        kind, width, name, shown_as, long_name = struct.unpack_from(">h2xh2x8s40x8s24x32s", head, start)
        fields.append(_Field((long_names and _name(long_name)) or _name(name), kind == 1, width, _name(shown_as)))
    if not fields or not all(field.width > 0 and (field.width <= 8 or not field.numeric) for field in fields):
        raise ValueError("its columns are not described")
    return fields


def _name(cell: bytes) -> str:
    return cell.rstrip(b" \0").decode(errors="replace")


def _rows(body: memoryview, width: int) -> np.ndarray:
    """(row, byte). Blanks fill the last record, and may be as long as several rows."""
    count = len(body) // width
    if bytes(body[count * width :]).strip(b" \0"):
        raise ValueError(f"it is cut short, in row {count + 1:,}")
    cells = np.frombuffer(body, np.uint8, count * width).reshape(count, width)
    while count and len(body) - (count - 1) * width < _RECORD and (cells[count - 1] == ord(" ")).all():
        count -= 1
    return cells[:count]


def _ibm_numbers(cells: np.ndarray) -> FloatArray:
    """A sign bit, seven bits of a power of 16 plus 64, and a fraction of up to 56 bits."""
    first = cells[:, 0].astype(np.int32)
    fraction = np.pad(cells, ((0, 0), (0, 8 - cells.shape[1]))).view(">u8")[:, 0] & np.uint64(2**56 - 1)
    size = np.ldexp(fraction.astype(float), 4 * (first % 128 - 64) - 56)
    return np.where((fraction == 0) & np.isin(first, _MISSING_MARKS), np.nan, np.where(first < 128, size, -size))


def _as_meant(column: pd.Series, shown_as: str, encoding: str | None) -> pd.Series:
    """Bytes as text, and numbers as dates if their format says so."""
    if column.dtype.kind == "O":
        return column.map({cell: _text(cell, encoding) for cell in column.dropna().unique()})
    shown_as = shown_as.upper().rstrip("0123456789.")
    seconds = 1 if _INSTANT.fullmatch(shown_as) else 86400 if _DATE.fullmatch(shown_as) else None
    if seconds is None or column.dtype.kind != "f":
        return column
    return pd.Series(np.datetime64("1960-01-01") + (column.to_numpy() * seconds).round().astype("timedelta64[s]"))


def _text(cell: Any, encoding: str | None) -> Any:
    if not isinstance(cell, bytes):
        return cell
    cell = cell.rstrip(b" \0")
    try:
        return cell.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        raise ValueError(f"{cell!r} is not {encoding or 'UTF-8'}; give encoding='cp1252' or the like") from None
