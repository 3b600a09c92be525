"""The quantities that decide whether a run has converged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._model import erlang
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.convergence import assess
from erlangsurv._types import FloatArray

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400.0
# With fewer draws in all, no run is long enough to reach that limit reliably.
FEWEST_DRAWS = 1.25 * ESS_LIMIT


class Watched(NamedTuple):
    """The draws of one scalar. `group` indexes the levels, or is -1; `time` is the user's, or NaN.

    Only those that are `decisive` (theta and the curves) enter the stopping rule.
    """

    quantity: str
    group: int
    time: float
    decisive: bool
    values: FloatArray


class Diagnostic(NamedTuple):
    """Convergence of one watched scalar."""

    quantity: str
    group: int
    time: float
    decisive: bool
    mean: float
    sd: float
    mcse: float
    ess_bulk: float
    ess_tail: float
    r_hat: float

    @property
    def shortfall(self) -> float:
        """About how many times longer the run must be for this to pass. It passes below 1."""
        ess = min(self.ess_bulk, self.ess_tail)
        return float(np.nan_to_num(max(ESS_LIMIT / ess, (self.r_hat - 1) / (R_HAT_LIMIT - 1)), nan=1e9, posinf=1e9))


Monitor = Callable[[Draws], list[Watched]]


def diagnose(watched: list[Watched], chains: int) -> tuple[Diagnostic, ...]:
    figures = assess(np.stack([item.values.reshape(chains, -1) for item in watched]))
    return tuple(
        Diagnostic._make([*item[:4], *(float(figures[name][i]) for name in Diagnostic._fields[4:])])
        for i, item in enumerate(watched)
    )


def worst(diagnostics: tuple[Diagnostic, ...]) -> Diagnostic:
    return max((item for item in diagnostics if item.decisive), key=lambda item: item.shortfall)


def watch_times(data: Observations, fallback: float) -> FloatArray:
    times = np.unique(event_quantiles(data, np.array([0.05, 0.25, 0.5, 0.75, 0.95])))
    return times if times.all() else np.array([fallback / 2])


def watch_curves(mixtures: Mixtures, scale: TimeScale, times: FloatArray, origin: float, group: int) -> list[Watched]:
    """Survival (given survival to `origin`) and the hazard."""
    logs = erlang.log_survival(mixtures, scale.forward(np.append(times, origin)))
    hazard = erlang.log_hazard(mixtures, scale.forward(times)) + scale.log_slope(times)
    curves = {"survival": np.exp(np.minimum(logs - logs[:, -1:], 0.0)), "hazard": np.exp(hazard)}
    return [
        Watched(name, group, float(time), True, values[:, i])
        for name, values in curves.items()
        for i, time in enumerate(times)
    ]


def groups_monitor(data: Observations, scale: TimeScale) -> Monitor:
    times = [watch_times(data.of_group(g), data.follow_up) for g in range(data.n_groups)]

    def monitor(draws: Draws) -> list[Watched]:
        values = draws.parameters
        watched = [Watched(name, -1, np.nan, False, values[name]) for name in ("alpha", "zeta") if name in values]
        for g, mixtures in enumerate(draws.mixtures):
            names = [name for name in ("theta", "M", "mu") if name in values]
            watched += [Watched(name, g, np.nan, name == "theta", values[name][:, g]) for name in names]
            watched += watch_curves(mixtures, scale, times[g], data.origin, g)
        return watched

    return monitor
