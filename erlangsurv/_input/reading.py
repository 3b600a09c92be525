"""From the user's table and column names to validated observations."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing, one_of
from erlangsurv._input.columns.clusters import (
    check_cluster_arguments,
    note_tied_events,
    read_clusters,
    read_repeating,
    with_implied_subjects,
)
from erlangsurv._input.columns.dates import with_durations
from erlangsurv._input.columns.endpoints import ENDPOINT_COLUMNS, SUBJECT_COLUMNS, warn_of_pooling
from erlangsurv._input.columns.events import Status
from erlangsurv._input.columns.outcome import read_outcome
from erlangsurv._input.columns.subjects import check_subjects
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import used_levels
from erlangsurv._input.columns.weights import look_sampled, normalised, read_weights, warn_of_survey
from erlangsurv._input.formulas.covariates import Covariates, read_factor, read_variable
from erlangsurv._input.formulas.encoder import Encoder, Variable, Variables
from erlangsurv._input.formulas.gaps import fill_gaps, with_missing_level
from erlangsurv._input.formulas.limits import LINEAR_LIMITS, Limits
from erlangsurv._input.formulas.predictors import (
    encoder_for,
    refuse_absorbed,
    refuse_outcome,
    warn_of_codes,
    warn_of_copies,
)
from erlangsurv._input.layout import Dates, Layout
from erlangsurv._input.observations import OUTCOME_ROLES, Observations
from erlangsurv._input.outside.placing import SEX_COLUMNS, checked_people, columns_of, read_people
from erlangsurv._input.outside.registry import read_registry
from erlangsurv._input.states.reading import checked_layout, death_of, read_journeys
from erlangsurv._limits import MAX_GROUPS
from erlangsurv._record import note, recording
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, FloatArray, Level


def read_observations(data: Any, layout: Layout, limits: Limits = LINEAR_LIMITS) -> Observations:
    """`limits` are those of the regression model, if there are covariates."""
    with recording() as remarks:
        one_of("missing", layout.missing, ["error", "drop", "indicator"])
        check_cluster_arguments(layout)
        encoder = encoder_for(layout.covariates, layout.group, layout.strata)
        wanted, also = _wanted(layout, encoder), _telltales(layout)
        table = Table(
            data,
            wanted,
            layout.encoding,
            layout.decimal,
            narrow=True,
            verbatim=[layout.id, layout.cluster_column],
            also=also,
        )
        if isinstance(layout.time, Dates):
            layout = with_durations(table, layout)
        layout = checked_layout(table, layout, encoder.columns if encoder else ())
        observations = _read(table, layout, encoder, limits)
    return replace(observations, record=tuple(remarks), column_names=_column_names(layout, observations))


def _column_names(layout: Layout, data: Observations) -> dict[str, Level]:
    """An event column that was not read has no coding."""
    names = {role: getattr(layout, role) for role in OUTCOME_ROLES if role != "event" or data.coding is not None}
    names["weights"] = layout.weight_column
    given = {role: name for role, name in names.items() if name is not None}
    return {role: int(name) if isinstance(name, numbers.Integral) else str(name) for role, name in given.items()}


def _read(table: Table, layout: Layout, encoder: Encoder | None, limits: Limits) -> Observations:
    if encoder is None and layout.strata is not None:
        raise DataError(f"strata needs covariates. For a curve in each level, use {code('group={}', layout.strata)}.")
    weight = read_weights(table, layout.weight_column, counts=layout.sampling_weights is None)
    counted = weight != 0
    lower, upper, entry, unit, status, gaps, advice = bounds = read_outcome(table, layout, counted)
    gaps[layout.weight_column] = np.isnan(weight)
    variables = {} if encoder is None else _read_variables(table, layout, encoder)
    divider = "group" if encoder is None else "strata"
    roles = {
        role: name
        for role in (divider, "frailty", "cluster", "id", "state")
        if (name := getattr(layout, role)) is not None
    }
    labels = {name: read_factor(table, table.column(name, role)) for role, name in roles.items()}
    indicated = layout.missing == "indicator"
    if indicated:
        variables = {name: with_missing_level(x) if x.levels else x for name, x in variables.items()}
        labels = {name: with_missing_level(x) if name == layout.group else x for name, x in labels.items()}
    gaps |= {name: np.isnan(x.values) for name, x in (labels if indicated else variables | labels).items()}
    people = None if layout.background is None else read_people(table, layout.background, [*variables, *labels])
    if people is not None:
        gaps |= {name: np.isnan(values) for name, values in zip(people.columns, people.places.T, strict=True) if name}
    kept = _complete_rows(table, gaps, advice, counted, layout.missing)
    journeys = None
    if layout.state is not None:
        journeys = read_journeys(table, layout, bounds, kept, labels[layout.id], labels.pop(layout.state))
        kept = journeys.kept
    variables = {name: _kept_rows(name, variable, kept) for name, variable in variables.items()}
    labels = {name: _kept_rows(name, variable, kept) for name, variable in labels.items()}
    group, levels = labels[roles[divider]] if divider in roles else (np.zeros(kept.sum()), ())
    cause, causes = (None, ()) if status is None or layout.censored is None or journeys else status.causes(table, kept)
    subject = None if layout.id is None else labels[layout.id].values.astype(np.int64)
    if layout.sampling_weights is not None:
        weight = weight.copy()
        weight[kept] = normalised(weight[kept], subject, entry[kept])
    observations = Observations(
        lower[kept],
        upper[kept],
        entry[kept],
        weight[kept],
        group.astype(np.int64),
        levels,
        str(layout.time),
        None if layout.group is None else str(layout.group),
        unit,
        None if encoder is None else _covariates(encoder, variables, weight[kept], limits, indicated),
        None if layout.strata is None else str(layout.strata),
        subject,
        None if status is None else status.coding(kept),
        cause,
        causes,
        people and people.take(kept),
    )
    observations = journeys.added_to(observations) if journeys else observations
    observations = _with_clusters(observations, layout, labels.get(layout.cluster_column), status)
    if layout.id is None:
        warn_of_copies(variables, observations.lower, layout.time)
        warn_of_pooling(table, kept, observations, clustered=layout.cluster_column is not None)
    else:
        check_subjects(observations, labels[layout.id].levels, table, kept, layout.id, layout.entry is not None)
    note_tied_events(observations)
    warn_of_codes(table, kept, variables)
    _check_whole(observations.every_move())
    if layout.weights is not None and look_sampled(observations, layout.weights):
        warn_of_survey(observations, layout.weights)
        # The column's name may raise the warning, but only the values may change the fit.
        observations = replace(observations, sampled=look_sampled(observations, None))
    if observations.people is not None:
        observations = replace(observations, people=checked_people(observations))
    if (death := death_of(observations, layout.death)) is not None:
        observations = replace(observations, death=death)
    if layout.external is not None:
        return replace(observations, registry=read_registry(layout.external, observations))
    return observations


def _with_clusters(data: Observations, layout: Layout, named: Variable | None, status: Status | None) -> Observations:
    if not layout.clustered_by:
        return data
    data = replace(data, **read_clusters(data, layout, named), repeating=read_repeating(layout, status, data.causes))
    plain = layout.weights is None and layout.background is None and layout.time_upper is None
    return with_implied_subjects(data) if plain else data


def _wanted(layout: Layout, encoder: Encoder | None) -> list[Any]:
    names = [*layout.time[:2]] if isinstance(layout.time, Dates) else [layout.time]
    names += [layout.time_upper, layout.event, layout.group, layout.entry, layout.weight_column]
    names += [layout.cluster_column]
    names += [layout.strata, layout.id, layout.state, *(encoder.columns if encoder else ())]
    names += () if layout.background is None else columns_of(layout.background)
    return [name for name in names if isinstance(name, str | numbers.Real)]


def _telltales(layout: Layout) -> list[str]:
    """Columns that no argument names, but that would show a misreading."""
    names = [*ENDPOINT_COLUMNS, *SUBJECT_COLUMNS] if layout.id is None else []
    return names + list(SEX_COLUMNS if layout.background is not None else ())


def _read_variables(table: Table, layout: Layout, encoder: Encoder) -> Variables:
    role = "event" if layout.time_upper is None else "time_upper"
    outcome = {key: getattr(layout, key) for key in ("time", role) if getattr(layout, key) is not None}
    columns = {name: table.column(name, "covariates") for name in encoder.columns}
    strata = None if layout.strata is None else table.column(layout.strata, "strata").name
    refuse_outcome(table, [*columns, *([] if strata is None else [strata])], outcome)
    factors = {*encoder.factors, layout.group}
    return {
        name: read_variable(table, column, name in factors, layout.missing != "error")
        for name, column in columns.items()
    }


def _covariates(encoder: Encoder, variables: Variables, weight: FloatArray, limits: Limits, fill: bool) -> Covariates:
    variables, stand_ins = fill_gaps(variables, weight) if fill else (variables, None)
    return Covariates(encoder, variables, weight, limits, stand_ins)


def _complete_rows(
    table: Table, gaps: dict[Any, BoolArray], advice: dict[Any, str], counted: BoolArray, missing: str
) -> BoolArray:
    gaps = {name: where & counted for name, where in gaps.items() if (where & counted).any()}
    places = "; ".join(f"column {name!r} in {table.rows(where)}" for name, where in gaps.items())
    hints = "".join(f" {advice[name]}" for name in gaps if name in advice)
    if gaps and missing == "indicator":
        raise DataError(
            f"Values are missing: {places}.{hints} Only a covariate's gaps get an indicator, so fill these in or leave "
            "those rows out."
        )
    if gaps and missing == "error":
        drop = code("missing='drop'")
        raise DataError(f"Values are missing: {places}.{hints} Fill them in, or pass {drop} to leave those rows out.")
    kept = counted & ~np.any([np.zeros_like(counted), *gaps.values()], axis=0)
    if not kept.any():
        raise DataError(f"No rows are left to fit: {places or 'every weight is 0'}.")
    if not counted.all():
        note(f"Left out for a weight of 0: {table.rows(~counted)}.")
    if gaps:
        count = int(counted.sum() - kept.sum())
        warn(f"Dropped {count:,} row{'s' * (count > 1)} with missing values: {places}.{hints}", DataWarning)
    return kept


def _kept_rows(name: Any, variable: Variable, kept: BoolArray) -> Variable:
    if not variable.levels:
        return Variable(variable.values[kept])
    codes, levels = used_levels(name, variable.values[kept].astype(np.int64), variable.levels)
    return Variable(codes.astype(float), levels)


def _check_whole(data: Observations) -> None:
    groups = data.n_groups
    if data.strata_name is not None and groups > MAX_GROUPS:
        raise DataError(
            f"The strata column {data.strata_name!r} has {groups:,} levels, and the limit is {MAX_GROUPS}. "
            "Merge some, or for a measurement, make it a covariate."
        )
    if groups > MAX_GROUPS or (groups > 5 and groups > max(len(data), data.weight.sum()) / 2):
        kind, name = ("group", data.group_name) if data.strata_name is None else ("strata", data.strata_name)
        raise DataError(
            f"The {kind} column {name!r} has {groups:,} levels in {len(data):,} rows. A fit takes at most "
            f"{MAX_GROUPS} groups, of several rows each. For a measurement, use {code('covariates={}', name)}."
        )
    if data.follow_up == 0:
        raise DataError(f"Every time in column {data.time_name!r} is 0, so there is no time scale to fit on.")
    if not 1e-100 < data.follow_up < 1e100:
        raise DataError(f"The last time in column {data.time_name!r} is {data.follow_up:g}. Use a more ordinary unit.")
    if data.covariates is not None:
        _ = data.covariates.design  # Building it checks it.
        if data.strata_name is not None:
            refuse_absorbed(data.covariates, data.group, data.strata_name)
    events = np.bincount(data.group, ~data.right_censored, minlength=groups)
    if not events.all():
        kind = "group" if data.strata_name is None else "stratum"
        where = f" in {kind} {listing(data.levels[g] for g in np.flatnonzero(events == 0))}" if data.levels else ""
        warn(
            f"There are no events{where}. The data only show that survival is long, and the prior decides the rest. "
            "Check that the event column is coded as intended.",
            DataWarning,
        )
