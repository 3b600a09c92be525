"""The quantities that decide whether a run has converged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model import mixture
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.run import Diagnostic, watch_times
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.convergence import assess
from erlangsurv._types import FloatArray


class Watched(NamedTuple):
    """The draws of one scalar. `group` indexes the levels, or is -1; `time` is the user's, or NaN.

    Only those that are `decisive` (theta and the curves) enter the stopping rule.
    """

    quantity: str
    group: int
    time: float
    decisive: bool
    values: FloatArray


Monitor = Callable[[Draws], list[Watched]]


def diagnose(watched: list[Watched], chains: int) -> tuple[Diagnostic, ...]:
    figures = assess(np.stack([item.values.reshape(chains, -1) for item in watched]))
    return tuple(
        Diagnostic._make([*item[:4], *(float(figures[name][i]) for name in Diagnostic._fields[4:])])
        for i, item in enumerate(watched)
    )


def watch_curves(mixtures: Mixtures, scale: TimeScale, times: FloatArray, origin: float, group: int) -> list[Watched]:
    """Survival (given survival to `origin`) and the hazard."""
    logs = mixture.log_survival(mixtures, scale.forward(np.append(times, origin)))
    hazard = mixture.log_hazard(mixtures, scale.forward(times)) + scale.log_slope(times)
    curves = {"survival": np.exp(np.minimum(logs - logs[:, -1:], 0.0)), "hazard": np.exp(hazard)}
    return [
        Watched(name, group, float(time), True, values[:, i])
        for name, values in curves.items()
        for i, time in enumerate(times)
    ]


def groups_monitor(data: Observations, scale: TimeScale, prior: Hyperparameters, whole: bool = True) -> Monitor:
    """Theta decides only in the paper's model: with one scale, and a mixture that is the `whole` of the hazard."""
    times = [watch_times(data.of_group(g), data.follow_up) for g in range(data.n_groups)]

    def monitor(draws: Draws) -> list[Watched]:
        values = draws.parameters
        watched = [Watched(name, -1, np.nan, False, values[name]) for name in ("alpha", "zeta") if name in values]
        for g, mixtures in enumerate(draws.mixtures):
            names = [name for name in ("theta", "M", "mu") if name in values]
            watched += [
                Watched(name, g, np.nan, name == "theta" and prior.scales == 1 and whole, values[name][:, g])
                for name in names
            ]
            watched += watch_curves(mixtures, scale, times[g], data.origin, g)
            if prior.cure:
                watched.append(Watched("cure", g, np.nan, True, mixtures.without_cured(values["M"][:, g])[1]))
        return watched

    return monitor
