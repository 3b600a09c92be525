"""From the user's table and column names to validated observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing, one_of
from erlangsurv._input.columns import read_events, read_labels, read_numbers, read_times, used_levels
from erlangsurv._input.covariates import Covariates, read_variable
from erlangsurv._input.encoder import Encoder, Variable, Variables
from erlangsurv._input.limits import LINEAR_LIMITS, Limits
from erlangsurv._input.observations import Observations
from erlangsurv._input.predictors import encoder_for, refuse_outcome, warn_of_copies
from erlangsurv._input.table import Table
from erlangsurv._limits import MAX_GROUPS
from erlangsurv._types import BoolArray, FloatArray


@dataclass(frozen=True)
class Layout:
    """Which column holds what, and how to read it: the data arguments of `fit`."""

    time: Any = "time"
    event: Any = "event"
    event_value: Any = None
    group: Any = None
    covariates: str | Encoder | None = None
    time_upper: Any = None
    entry: Any = None
    weights: Any = None
    missing: str = "error"
    encoding: str | None = None
    decimal: str | None = None


def read_observations(data: Any, layout: Layout, limits: Limits = LINEAR_LIMITS) -> Observations:
    one_of("missing", layout.missing, ["error", "drop"])
    parsed = encoder_for(layout.covariates, layout.group)
    names = [layout.time, layout.time_upper or layout.event, layout.group, layout.entry, layout.weights]
    wanted = [name for name in names if isinstance(name, str)] + list(parsed.columns if parsed else ())
    table = Table(data, wanted, layout.encoding, layout.decimal)
    weight = _read_weights(table, layout)
    counted = weight != 0
    lower, upper, entry, unit, gaps = _read_bounds(table, layout, counted)
    gaps[layout.weights] = np.isnan(weight)
    variables: Variables = {}
    if parsed is not None:
        role = "event" if layout.time_upper is None else "time_upper"
        outcome = {key: getattr(layout, key) for key in ("time", role) if getattr(layout, key) is not None}
        refuse_outcome(table, list(parsed.columns), outcome)
        for name in parsed.columns:
            factor = name in parsed.factors or name == layout.group
            variables[name] = read_variable(table, table.column(name, "covariates"), factor)
    elif layout.group is not None:
        codes, levels = read_labels(table, table.column(layout.group, "group"))
        variables[layout.group] = Variable(np.where(codes < 0, np.nan, codes), levels)
    gaps |= {name: np.isnan(variable.values) for name, variable in variables.items()}
    kept = _complete_rows(table, gaps, counted, layout.missing)
    variables = {name: _kept_rows(name, variable, kept) for name, variable in variables.items()}
    grouped = parsed is None and layout.group is not None
    group, levels = variables[layout.group] if grouped else (np.zeros(kept.sum()), ())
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
        None if parsed is None else Covariates(parsed, variables, weight[kept], limits),
    )
    _check_whole(observations)
    warn_of_copies(variables, observations.lower, layout.time)
    return observations


def _read_weights(table: Table, layout: Layout) -> FloatArray:
    if layout.weights is None:
        return np.ones(len(table))
    column = table.column(layout.weights, "weights")
    weight = read_numbers(table, column)
    remedy = "A weight counts how many subjects a row stands for."
    table.refuse((weight < 0) | np.isinf(weight), column, "negative or infinite weights", remedy)
    return weight


def _read_bounds(
    table: Table, layout: Layout, counted: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray, str | None, dict[Any, BoolArray]]:
    """Lower and upper bounds, entry times, their unit, and where each column is missing."""
    units = {}

    def times(name: Any, argument: str, finite: bool = True) -> FloatArray:
        column = table.column(name, argument)
        values, unit = read_times(table, column)
        units.update({name: unit} if (np.isfinite(values) & (values > 0)).any() else {})
        table.refuse(counted & (values < 0), column, "negative times", "Times count from 0: mend or remove those rows.")
        if finite:
            remedy = "For someone who never had the event, give the last time seen and mark the row as censored."
            table.refuse(counted & np.isinf(values), column, "infinite times", remedy)
        return values + 0.0

    lower = upper = times(layout.time, "time")
    gaps = {layout.time: np.isnan(lower)}
    if layout.time_upper is not None:
        upper = np.nan_to_num(times(layout.time_upper, "time_upper", finite=False), nan=np.inf, posinf=np.inf)
        column, remedy = table.column(layout.time_upper, "time_upper"), "Are the two columns swapped?"
        table.refuse(counted & (upper < lower), column, f"upper bounds below {layout.time!r}", remedy)
    elif layout.event is not None:
        event = read_events(table, table.column(layout.event, "event"), layout.event_value)
        upper, gaps[layout.event] = np.where(event == 1, lower, np.inf), np.isnan(event)
    elif layout.event_value is not None:
        raise DataError("event_value needs an event column, but event is None.")
    entry: FloatArray = np.zeros(len(table))
    if layout.entry is not None:
        entry = times(layout.entry, "entry")
        late = counted & (entry > 0) & (entry >= np.where(np.isinf(upper), lower, upper))
        remedy = f"Entry is when observation began, on the same clock as {layout.time!r}. Mend or remove those rows."
        table.refuse(late, table.column(layout.entry, "entry"), "entry at or after exit", remedy)
        lower, gaps[layout.entry] = np.maximum(lower, entry), np.isnan(entry)
    if len(set(units.values())) > 1:
        raise DataError(f"Of the columns {listing(units)}, some hold timedeltas and some plain numbers. Use one kind.")
    return lower, upper, entry, next(iter(units.values()), None), gaps


def _complete_rows(table: Table, gaps: dict[Any, BoolArray], counted: BoolArray, missing: str) -> BoolArray:
    gaps = {name: where & counted for name, where in gaps.items() if (where & counted).any()}
    places = "; ".join(f"column {name!r} in {table.rows(where)}" for name, where in gaps.items())
    if gaps and missing == "error":
        raise DataError(f"Values are missing: {places}. Fill them in, or pass missing='drop' to leave those rows out.")
    kept = counted & ~np.any([np.zeros_like(counted), *gaps.values()], axis=0)
    if not kept.any():
        raise DataError(f"No rows are left to fit: {places or 'every weight is 0'}.")
    if gaps:
        count = int(counted.sum() - kept.sum())
        warn(f"Dropped {count:,} row{'s' * (count > 1)} with missing values: {places}.", DataWarning)
    return kept


def _kept_rows(name: Any, variable: Variable, kept: BoolArray) -> Variable:
    if not variable.levels:
        return Variable(variable.values[kept])
    codes, levels = used_levels(name, variable.values[kept].astype(np.int64), variable.levels)
    return Variable(codes.astype(float), levels)


def _check_whole(data: Observations) -> None:
    groups = data.n_groups
    if groups > MAX_GROUPS or (groups > 5 and groups > max(len(data), data.weight.sum()) / 2):
        raise DataError(
            f"The group column {data.group_name!r} has {groups:,} levels in {len(data):,} rows. A fit takes at most "
            f"{MAX_GROUPS} groups, of several rows each. For a measurement, use covariates={data.group_name!r}."
        )
    if data.follow_up == 0:
        raise DataError(f"Every time in column {data.time_name!r} is 0, so there is no time scale to fit on.")
    if not 1e-100 < data.follow_up < 1e100:
        raise DataError(f"The last time in column {data.time_name!r} is {data.follow_up:g}. Use a more ordinary unit.")
    if data.covariates is not None:
        _ = data.covariates.design  # Building it checks it.
    events = np.bincount(data.group, ~data.right_censored, minlength=groups)
    if not events.all():
        where = f" in group {listing(data.levels[g] for g in np.flatnonzero(events == 0))}" if data.levels else ""
        warn(
            f"There are no events{where}. The data only show that survival is long, and the prior decides the rest. "
            "Check that the event column is coded as intended.",
            DataWarning,
        )
