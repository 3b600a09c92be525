"""Reading whom a question is about: the arguments `within`, `over`, `path` and `given`."""

from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.formulas.covariates import table_of
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.paths import Paths, read_paths, times_in
from erlangsurv._posterior.cohorts.roster import Roster, read_within
from erlangsurv._posterior.cohorts.scope import Scope
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.times import read_times
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray


def scoped(
    result: Result, newdata: Any = None, given: Any = None, within: Any = None, over: Any = None, path: Any = None
) -> Result:
    """The whole result, about those whom the arguments name. Every table and plot then serves them."""
    arguments = {"newdata": newdata, "path": path, "within": within, "over": over}
    named = [name for name, value in arguments.items() if value is not None]
    if len(named) > 1 and named != ["within", "over"]:
        raise DataError(f"Give {named[0]} or {named[1]}, not both: {named[0]} has an answer for each of its subjects.")
    if given is None and named in ([], ["newdata"]):
        return result
    names = read_within(within)
    paths = None if path is None else _paths(result, path)
    roster = None if over is None else _roster(result, over, names)
    return result.about(Scope(names, roster, paths, _given(result, given, newdata, paths)))


def read_given(result: Result, given: Any, rows: Any, signed: bool = False) -> FloatArray:
    """A time for each of the `rows`: from their column of that name, from so many times, or from one for all."""
    table = table_of(rows, [given] if isinstance(given, str) else [])
    if isinstance(given, str):
        times = times_in(result.data, table, given, "given", signed)
        table.refuse(np.isinf(times), table.column(given, ""), "infinite times", "Give the time reached so far.")
        return times
    times = read_times(result, given, "given", signed=signed)
    if times.size not in (1, len(table)):
        raise DataError(f"given has {times.size:,} times for {len(table):,} rows. Give one for each, or a single time.")
    return np.broadcast_to(times, len(table))


def _given(result: Result, given: Any, newdata: Any, paths: Paths | None) -> float | FloatArray | None:
    if given is None:
        return None
    if not isinstance(given, str) and (times := read_times(result, given, "given")).size == 1:
        return float(times[0])
    if newdata is not None:
        return read_given(result, given, newdata)
    if paths is None:
        raise DataError(f"given must be a single time, unless it has one for each row of {code('newdata=')}.")
    if isinstance(given, str):
        return read_given(result, given, paths.frame)[[rows[0] for rows in paths.members]]
    return read_given(result, given, paths.labels)


def _roster(result: Result, over: Any, within: tuple[str, ...]) -> Roster:
    if not isinstance(result.cohort, ByCovariates):
        raise DataError(f"over needs a fit with covariates, in which populations can differ. Use {code('regress()')}.")
    return result.cohort.read_roster(over, within)


def _paths(result: Result, path: Any) -> Paths:
    if not result.cohort.variables:
        raise DataError(f"A path needs a fit with covariates, which it changes. Use {code('regress()')}.")
    if result.data.scheme is not None:
        raise DataError(f"A fit with states takes no path. For one subject's covariates, use {code('newdata=')}.")
    return read_paths(result.data, result.cohort, path)
