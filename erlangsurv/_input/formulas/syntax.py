"""One piece of a formula, such as `log(age)`, as a syntax tree that holds only what `evaluation.py` can do."""

import ast
import re

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing

ELEMENTWISE = ["log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum", "sin", "cos", "floor"]
_TRANSFORMS = ["C", "I", "bs", "ns", "cr", "cc", "poly", "scale", "center", "Treatment", "contr.treatment"]
_CALLS = {*_TRANSFORMS, *ELEMENTWISE, *(f"np.{name}" for name in ELEMENTWISE)}
_NODES = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.List, ast.Tuple, ast.operator, ast.unaryop, ast.cmpop, ast.Load)
_ALIAS = re.compile(r"_v(\d+)_")
_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
# What the special terms of R's coxph come to here.
_SPECIALS = {
    "tt": "For an effect that changes over time, give the plain variable and use regress(..., varying=).",
    "strata": "For a baseline of its own in each level, use regress(..., strata=).",
    "cluster": "For robust intervals, name the column with regress(..., cluster=).",
    "frailty": "For a shared gamma frailty, name the column with regress(..., frailty=).",
    "offset": "No effect can be fixed in advance. Give the variable as a covariate, and its effect is estimated.",
    "pspline": "Give the plain variable to regress(), which lets its effect bend, or use ns(x, df=4).",
    "factor": "Write C(x) for a factor.",
}


def alias(index: int) -> str:
    """What the formula's column number `index` is called in a tree."""
    return f"_v{index}_"


def column_number(node: ast.AST) -> int | None:
    match = _ALIAS.fullmatch(node.id) if isinstance(node, ast.Name) else None
    return int(match[1]) if match else None


def readable(text: str, columns: tuple[str, ...]) -> str:
    """Code, with the columns under their own names."""
    names = {alias(i): name for i, name in enumerate(columns)}
    return re.sub(rf"{_STRING}|_v\d+_", lambda match: names.get(match[0], match[0]), text)


def factor_number(node: ast.AST) -> int | None:
    """The column that this node wraps whole in C()."""
    wraps = isinstance(node, ast.Call) and ast.unparse(node.func) == "C" and node.args
    return column_number(node.args[0]) if isinstance(node, ast.Call) and wraps else None


def parse_piece(code: str, carets_are_powers: bool) -> ast.expr:
    """Between comparisons, ^ is Python's exclusive or. Elsewhere it is meant as a power, and must bind as one."""
    tree = ast.parse(code.strip(), mode="eval").body
    carets = [node for node in ast.walk(tree) if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)]
    if not carets_are_powers or all(map(_is_logical, carets)):
        return tree
    if any(map(_is_logical, carets)):
        raise DataError("A term of the formula uses ^ both between comparisons and as a power. Write powers with **.")
    return ast.parse(re.sub(rf"({_STRING})|\^", lambda match: match[1] or "**", code.strip()), mode="eval").body


def adds_comparisons(tree: ast.AST) -> bool:
    sums = (node for node in ast.walk(tree) if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add))
    return any(_is_logical(node.left) and _is_logical(node.right) for node in sums)


def _is_logical(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return _is_logical(node.left) and _is_logical(node.right)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert):
        return _is_logical(node.operand)
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "I" and node.args:
        return _is_logical(node.args[0])
    return isinstance(node, ast.Compare) or (isinstance(node, ast.Constant) and isinstance(node.value, bool))


def check(node: ast.AST, text: str, columns: int) -> None:
    """Refuse all but columns, constants, arithmetic and the listed functions. `text` is the formula."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        name, children = ast.unparse(node.func), children[1:]
        if advice := _SPECIALS.get(name.removeprefix("as.").partition(".")[0]):
            raise DataError(f"The formula {text!r} cannot use {name}(). {advice}")
        allowed = name in _CALLS
    elif isinstance(node, ast.Name):
        allowed = column_number(node) in range(columns)
    elif isinstance(node, ast.Constant):
        allowed = node.value is None or isinstance(node.value, int | float | str)
    elif isinstance(node, ast.keyword):
        allowed = node.arg is not None and not node.arg.startswith("_")
    else:
        allowed = isinstance(node, _NODES)
    if not allowed:
        raise DataError(
            f"The formula {text!r} may use columns, arithmetic and the functions "
            f"{listing([*_TRANSFORMS, *ELEMENTWISE], 30)}. Compute anything else as a column first."
        )
    for child in children:
        check(child, text, columns)
