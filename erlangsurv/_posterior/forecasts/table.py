"""A forecast as a table: the further events by each time, or the further time until each count."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, FitWarning, warn
from erlangsurv._input.arguments import number, probability
from erlangsurv._posterior.cohorts.roster import Division, read_within
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.forecasts.chances import counts_repeats
from erlangsurv._posterior.forecasts.counts import Waits, count_quantile, count_sd
from erlangsurv._posterior.forecasts.moments import moments_of, nodes_for_counts, nodes_until
from erlangsurv._posterior.forecasts.outstanding import Outstanding, new_subjects, still_followed
from erlangsurv._posterior.intervals import joined
from erlangsurv._posterior.questions import OUTLIVING
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import labelled
from erlangsurv._posterior.times import read_times
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray

# Each block of times takes this many, so that memory stays flat.
_BLOCK = 200
_INTERVAL = ("sd", "lower", "upper")


def forecast_table(
    result: Result,
    times: Any = None,
    counts: Any = None,
    newdata: Any = None,
    given: Any = None,
    dropout: Any = 0.0,
    within: Any = None,
    level: float | None = 0.95,
) -> pd.DataFrame:
    """For all events, or for the one cause or transition that the result is about."""
    if times is not None and counts is not None:
        raise DataError("Give times, for the events by then, or counts, for the time until them, but not both.")
    points = further_times(result, times) if counts is None else _read_counts(counts)
    rate = 0.0 if dropout is None else number("dropout", dropout, 0)
    tails = None if level is None else (1 + probability("level", level) * np.array([-1, 1])) / 2
    who, (labels, index) = _outstanding(result.all_causes, newdata, given, read_within(within))
    _check(result, rate)
    answer = _events_by if counts is None else _time_until
    table = pd.DataFrame(joined([answer(result, who.take(index == k), points, rate, tails) for k in labels.index]))
    if result.cause is not None:
        table.insert(0, result.noun, result.cause)
    table = labelled(labels, table, result, labels.columns)
    table.attrs["population"] = _described(who, newdata is None and given is None, rate)
    return table


def further_times(result: Result, times: Any) -> FloatArray:
    """By default, 50 over half as long as the follow-up."""
    if times is None:
        return np.linspace(0, (result.all_causes.data.follow_up - result.all_causes.data.origin) / 2, 51)[1:]
    return read_times(result, times)


def _read_counts(counts: Any) -> FloatArray:
    values = np.atleast_1d(np.asarray(list(counts) if isinstance(counts, range) else counts))
    whole = values.dtype.kind in "iuf" and values.ndim == 1 and values.size and np.isfinite(values).all()
    if not whole or (values < 1).any() or (values % 1).any():
        raise DataError(f"counts must be whole numbers of further events, from 1, not {literal(counts)[:80]}.")
    return values.astype(float)


def _outstanding(result: Result, newdata: Any, given: Any, within: tuple[str, ...]) -> tuple[Outstanding, Division]:
    if newdata is None and given is None:
        return still_followed(result, within)
    if newdata is None:
        if result.cohort.variables or result.cohort.levels or not np.ndim(given):
            raise DataError(
                f"given is the time so far of each row of {code('newdata=')}. Without both, the forecast is for the "
                "censored subjects, each from its own time."
            )
        newdata = pd.DataFrame(index=range(len(given)))
    return new_subjects(result, newdata, given, within)


def _check(result: Result, dropout: float) -> None:
    data = result.all_causes.data
    if data.scheme is not None and result.position is None and not data.scheme.has_final_state and data.people is None:
        raise DataError(f"No state is final, so there is no event to forecast. Name a {code('transition=')}.")
    if counts_repeats(result) and not data.has_frailty:
        warn(
            "The interval takes each subject's further events as Poisson. If some subjects are more prone to them than "
            f"others, it is too narrow: fit with {code('frailty=')}.",
            FitWarning,
        )
    if dropout * (data.follow_up - data.origin) > 10:
        warn(
            f"dropout is a rate for each unit of the fit's time, so at {dropout:g} half are gone after "
            f"{np.log(2) / dropout:.3g}. If it is a yearly rate, divide it by 12 for months, or by 365.25 for days.",
            FitWarning,
        )


def _events_by(
    result: Result, who: Outstanding, times: FloatArray, dropout: float, tails: FloatArray | None
) -> dict[str, np.ndarray]:
    if times.size > _BLOCK:
        blocks = np.array_split(times, times.size // _BLOCK + 1)
        return joined([_events_by(result, who, block, dropout, tails) for block in blocks])
    span = result.all_causes.data.follow_up
    moments = moments_of(result, who, nodes_until(span, np.append(times, 1e-9 * span)), dropout)
    at = np.searchsorted(moments.times, times)
    mean, variance = moments.mean[at], moments.variance[at]
    interval = [np.full(times.size, np.nan)] * 3
    if tails is not None:
        interval = [count_sd(mean, variance), *(count_quantile(p, mean, variance, moments.most) for p in tails)]
    figures = {"estimate": mean.mean(axis=1)} | dict(zip(_INTERVAL, interval, strict=True))
    return {"time": times} | figures | {"extrapolated": moments.unseen[at] > OUTLIVING}


def _time_until(
    result: Result, who: Outstanding, counts: FloatArray, dropout: float, tails: FloatArray | None
) -> dict[str, np.ndarray]:
    """The estimate is the median, since a count that may never be reached has no mean time."""
    moments = moments_of(result, who, nodes_for_counts(result.all_causes.data.follow_up, who), dropout)
    waits, interval = Waits(moments), [np.full(counts.size, np.nan)] * 3
    median = waits.quantile(counts, 0.5)
    if tails is not None:
        interval = [waits.sd(counts), *(waits.quantile(counts, p) for p in tails)]
    flags = (np.interp(median, moments.times, moments.unseen) > OUTLIVING) | (
        np.isinf(median) & (counts <= moments.most)
    )
    figures = {"estimate": median} | dict(zip(_INTERVAL, interval, strict=True))
    return {"count": counts.astype(np.int64)} | figures | {"extrapolated": flags}


def _described(who: Outstanding, own: bool, dropout: float) -> str:
    now, later = (figure(who.weight[rows].sum()) for rows in (who.wait == 0, who.wait > 0))
    text = (
        f"among the {now} censored subjects, taken as still followed" if own else f"among {now} subjects followed now"
    )
    text += f" and {later} who join later" * bool(who.wait.any())
    return text + f", with dropout at the rate {dropout:.3g}" * bool(dropout)
