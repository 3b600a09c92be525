"""What the driver needs from a sampler, and what it reports back."""

from dataclasses import dataclass
from typing import Protocol

from erlangsurv._model.draws import Draws


class Chain(Protocol):
    """One Markov chain with its own random generator.

    The driver cuts a run into short calls, by the clock, on worker threads. So a chain never prints, and its
    path must not depend on where the cuts fall. Calls with a count of 0 come first, on the main thread, and
    compile the kernels.
    """

    batch: int  # the most draws that one call may ask for

    def advance(self, sweeps: int, adapt: bool) -> None:
        """Run on without recording. `adapt` is true in warm-up only."""

    def sample(self, draws: int, thin: int) -> Draws:
        """Run `draws * thin` sweeps, and record the state after every `thin` of them."""


@dataclass(frozen=True)
class Run:
    """How the draws were made. `warmup` and `sweeps` count for each chain.

    `rungs` is the number of temperatures in a chain. `nodes` is the number of terms that the likelihood was
    compressed to, and `compression_error` the standard deviation over draws of its log minus the exact one;
    both are 0 if the likelihood was exact.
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
