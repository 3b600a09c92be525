"""Sampling the regression's posterior, and what is watched for its convergence."""

import numpy as np

from erlangsurv._distinct import distinct_rows
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.linear_ddp.chain import RegressionChain
from erlangsurv._kinds.linear_ddp.prior import mixtures_at
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.run import watch_times
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Outcome, Request, run_chains
from erlangsurv._sampling.monitor import Monitor, Watched, watch_curves
from erlangsurv._sampling.plans import ddp_moves, ddp_schedule
from erlangsurv._sampling.terms import blocks_of
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


def sample_regression(
    data: Observations, design: FloatArray, scale: TimeScale, prior: Hyperparameters, request: Request, workers: Workers
) -> Outcome:
    first, key = distinct_rows(design)
    patterns = design[first]
    blocks, rows = blocks_of(scale.transform(data), key), float(data.weight.sum())
    moves = ddp_moves(len(prior.mu_mean) - 1, bool(prior.sigma_df), bool(data.entry.any()))
    chains = [RegressionChain(blocks, patterns, rows, prior, moves, *start) for start in request.starts()]
    schedule = ddp_schedule(sum(block.count.size for block in blocks))
    return run_chains(chains, _monitor(data, patterns, scale), request, schedule, workers)


def _monitor(data: Observations, patterns: FloatArray, scale: TimeScale) -> Monitor:
    """Theta, and the curves of four subjects whose covariates lie apart, from the centre outwards."""
    order = np.argsort(np.round((patterns**2).sum(axis=1), 9), kind="stable")
    subjects = patterns[np.unique(order[(np.array([0.0, 0.3, 0.6, 0.9]) * order.size).astype(int)])]
    times = watch_times(data, data.follow_up)

    def monitor(draws: Draws) -> list[Watched]:
        values = draws.parameters
        watched = [Watched("alpha", -1, np.nan, False, values["alpha"])]
        watched += [Watched(name, -1, np.nan, name == "theta", values[name][:, 0]) for name in ("theta", "M")]
        for i, subject in enumerate(subjects):
            watched += watch_curves(mixtures_at(draws, subject), scale, times, data.origin, i)
        return watched

    return monitor
