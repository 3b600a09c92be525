"""Formulas: the columns that one uses, its pieces as checked syntax trees, and its terms.

A saved fit holds its formula, and formulaic runs a formula's pieces as Python. So that opening a file can never run
someone else's code, formulaic gets each piece as a bare name, and `evaluation.py` finds the piece's value.
"""

import ast
import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.formulas.encoder import Encoding, Variables
from erlangsurv._input.formulas.formula_design import FormulaDesign, ParsedFormula
from erlangsurv._input.formulas.limits import HAZARD_LIMITS, LINEAR_LIMITS, Limits
from erlangsurv._input.formulas.syntax import alias, check, factor_number, parse_piece

# A quoted string, a name in backticks, or a bare name with what follows it.
_TOKEN = re.compile(
    r"""Q\(\s*(["'])(?P<q>.*?)\1\s*\)|"[^"]*"|'[^']*'|`(?P<t>[^`]*)`|(?<![\w.])(?P<b>[^\W\d][\w.]*)(?P<n>\s*(\(|=(?!=)))?"""
)
# All that formulaic may see besides the pieces' names.
_GLUE = re.compile(r"[-+*/:^]+|[()\[\]]|[0-9]+\.?[0-9]*|\.[0-9]+")
_LONGEST = 30_000
_MOST_PIECES = 400
_MOST_PRODUCTS = 50_000


@dataclass(frozen=True, eq=False)
class Formula(ParsedFormula):
    """An `Encoder`."""

    def learn(self, variables: Variables, limits: Limits) -> Encoding:
        return FormulaDesign(self, variables, limits)

    def prepare(self, frame: pd.DataFrame, complete: bool) -> pd.DataFrame:
        return frame

    def saved(self) -> dict[str, Any]:
        return {"kind": "formula", "text": self.text, "legacy": self.legacy, "learnt": self.learnt}


def parse_formula(text: Any, legacy: bool = False) -> Formula:
    import formulaic

    if not isinstance(text, str):
        raise DataError(f"covariates must be a formula such as 'age + C(stage)', not a {type(text).__name__}.")
    if len(text) > _LONGEST:
        raise _too_large()
    code, columns = _rename(text)
    try:
        skeleton, trees = _split(code, legacy)
        for tree in trees.values():
            check(tree, text, len(columns))
        if len(trees) > _MOST_PIECES:
            raise _too_large()
        _count_terms(formulaic.parser.DefaultFormulaParser().get_ast(skeleton))
        terms = formulaic.Formula(skeleton)
        used = [factor.expr for term in terms for factor in term.factors]
    except DataError:
        raise
    except Exception:
        raise DataError(
            f"Cannot read the formula {text!r}. Give its right side only, such as 'age + C(stage) + age:sex', and put "
            "a name with spaces or symbols in backticks."
        ) from None
    pieces = {name: trees[name] for name in used if name in trees}
    if not columns or not any(term.degree == 0 for term in terms):
        raise DataError(f"The formula {text!r} must name a column, and must keep its intercept.")
    numbers = {factor_number(node) for tree in trees.values() for node in ast.walk(tree)}
    factors = frozenset(name for i, name in enumerate(columns) if i in numbers)
    return Formula(text, columns, factors, pieces, terms, legacy)


def restore_formula(saved: dict[str, Any]) -> Formula:
    if not isinstance(saved["text"], str) or not isinstance(saved["legacy"], bool):
        raise ValueError("its formula is not described")
    return replace(parse_formula(saved["text"], saved["legacy"]), learnt=saved.get("learnt"))


def _rename(text: str) -> tuple[str, tuple[str, ...]]:
    """The formula with each column under its alias, and the columns."""
    columns: dict[str, int] = {}

    def rename(match: re.Match[str]) -> str:
        name = match["q"] or match["t"] or (None if match["n"] else match["b"])
        if name is None or match["b"] in ("True", "False", "None"):
            return match[0]
        return alias(columns.setdefault(name, len(columns)))

    return _TOKEN.sub(rename, text.strip().lstrip("~")), tuple(columns)


def _split(code: str, legacy: bool) -> tuple[str, dict[str, ast.expr]]:
    """The formula with a name in place of each piece, and the pieces by name."""
    from formulaic.parser.algos.tokenize import tokenize

    words, names, trees = [], dict[str, str](), {}
    for token in tokenize(code):
        if token.kind in (token.Kind.NAME, token.Kind.PYTHON):
            tree = parse_piece(token.token, carets_are_powers=not legacy)
            words.append(names.setdefault(ast.unparse(tree), f"_f{len(names)}_"))
            trees[words[-1]] = tree
        elif _GLUE.fullmatch(token.token):
            words.append(token.token)
        else:
            raise SyntaxError(token.token)
    return " ".join(words), trees


def _count_terms(node: Any) -> int:
    """A bound on the products that formulaic forms to expand this part, such as 2 ** 30 for thirty names with *."""
    if not hasattr(node, "operator"):
        return 1
    symbol, counts = node.operator.symbol, list(map(_count_terms, node.args))
    if symbol in ("**", "^"):
        power = int(node.args[1].token)
        count = counts[0] ** power if power <= 100 else _MOST_PRODUCTS + 1
    elif symbol in ("*", ":"):
        count = counts[0] * counts[1] + (sum(counts) if symbol == "*" else 0)
    else:
        count = sum(counts)
    if count > _MOST_PRODUCTS:
        raise _too_large()
    return count


def _too_large() -> DataError:
    return DataError(
        f"The formula has too many terms. The limit is {LINEAR_LIMITS.columns} columns for fit(), and "
        f"{HAZARD_LIMITS.columns} for regress()."
    )
