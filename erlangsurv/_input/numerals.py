"""Numbers written as text, with a decimal point or comma and with or without digit grouping."""

import math
import re
from collections.abc import Iterable

from erlangsurv._errors import DataError

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "<na>", "."])
_UNKNOWN = re.compile(
    r"unk(nown)?|missing|nk|n[./ ]?[ad]\.?|not ?(available|applicable|reported|known|recorded|done|evaluated|assessed)"
    r"|no data|pending|discrepancy|unspecified|undetermined|unavailable|unbekannt|inconnu|desconocido|k\.? ?a\.?"
    r"|[-?*_'.\u2013\u2014]+|\.[a-z]|#[a-z/0]+[!?]"
)
# The typeset minus, and the full-width digits and signs of East Asian keyboards.
_PLAIN_SIGNS = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}
_SPACERS = re.compile("(?<=\\d)[ '\u2019\u00a0\u202f\u2009](?=\\d{3}(?!\\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_FRACTIONAL = {mark: re.compile(rf"[+-]?[\d.,]*\{mark}\d+([eE][+-]?\d+)?") for mark in ".,"}


def means_unknown(cell: str) -> bool:
    """Whether it is a code that registries and spreadsheets write for no value, such as "[Not Available]"."""
    return _UNKNOWN.fullmatch(cell.casefold().strip(" []()<>").replace("not_", "not ")) is not None


def decimal_mark(cells: Iterable[str], usual: str | None, column: object) -> str:
    """The decimal mark that these cells prove, or else the `usual` one if it could be meant.

    "1,234" and "1.234" prove nothing: each could be a fraction or a thousand.
    """
    proven, doubtful = set(), {}
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        cell = _SPACERS.sub("", cell)
        if _GROUPED[mark].fullmatch(cell):
            doubtful[mark] = cell
        elif _FRACTIONAL[mark].fullmatch(cell):
            proven.add(mark)
            if len(proven) == 1 and not doubtful:
                return mark
    if proven:
        return min(proven, key=".,".index)
    if not doubtful or set(doubtful) == {usual}:
        return usual or "."
    raise DataError(
        f"In column {column!r}, {doubtful.get(',', doubtful.get('.'))!r} could be a fraction or a number of "
        "thousands. Say which mark is the decimal one, with decimal=',' or decimal='.'."
    )


def parse(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it marks a missing value, or None if it is other text."""
    cell = _SPACERS.sub("", cell.strip().translate(_PLAIN_SIGNS))
    if cell.casefold() in MISSING:
        return math.nan
    whole, mark, fraction = cell.partition(decimal)
    grouping = "," if decimal == "." else "."
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    if grouping in whole + fraction or "_" in cell:
        return None
    try:
        return float(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        return None
