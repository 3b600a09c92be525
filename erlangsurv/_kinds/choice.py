"""The one place where a kind of model is chosen."""

import time
from dataclasses import replace
from typing import Any

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.groups.model import Groups
from erlangsurv._kinds.hazard.model import HazardRegression
from erlangsurv._kinds.kind import Kind
from erlangsurv._kinds.linear_ddp.model import LinearDDP
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.tail import rows_seen
from erlangsurv._kinds.wrappers.competing import ByCause, Competing
from erlangsurv._kinds.wrappers.imputed import Imputed, unpack_imputed
from erlangsurv._kinds.wrappers.projected import Projected, unpack_projected
from erlangsurv._model.outliers import cut_outliers
from erlangsurv._model.period_choice import choose_rounding, warn_of_other_readings
from erlangsurv._model.run import Run
from erlangsurv._posterior.protocols import Model
from erlangsurv._posterior.result import Result
from erlangsurv._record import recording
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.workers import Workers

KINDS: dict[str, Kind[OneCause]] = {
    Groups.kind: Groups,
    LinearDDP.kind: LinearDDP,
    HazardRegression.kind: HazardRegression,
}


def kind_for(data: Observations, hazards: bool = False) -> Kind[Model]:
    kind: Kind[OneCause] = Groups if data.covariates is None else HazardRegression if hazards else LinearDDP
    return ByCause(kind) if data.causes else kind


def unpack_model(contents: Contents, data: Observations) -> Model:
    """Format 1 names no kind."""
    name = contents.notes.get("kind")
    if name == Imputed.kind:
        return unpack_imputed(contents, data, unpack_model)
    require(data.covariates is None or len(data.covariates.parts) == 1)
    if name == Projected.kind:
        require(not data.causes)
        return unpack_projected(_named(contents.notes["projection"]["inner"]).unpack(contents, data), contents, data)
    if name is None:
        return kind_for(data).unpack(contents, data)
    competing = name == Competing.kind
    kind = None if competing else _named(name)
    require(competing == bool(data.causes))
    return (kind or ByCause(_named(contents.notes["each"]))).unpack(contents, data)


def _named(name: Any) -> Kind[OneCause]:
    if not isinstance(name, str) or name not in KINDS:
        raise ValueError(f"it holds the unknown kind of model {str(name)[:40]!r}")
    return KINDS[name]


def solve(kind: Kind[Model], given: Observations, options: Options, request: Request, workers: Workers) -> Result:
    start = time.perf_counter()
    if options.by_cause and not given.causes:
        raise DataError(
            "A dict of priors, powers or scales is for competing causes, and these data have one kind of event."
        )
    given, outliers = cut_outliers(given)
    rounding = choose_rounding(
        given.every_move(), options.resolution, options.power == 1, options.rounding, options.censored_at
    )
    with recording() as remarks:
        warn_of_other_readings(given.every_move(), rounding, options.rounding, options.censored_at)
    given = replace(given, record=(*given.record, *remarks)) if remarks else given
    rows = rounding.apply(given)
    model, outcome, notes = kind.sample(rows, replace(options, reading=rounding), request, workers)
    model = model.with_tail(rows_seen(rows, rounding), options.tail, request.seed)
    sampler, seconds = "urn" if options.urn else "auto", time.perf_counter() - start
    run = Run(
        sampler, request.seed, request.chains, outcome.warmup, outcome.sweeps, outcome.converged, seconds, **notes
    )
    return Result(given, rounding, model, run, outcome.diagnostics, outliers)
