"""From rows to the likelihood of a regression on a smooth baseline."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.vectors import LANES
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.smooth.frailty import Clusters
from erlangsurv._kinds.hazard.smooth.knots import EventTimes, Knots
from erlangsurv._kinds.hazard.smooth.lifetimes import cell_edges, period_of
from erlangsurv._kinds.hazard.smooth.likelihood import Cells, Likelihood
from erlangsurv._kinds.hazard.smooth.prior import TRENDS, CurvePrior, curve_prior
from erlangsurv._kinds.hazard.smooth.spans import (
    AT_RISK,
    BEFORE_ENTRY,
    INTERVAL,
    POINT,
    Quadrature,
    Stretches,
    lay_out,
    place,
)
from erlangsurv._model.grids import cell_of
from erlangsurv._model.likelihood import is_point
from erlangsurv._types import BoolArray, FloatArray, IntArray

# A curve has so many coefficients, up to so many events. Each is a whole number of vectors.
_WIDTHS, _EVENTS = (32, 48, 64, 96, 128), (150, 2000, 10_000, 100_000)


class Rows(NamedTuple):
    """What the likelihood reads. `known` is a life table's hazard at each exact event, or over each interval.

    Those with the same `cluster` share a frailty. `truncated` marks the rows whose subjects are in the data only
    because they survived until that row's entry.
    """

    data: Observations
    design: FloatArray
    known: FloatArray | None = None
    cluster: IntArray | None = None
    truncated: BoolArray | None = None


class Informed(NamedTuple):
    """Independent normal priors on `weights` (prior, coefficient) times the covariates' coefficients.

    They replace the usual priors of the linear terms that are `flat`. Without `means`, those are only made flat.
    """

    weights: FloatArray
    means: FloatArray
    sds: FloatArray
    flat: IntArray


class Places(NamedTuple):
    """Where each part of the coefficients starts. The strata's own curves come first, if there are several strata."""

    common: int
    periods: int
    frailty: int
    effects: int
    size: int


class Fineness(NamedTuple):
    """Of the quadrature: the baseline's cells between two knots, and the pieces that changing effects are cut into."""

    cells: int
    pieces: int


@dataclass(frozen=True, eq=False)
class SmoothProblem:
    """The log hazard is `level` plus the curves. `periods` (period, 2) are those with a deviation of their own."""

    rows: Rows
    basis: Basis
    knots: Knots
    prior: CurvePrior
    level: float
    periods: FloatArray
    informed: Informed | None = None

    @staticmethod
    def of(rows: Rows, basis: Basis, periods: FloatArray) -> "SmoothProblem":
        data = rows.data
        events = EventTimes.of(data)
        width = _WIDTHS[np.searchsorted(_EVENTS, events.count / np.sqrt(data.n_groups))]
        if events.bounds is not None:
            width = min(width, max((events.bounds.size + TRENDS) // LANES, 1) * LANES)
        knots = events.knots(width - TRENDS)
        exposure = max(data.weight @ (data.midpoint - data.entry), 1e-3 * data.follow_up)
        level = np.log((data.weight[~data.right_censored].sum() + 0.5) / exposure)
        return SmoothProblem(rows, basis, knots, curve_prior(events, knots), float(level), periods)

    def sampled(self, most: int) -> "SmoothProblem":
        """With about so many rows with an event and as many without, which are weighted to stand for them all."""
        kinds = [np.flatnonzero(self.rows.data.right_censored == censored) for censored in (False, True)]
        rng = np.random.default_rng(0)
        chosen = [np.sort(rng.choice(rows, min(most, rows.size), replace=False)) for rows in kinds]
        factors = [np.full(some.size, rows.size / max(some.size, 1)) for rows, some in zip(kinds, chosen, strict=True)]
        return self.of_rows(np.concatenate(chosen), np.concatenate(factors))

    def of_rows(self, kept: IntArray, factor: FloatArray | float = 1.0) -> "SmoothProblem":
        """With their weights multiplied by `factor`, and no clusters."""
        data, design, known = self.rows[:3]
        few = Observations(
            data.lower[kept], data.upper[kept], data.entry[kept], data.weight[kept] * factor, data.group[kept]
        )
        return replace(self, rows=Rows(few, design[kept], None if known is None else known[kept]))

    @property
    def strata(self) -> int:
        return len(self.basis.centre)

    @property
    def flat(self) -> BoolArray:
        """For each linear term, whether a prior on its hazard ratio takes the place of its own."""
        return np.isin(np.arange(self.basis.width.size), () if self.informed is None else self.informed.flat)

    @cached_property
    def places(self) -> Places:
        common = self.prior.width * self.strata * (self.strata > 1)
        periods = common + self.prior.width
        effects = periods + len(self.periods) + (self.rows.cluster is not None)
        return Places(common, periods, periods + len(self.periods), effects, effects + self.basis.size)

    @cached_property
    def to_knots(self) -> FloatArray:
        """(stratum and knot, coefficient of a curve): from the curves' coefficients to the strata's log hazards."""
        curves = np.hstack([np.eye(self.strata)] * (self.strata > 1) + [np.ones((self.strata, 1))])
        return np.kron(curves, self.prior.to_knots)

    def log_hazards(self, theta: FloatArray) -> FloatArray:
        """(draw, stratum, knot)."""
        curves = theta[:, : self.places.periods].reshape(len(theta), -1, self.prior.width)
        own = curves[:, :-1] + curves[:, -1:] if self.strata > 1 else curves
        return self.level + own[..., :-TRENDS] + own[..., -TRENDS:] @ self.prior.trends.T

    def likelihood(self, fineness: Fineness, pilot: FloatArray | None = None) -> Likelihood:
        """Times any `informed` prior, which is a normal likelihood of its means."""
        likelihood, informed, places = self.laid_out(fineness, pilot)[0], self.informed, self.places
        if informed is None or not informed.means.size:
            return likelihood
        scaled = np.pad(informed.weights / informed.sds[:, None], ((0, 0), (places.effects, 0)))
        curvature = aligned_zeros(places.size, padded(places.size))
        curvature[:, : places.size] = scaled.T @ scaled
        return likelihood._replace(curvature=curvature).tilted(informed.means / informed.sds @ scaled)

    def laid_out(
        self, fineness: Fineness, pilot: FloatArray | None, by_row: bool = False
    ) -> tuple[Likelihood, Stretches, IntArray]:
        """The likelihood, the stretches that its spans are, and the place of each among the spans.

        The quadrature is most exact for baselines like that of the `pilot` coefficients. With `by_row`, no two
        rows share a span.
        """
        edges = cell_edges(self.knots, fineness.cells, self.periods)
        stretches, count = self._stretches(edges), padded(edges.size - 1)
        exposure: FloatArray = np.zeros((self.strata, count))
        if not (self.basis.size or by_row) and self.rows.cluster is None:
            exposure, stretches = self._reduced(stretches, edges, count)
        cuts = self._cuts(edges, fineness.pieces if self.basis.varying.size else 1)
        quadrature = Quadrature(edges, count, cuts, *self._pilot_hazard(edges, pilot))
        spans, places = lay_out(stretches, self.rows.data.group, self._columns, self.basis, quadrature)
        clusters = self._clusters(stretches, places, spans.cell.shape[1])
        cells, nothing = self._cells(edges, exposure), np.zeros((0, padded(self.places.size)))
        likelihood = Likelihood(self._linear, nothing, cells, spans, clusters, self.places.common, self.places.effects)
        return likelihood, stretches, places

    @cached_property
    def exact_events(self) -> IntArray:
        """The rows whose event adds its log hazard to the likelihood, which is linear in the coefficients."""
        data, known = self.rows.data, self.rows.known
        return np.flatnonzero(is_point(data.lower, data.upper) & (True if known is None else known == 0))

    @cached_property
    def _linear(self) -> FloatArray:
        (data, design), rows, places = self.rows[:2], self.exact_events, self.places
        times, weight, stratum = data.lower[rows], data.weight[rows], data.group[rows]
        linear = aligned_zeros(padded(places.size))
        sums = [self.knots.total(times[stratum == s], weight[stratum == s]) for s in range(self.strata)]
        linear[: places.periods] = np.concatenate(sums) @ self.to_knots
        linear[places.effects : places.size] = self.basis.total(design[rows], stratum, times, weight)
        linear[places.periods : places.frailty] = np.bincount(
            period_of(self.periods, times) + 1, weight, len(self.periods) + 1
        )[1:]
        return linear

    @cached_property
    def _columns(self) -> FloatArray:
        data, design = self.rows[:2]
        return np.hstack([self.basis.linear(design, data.group), np.cos(np.pi * self.basis.ranks(design))])

    def _stretches(self, edges: FloatArray) -> Stretches:
        data, known = self.rows.data, np.zeros(len(self.rows.data)) if self.rows.known is None else self.rows.known
        point, nothing = is_point(data.lower, data.upper), np.zeros(len(data))
        # A recurrent event is one of a Poisson count in its interval, through which its subject stays at risk.
        left, ending = (data.last_seen, POINT) if data.repeating else (data.lower, INTERVAL)
        parts = [
            (left > data.entry, AT_RISK, data.entry, left, nothing),
            (~point & ~data.right_censored, ending, data.lower, data.upper, known),
        ]
        if known.any():
            # The mean over a window as wide as a cell interpolates between the cells' middles.
            half = np.diff(edges)[place(edges, data.lower)[0]] / 2
            start, stop = np.maximum(data.lower - half, edges[0]), np.minimum(data.lower + half, edges[-1])
            parts.append((point & (known > 0), POINT, start, stop, known * (stop - start)))
        if self.rows.truncated is not None:
            parts.append((self.rows.truncated & (data.entry > 0), BEFORE_ENTRY, nothing, data.entry, nothing))
        columns = [
            (np.flatnonzero(rows), np.full(rows.sum(), kind), start[rows], stop[rows], data.weight[rows], further[rows])
            for rows, kind, start, stop, further in parts
        ]
        stretches = Stretches(*map(np.concatenate, zip(*columns, strict=True)))
        if self.rows.cluster is None:
            return stretches
        # Each event in an interval needs a share of its own.
        events = stretches.kind == INTERVAL
        copies = np.where(events, np.round(stretches.weight), 1).astype(np.int64)
        stretches = stretches._replace(weight=np.where(events, 1.0, stretches.weight))
        return Stretches._make(np.repeat(column, copies) for column in stretches)

    def _reduced(self, stretches: Stretches, edges: FloatArray, count: int) -> tuple[FloatArray, Stretches]:
        """Without covariates, time at risk adds up in each cell, and equal intervals become one."""
        stratum, at_risk = self.rows.data.group[stretches.row], stretches.kind == AT_RISK
        exposure, weight = np.zeros((self.strata, count)), stretches.weight[at_risk]
        for sign, times in ((1, stretches.stop), (-1, stretches.start)):
            cell, share = place(edges, times[at_risk])
            ending, partial = (
                np.bincount(stratum[at_risk] * count + cell, values, exposure.size).reshape(exposure.shape)
                for values in (weight, weight * share)
            )
            exposure += sign * (partial + np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending)
        rest = np.flatnonzero(~at_risk)
        keys = np.array([column[rest] for column in (stratum, *stretches[1:4], stretches.known)])
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.diff(keys[:, order], prepend=-1.0).any(axis=0))
        distinct = Stretches._make(column[rest[order[starts]]] for column in stretches)
        return np.maximum(exposure, 0.0), distinct._replace(
            weight=np.add.reduceat(stretches.weight[rest[order]], starts)
        )

    def _cuts(self, edges: FloatArray, pieces: int) -> FloatArray:
        """Mostly at equal numbers of events, but not far apart in time either."""
        clock, ranks = self.basis.clock, np.linspace(0, 1, 8 * pieces + 1)
        times = clock.inverse(ranks)
        blend = 0.75 * ranks + 0.25 * (times - times[0]) / np.ptp(times)
        inner = np.interp(np.linspace(0, 1, pieces + 1)[1:-1], blend, times)
        return np.unique(np.concatenate([edges[[0, -1]], np.clip(inner, edges[0], edges[-1])]))

    def _pilot_hazard(self, edges: FloatArray, pilot: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        """Close times, and (stratum, time) a hazard between each two. Without a pilot, it follows the events."""
        if not self.basis.varying.size:
            return edges, np.ones((self.strata, edges.size - 1))
        times = np.union1d(edges, np.clip(self.basis.clock.inverse(np.linspace(0, 1, 400)), 0, edges[-1]))
        if pilot is None:
            return times, np.tile(
                np.diff(self.basis.clock(times)) / np.diff(times) + 1e-6 / times[-1], (self.strata, 1)
            )
        middles = (edges[1:] + edges[:-1]) / 2
        logs = self.log_hazards(pilot[None])[0] @ self.knots.interpolation(middles).T
        logs = logs + np.append(pilot[self.places.periods : self.places.frailty], 0.0)[period_of(self.periods, middles)]
        return times, np.exp(logs - logs.max(axis=1, keepdims=True))[:, cell_of(edges, times[:-1])]

    def _cells(self, edges: FloatArray, exposure: FloatArray) -> Cells:
        middles, count = (edges[1:] + edges[:-1]) / 2, exposure.shape[1]
        columns, log_width, period = aligned_zeros(self.prior.width, count), np.zeros(count), np.full(count, -1)
        columns[:, : middles.size] = (self.knots.interpolation(middles) @ self.prior.to_knots).T
        log_width[: middles.size] = np.log(np.diff(edges)) + self.level
        index = period_of(self.periods, middles)
        period[: middles.size] = np.where(index < 0, -1, self.places.periods + index)
        return Cells(columns, log_width, period, exposure)

    def _clusters(self, stretches: Stretches, places: IntArray, spans: int) -> Clusters:
        data, cluster = self.rows.data, self.rows.cluster
        if cluster is None:
            return Clusters.none()
        (of_span, kind), weight = np.zeros((2, spans), dtype=np.int64), np.zeros(spans)
        of_span[places], kind[places], weight[places] = cluster[stretches.row], stretches.kind, stretches.weight
        events = np.round(np.bincount(cluster, data.weight * ~data.right_censored)).astype(float)
        exceeding = events.size - np.cumsum(np.bincount(events.astype(np.int64)))[:-1]
        return Clusters(of_span, kind, weight, events, exceeding.astype(float), bool((kind == INTERVAL).any()))
