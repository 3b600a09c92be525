"""Conversions between pandas and R, column by column.

Rpy2's own turn integer categoricals and large integers into text, and confuse NaN with NA.
"""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._atomic import write_atomically
from erlangsurv._errors import DataError
from erlangsurv.rbridge._surv import surv_columns

_INSTALL = (
    "This needs R and rpy2. Install R (on Debian: apt-get install r-base-dev), then: pip install rpy2. "
    "If R is older than 4.5, use: pip uninstall rpy2 rpy2-rinterface rpy2-robjects; pip install 'rpy2<3.6'."
)


def _robjects() -> Any:
    if not os.environ.get("R_HOME") and shutil.which("R") is None and os.name != "nt":
        raise ImportError(f"R was not found. {_INSTALL}")
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import robjects
    except Exception as error:  # An rpy2 that is too new for R fails with an error of cffi's own.
        raise ImportError(f"rpy2 cannot be used ({error}). {_INSTALL}") from None
    finally:
        # Starting R sets this for all later child processes, where it can break Python's own ssl.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if libraries is None else {"LD_LIBRARY_PATH": libraries})
    return robjects


def _r(code: str, *arguments: Any) -> Any:
    """Call an R function given as text, without any conversions that the user has switched on."""
    robjects = _robjects()
    with robjects.default_converter.context():
        return robjects.r(code)(*arguments)


def load_dataset(name: str, package: str) -> pd.DataFrame:
    """A data set of an installed R package, as a DataFrame.

    Examples
    --------
    >>> len(es.rbridge.load_dataset("lung", "survival"))
    228
    """
    if not _r("function(package) nzchar(system.file(package = package))", package)[0]:
        raise DataError(f"The R package {package!r} is not installed. In R, run: install.packages({package!r})")
    # Some packages keep several data sets in one file, which the index lists as "name (file)".
    found = _r(
        """function(name, package) {
          items <- utils::data(package = package)$results[, "Item"]
          item <- items[sub(" .*", "", items) == name]
          if (!length(item)) return(list())
          place <- new.env()
          utils::data(list = sub(".*[(](.*)[)]", "\\\\1", item[1]), package = package, envir = place)
          list(as.data.frame(place[[name]]))
        }""",
        name,
        package,
    )
    if not len(found):
        raise DataError(f"The R package {package!r} has no data set {name!r}.")
    return from_r(_r("function(found) found[[1]]", found))


def load_liver() -> pd.DataFrame:
    """`livmet` from R's locfit, with the columns of `erlangsurv.datasets.load_liver`.

    Examples
    --------
    >>> len(es.rbridge.load_liver())
    622
    """
    frame = load_dataset("livmet", "locfit").rename(columns={"t": "time", "z": "event"})
    frame = frame.astype({name: int for name in frame.columns if (frame[name] % 1 == 0).all()})
    return frame[["time", "event", *frame.columns.drop(["time", "event"])]]


def from_r(value: Any) -> pd.DataFrame:
    """An R data.frame or `Surv` object as a DataFrame, with R's NA as missing.

    A `Surv` becomes the columns `time` and `event`, with `entry` for counting-process data, or `time` and
    `time_upper` for left and interval censoring. A difftime becomes a timedelta.

    Examples
    --------
    >>> from rpy2 import robjects
    >>> list(es.rbridge.from_r(robjects.r("survival::Surv(c(3, 5), c(1, 0))")).columns)
    ['time', 'event']
    """
    if _is(value, "Surv"):
        value = _r(
            'function(x) structure(list(y = x), class = "data.frame", row.names = seq_len(nrow(unclass(x))))', value
        )
    if not _is(value, "data.frame"):
        raise DataError("from_r takes an R data.frame or a Surv object.")
    columns: dict[str, Any] = {}
    brought: list[str] = []
    for i, name in enumerate(_r("function(x) enc2utf8(names(x))", value), 1):
        column = _r("function(x, i) x[[i]]", value, i)
        unpacked = _surv_columns(column) if _is(column, "Surv") else {}
        brought += unpacked
        for key, values in (unpacked or {name: _column(name, column)}).items():
            if key in columns:
                raise DataError(f"The data.frame would give two columns named {key!r}. Rename or drop one in R.")
            columns[key] = values
    frame = pd.DataFrame(columns)
    frame.attrs["surv"] = brought
    return frame


def _is(value: Any, kind: str) -> bool:
    return bool(_r("function(x, kind) inherits(x, kind)", value, kind)[0])


def _doubles(value: Any, code: str = "as.double(x)") -> np.ndarray:
    values = np.array(_r(f"function(x) {code}", value), dtype=float)
    values[np.isnan(values)] = np.nan
    return values


def _with_gaps(convert: Any, values: np.ndarray, unit: str) -> Any:
    """Given a NaN, pandas 2 rounds memory that it never set, and now and then overflows."""
    gaps = np.isnan(values)
    return convert(np.where(gaps, 0.0, values), unit=unit).where(~gaps)


def _column(name: str, column: Any) -> Any:
    if not _r("function(x) is.atomic(x) && NCOL(x) == 1", column)[0]:
        raise DataError(f"Column {name!r} is a list or a matrix. Drop it, or split it, in R.")
    kind = _r("typeof", column)[0]
    if _is(column, "factor"):
        levels = list(_r("function(x) enc2utf8(levels(factor(x, exclude = NA, levels = levels(x))))", column))
        codes = np.nan_to_num(_doubles(column, "as.double(factor(x, exclude = NA, levels = levels(x)))")) - 1
        return pd.Categorical.from_codes(codes.astype(int), levels, ordered=_is(column, "ordered"))
    if _is(column, "difftime"):
        return _with_gaps(pd.to_timedelta, _doubles(column, 'as.double(x, units = "secs")'), "s")
    if _is(column, "Date") or _is(column, "POSIXct"):
        return _with_gaps(pd.to_datetime, _doubles(column), "D" if _is(column, "Date") else "s")
    if kind == "character":
        absent = _doubles(column, "as.double(is.na(x))") == 1
        return pd.Series(list(_r('function(x) enc2utf8(ifelse(is.na(x), "", x))', column)), dtype=object).mask(
            absent, None
        )
    values = pd.Series(_doubles(column))
    nullable, plain = {"logical": ("boolean", bool), "integer": ("Int64", int)}.get(kind, (float, float))
    return values.astype(nullable if values.isna().any() else plain)


def _surv_columns(surv: Any) -> dict[str, np.ndarray]:
    matrix = _doubles(surv, "as.double(unclass(x))").reshape(int(_r("ncol", surv)[0]), -1).T
    return surv_columns(matrix, _r('function(x) attr(x, "type")', surv)[0])


def to_r(table: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Any:
    """A table as an R data.frame, or a dict of tables as a named list. A `group` column becomes a factor.

    Examples
    --------
    >>> es.rbridge.to_r(fit.survival(365)).nrow
    2
    """
    if not isinstance(table, pd.DataFrame | Mapping):
        raise DataError(
            f"to_r takes a DataFrame, such as fit.survival(), or a dict of them, not a {type(table).__name__}."
        )
    frame = isinstance(table, pd.DataFrame)
    values = [_vector(name, item) if frame else to_r(item) for name, item in table.items()]
    named = _r("function(names, ...) stats::setNames(list(...), names)", _strings(table.keys()), *values)
    return _r("list2DF", named) if frame else named


def _strings(values: Any) -> Any:
    return _robjects().StrVector([str(value) for value in values])


def _vector(name: Any, column: pd.Series) -> Any:
    def numbers(values: Any, convert: str) -> Any:
        return _r(
            f"function(x) {{ x[is.na(x)] <- NA; {convert} }}", _robjects().FloatVector(np.asarray(values, dtype=float))
        )

    kind = column.dtype.kind
    if name == "group" or kind == "O":
        factor = isinstance(column.dtype, pd.CategoricalDtype)
        codes, levels = (column.cat.codes.to_numpy(), column.cat.categories) if factor else pd.factorize(column)
        text = _r(
            "function(x, levels) levels[x]", numbers(np.where(codes < 0, np.nan, codes + 1), "x"), _strings(levels)
        )
        return _r("factor", text, _strings(levels)) if factor or name == "group" else text
    if kind == "m":
        return numbers(column.dt.total_seconds() / 86400, 'as.difftime(x, units = "days")')
    if kind == "M":
        return numbers(
            (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), '.POSIXct(x, "UTC")'
        )
    values = column.to_numpy(dtype=float, na_value=np.nan)
    whole = kind in "iu" and not (np.abs(values) >= 2**31).any()
    return numbers(values, "as.logical(x)" if kind == "b" else "as.integer(x)" if whole else "x")


def save_rds(table: pd.DataFrame | Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> Path:
    """Write what `to_r` gives as a file that `readRDS` opens, with no package installed. Returns its path.

    Examples
    --------
    >>> es.rbridge.save_rds(fit.hazard(), "hazard.rds")
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.rds"
        _r("saveRDS", to_r(table), str(file))
        return write_atomically(path, file.read_bytes())
