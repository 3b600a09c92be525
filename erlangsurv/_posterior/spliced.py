"""The lifetimes of a subject whose covariates change: at each time, the hazard of the values that then hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._posterior.risk_sets import TimeAtRisk, nobody_at_risk
from erlangsurv._types import FloatArray


@dataclass(eq=False)
class Spliced(Numeric):
    """Piece k holds from `changes[k - 1]` up to and including `changes[k]`, and the last one for ever.

    With the `variance` (draw, 1) of a gamma frailty, the pieces are for an unknown cluster. The subject keeps one
    frailty throughout, so it is their hazards at a frailty of 1 that are joined.
    """

    pieces: Sequence[Lifetimes]
    changes: FloatArray
    span: float
    variance: FloatArray | None = None

    def log_survival(self, times: FloatArray) -> FloatArray:
        total = self._cumulative(times)
        return -total if self.variance is None else -np.log1p(self.variance * total) / self.variance

    def log_hazard(self, times: FloatArray) -> FloatArray:
        which, found = np.searchsorted(self.changes, times), np.zeros(())
        for k in np.unique(which):
            own = self.pieces[k].log_hazard(times)
            if self.variance is not None:
                own = own - self.variance * self.pieces[k].log_survival(times)
            found = np.where(which == k, own, found)
        return found if self.variance is None else found + self.variance * self.log_survival(times)

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        """The changes are made nodes of the quadrature, since the curve has corners there."""
        return super().area(origin, np.append(ends, np.clip(self.changes, origin, ends.max())))[:, : ends.size]

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        return super().log_residual_life(np.append(times, np.maximum(self.changes, times.min())))[:, : times.size]

    def _cumulative(self, times: FloatArray) -> FloatArray:
        total = np.zeros(())
        for piece, (start, stop) in zip(self.pieces, pairwise([0.0, *self.changes, np.inf]), strict=True):
            total = total + self._of(piece, np.clip(times, start, stop)) - self._of(piece, np.array([start]))
        return total

    def _of(self, piece: Lifetimes, times: FloatArray) -> FloatArray:
        total = -piece.log_survival(times)
        return total if self.variance is None else np.expm1(self.variance * total) / self.variance


def spliced_risk_set(risk_sets: Sequence[list[TimeAtRisk]], changes: FloatArray) -> TimeAtRisk:
    """The times at which somebody was at risk who was like the subject then. There are `risk_sets` for each piece."""
    edges = np.unique(np.concatenate([[0.0], changes, *(side for sets in risk_sets for one in sets for side in one)]))
    middle = (edges[:-1] + edges[1:]) / 2
    unseen = np.array([nobody_at_risk(sets, middle, middle) for sets in risk_sets])
    steps = np.diff(np.pad(~unseen[np.searchsorted(changes, middle), np.arange(middle.size)], 1).astype(int))
    return TimeAtRisk(edges[steps > 0], edges[steps < 0])
