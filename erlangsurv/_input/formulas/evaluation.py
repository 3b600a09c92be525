"""The value of a checked syntax tree. It is walked here node by node, and never compiled."""

import ast
import math
import numbers
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.arguments import listing
from erlangsurv._input.formulas.arithmetic import OPERATORS, bounded, combine, elementwise
from erlangsurv._input.formulas.syntax import ELEMENTWISE

# What each call has learnt from the fitted rows: knots, a centre, levels.
States = dict[ast.AST, dict[str, Any]]
# Splines extend past the data, and leave the constant to the intercept.
_DEFAULTS = {"bs": {"extrapolation": "extend"}, "cr": {"constraints": "center"}}


class Evaluation:
    """One pass over some rows. `reserve` is told each basis's number of columns before it is built, and may refuse.

    `main_effects` are the trees that stand as terms by themselves.
    """

    def __init__(
        self,
        columns: dict[str, pd.Series],
        states: States,
        main_effects: list[ast.expr],
        legacy: bool,
        reserve: Callable[[ast.AST, int], None] = lambda node, width: None,
    ) -> None:
        self._columns, self._states, self._main_effects = columns, states, main_effects
        self._legacy, self._reserve = legacy, reserve

    def piece(self, tree: ast.expr) -> Any:
        """The value as formulaic takes it. A factor brings all its levels, whichever these rows have."""
        value = self._value(tree)
        if isinstance(value, str | list | tuple):
            raise ValueError("a term must be a column, not text or a list")
        if isinstance(value, numbers.Real):
            return np.full(len(next(iter(self._columns.values()))), float(value))
        return value

    def width(self, tree: ast.expr, value: Any) -> int:
        """The columns that a piece spans."""
        while isinstance(tree, ast.Call) and ast.unparse(tree.func) == "I" and tree.args:
            tree = tree.args[0]
        levels = self._states.get(tree, {}).get("levels")
        return _width(value) if levels is None else len(levels)

    def _value(self, node: ast.AST) -> Any:
        match node:
            case ast.Name():
                return self._columns[node.id]
            case ast.Constant():
                return bounded(node.value)
            case ast.List() | ast.Tuple():
                items = [self._value(item) for item in node.elts]
                if any(getattr(item, "ndim", 0) or isinstance(item, dict) for item in items):
                    raise ValueError("a list holds constants, not columns")
                return items if isinstance(node, ast.List) else tuple(items)
            case ast.UnaryOp():
                return OPERATORS[type(node.op)](self._value(node.operand))
            case ast.BinOp():
                return combine(node.op, self._value(node.left), self._value(node.right))
            case ast.Compare():
                values = [self._value(side) for side in (node.left, *node.comparators)]
                return reduce(OPERATORS[ast.BitAnd], map(combine, node.ops, values, values[1:]))
            case ast.Call():
                options = {str(keyword.arg): self._value(keyword.value) for keyword in node.keywords}
                return self._call(node, [self._value(argument) for argument in node.args], options)
        raise ValueError(f"{type(node).__name__} is not arithmetic")

    def _call(self, node: ast.Call, arguments: list[Any], options: dict[str, Any]) -> Any:
        from formulaic.transforms import TRANSFORMS

        name = ast.unparse(node.func).removeprefix("np.")
        if name in ELEMENTWISE:
            return elementwise(name, arguments, options, self._legacy)
        if name == "contr.treatment":
            return TRANSFORMS["contr"].treatment(*arguments, **options)
        if name in ("I", "Treatment"):
            return TRANSFORMS[name](*arguments, **options)
        state = self._states.setdefault(node, {})
        if name == "C":
            return self._factor(node, state, *arguments, **options)
        name = "cr" if name == "ns" else name
        self._reserve(node, _basis_width(name, arguments, options))
        defaults = _DEFAULTS["cr"] if name == "cc" and node in self._main_effects else _DEFAULTS.get(name, {})
        value = TRANSFORMS[name](*arguments, **defaults | options, _state=state)
        if name == "cc" and "constraints" in state and state["constraints"] is None:
            # These columns sum to 1, so formulaic must drop one wherever another term spans their sum.
            return type(value)(value, spans_intercept=True, drop_field=1)
        return value

    def _factor(
        self, node: ast.AST, state: dict[str, Any], data: Any, contrasts: Any = None, *, levels: Any = None, **more: Any
    ) -> Any:
        from formulaic.transforms import C

        if np.ndim(data) != 1:
            raise ValueError("C() takes one column")
        values = pd.Series(getattr(data, "__wrapped__", data))
        if "levels" not in state:
            state["levels"] = list(values.astype("category").cat.categories if levels is None else levels)
            state["reference"] = getattr(contrasts, "base", None)
            self._reserve(node, len(state["levels"]) - 1)
        if unseen := set(values.unique()).difference(state["levels"]):
            raise ValueError(f"{listing(unseen, 3)} is not among the levels {listing(state['levels'], 50)}")
        return C(values, contrasts, levels=state["levels"], **more)


def _width(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_width, value.values()))
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return len(value.dtype.categories)
    return math.prod(np.shape(value)[1:])


def _basis_width(name: str, arguments: list[Any], options: dict[str, Any]) -> int:
    """How many columns the call will make, at least."""
    order = {"bs": ["df", "knots", "degree"], "cr": ["df", "knots"], "cc": ["df", "knots"], "poly": ["degree"]}
    given = dict(zip(["data", *order.get(name, [])], arguments, strict=False)) | options
    if name not in order:
        if any(np.ndim(value) > 1 for value in [*arguments[1:], *(v for k, v in options.items() if k != "data")]):
            raise ValueError(f"the options of {name}() are single numbers")
        return 0
    knots = 0 if given.get("knots") is None else np.size(given["knots"])
    sizes = [given.get("df") or 0, knots + given.get("degree", 0)]
    return int(max(sizes)) * _width(given.get("data"))
