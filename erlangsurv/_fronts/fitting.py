"""`fit`: from the user's data and options to a checked posterior."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from erlangsurv._compiler.jit import announcing_compilation
from erlangsurv._fronts.fitted import Fit
from erlangsurv._input.arguments import reject_unknown, seed_of, whole_number
from erlangsurv._input.formulas.limits import LINEAR_LIMITS, Limits
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._kinds.choice import kind_for, solve
from erlangsurv._kinds.options import Options
from erlangsurv._model.prior import Prior
from erlangsurv._posterior.cautions import raise_cautions
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._threads import default_threads


def fit(
    data: Any,
    time: Any = "time",
    event: Any = "event",
    *,
    event_value: Any = None,
    censored: Any = None,
    group: Any = None,
    covariates: str | None = None,
    time_upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    id: Any = None,
    missing: str = "error",
    prior: Prior | Mapping[Any, Prior] | None = None,
    resolution: float | str = "auto",
    rounding: str = "auto",
    power: Any = "auto",
    scales: Any = "auto",
    tail: str = "auto",
    cure: bool = False,
    external: Any = None,
    background: Any = None,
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
        A DataFrame (or anything with `to_pandas`), a dict of arrays, or the path of a CSV, .xlsx, Stata, SAS or
        Parquet file.
    time, event
        The columns of durations and of event indicators. `event=None` if nothing is censored.
    event_value
        The value that means an event, such as 2 or "dead", if the column is not 0/1 or true/false.
    censored
        The value or values that mean censored.
    group
        A column of labels. Each group gets its own curves.
    covariates
        A formula's right side, such as "age + C(stage)". A `group` then becomes one more factor.
    time_upper
        A column of upper bounds: the event lies in (time, time_upper]. An empty `time` is left censoring.
        An event column is checked against the bounds.
    entry, weights
        Columns of delayed-entry times and of frequency weights.
    id
        A column that names subjects. A subject's rows cover (entry, time] one after another. Counts, averages and
        `loo` are then by subject.
    missing
        "error", or "drop" to leave out incomplete rows with a warning.
    prior
        A `Prior`. What it leaves out is set from the data.
    resolution
        The unit that times were rounded to. 0 means exact.
    rounding
        "nearest", "up" (periods counted from 1) or "down" (completed periods). "auto" is "up" if the record plainly
        starts at 1, and else "nearest".
    power
        The power of time that the mixture is fitted on. 1 is the paper's model.
    scales
        From 1, the paper's single theta, to 4: components may then also have one of three finer scales, for sharp
        features. "auto" takes them if the data ask for them.
    tail
        Past the data: "trend" carries the late hazard on, and "mixture" is the paper's. "auto" is the first, unless
        the sampler is the urn or the prior sets `support`.
    cure
        Whether a share of the subjects never has the event.
    external
        A table of registry counts: of `n` who were event-free at `start`, `survivors` still were at `stop`. It
        also has the group's column.
    background
        A `Background`. The mixture then describes the hazard in excess of that life table's.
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
    return fit_with(data, locals(), LINEAR_LIMITS)


def fit_with(data: Any, arguments: Mapping[str, Any], limits: Limits) -> Fit:
    """`arguments` are those of `fit` or `regress`."""
    options = Options.checked(arguments)
    layout = Layout(**{field.name: arguments[field.name] for field in fields(Layout) if field.name in arguments})
    request = _request(*(arguments[name] for name in ("chains", "draws", "iterations", "seed")))
    threads, progress = arguments["threads"], arguments["progress"]
    threads = default_threads() if threads is None else whole_number("threads", threads, 1)
    if type(data).__module__.startswith("rpy2."):
        data, entry, time_upper = _from_r(data, layout.entry, layout.time_upper)
        layout = replace(layout, entry=entry, time_upper=time_upper)
    observations = read_observations(data, layout, limits)
    kind = kind_for(observations, options.flexibility is not None)
    with announcing_compilation(bool(progress), kind.compiles_in):
        with Workers(threads, progress) as workers:
            result = solve(kind, observations, options, request, workers)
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


def _request(chains: Any, draws: Any, iterations: Any, seed: Any) -> Request:
    draws = whole_number("draws", draws, 4, 1_000_000)
    if iterations is not None:
        iterations = whole_number("iterations", iterations, 4)
        draws = min(draws, iterations)
    return Request(whole_number("chains", chains, 1, 256), draws, iterations, seed_of(seed))
