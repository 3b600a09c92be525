"""The lifetimes of a population, whose cumulative hazard is known on a grid of times and split into parts.

Each part follows a baseline closely, so between the nodes it is interpolated against that baseline's cumulative
hazard, which has all the fine detail.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from erlangsurv._model.grids import cell_of
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray

# Past the follow-up, in spans.
_FAR = np.exp(np.cumsum(np.geomspace(0.02, 0.45, 64)))


class HazardGrid(NamedTuple):
    """At each of the `times`, as (draw, part, node)."""

    times: FloatArray
    baseline: FloatArray  # its cumulative hazard
    total: FloatArray  # the part's
    slope: FloatArray  # of the total against the baseline


class Tabulated:
    """A subclass finds the cumulative hazards. The table past the follow-up is made only if it is asked for."""

    baselines: Sequence[Lifetimes]
    span: float

    def nodes(self) -> FloatArray:
        """From 0 to the span."""
        raise NotImplementedError

    def tabulate(self, times: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Given each baseline's hazard since the node before: each part's in each cell, and its slope at each node."""
        raise NotImplementedError

    def parts(self) -> list[Lifetimes]:
        return [_Part(self, k, self.span) for k in range(len(self.baselines))]

    def table(self, last: float) -> HazardGrid:
        return self._near if last <= self.span else self._far

    @cached_property
    def _near(self) -> HazardGrid:
        return self._at(self.nodes())

    @cached_property
    def _far(self) -> HazardGrid:
        return self._at(np.append(self.nodes(), self.span * _FAR))

    def _at(self, times: FloatArray) -> HazardGrid:
        logs = np.stack(np.broadcast_arrays(*(baseline.log_survival(times) for baseline in self.baselines)), axis=1)
        baseline = np.maximum.accumulate(-logs, axis=2)
        drops, slope = self.tabulate(times, np.diff(baseline, prepend=0.0))
        return HazardGrid(times, baseline, np.cumsum(np.pad(drops, ((0, 0), (0, 0), (1, 0))), axis=2), slope)


def secant_slopes(drops: FloatArray, steps: FloatArray) -> FloatArray:
    """At each node, from the cells on either side. `steps` are as `tabulate` gets them."""
    rises, runs = (np.pad(x, [(0, 0)] * (x.ndim - 1) + [(1, 1)]) for x in (drops, steps[..., 1:]))
    return (rises[..., 1:] + rises[..., :-1] + 1e-150) / (runs[..., 1:] + runs[..., :-1] + 1e-150)


@dataclass(eq=False)
class _Part(Numeric):
    """Between nodes it follows Gregory and Delbourgo's rational quadratic, which always rises."""

    whole: Tabulated
    index: int
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return -self._at(times)[0]

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.whole.baselines[self.index].log_hazard(times) + np.log(self._at(times)[1])

    def _at(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The cumulative hazard, and its slope against the baseline's."""
        nodes, *tables = self.whole.table(times.max(initial=0.0))
        here = -self.whole.baselines[self.index].log_survival(times)
        cell = np.minimum(cell_of(nodes, times), nodes.size - 2)
        draws = slice(None) if times.ndim == 1 else np.arange(len(times))[:, None]
        (start, stop), (low, high), (left, right) = (
            [table[:, self.index][draws, at] for at in (cell, cell + 1)] for table in tables
        )
        moves = stop - start > 1e-9 * stop
        width = np.where(moves, stop - start, 1.0)
        x, secant = np.clip((here - start) / width, 0, 1), np.where(moves, (high - low) / width, left) + 1e-150
        below = secant * (1 - 2 * x * (1 - x)) + (left + right) * x * (1 - x)
        total = low + (high - low) * x * (secant * x + left * (1 - x)) / below
        slope = (secant / below) ** 2 * (right * x * x + 2 * secant * x * (1 - x) + left * (1 - x) ** 2)
        return total + right * np.where(times > nodes[-1], here - stop, 0.0), slope + 1e-300
