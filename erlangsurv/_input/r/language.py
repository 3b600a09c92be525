"""Values and Python's formulas, as R would write them."""

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np

from erlangsurv._input.formulas.formula import Formula
from erlangsurv._input.formulas.syntax import column_number
from erlangsurv._input.r.recipes import as_label

_FUNCTIONS = {"C": "factor", "minimum": "pmin", "maximum": "pmax"}
_OPERATORS: dict[Any, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "%%", ast.FloorDiv: "%/%"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.MatMult: "%*%"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "!=", ast.USub: "-", ast.UAdd: "+", ast.Invert: "!"},
}


def literal(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return f"'{value}'"
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{name} = {literal(item)}' for name, item in value.items())})"
    if isinstance(value, list | tuple):
        return f"c({', '.join('NA' if item is None else literal(item) for item in value)})"
    if isinstance(value, float) and np.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return (as_label(value) or "NA") if np.ndim(value) == 0 else "a table"


def formula_text(formula: Formula) -> str:
    """For headlines only: it is never evaluated."""
    pieces = {name: _code(tree, formula.columns) for name, tree in formula.pieces.items()}
    terms = [[pieces[factor.expr] for factor in term.factors if factor.expr in pieces] for term in formula.terms]
    return " + ".join(":".join(term) for term in terms if term)


def _code(node: ast.AST, columns: tuple[str, ...], nested: bool = False) -> str:
    def joined(first: ast.AST, *rest: tuple[ast.AST, ast.AST]) -> str:
        words = [f"{_OPERATORS.get(type(op), '?')} {_code(side, columns, True)}" for op, side in rest]
        return ("({})" if nested else "{}").format(" ".join([_code(first, columns, True), *words]))

    match node:
        case ast.Constant():
            return literal(node.value)
        case ast.List() | ast.Tuple():
            return f"c({', '.join(_code(item, columns) for item in node.elts)})"
        case ast.UnaryOp():
            return _OPERATORS[type(node.op)] + _code(node.operand, columns, True)
        case ast.BinOp():
            return joined(node.left, (node.op, node.right))
        case ast.Compare():
            return joined(node.left, *zip(node.ops, node.comparators, strict=True))
        case ast.Call():
            name = ast.unparse(node.func).removeprefix("np.")
            arguments = [_code(argument, columns) for argument in node.args]
            arguments += [f"{keyword.arg} = {_code(keyword.value, columns)}" for keyword in node.keywords]
            return f"{_FUNCTIONS.get(name, name)}({', '.join(arguments[:1] if name == 'C' else arguments)})"
    return columns[column_number(node) or 0]
