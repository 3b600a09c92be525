"""From prepared rows to the draws of a smooth baseline and of the coefficients."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.monitor import watch_effects
from erlangsurv._kinds.hazard.smooth.baseline import SmoothBaseline
from erlangsurv._kinds.hazard.smooth.lifetimes import cell_edges
from erlangsurv._kinds.hazard.smooth.problem import Informed, Rows, SmoothProblem
from erlangsurv._kinds.hazard.smooth.robust import sample_robust
from erlangsurv._kinds.hazard.smooth.sampler import baseline_of, sample_smooth
from erlangsurv._kinds.options import Options
from erlangsurv._model.draws import Draws
from erlangsurv._model.lattice import on_lattice
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import watch_times
from erlangsurv._sampling.blas import one_blas_thread
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.monitor import Monitor, Watched
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray

# A period needs this many events for a deviation of its own, and at most so many periods get one.
_PERIOD_EVENTS, _MOST_PERIODS = 10, 120


class SmoothFit(NamedTuple):
    baseline: SmoothBaseline
    coefficients: FloatArray
    outcome: Outcome
    notes: dict[str, Any]


@one_blas_thread()
def fit_smooth(
    rows: Rows,
    basis: Basis,
    names: list[str],
    options: Options,
    request: Request,
    workers: Workers,
    informed: Informed | None = None,
) -> SmoothFit:
    """`names` are those of the design's columns, of which there may be none."""
    problem = replace(SmoothProblem.of(rows, basis, busy_periods(rows.data, options.reading)), informed=informed)
    robust = rows.data.clustering is not None and rows.cluster is None
    outcome, notes = (sample_robust if robust else sample_smooth)(problem, _monitor(problem, names), request, workers)
    theta, places = outcome.draws.parameters["theta"], problem.places
    baseline = baseline_of(problem, theta)
    baseline = replace(baseline, values=on_lattice(baseline.values), deviations=on_lattice(baseline.deviations))
    coefficients = on_lattice(np.ascontiguousarray(theta[:, places.effects : places.size]), jointly=True)
    return SmoothFit(baseline, coefficients, outcome, notes)


def busy_periods(data: Observations, reading: Rounding) -> FloatArray:
    """(period, 2): where times are in whole periods, the bounds of those with enough events, in order."""
    if not reading.periodic:
        return np.zeros((0, 2))
    ended = ~data.right_censored & (data.upper - data.lower < 1.001 * reading.unit)
    numbers, index = np.unique(np.ceil((data.midpoint[ended] - reading.after) / reading.unit), return_inverse=True)
    events = np.bincount(index, data.weight[ended], numbers.size)
    busiest = np.argsort(-events, kind="stable")[:_MOST_PERIODS]
    numbers = np.sort(numbers[busiest[events[busiest] >= _PERIOD_EVENTS]])
    return np.maximum((numbers[:, None] + [-1, 0]) * reading.unit + reading.after, 0.0)


def _monitor(problem: SmoothProblem, names: list[str]) -> Monitor:
    """Each stratum's survival and hazard at five times, and the effects."""
    data, places = problem.rows.data, problem.places
    times = [watch_times(data.of_group(g), data.follow_up) for g in range(data.n_groups)]

    def monitor(draws: Draws) -> list[Watched]:
        theta, watched = draws.parameters["theta"], []
        baseline = baseline_of(problem, theta)
        for g, own in enumerate(times):
            # The midpoint rule between the knots is exact enough to judge convergence by, and far quicker.
            edges = np.union1d(cell_edges(problem.knots, 1, problem.periods), np.append(own, data.origin))
            middles = (edges[1:] + edges[:-1]) / 2
            lengths = np.diff(edges)[:, None] * ((middles[:, None] > data.origin) & (middles[:, None] < own))
            survival = -np.exp(baseline.spline_at(g, middles[middles < own[-1]])) @ lengths[middles < own[-1]]
            curves = {"survival": survival, "hazard": baseline.spline_at(g, own)}
            watched += [
                Watched(name, g, float(time), True, np.exp(values[:, i]))
                for name, values in curves.items()
                for i, time in enumerate(own)
            ]
        if baseline.variance is not None:
            watched.append(Watched("frailty_variance", -1, np.nan, True, baseline.variance))
        return watched + watch_effects(problem.basis, names, theta[:, places.effects : places.size])

    return monitor
