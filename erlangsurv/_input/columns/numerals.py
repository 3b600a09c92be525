"""Numbers written as text, with a decimal point or comma and with or without digit grouping."""

import math
import re
import statistics
from collections.abc import Iterable
from typing import Any

import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn

# Options for read_csv. From 3.1 on, pandas keeps every digit unasked, and warns if it is asked.
EVERY_DIGIT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "<na>", "."])
_UNKNOWN = re.compile(
    r"unk(nown)?|missing|nk|n[./ ]?[ad]\.?|not ?(available|applicable|reported|known|recorded|done|evaluated|assessed)"
    r"|no data|pending|discrepancy|unspecified|undetermined|unavailable|unbekannt|inconnu|desconocido|k\.? ?a\.?"
    r"|[-?*_'.\u2013\u2014]+|\.[a-z]|#[a-z/0]+[!?]|refused|declined|do(es)?(n.t| not) know|dk|no answer"
)
# What a spreadsheet shows where a formula failed, in any language: #REF!, #DIV/0!, #WERT!, #NV.
_ERROR_CELL = re.compile(r"#[¡¿]?[^\W\d][\w/]+ ?[!?]|#N/?[DV]|#GETTING_DATA|Err:5\d\d")
# The typeset minus, and the full-width digits and signs of East Asian keyboards.
_PLAIN_SIGNS = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}
_SPACERS = re.compile("(?<=\\d)[ '\u2019\u00a0\u202f\u2009](?=\\d{3}(?!\\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_FRACTIONAL = {mark: re.compile(rf"[+-]?[\d.,]*\{mark}\d+([eE][+-]?\d+)?") for mark in ".,"}


def means_unknown(cell: str) -> bool:
    """Whether it is a code that registries and spreadsheets write for no value, such as "[Not Available]"."""
    return _UNKNOWN.fullmatch(cell.casefold().strip(" []()<>").replace("not_", "not ")) is not None


def is_error_cell(cell: Any) -> bool:
    return isinstance(cell, str) and _ERROR_CELL.fullmatch(cell.strip()) is not None


def is_blank(cell: str) -> bool:
    """Whether the text stands for a missing value."""
    return cell.strip().casefold() in MISSING or is_error_cell(cell)


def proven_marks(columns: Iterable[Iterable[Any]]) -> set[str]:
    """The decimal marks that these columns prove. Only a column that holds nothing but numbers has a say."""
    marks = set()
    for column in columns:
        cells = {cell for cell in column if isinstance(cell, str)}
        mark = _evidence(cells)[0]
        if mark and all(parse(cell, mark) is not None for cell in cells):
            marks.add(mark)
    return marks


def decimal_mark(cells: list[str], usual: str | None, others: Iterable[Iterable[Any]], column: object) -> str:
    """The mark that these cells prove, or else the one that the file's `others` or the `usual` one suggest.

    "1,234" and "1.234" prove nothing: each could be a fraction or a thousand.
    """
    proven, doubtful = _evidence(cells)
    if proven or not doubtful:
        return proven or "."
    around = proven_marks(others)
    mark = usual if set(doubtful) == {usual} else min(around) if len(around) == 1 else None
    grouped = set(doubtful) == {mark} and _look_grouped(cells, str(mark))
    if grouped and mark not in around:
        mark = "," if mark == "." else "."
    example = next((cell for used, cell in doubtful.items() if used != mark), None) or doubtful[str(mark)]
    doubt = f"In column {column!r}, {example!r} could be a fraction or a number of thousands"
    remedy = "Say which mark is the decimal one, with decimal=',' or decimal='.'."
    if mark is None:
        raise DataError(f"{doubt}. {remedy}")
    if set(doubtful) != {mark} or (around and mark not in around) or grouped:
        warn(f"{doubt}, and was read as {parse(example, mark):g}. {remedy}", DataWarning)
    return mark


def _evidence(cells: Iterable[str]) -> tuple[str | None, dict[str, str]]:
    """The mark that the first telling cell proves, and before it a doubtful cell for each mark."""
    doubtful: dict[str, str] = {}
    for cell in cells:
        cell = _SPACERS.sub("", cell.strip().translate(_PLAIN_SIGNS))
        mark, other = (",", ".") if cell.rfind(",") > cell.rfind(".") else (".", ",")
        if _GROUPED[mark].fullmatch(cell):
            if cell.count(mark) > 1:
                return other, doubtful
            doubtful[mark] = cell
        elif _FRACTIONAL[mark].fullmatch(cell) and parse(cell, mark) is not None:
            return mark, doubtful
    return None, doubtful


def _look_grouped(cells: list[str], mark: str) -> bool:
    """As in 850, 990 and 1.250: the numbers without the mark are whole, and run towards a thousand but stay under it.

    As fractions, the others would mostly lie far below them, or would end in a needless 0.
    """
    largest = max((int(cell) for cell in cells if cell.strip().isdecimal()), default=0)
    marked = [cell.strip() for cell in cells if _GROUPED[mark].fullmatch(cell.strip())]
    sizes = [parse(cell, mark) or 0 for cell in marked]
    if largest < 100:
        return 10 * max(sizes) < largest
    return largest < 1000 and (10 * statistics.median(sizes) < largest or any(cell[-1] == "0" for cell in marked))


def parse(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it marks a missing value, or None if it is other text."""
    cell = _SPACERS.sub("", cell.strip().translate(_PLAIN_SIGNS))
    if is_blank(cell):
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
