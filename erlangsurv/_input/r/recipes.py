"""A term that R has evaluated, as plain data from which its values follow for new rows, with no R at hand.

R/recipes.R writes these. A recipe is a tree of dicts, each with an "op" and its "args". It is used only if it gave
R's own values for every fitted row. Values are floats, with true as 1 and NaN as missing, or else labels.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from erlangsurv._types import FloatArray

Recipe = Mapping[str, Any]


class Unseen(LookupError):
    """A table lacks a row's values. The arguments are that row, and the values that the table has."""


def _known(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: np.where(reduce(np.logical_or, map(np.isnan, values)), np.nan, function(*values))


_UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tanh", "floor", "trunc", "sign", "round")},
    "ceiling": np.ceil,
    "-": np.negative,
    "!": _known(np.logical_not),
    "is.na": np.isnan,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "log": lambda x, base: np.log(x) / np.log(base),
    "<": _known(np.less),
    "<=": _known(np.less_equal),
    ">": _known(np.greater),
    ">=": _known(np.greater_equal),
    "==": _known(np.equal),
    "!=": _known(np.not_equal),
    "&": lambda x, y: np.where((x == 0) | (y == 0), 0.0, _known(np.logical_and)(x, y)),
    "|": lambda x, y: np.where((abs(x) > 0) | (abs(y) > 0), 1.0, _known(np.logical_or)(x, y)),
}
_TERNARY = {"ifelse": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))}


def as_label(value: Any) -> str | None:
    """What R calls this value when it is a factor's level."""
    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return f"{value + 0.0:.15g}" if isinstance(value, float | np.floating) else str(value)


def as_labels(values: Any) -> np.ndarray:
    codes, distinct = pd.factorize(values)
    return np.array([*map(as_label, distinct), None], dtype=object)[codes]


def as_levels(column: Any, levels: Sequence[Any]) -> np.ndarray:
    """2.0 is the level "2", 100000 is "1e+05", and 1 is "TRUE", unless there are levels of those very names."""
    numbers = pd.to_numeric(pd.Series(levels).replace({"FALSE": "0", "TRUE": "1"}), errors="coerce")
    spellings = dict(zip([*as_labels(numbers.astype(float)), *levels], [*levels, *levels], strict=True))
    return np.array([label and spellings.get(label, label) for label in as_labels(column)], dtype=object)


def evaluate(recipe: Recipe, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
    """One value for each row of the inputs, or for a basis one row of values."""
    op = recipe["op"]
    if op == "input":
        return inputs[recipe["name"]]
    if op == "constant":
        return np.full(len(next(iter(inputs.values()))), float(recipe["value"]))
    args = [evaluate(arg, inputs) for arg in recipe["args"]]
    if any(arg.ndim != 1 for arg in args):
        raise ValueError("a basis is not at the top of its recipe")
    with np.errstate(all="ignore"):
        if op in _SHAPED:
            return _SHAPED[op](recipe, *args)
        functions: Mapping[str, Callable[..., Any]] = (_UNARY, _BINARY, _TERNARY)[len(args) - 1]
        return np.asarray(functions[op](*args), dtype=float)


def _cut(recipe: Recipe, x: FloatArray) -> FloatArray:
    """The number of the interval, from 1."""
    breaks = np.array(recipe["breaks"], dtype=float)
    place = np.searchsorted(breaks, x, side="left" if recipe["right"] else "right")
    if recipe["closed"]:
        place = np.where(x == breaks[0], 1, np.where(x == breaks[-1], breaks.size - 1, place))
    return np.where((place > 0) & (place < breaks.size), place, np.nan)


def _curve(recipe: Recipe, x: FloatArray) -> FloatArray:
    """Polynomials between the breaks, each through R's values at Chebyshev's points. The outer two carry on."""
    breaks, values = np.array(recipe["breaks"], dtype=float), np.array(recipe["values"], dtype=float)
    values = values.reshape(breaks.size - 1, -1, values.shape[1])
    if values.shape[1] > 30:
        raise ValueError("a polynomial's degree is too high")
    nodes, result = chebyshev.chebpts1(values.shape[1]), np.empty((x.size, values.shape[2]))
    place = np.searchsorted(breaks[1:-1], x, side="right")
    for i in np.unique(place):
        inside = 2 * (x[place == i] - breaks[i]) / (breaks[i + 1] - breaks[i]) - 1
        result[place == i] = chebyshev.chebval(inside, chebyshev.chebfit(nodes, values[i], nodes.size - 1)).T
    return result


def _table(recipe: Recipe, *args: np.ndarray) -> np.ndarray:
    """R's values at the combinations that it saw. Another combination is missing if any of its parts is."""
    keys = [as_labels(np.array(key, dtype=arg.dtype)) for key, arg in zip(recipe["keys"], args, strict=True)]
    known = {key: i for i, key in enumerate(zip(*keys, strict=True))}
    rows = zip(*map(as_labels, args), strict=True)
    places = np.array([known.get(row, -1 if None in row else -2) for row in rows])
    if (places == -2).any():
        raise Unseen(int(np.argmin(places)), [key for key in zip(*recipe["keys"], strict=True) if None not in key])
    values = np.array(recipe["values"], dtype=object if recipe["labels"] else float)[places]
    values[places < 0] = None
    return values


_SHAPED: dict[str, Callable[..., np.ndarray]] = {"cut": _cut, "curve": _curve, "table": _table}
