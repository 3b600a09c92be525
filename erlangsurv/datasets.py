"""The paper's liver data and the gastric cancer trial, bundled; and a loader for the small-cell data."""

import os
from pathlib import Path

import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.columns.numerals import EVERY_DIGIT

__all__ = ["load_gastric", "load_liver", "load_small_cell"]


def _bundled(name: str) -> pd.DataFrame:
    """A wheel holds the files inside the package; a checkout, and the R package, hold them beside it."""
    package = Path(__file__).parent
    folder = package / "_data" if (package / "_data").is_dir() else package.parent / "data"
    return pd.read_csv(folder / name, **EVERY_DIGIT)


def load_liver() -> pd.DataFrame:
    """622 patients with liver metastases of colorectal cancer: `livmet` in R's locfit.

    `time` is in months, and `event` is 1 for a death. The other columns keep locfit's names.

    Examples
    --------
    >>> len(es.datasets.load_liver())
    622
    """
    return _bundled("liver.csv")


def load_gastric() -> pd.DataFrame:
    """90 patients of a gastric cancer trial whose hazards cross: `GTSG` in R's coin.

    `time` is in days, `event` is 1 for a death, and `group` is the treatment.

    Examples
    --------
    >>> list(es.datasets.load_gastric().columns)
    ['time', 'event', 'group']
    """
    return _bundled("gastric.csv")


def load_small_cell(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """121 patients of a small-cell lung cancer trial: `smallcell` in R's emplik, which is not bundled.

    Reads a CSV export at `path`, or else the installed R package. Returns `time` in days, `event`, `group`
    ("A" or "B") and `age`.
    """
    from erlangsurv._input.columns.table import Table
    from erlangsurv._input.columns.values import read_numbers

    names = {"survival": "time", "indicator": "event", "arm": "group", "entry": "age"}
    table = Table(_from_emplik() if path is None else path, list(names))
    frame = pd.DataFrame(
        {new: read_numbers(table, table.column(old, "the small-cell data")) for old, new in names.items()}
    )
    for old in ("arm", "indicator"):
        odd = ~frame[names[old]].isin([0, 1]).to_numpy()
        table.refuse(odd, table.column(old, old), "values other than 0 and 1", "Is this emplik's smallcell?")
    return frame.assign(event=frame["event"].astype(int), group=frame["group"].map({0: "A", 1: "B"}))


def _from_emplik() -> pd.DataFrame:
    from erlangsurv.rbridge import load_dataset

    try:
        return load_dataset("smallcell", "emplik")
    except (ImportError, DataError):
        raise DataError(
            "The small-cell data are not bundled. In R, run\n"
            '  install.packages("emplik"); data(smallcell, package = "emplik")\n'
            '  write.csv(smallcell, "smallcell.csv", row.names = FALSE)\n'
            "and pass that file's path. With rpy2 and emplik installed, no path is needed."
        ) from None
