"""Events that repeat: their mean count, and its nonparametric estimate.

The mean count by time t is the integral of the rate among the living, times the chance of being alive. Without a
terminal event that chance is 1.
"""

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._model.rounding import Rounding
from erlangsurv._posterior.incidence import incidence
from erlangsurv._posterior.nonparametric import at_risk
from erlangsurv._posterior.populations import Population, population_of
from erlangsurv._posterior.quantities import cumulative_hazard
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray

_OF_RATES = ("mean_count", "hazard", "cumulative_hazard")


def only_repeats(result: Result) -> bool:
    """Whether every event that the result is about can happen again, so that it has no survival."""
    return bool(result.data.repeating) and all(result.data.repeating)


def default_curve(result: Result) -> str:
    return "mean_count" if only_repeats(result) else "survival"


def repeating_causes(result: Result) -> list[Result]:
    return [each for each in result.by_cause or [result] if each.data.repeating]


def ending_causes(result: Result) -> list[Result]:
    """Those of several causes that end follow-up."""
    return [each for each in result.by_cause if not each.data.repeating]


def check_recurrence(result: Result, quantity: str) -> None:
    if quantity == "mean_count" and not result.data.repeating:
        if result.all_causes.data.repeating:
            raise DataError(f"Cause {literal(result.cause)} does not repeat. Ask for its {literal('incidence')}.")
        raise DataError(f"This fit has no recurrent events to count. Fit with {code('recurrent=')}.")
    if quantity not in _OF_RATES:
        require_survival(result, literal(quantity))


def require_survival(result: Result, what: str) -> None:
    if only_repeats(result):
        raise DataError(
            f"{what} is about the time until an event that ends follow-up, and these events repeat. Ask for their "
            f"{literal('mean_count')}, or for their rate as {literal('hazard')}. For the time until the first, fit "
            "each subject's rows up to that one."
        )


def mean_count(who: Population, times: FloatArray, origin: float, span: float) -> FloatArray:
    """(draw, time): from the origin on, of all the repeating causes that the population's result is about."""
    result = who.result
    rates = [population_of(each, who.subjects).lifetimes for each in repeating_causes(result)]
    if only_repeats(result.all_causes):
        return np.sum([cumulative_hazard(rate, times, origin) for rate in rates], axis=0)
    return np.sum([incidence(rate, who.event_free, times, origin, span) for rate in rates], axis=0)


def counted_steps(result: Result, rows: Observations) -> tuple[str, FloatArray, FloatArray]:
    """For some of all the causes' rows: the estimate's name, the times of its steps, and its value from each on.

    It is Nelson and Aalen's or, with a terminal event, Ghosh and Lin's (2000), which weighs each step by Kaplan-Meier.
    """
    counted = rows.exact & ~rows.terminal
    if result.transition is not None:
        counted &= result.transition.rows(rows).exact
    later = rows.exact & ((rows.lower > result.data.origin) | (result.data.origin == 0))
    times, index = np.unique(rows.lower[later], return_inverse=True)
    events, deaths = (np.bincount(index, (rows.weight * kind)[later], times.size) for kind in (counted, rows.terminal))
    risk = at_risk(rows, times).clip(1e-300)
    alive = np.append(1.0, np.cumprod(np.maximum(1 - deaths / risk, 0.0)))[:-1]
    name = "Nelson-Aalen" if all(rows.repeating) else "Ghosh-Lin"
    return name, _period_ends(times, result.rounding), np.cumsum(alive * events / risk)


def _period_ends(times: FloatArray, rounding: Rounding) -> FloatArray:
    return times + rounding.after * rounding.periodic


def counted_by(result: Result, rows: Observations, times: FloatArray) -> tuple[str, FloatArray]:
    name, steps, values = counted_steps(result, rows)
    return name, np.append(0.0, values)[np.searchsorted(steps, times, side="right")]


def counted_outline(result: Result, rows: Observations) -> tuple[str, FloatArray, FloatArray]:
    """The name, and the corners of a line that draws it."""
    times = counted_steps(result, rows)[1]
    times = np.concatenate([[result.data.origin], times[:: times.size // 2000 + 1], times[-1:], [rows.follow_up]])
    name, values = counted_by(result, rows, np.sort(times))
    return name, np.repeat(np.sort(times), 2)[1:], np.repeat(values, 2)[:-1]
