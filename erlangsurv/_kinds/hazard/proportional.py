"""Lifetimes whose hazard is a baseline's times a ratio that may change with time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from erlangsurv._kinds.hazard.basis import Predictor
from erlangsurv._kinds.hazard.cumulative import at_edges, ratio
from erlangsurv._model.grids import cell_of
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray

_REMEMBERED, _LARGEST = 6, 4_000_000


@dataclass(eq=False)
class CachedLifetimes(Numeric):
    """A baseline that keeps its last few answers, since every row of `newdata` asks it the same."""

    inner: Lifetimes
    span: float
    _answers: dict[tuple[str, bytes], FloatArray] = field(default_factory=dict)

    def log_survival(self, times: FloatArray) -> FloatArray:
        return self._ask("log_survival", times)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self._ask("log_hazard", times)

    def _ask(self, name: str, times: FloatArray) -> FloatArray:
        if times.ndim > 1:
            return getattr(self.inner, name)(times)
        key = name, times.tobytes()
        values = self._answers.get(key)
        if values is None:
            values = getattr(self.inner, name)(times)
            values.flags.writeable = False
        if values.size <= _LARGEST:
            others = [item for item in self._answers.items() if item[0] != key]
            self._answers = dict([*others[1 - _REMEMBERED :], (key, values)])
        return values


@dataclass(eq=False)
class Proportional(Numeric):
    """One subject, whose log ratio is `level` (draw,) plus `swing` (draw, TERMS) times the `waves` at that time.

    Those are smooth between the `edges`, which start at 0, and constant after the last.
    """

    baseline: Lifetimes
    level: FloatArray
    swing: FloatArray
    waves: Callable[[FloatArray], FloatArray]
    edges: FloatArray
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        if not self.swing.any():
            return ratio(self.level)[:, None] * self.baseline.log_survival(times)
        at = cell_of(self.edges, times)
        start, before, total = (
            table[at].T if at.ndim == 1 else table[at, np.arange(len(at))[:, None]] for table in self._table
        )
        return (before + ratio(self._log_ratio(times))) / 2 * (self.baseline.log_survival(times) - start) - total

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.baseline.log_hazard(times) + self._log_ratio(times)

    def _log_ratio(self, times: FloatArray) -> FloatArray:
        waves = self.waves(times)
        swing = self.swing @ waves.T if times.ndim == 1 else np.einsum("dk,dtk->dt", self.swing, waves)
        return self.level[:, None] + swing

    @cached_property
    def _table(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """As (edge, draw): the baseline's log survival, the ratio and the cumulative hazard."""
        logs, eta = self.baseline.log_survival(self.edges), Predictor(self.level[:, None], self.swing[:, None])
        totals, ratios = at_edges(eta, self.waves(self.edges), -logs, np.arange(self.edges.size)[None])[:, 0]
        return logs.T, ratios, totals
