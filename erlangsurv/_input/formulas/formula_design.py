"""A parsed formula's columns. We evaluate its pieces, and formulaic, which sees only their names, crosses them."""

import ast
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.formulas.encoder import Variable, Variables
from erlangsurv._input.formulas.evaluation import Evaluation, States
from erlangsurv._input.formulas.learnt import restored_states, saved_states
from erlangsurv._input.formulas.limits import Limits
from erlangsurv._input.formulas.syntax import alias, column_number, factor_number, readable
from erlangsurv._types import FloatArray

# A piece's name, where it starts a column's name or follows a colon in it.
_PIECE = re.compile(r"(?<![^:])_f\d+_")


@dataclass(frozen=True, eq=False)
class ParsedFormula:
    """`terms` is formulaic's, over the names in `pieces`. `factors` are wrapped whole in C().

    A `legacy` formula comes from a fit saved in format 1. Its draws belong to a design in which maximum(a, b, c)
    leaves out c and 10^3 is an exclusive or, so it keeps those meanings. One from a fit without its rows has
    already `learnt` from them.
    """

    text: str
    columns: tuple[str, ...]
    factors: frozenset[str]
    pieces: dict[str, ast.expr]
    terms: Any
    legacy: bool
    learnt: list[Any] | None = None


def _is_number(value: Any) -> bool:
    return type(value) is pd.Series and value.dtype.kind == "f"


class FormulaDesign:
    """The `Encoding` of a formula."""

    def __init__(self, formula: ParsedFormula, variables: Variables, limits: Limits) -> None:
        self._formula = formula
        self._states: States = (
            {} if formula.learnt is None else restored_states(formula.learnt, formula.pieces.values())
        )
        with self._explaining():
            self._learn(variables, limits)
            first = {name: Variable(values[:1], levels) for name, (values, levels) in variables.items()}
            coded = list(self._frame(first).columns[1:])
            pieces = formula.pieces
            texts = {name: readable(ast.unparse(tree), formula.columns) for name, tree in pieces.items()}
            self.names = tuple(_PIECE.sub(lambda match: texts.get(match[0], match[0]), name) for name in coded)
            self.sources = tuple(self._sources(name) for name in coded)
            self.references = self._references(variables)

    @property
    def learnt(self) -> list[Any]:
        return saved_states(self._states, self._formula.pieces.values())

    def matrix(self, variables: Variables) -> FloatArray:
        with self._explaining():
            return self._frame(variables).to_numpy(dtype=float)[:, 1:]

    def _learn(self, variables: Variables, limits: Limits) -> None:
        """Fill the states. No piece or term is built whose columns alone would pass the limits."""
        rows = len(next(iter(variables.values())).values)
        reserved: dict[str, int] = {}

        def reserve(node: ast.AST, width: int) -> None:
            if width > 1:
                reserved[ast.unparse(node)] = width
                # Pieces may overlap, as a factor does under two codings. Their sum only has to stay affordable.
                limits.check_columns(rows, max(width, sum(reserved.values()) // 3), exact=False)

        evaluation = self._evaluation(variables, reserve)
        widths = {name: evaluation.width(tree, evaluation.piece(tree)) for name, tree in self._formula.pieces.items()}
        for term in self._formula.terms:
            limits.check_columns(rows, math.prod(widths.get(f.expr, 1) for f in term.factors) - 1, exact=False)
        limits.check_columns(rows, len(self._formula.terms) - 1, exact=False)

    def _evaluation(self, variables: Variables, *reserve: Callable[[ast.AST, int], None]) -> Evaluation:
        formula, columns = self._formula, {}
        for i, name in enumerate(formula.columns):
            values, levels = variables[name]
            data: Any = pd.Categorical.from_codes(values.astype(int), list(levels)) if levels else values
            columns[alias(i)] = pd.Series(data, copy=formula.legacy)
        alone = [term.factors[0].expr for term in formula.terms if len(term.factors) == 1]
        main_effects = [tree for name, tree in formula.pieces.items() if name in alone]
        return Evaluation(columns, self._states, main_effects, formula.legacy, *reserve)

    def _frame(self, variables: Variables) -> pd.DataFrame:
        evaluation = self._evaluation(variables)
        values = {name: evaluation.piece(tree) for name, tree in self._formula.pieces.items()}
        alone = [term.factors[0].expr for term in self._formula.terms if len(term.factors) == 1]
        if (
            len(alone) == len(self._formula.terms)
            and alone[:1] == ["1"]
            and alone[1:]
            and all(_is_number(values.get(x)) for x in alone[1:])
        ):
            # Formulaic takes longer over such columns than a small fit does over its chains.
            return pd.DataFrame({"Intercept": 1.0} | {name: values[name].to_numpy() for name in alone[1:]})
        rows = pd.DataFrame(index=range(len(variables[self._formula.columns[0]].values)))
        frame = self._formula.terms.get_model_matrix(rows, context=values, na_action="ignore")
        if any(dtype.kind not in "biuf" for dtype in frame.dtypes):
            raise ValueError("a term is not made of real numbers")
        return frame

    def _sources(self, coded: str) -> tuple[str, ...]:
        trees = [self._formula.pieces[name] for name in _PIECE.findall(coded) if name in self._formula.pieces]
        numbers = {column_number(node) for tree in trees for node in ast.walk(tree)}
        return tuple(name for i, name in enumerate(self._formula.columns) if i in numbers)

    def _references(self, variables: Variables) -> dict[str, int]:
        """A factor's first term decides, and main effects come first."""
        found: dict[str, int] = {}
        for tree in self._formula.pieces.values():
            if (number := column_number(tree)) is not None:
                found.setdefault(self._formula.columns[number], 0)
            elif (number := factor_number(tree)) is not None:
                name, state = self._formula.columns[number], self._states[tree]
                level = state["reference"] if state["reference"] in state["levels"] else state["levels"][0]
                if level in variables[name].levels:
                    found.setdefault(name, variables[name].levels.index(level))
        return found

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except DataError:
            raise
        except Exception as error:
            cause = "a number is too large" if isinstance(error, OverflowError) else str(error).rstrip(".")
            raise DataError(f"Cannot evaluate the formula {self._formula.text!r}: {cause}.") from None
