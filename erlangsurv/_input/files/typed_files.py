"""Stata, SAS and Parquet files, whose columns have types. pandas reads them."""

import io
from collections.abc import Callable
from typing import IO, Any

import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.files.sheet import Request, Sheet
from erlangsurv._input.files.source import Source

_SAS7BDAT = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


def typed_format(source: Source) -> str | None:
    start = source.start
    # Before version 13, a Stata file starts with its format's number, its byte order and a 1.
    old_stata = len(start) > 3 and 102 <= start[0] <= 115 and start[1] in (1, 2) and start[2] == 1
    found = {
        "Stata": start.startswith(b"<stata_dta>") or old_stata,
        "SAS": start[12:32] == _SAS7BDAT,
        "SAS transport": start.startswith(b"HEADER RECORD*******LIB"),
        "Parquet": start.startswith(b"PAR1") and not start[4:5].isalnum() and start[4:5] not in b",;\t| _\r\n",
    }
    return next((name for name, matches in found.items() if matches), None)


def read_typed(source: Source, kind: str, request: Request) -> Sheet:
    try:
        with source.bytes() as stream:
            return _READERS[kind](stream, request)
    except ImportError:
        raise DataError(f"Reading {source.path} needs pyarrow: pip install pyarrow.") from None
    except Exception as error:
        raise DataError(
            f"Cannot read {source.path} as a {kind} file: {str(error).rstrip('.')}. Save it as CSV, or read it "
            "yourself and pass the DataFrame."
        ) from None


def _stata(stream: IO[bytes], request: Request) -> Sheet:
    """A column whose values all have labels is a factor. With only some, such as 99 for "refused", it is mixed."""
    with pd.read_stata(stream, iterator=True) as reader:
        names = list(reader.variable_labels())
        frame = reader.read(columns=[names[i] for i in request.places(names)])
    for name in frame.select_dtypes("category"):
        if not all(isinstance(level, str) for level in frame[name].cat.categories):
            frame[name] = frame[name].astype(object)
    return Sheet(frame, names)


def _sas(form: str) -> Callable[[IO[bytes], Request], Sheet]:
    def text(cell: Any, encoding: str | None) -> Any:
        if not isinstance(cell, bytes):
            return cell
        try:
            return cell.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            raise ValueError(f"{cell!r} is not {encoding or 'UTF-8'}; give encoding='cp1252' or the like") from None

    def read(stream: IO[bytes], request: Request) -> Sheet:
        with pd.read_sas(io.BytesIO(stream.read()), format=form, encoding=None, iterator=True) as reader:
            frame = reader.read()
            declared = getattr(reader, "inferred_encoding", "unknown")
        encoding = request.encoding or (None if declared.startswith("unknown") else declared)
        names = list(frame.columns)
        frame = frame.iloc[:, request.places(names)].copy()
        for name in (name for name in frame if frame[name].dtype.kind == "O"):
            frame[name] = frame[name].map(lambda cell: text(cell, encoding))
        return Sheet(frame, names)

    return read


def _parquet(stream: IO[bytes], request: Request) -> Sheet:
    from pyarrow.parquet import read_schema

    names = [name for name in read_schema(stream).names if not name.startswith("__index_level_")]
    chosen = [names[i] for i in request.places(names)]
    frame = pd.read_parquet(stream, engine="pyarrow", columns=chosen)
    return Sheet(frame.reset_index([name for name in frame.index.names if name in chosen]), names)


_READERS = {"Stata": _stata, "SAS": _sas("sas7bdat"), "SAS transport": _sas("xport"), "Parquet": _parquet}
