"""A file is known by its content, whatever it is called."""

import zlib
from pathlib import Path

from erlangsurv._errors import DataError
from erlangsurv._input.files.delimited import read_delimited
from erlangsurv._input.files.sheet import FileRequest, Sheet
from erlangsurv._input.files.source import Source
from erlangsurv._input.files.typed_files import read_typed, typed_format
from erlangsurv._input.files.workbook import read_workbook

_UNREAD = {
    (b"\xd0\xcf\x11\xe0",): "is in Excel's old format, or has a password. Save it as .xlsx or CSV.",
    (b"$FL2", b"$FL3"): "is an SPSS file. Save it as CSV, or pass the DataFrame from pandas.read_spss().",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0"): "holds R objects. Open it in R, and fit there or use write.csv().",
}


def read_file(path: Path, request: FileRequest) -> Sheet:
    try:
        source = Source(path)
        for marks, problem in _UNREAD.items():
            if source.start.startswith(marks):
                raise DataError(f"{path} {problem}")
        if source.start.startswith(b"PK\x03\x04"):
            return read_workbook(source, request)
        kind = typed_format(source)
        return read_delimited(source, request) if kind is None else read_typed(source, kind, request)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
