"""The design of a formula that R has evaluated. R/design.R describes it, and nothing here reads a formula's text.

Inputs are the data's own columns. Pieces are the columns of R's model frame, such as `log(age)`, and each column of
the design is a product of pieces. Most pieces are variables of the model in their own right, so that an effect is
that of `I(age > 60)`, as in coxph. A spline, or `age + I(age^2)`, is computed from its input, which is the variable.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_numbers
from erlangsurv._input.formulas.encoder import Variables
from erlangsurv._input.formulas.gaps import MISSING_LEVEL
from erlangsurv._input.formulas.limits import HAZARD_LIMITS, Limits
from erlangsurv._input.r.recipes import Recipe, Unseen, as_labels, as_levels, evaluate
from erlangsurv._types import FloatArray


class Piece(NamedTuple):
    """`columns` name its values, one unless it is a matrix. If it is `computed`, its inputs are the variables."""

    name: str
    uses: list[str]
    columns: list[str]
    levels: list[str]
    recipe: Recipe | None
    computed: bool

    @property
    def variables(self) -> list[str]:
        return self.uses if self.computed else self.columns


class Column(NamedTuple):
    """The product of `parts`: each a piece's number, with a weight for each of its levels or of its columns."""

    name: str
    parts: list[tuple[int, list[float]]]


@dataclass(frozen=True)
class RDesign:
    """An `Encoder`, and its own `Encoding`: R has done the learning. `labelled` inputs are not numbers.

    `strata` holds the piece that names each row's stratum, if there is one. It is no part of the design.
    """

    text: str
    pieces: tuple[Piece, ...]
    products: tuple[Column, ...]
    labelled: tuple[str, ...]
    strata: tuple[Piece, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for piece in self.pieces for name in piece.variables))

    @property
    def factors(self) -> frozenset[str]:
        return frozenset(piece.columns[0] for piece in self.pieces if piece.levels)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.products)

    @property
    def sources(self) -> tuple[tuple[str, ...], ...]:
        used = [{name for i, _ in column.parts for name in self.pieces[i].variables} for column in self.products]
        return tuple(tuple(name for name in self.columns if name in names) for names in used)

    @property
    def references(self) -> Mapping[str, int]:
        """The level that treatment contrasts leave out."""
        found = {}
        for i, piece in enumerate(self.pieces):
            coding = [weights for column in self.products for j, weights in column.parts if j == i]
            if piece.levels and coding and (left_out := np.flatnonzero(~np.any(coding, axis=0))).size:
                found[piece.columns[0]] = int(left_out[0])
        return found

    def learn(self, variables: Variables, limits: Limits) -> "RDesign":
        for piece in self.pieces:
            if any(list(variables[name].levels) != piece.levels for name in piece.variables):
                raise DataError(f"The levels of {piece.name!r} are not those that R coded.")
        return self

    def matrix(self, variables: Variables) -> FloatArray:
        numbers = {name: variable.values for name, variable in variables.items()}
        blocks = [
            evaluate(piece.recipe, numbers).reshape(-1, len(piece.columns)).T
            if piece.computed and piece.recipe
            else [numbers[name] for name in piece.columns]
            for piece in self.pieces
        ]
        matrix = np.ones((len(blocks[0][0]), len(self.products)), order="F")
        for values, column in zip(matrix.T, self.products, strict=True):
            for i, weights in column.parts:
                coded = bool(self.pieces[i].levels)
                values *= np.take(weights, blocks[i][0].astype(int)) if coded else blocks[i][np.argmax(weights)]
        return matrix

    def saved(self) -> dict[str, Any]:
        parts = {name: [item._asdict() for item in getattr(self, name)] for name in ("pieces", "products", "strata")}
        return _plain({"kind": "r", "text": self.text, "labelled": self.labelled} | parts)

    def variables_named(self, name: str) -> list[str]:
        """The variables behind a term or one of the data's columns. An unknown name stands for itself."""
        found = [variable for piece in self.pieces if name in (piece.name, *piece.uses) for variable in piece.variables]
        return [name] if name in self.columns or not found else found

    def checked_against(self, inputs: pd.DataFrame, values: pd.DataFrame) -> "RDesign":
        """Keep only the recipes that give R's own values for these rows."""

        def agrees(piece: Piece) -> bool:
            try:
                ours = self._derive(piece, inputs)
            except DataError:
                return False
            if piece.levels:
                labels = np.where(pd.isna(ours[:, 0]), MISSING_LEVEL, ours[:, 0])
                return bool((labels == as_labels(values[piece.columns[0]])).all())
            theirs = values[piece.columns].to_numpy(dtype=float)
            close = np.abs(ours - theirs) <= 1e-10 * np.fmax.reduce(np.abs(theirs), axis=0)
            return bool((close | (np.isnan(ours) & np.isnan(theirs))).all())

        pieces, strata = (
            tuple(piece if agrees(piece) else piece._replace(recipe=None, computed=False) for piece in given)
            for given in (self.pieces, self.strata)
        )
        return replace(self, pieces=pieces, strata=strata)

    def prepare(self, frame: pd.DataFrame, complete: bool) -> pd.DataFrame:
        """A piece that is given under its own name is taken as it is."""
        prepared = frame.copy()
        for piece in self.pieces + self.strata * complete:
            absent = [name for name in piece.uses if name not in frame]
            if all(name in frame for name in piece.variables):
                if piece.levels:
                    prepared[piece.columns[0]] = as_levels(frame[piece.columns[0]], piece.levels)
            elif complete and absent:
                hint = suggestion(absent[0], set(frame.columns) - set(self.columns))
                raise DataError(f"There is no column {absent[0]!r} in newdata.{hint} It has {listing(frame, 20)}.")
            elif piece.uses and not absent:
                prepared[piece.columns] = self._derive(piece, frame)
            elif len(absent) < len(piece.uses) and not piece.computed:
                raise DataError(
                    f"The term {piece.name!r} also needs {listing(absent)}. Set all its variables, or the term itself."
                )
        spent = {name for piece in self.pieces for name in piece.uses} - set(self.columns)
        return prepared if complete else prepared.drop(columns=list(spent), errors="ignore")

    def _derive(self, piece: Piece, frame: pd.DataFrame) -> np.ndarray:
        """(row, column)."""
        advice = f"Give its values in the column{'s' * (len(piece.columns) > 1)} {listing(piece.columns)}."
        if piece.recipe is None or any(name not in frame for name in piece.uses):
            raise DataError(
                f"The term {piece.name!r} was computed in R, by code that a saved fit does not hold, or from all the "
                f"fitted rows together. {advice}"
            )
        table = Table(frame)
        inputs = {
            name: as_labels(frame[name])
            if name in self.labelled
            else read_numbers(table, table.column(name, "newdata"))
            for name in piece.uses
        }
        try:
            values = evaluate(piece.recipe, inputs)
        except Unseen as unseen:
            row, known = unseen.args
            given = ", ".join(f"{name} = {listing([frame[name].iloc[row]])}" for name in piece.uses)
            raise DataError(
                f"The term {piece.name!r} is known only at the values that were fitted, and not at {given}. The known "
                f"ones are {listing(key[0] if len(key) == 1 else key for key in known)}. {advice}"
            ) from None
        return (as_levels(values, piece.levels) if piece.levels else values).reshape(len(frame), len(piece.columns))


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so these become text, which numpy reads back."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def restore_r_design(saved: Mapping[str, Any]) -> RDesign:
    """From R's description, or from `RDesign.saved`. Raises if it is not sound."""
    pieces, strata = (tuple(Piece(**piece) for piece in saved.get(name, ())) for name in ("pieces", "strata"))
    products = tuple(
        Column(column["name"], [(int(i), [float(weight) for weight in weights]) for i, weights in column["parts"]])
        for column in saved["products"]
    )
    texts = [saved["text"], *saved["labelled"], *(column.name for column in products)]
    texts += [text for piece in pieces + strata for text in (piece.name, *piece.uses, *piece.columns, *piece.levels)]
    sizes = [len(piece.levels or piece.columns) for piece in pieces]
    if not all(isinstance(text, str) for text in texts) or not all(sizes):
        raise ValueError("its terms have no proper names")
    if not all(0 <= i < len(sizes) and len(weights) == sizes[i] for column in products for i, weights in column.parts):
        raise ValueError("its design does not fit its terms")
    HAZARD_LIMITS.check_columns(1, max(len(piece.columns) for piece in pieces))
    for piece in pieces + strata:
        if piece.computed and (piece.recipe is None or piece.levels or not piece.uses):
            raise ValueError("a computed term has no recipe")
        if piece.recipe is not None:
            _try_out(piece, saved["labelled"])
    return RDesign(saved["text"], pieces, products, tuple(saved["labelled"]), strata)


def _try_out(piece: Piece, labelled: list[str]) -> None:
    """On a row of missing values, which every table takes."""
    assert piece.recipe is not None
    inputs = {name: np.array([None], dtype=object if name in labelled else float) for name in piece.uses}
    try:
        size = evaluate(piece.recipe, inputs).size
    except Unseen:
        return
    except Exception:
        size = 0
    if size != len(piece.columns):
        raise ValueError(f"the recipe for {piece.name!r} is not sound")
