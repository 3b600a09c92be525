"""`fit`: from the user's data and options to a checked posterior."""

import inspect
from collections.abc import Mapping
from typing import Any

from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.specification import Specification, checked_request, checked_threads
from erlangsurv._input.arguments import reject_unknown
from erlangsurv._input.columns.clusters import refuse_linear_ddp
from erlangsurv._input.layout import Layout
from erlangsurv._kinds.options import ModelArguments
from erlangsurv._model.prior import Prior
from erlangsurv._model.tail import Tail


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
    state: Any = None,
    clock: str = "forward",
    death: Any = None,
    frailty: Any = None,
    cluster: Any = None,
    sampling_weights: Any = None,
    recurrent: Any = False,
    missing: str = "error",
    baseline: str = "auto",
    prior: Prior | Mapping[Any, Prior] | None = None,
    resolution: float | str = "auto",
    rounding: str = "auto",
    censored_at: str = "auto",
    power: Any = "auto",
    scales: Any = "auto",
    tail: str | Tail = "auto",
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
    """Smooth survival and hazard curves for one sample, for groups, or with covariates.

    By default the density is a mixture of Erlang densities with one scale, f(t) = sum over m of w_m Er(t | m, theta),
    where w_m is the mass that a Dirichlet process puts on ((m - 1) theta, m theta]. Groups' hazards need not be
    proportional. For hazard ratios, use `regress`.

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
    state
        For a multi-state model, the column of the state in which each row starts. `event` is then the state that the
        row moves to, or `censored`. It needs `id` and `entry`. `illness_death` makes such rows.
    clock
        With states: "forward" if hazards go by the time since the start, or "reset" if by the time in the state.
    death
        With a `background`: the cause or final state that the life table's hazard adds to, if there are several.
    frailty
        A column of clusters, such as centres. Those in one share a gamma frailty, which multiplies their hazards.
        Hazard ratios are then within a cluster, and curves are for a new cluster unless `newdata` names one.
    cluster
        A column of clusters. Curves and ratios stay the population's, and get robust intervals, as in R's `coxph`.
    sampling_weights
        A column of survey or propensity weights, of any scale, which may change between a subject's rows. Intervals
        are robust.
    recurrent
        True if events can repeat, or the event values that can; the others end follow-up. It needs `id`, whose
        subjects are the clusters unless `cluster` or `frailty` is given. See `Fit.mean_count`.
    missing
        "error", or "drop" to leave out incomplete rows with a warning. "indicator", for prediction, gives a
        covariate's gaps its median and a flag, or a level of their own, in `newdata` too.
    baseline
        "mixture" is the paper's Erlang mixture, which follows sharp peaks best. "smooth" is a Gaussian process for the
        log hazard, which is quick at any size. "auto" is the mixture, unless another argument needs the smooth one.
    prior
        A `Prior`. What it leaves out is set from the data.
    resolution
        The unit that times were rounded to. 0 means exact.
    rounding
        "nearest", "up" (periods counted from 1) or "down" (completed periods). "auto" is "up", unless events
        at 0 show that the count does not start at 1, and then "nearest".
    censored_at
        In whole periods: "end" if those censored in a period survived all of it, as Kaplan-Meier reads them, or
        "within". "auto" is "end" for periods counted from 1, and else "within".
    power
        The power of time that the mixture is fitted on. 1 is the paper's model.
    scales
        From 1, the paper's single theta, to 4: components may then also have one of three finer scales, for sharp
        features. "auto" takes them if the data ask for them.
    tail
        Past the data: "trend" carries the late hazard on, "constant" holds it, a `Tail` sets its slope, and "mixture"
        is the paper's. "auto" is the first, unless the sampler is the urn or the prior sets `support`.
        `Fit.project` changes it without fitting again.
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

    Returns
    -------
    Fit
        Print it for a summary.

    Raises
    ------
    DataError
        If the data or an argument cannot be used.

    Warns
    -----
    DataWarning, ConvergenceWarning, FitWarning
        If the reading of the data, the sampler or the answer is in doubt. Each says what to try.

    Examples
    --------
    >>> fit = es.fit(es.datasets.load_gastric(), "time", "event", group="group", seed=1)
    >>> fit.survival([180, 365])
    >>> fit.plot("hazard")
    """
    reject_unknown("fit", unknown, inspect.signature(fit).parameters)
    layout = Layout(
        time=time,
        event=event,
        event_value=event_value,
        censored=censored,
        group=group,
        time_upper=time_upper,
        entry=entry,
        weights=weights,
        id=id,
        state=state,
        clock=clock,
        death=death,
        frailty=frailty,
        cluster=cluster,
        sampling_weights=sampling_weights,
        recurrent=recurrent,
        missing=missing,
        external=external,
        background=background,
        encoding=encoding,
        decimal=decimal,
        covariates=covariates,
    )
    refuse_linear_ddp(layout)
    model = ModelArguments(
        prior=prior,
        resolution=resolution,
        rounding=rounding,
        censored_at=censored_at,
        baseline=baseline,
        power=power,
        scales=scales,
        tail=tail,
        cure=cure,
        needs_smooth=layout.clustered_by,
        sampler=sampler,
    )
    request = checked_request(chains, draws, iterations, seed)
    specification = Specification(layout, model.checked(), request, checked_threads(threads), progress)
    return Fit(specification.fitted_to(data))
