"""What the driver needs from a sampler, and what it reports back."""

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

    def cost(self) -> float:
        """The work of a sweep from here, in about the nanoseconds of a fast core. It is counted, and never timed."""
