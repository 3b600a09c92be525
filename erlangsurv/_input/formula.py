"""Formulas: which columns one uses, and a check that it only does arithmetic on them.

Formulaic evaluates terms as Python, and a saved fit holds its formula. So that opening a file can never run
someone else's code, a term may call the functions listed here and nothing else.
"""

import ast
import re
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing

_NUMPY = ["log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum", "sin", "cos", "floor"]
_TRANSFORMS = ["C", "I", "bs", "ns", "cr", "cc", "poly", "scale", "center", "Treatment", "contr.treatment"]
_CALLS = {*_TRANSFORMS, *_NUMPY, *(f"np.{name}" for name in _NUMPY)}
_PLAIN = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.List, ast.Tuple, ast.Constant, ast.keyword)
_SYMBOLS = (ast.operator, ast.unaryop, ast.cmpop, ast.expr_context)
# A quoted string, a name in backticks, or a bare name with what follows it.
_TOKEN = re.compile(
    r"""Q\(\s*(["'])(?P<q>.*?)\1\s*\)|"[^"]*"|'[^']*'|`(?P<t>[^`]*)`|(?<![\w.])(?P<b>[^\W\d][\w.]*)(?P<n>\s*(\(|=(?!=)))?"""
)


class Formula(NamedTuple):
    """`code` is the user's formula with column i renamed to `_v{i}_`. `factors` are wrapped whole in C()."""

    code: str
    columns: tuple[str, ...]
    factors: frozenset[str]

    def readable(self, text: str) -> str:
        return re.sub(r"_v(\d+)_", lambda match: self.columns[int(match[1])], text)


def alias(index: int) -> str:
    return f"_v{index}_"


def parse_formula(text: Any) -> Formula:
    import formulaic

    if not isinstance(text, str):
        raise DataError(f"covariates must be a formula such as 'age + C(stage)', not a {type(text).__name__}.")
    columns: dict[str, int] = {}

    def rename(match: re.Match[str]) -> str:
        name = match["q"] or match["t"] or (None if match["n"] else match["b"])
        if name is None or match["b"] in ("True", "False", "None"):
            return match[0]
        return alias(columns.setdefault(name, len(columns)))

    code = _TOKEN.sub(rename, text.strip().removeprefix("~"))
    try:
        terms = formulaic.Formula(code)
        expressions = [factor.expr for term in terms for factor in term.factors]
        trees = [ast.parse(expression, mode="eval").body for expression in expressions]
    except Exception:
        raise DataError(
            f"Cannot read the formula {text!r}. Give its right side only, such as 'age + C(stage) + age:sex', and put "
            "a name with spaces or symbols in backticks."
        ) from None
    for tree in trees:
        _check(tree, text)
    if not columns or "1" not in expressions:
        raise DataError(f"The formula {text!r} must name a column, and must keep its intercept.")
    names = tuple(columns)
    factors = re.findall(r"\bC\(\s*_v(\d+)_\s*[,)]", code)
    return Formula(code, names, frozenset(names[int(i)] for i in factors))


def _check(node: ast.AST, text: str) -> None:
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and ast.unparse(node.func) in _CALLS:
        children = children[1:]
    elif not isinstance(node, _PLAIN + _SYMBOLS) and not (
        isinstance(node, ast.Name) and re.fullmatch(r"_v\d+_", node.id)
    ):
        allowed = listing([*_TRANSFORMS, *_NUMPY], 30)
        raise DataError(
            f"The formula {text!r} may use columns, arithmetic and the functions {allowed}. "
            "Compute anything else as a column first."
        )
    for child in children:
        _check(child, text)


def functions() -> dict[str, Any]:
    """What a formula can call besides formulaic's own: splines that extend past the data, and R's `ns`."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    @stateful_transform
    def bs(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
        return TRANSFORMS["bs"](x, *args, **{"extrapolation": "extend", **options}, _state=_state)

    @stateful_transform
    def cr(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
        return TRANSFORMS["cr"](x, *args, **{"constraints": "center", **options}, _state=_state)

    return {"bs": bs, "cr": cr, "ns": cr, **{name: getattr(np, name) for name in _NUMPY}}
