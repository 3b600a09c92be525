"""The record of a run, and the rule that calls it converged. Sampling writes these, and the posterior reads them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._types import FloatArray

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400.0
# With fewer draws in all, no run is long enough to reach that limit reliably.
FEWEST_DRAWS = 1.25 * ESS_LIMIT


@dataclass(frozen=True)
class Run:
    """How the draws were made. `warmup` and `sweeps` count for each chain.

    `rungs` is the number of temperatures in a chain. `nodes` is the number of terms that the likelihood was
    compressed to, and `compression_error` the standard deviation over draws of its log minus the exact one;
    both are 0 if the likelihood was exact. `too_coarse` says that a regression's quadrature still missed its
    tolerance after its last refinement.
    """

    sampler: str
    seed: int
    chains: int
    warmup: int
    sweeps: int
    converged: bool
    seconds: float
    rungs: int = 1
    nodes: int = 0
    compression_error: float = 0.0
    too_coarse: bool = False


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
        factor = max(ESS_LIMIT / ess, (self.r_hat - 1) / (R_HAT_LIMIT - 1))
        return factor if factor < np.inf else 1e9


def worst(diagnostics: tuple[Diagnostic, ...]) -> Diagnostic:
    return max((item for item in diagnostics if item.decisive), key=lambda item: item.shortfall)


def watch_times(data: Observations, fallback: float) -> FloatArray:
    times = np.unique(event_quantiles(data, np.array([0.05, 0.25, 0.5, 0.75, 0.95])))
    return times if times.all() else np.array([fallback / 2])
