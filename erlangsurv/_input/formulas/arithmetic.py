"""A formula's operators and elementwise functions, held to results no larger than what goes in."""

import ast
import functools
import math
import numbers
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_LONGEST_LIST = 50_000


def bounded(value: Any) -> Any:
    """Python's integers grow without limit, so one past 64 bits becomes a float."""
    return float(value) if isinstance(value, int) and value.bit_length() > 63 else value


def combine(symbol: ast.AST, left: Any, right: Any) -> Any:
    if isinstance(symbol, ast.MatMult):
        if np.ndim(left) != 2 or np.ndim(right) != 1 or not isinstance(right, list | tuple):
            raise ValueError("@ takes a basis on its left, and a list of numbers on its right")
    elif isinstance(left, int) and isinstance(right, int):
        if isinstance(symbol, ast.Pow) and left.bit_length() * right > 126:
            left = float(left)
        if isinstance(symbol, ast.LShift) and right > 63:
            return math.ldexp(left, right)
    elif isinstance(symbol, ast.operator) and (isinstance(left, str) or isinstance(right, str)):
        if not (isinstance(symbol, ast.Add) and type(left) is type(right)):
            raise ValueError("text can be compared, but not computed with")
    elif isinstance(left, list | tuple) and isinstance(right, list | tuple):
        _check_length(_length(left) + _length(right))
    else:
        for items, times in ((left, right), (right, left)):
            if isinstance(items, list | tuple) and isinstance(times, numbers.Integral):
                _check_length(_length(items) * int(times))
        check_shapes(left, right)
    return bounded(OPERATORS[type(symbol)](left, right))


def _length(value: Any) -> int:
    return 1 + sum(map(_length, value)) if isinstance(value, list | tuple) else 1


def _check_length(length: int) -> None:
    if length > _LONGEST_LIST:
        raise ValueError(f"a list may hold at most {_LONGEST_LIST:,} values")


def check_shapes(*values: Any) -> None:
    """A matrix of one column and a vector would broadcast to a square of the rows."""
    shapes = [np.shape(value) for value in values if not isinstance(value, dict)]
    if shapes and math.prod(np.broadcast_shapes(*shapes)) > max(map(math.prod, shapes)):
        raise ValueError("its parts have different numbers of columns")


def elementwise(name: str, operands: list[Any], options: dict[str, Any], legacy: bool) -> Any:
    """numpy takes one operand too many as the place to write the result. Only `legacy` formulas do that here."""
    function = getattr(np, name)
    check_shapes(*operands, *(value for key, value in options.items() if key != "dtype"))
    if options.keys() - {"out", "where", "dtype"} or ("where" in options and "out" not in options):
        raise ValueError(f"{name}() does not take {', '.join(options)}")
    if options.get("dtype", "float") not in ("float", "float32", "float64"):
        raise ValueError(f"{name}() gives floats only")
    if len(operands) == function.nin + 1 and legacy:
        return function(*operands[:-1], out=operands[-1], **options)
    if len(operands) > function.nin:
        if function.nin == 1 or options:
            advice = "; for another base, divide by the log of that base" if name == "log" else ""
            raise ValueError(f"{name}() takes {'one value' if function.nin == 1 else 'two values'}{advice}")
        return functools.reduce(function, operands)
    if "out" in options:
        arrays = {key: np.array(value) for key, value in options.items() if key != "dtype"}
        return function(*map(np.asarray, operands), **options | arrays)
    return function(*operands, **options)
