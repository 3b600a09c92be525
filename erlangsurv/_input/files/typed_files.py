"""Stata, SAS and Parquet files, whose columns have types."""

import pandas as pd

from erlangsurv._errors import DataError, DataWarning
from erlangsurv._input.files.sas import read_sas7bdat, read_transport
from erlangsurv._input.files.sheet import FileRequest, Sheet, without_float_noise
from erlangsurv._input.files.source import Source
from erlangsurv._input.files.stata import read_stata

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


def read_typed(source: Source, kind: str, request: FileRequest) -> Sheet:
    try:
        return _READERS[kind](source, request)
    except (DataError, DataWarning):
        raise
    except ImportError:
        raise DataError(f"Reading {source.path} needs pyarrow: pip install pyarrow.") from None
    except Exception as error:
        raise DataError(
            f"Cannot read {source.path} as a {kind} file: {str(error).rstrip('.')}. Save it as CSV, or read it "
            "yourself and pass the DataFrame."
        ) from None


def _parquet(source: Source, request: FileRequest) -> Sheet:
    from pyarrow.parquet import read_schema

    with source.bytes() as stream:
        names = [name for name in read_schema(stream).names if not name.startswith("__index_level_")]
        chosen = [names[i] for i in request.places(names)]
        frame = pd.read_parquet(stream, engine="pyarrow", columns=chosen)
    return Sheet(without_float_noise(frame.reset_index([name for name in frame.index.names if name in chosen])), names)


_READERS = {"Stata": read_stata, "SAS": read_sas7bdat, "SAS transport": read_transport, "Parquet": _parquet}
