"""`fit`: from the user's data and options to a checked posterior."""

import inspect
import time as clock
from dataclasses import dataclass
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._fronts.fitted import Fit
from erlangsurv._input.arguments import number, one_of, reject_unknown, seed_of, whole_number
from erlangsurv._input.observations import Observations
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._jit import announcing_compilation
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.prior import Prior, complete, in_time_units
from erlangsurv._model.regression import complete_regression
from erlangsurv._model.rounding import choose_rounding
from erlangsurv._model.run import Run
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.cautions import raise_cautions
from erlangsurv._posterior.result import Result
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.groups.power import choose_power
from erlangsurv._sampling.groups.problem import Problem
from erlangsurv._sampling.groups.sampler import sample_groups
from erlangsurv._sampling.regression.sampler import sample_regression
from erlangsurv._sampling.urn.sampler import sample_urn
from erlangsurv._sampling.workers import Workers
from erlangsurv._threads import default_threads


def fit(
    data: Any,
    time: Any = "time",
    event: Any = "event",
    *,
    event_value: Any = None,
    group: Any = None,
    covariates: str | None = None,
    time_upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    missing: str = "error",
    prior: Prior | None = None,
    resolution: float | str = "auto",
    power: float | str = "auto",
    sampler: str = "auto",
    chains: int = 4,
    draws: int = 1000,
    iterations: int | None = None,
    seed: int | None = None,
    progress: bool | str = True,
    threads: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **unknown: Any,
) -> Fit:
    """Fit the Erlang mixture to one sample, to groups, or with covariates.

    Parameters
    ----------
    data
        A DataFrame (or anything with `to_pandas`), a dict of arrays, or the path of a CSV or .xlsx file.
    time, event
        The columns of durations and of event indicators. `event=None` if nothing is censored.
    event_value
        The value that means an event, such as 2 or "dead", if the column is not 0/1 or true/false.
    group
        A column of labels. Each group gets its own curves.
    covariates
        A formula's right side, such as "age + C(stage)". A `group` then becomes one more factor.
    time_upper
        A column of upper bounds: the event lies in (time, time_upper], and `event` is not read.
    entry, weights
        Columns of delayed-entry times and of frequency weights.
    missing
        "error", or "drop" to leave out incomplete rows with a warning.
    prior
        A `Prior`. What it leaves out is set from the data.
    resolution
        The unit that event times were rounded to. 0 means exact.
    power
        The power of time that the mixture is fitted on. 1 is the paper's model.
    sampler
        "auto", or "urn" for the paper's own, slower sampler.
    chains, draws
        The number of chains, and of draws kept from each.
    iterations
        Sweeps for each chain after warm-up. None runs until convergence, within a budget.
    seed
        The same seed gives the same draws, with any number of threads.
    progress
        Whether to show a bar on a terminal or in a notebook. "always" shows it anywhere.
    threads
        How many chains run at once. By default, as many as there are cores.
    encoding, decimal
        A file's text encoding and decimal mark, where these cannot be told from the file.

    Raises `DataError` for bad input. Warns with `ConvergenceWarning` or `FitWarning` if the answer is in doubt.
    """
    reject_unknown("fit", unknown, inspect.signature(fit).parameters)
    model = _Model.checked(prior, resolution, power, sampler)
    request = _request(chains, draws, iterations, seed)
    threads = default_threads() if threads is None else whole_number("threads", threads, 1)
    if type(data).__module__.startswith("rpy2."):
        data, entry, time_upper = _from_r(data, entry, time_upper)
    layout = Layout(time, event, event_value, group, covariates, time_upper, entry, weights, missing, encoding, decimal)
    observations = read_observations(data, layout)
    with announcing_compilation(bool(progress), "half a minute" if observations.covariates is None else "a minute"):
        with Workers(threads, progress) as workers:
            result = _solve(observations, model, request, workers)
        raise_cautions(result)
    return Fit(result)


def _from_r(data: Any, entry: Any, time_upper: Any) -> tuple[Any, Any, Any]:
    """An R data.frame or `Surv` object. The columns that a `Surv` brings are used without being named."""
    from erlangsurv.rbridge import from_r

    frame = from_r(data)
    brought = frame.attrs["surv"]
    return (
        frame,
        entry or ("entry" if "entry" in brought else None),
        time_upper or ("time_upper" if "time_upper" in brought else None),
    )


@dataclass(frozen=True)
class _Model:
    """The checked options that define the model. None stands for "auto"."""

    prior: Prior
    resolution: float | None
    power: float | None
    urn: bool

    @staticmethod
    def checked(prior: Any, resolution: Any, power: Any, sampler: Any) -> "_Model":
        if prior is not None and not isinstance(prior, Prior):
            raise DataError(f"prior must be an erlangsurv.Prior, not a {type(prior).__name__}.")
        prior, urn = prior or Prior(), one_of("sampler", sampler, ["auto", "urn"]) == "urn"
        if resolution == "auto":
            resolution = 0.0 if urn else None
        else:
            resolution = number("resolution, unless 'auto',", resolution, 0)
        if power == "auto":
            power = 1.0 if urn or in_time_units(prior) else None
        else:
            power = number("power, unless 'auto',", power, 0.05, 20)
        return _Model(prior, resolution, power, urn)


def _request(chains: Any, draws: Any, iterations: Any, seed: Any) -> Request:
    draws = whole_number("draws", draws, 4, 1_000_000)
    if iterations is not None:
        iterations = whole_number("iterations", iterations, 4)
        draws = min(draws, iterations)
    return Request(whole_number("chains", chains, 1, 256), draws, iterations, seed_of(seed))


def _solve(given: Observations, model: _Model, request: Request, workers: Workers) -> Result:
    start = clock.perf_counter()
    rounding = choose_rounding(given, model.resolution, model.power == 1)
    data = rounding.apply(given)
    problem = Problem(data)

    def prior_for(scale: TimeScale) -> Hyperparameters:
        return complete(model.prior if data.covariates is None else Prior(), scale.transform(data))

    scale = TimeScale(model.power or choose_power(problem, prior_for, workers), data.follow_up)
    notes: dict[str, Any] = {}
    outcome: Outcome
    if model.urn:
        prior = prior_for(scale)
        outcome = sample_urn(data, scale, prior, request, workers)
    elif data.covariates is not None:
        prior = complete_regression(model.prior, scale.transform(data), len(data.covariates.names))
        outcome = sample_regression(data, data.covariates.design, scale, prior, request, workers)
    else:
        prior = prior_for(scale)
        outcome, notes = sample_groups(problem, scale, prior, request, workers)
    sampler, seconds = "urn" if model.urn else "auto", clock.perf_counter() - start
    run = Run(
        sampler, request.seed, request.chains, outcome.warmup, outcome.sweeps, outcome.converged, seconds, **notes
    )
    return Result(given, rounding, scale, prior, outcome.draws, run, outcome.diagnostics)
