"""What `fit` and `regress` were asked for, as one frozen record, and the way from it to a checked posterior.

A new argument is a field of `Layout` if it says how to read the data, and of `ModelArguments` if it defines the model.
"""

from dataclasses import dataclass, replace
from typing import Any

from erlangsurv._compiler.jit import announcing_compilation
from erlangsurv._input.arguments import seed_of, whole_number
from erlangsurv._input.formulas.limits import HAZARD_LIMITS, LINEAR_LIMITS
from erlangsurv._input.layout import Layout
from erlangsurv._input.reading import read_observations
from erlangsurv._kinds.choice import kind_for, solve
from erlangsurv._kinds.options import Options
from erlangsurv._posterior.cautions import raise_cautions
from erlangsurv._posterior.result import Result
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._threads import default_threads


@dataclass(frozen=True)
class Specification:
    """How to read the data, which model to fit, and how to run its chains."""

    layout: Layout
    options: Options
    request: Request
    threads: int
    progress: bool | str

    def fitted_to(self, data: Any) -> Result:
        layout, hazards = self.layout, self.options.hazard_regression
        if type(data).__module__.startswith("rpy2."):
            data, layout = _from_r(data, layout)
        observations = read_observations(data, layout, HAZARD_LIMITS if hazards else LINEAR_LIMITS)
        kind = kind_for(observations, hazards)
        with announcing_compilation(bool(self.progress), kind.compiles_in):
            with Workers(self.threads, self.progress) as workers:
                result = solve(kind, observations, self.options, self.request, workers)
            raise_cautions(result)
        return result


def checked_request(chains: Any, draws: Any, iterations: Any, seed: Any) -> Request:
    draws = whole_number("draws", draws, 4, 1_000_000)
    if iterations is not None:
        iterations = whole_number("iterations", iterations, 4)
        draws = min(draws, iterations)
    chains, seed = whole_number("chains", chains, 1, 256), seed_of(seed)
    return Request(chains, draws, iterations, seed, seed)


def checked_threads(threads: Any) -> int:
    return default_threads() if threads is None else whole_number("threads", threads, 1)


def _from_r(data: Any, layout: Layout) -> tuple[Any, Layout]:
    """An R data.frame or `Surv` object. The columns that a `Surv` brings are used without being named."""
    from erlangsurv.rbridge import from_r

    frame = from_r(data)
    brought = frame.attrs["surv"]
    entry = layout.entry or ("entry" if "entry" in brought else None)
    time_upper = layout.time_upper or ("time_upper" if "time_upper" in brought else None)
    return frame, replace(layout, entry=entry, time_upper=time_upper)
