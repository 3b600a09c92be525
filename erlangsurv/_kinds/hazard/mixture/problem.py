"""A data set made ready for the hazard regression's sampler, and the check on its approximations."""

import math
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import padded
from erlangsurv._compiler.vectors import LANES
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.cumulative import ratio, rows_log_likelihood
from erlangsurv._kinds.hazard.mixture.likelihood import differentiate, new_scratch
from erlangsurv._kinds.hazard.mixture.spans import lay_out, node_times
from erlangsurv._model import mixture
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.likelihood import is_point
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling import tuning
from erlangsurv._sampling.problem import Problem, log_sum
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray


class GridSizes(NamedTuple):
    """How finely time is cut: for the events' compression, for H0, and for effects that vary."""

    panels: int
    nodes: int
    cells: int

    @staticmethod
    def of(problem: Problem, prior: Hyperparameters) -> "GridSizes":
        events = problem.data.weight[~problem.data.right_censored].sum()
        # The error falls as the square of the cells. In large samples it also grows almost as fast as the events.
        growth = max((events / start) ** power for start, power in tuning.CELL_GROWTH)
        cells = math.ceil(np.clip(tuning.CELLS * growth, *tuning.CELL_BOUNDS))
        panels = problem.panels_for(prior)
        return GridSizes(panels, padded(tuning.NODES_FOR_A_PANEL * panels), cells)

    def doubled(self) -> "GridSizes":
        return GridSizes._make(2 * count for count in self)


class HazardProblem:
    """`rows` are the strata as the groups' sampler would see them, and `design` has their standardised covariates."""

    def __init__(
        self,
        rows: Problem,
        design: FloatArray,
        basis: Basis,
        scale: TimeScale,
        sizes: GridSizes,
        guess: FloatArray | None = None,
    ) -> None:
        """A known hazard weighs against each event's own, so the baseline sees it over the ratio at `guess`."""
        self.data, self.design, self.basis, self.scale, self.sizes = rows.data, design, basis, scale, sizes
        self.known, self.nodes = rows.known, node_times(rows.data, scale, sizes.nodes)
        if rows.known is not None and guess is not None:
            rows = Problem(rows.data, rows.known / ratio(basis.own(guess, design, rows.data.group, rows.data.midpoint)))
        self._blended = rows.known
        self._divide(rows, np.ones(len(design)))

    def _divide(self, rows: Problem, share: FloatArray) -> None:
        """Split the likelihood between the baseline's sampler, which gets `rows`, and the spans."""
        known = None if self.known is None else np.array([self.known, rows.known])
        self.spans = lay_out(self.data, self.design, self.basis, self.scale, self.nodes, self.sizes.cells, known, share)
        self.blocks = rows.blocks(self.scale, self.sizes.panels)
        counts = self.spans.events[: self.nodes.size].reshape(self.nodes.shape)
        for s, (z, count) in enumerate(zip(self.nodes, counts, strict=True)):
            self.blocks[3 * s + 1] = Block(z, z, count, np.zeros(z.size, dtype=np.int64))

    def matched(self, coefficients: FloatArray, logs: FloatArray) -> "HazardProblem":
        """The same likelihood, with each interval weighed in the baseline's proposals by its term's curvature.

        A subject whose hazard ratio makes the event all but certain says little of the baseline. At full weight, such
        intervals would pin the sweeps to the typical baseline, and the chain would seldom reach the posterior's tails.
        """
        data, share = self.data, np.ones(len(self.data))
        bounded = ~data.right_censored & ~is_point(data.lower, data.upper)
        for s, (z, log_survival) in enumerate(zip(self.nodes, logs.reshape(self.nodes.shape), strict=True)):
            rows = np.flatnonzero((data.group == s) & bounded)
            ends = np.interp(self.scale.forward(np.array([data.lower[rows], data.upper[rows]])), z, log_survival)
            base = ends[0] - ends[1] + (0.0 if self._blended is None else self._blended[rows])
            own = ratio(self.basis.own(coefficients, self.design[rows], data.group[rows], data.midpoint[rows]))
            share[rows] = _curvature(own * base) / _curvature(base)
        share = np.where(share < tuning.WHOLE_INTERVAL_SHARE, np.maximum(share, tuning.LEAST_INTERVAL_SHARE), 1.0)
        if share.min() == 1:
            return self
        problem = copy(self)
        problem._divide(Problem(replace(data, weight=data.weight * share), self._blended), share)
        return problem

    @property
    def subjects(self) -> float:
        return float(self.data.weight[self.data.first_rows].sum())

    def masses(self, logs: FloatArray) -> FloatArray:
        """Each piece's baseline hazard, from log S0 at the nodes."""
        spans, logs = self.spans, np.append(logs, np.zeros(LANES))
        points = sum(spans.stencil[:, j] * logs[spans.stencil_start + j] for j in range(LANES))
        return np.asarray(points)[spans.pieces[:, 0]] - np.asarray(points)[spans.pieces[:, 1]]

    def at(self, mass: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The coefficients' log likelihood and its gradient at each point, given the pieces' baseline hazards."""
        scratch, gradients = new_scratch(self.spans), np.empty_like(points)
        values = [differentiate(self.spans, scratch, mass, *pair) for pair in zip(points, gradients, strict=True)]
        return np.array(values), gradients

    def error(self, draws: Draws) -> float:
        """The standard deviation, over some of the draws, of the sampler's log likelihood less a far finer one."""
        draws = draws.take(np.unique(np.linspace(0, len(draws) - 1, tuning.QUADRATURE_CHECKED_DRAWS).astype(np.int64)))
        return float((self.log_likelihood(draws) - self._exact(draws)).std())

    def log_likelihood(self, draws: Draws) -> FloatArray:
        """As the sampler has it, on the mixture's time scale."""
        logs = np.hstack([mixture.log_survival(m, z) for m, z in zip(draws.mixtures, self.nodes, strict=True)])
        points = np.ascontiguousarray(draws.parameters["coefficients"])
        values = np.array(
            [self.at(self.masses(row), point[None])[0][0] for row, point in zip(logs, points, strict=True)]
        )
        events = self.data.weight * is_point(self.data.lower, self.data.upper) * (self.known is None)
        values += events @ self.basis.offset[self.data.group]
        return values + sum(log_sum(draws.mixtures[b // 3], block, b % 3 == 1) for b, block in enumerate(self.blocks))

    def _exact(self, draws: Draws) -> FloatArray:
        values, data, coefficients = np.zeros(len(draws)), self.data, draws.parameters["coefficients"]
        for s, mixtures in enumerate(draws.mixtures):
            rows = np.flatnonzero(data.group == s)
            baseline = partial(self._log_hazard, mixtures), partial(self._log_survival, mixtures)
            arguments = self.basis, coefficients, baseline, self.design, data, rows, self.known, 4 * self.sizes.cells
            values += rows_log_likelihood(*arguments) @ data.weight[rows]
        return values

    def _log_hazard(self, mixtures: Mixtures, times: FloatArray) -> FloatArray:
        return mixture.log_hazard(mixtures, self.scale.forward(times)) + self.scale.log_slope(times)

    def _log_survival(self, mixtures: Mixtures, times: FloatArray) -> FloatArray:
        return mixture.log_survival(mixtures, self.scale.forward(times))


def _curvature(hazard: FloatArray) -> FloatArray:
    """Minus x^2 times the second derivative of log(1 - e^-x), which falls from 1 to 0."""
    half = np.clip(hazard / 2, 1e-9, 100.0)
    return (half / np.sinh(half)) ** 2
