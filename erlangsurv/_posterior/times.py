"""The times that answers are given at."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.observations import event_quantiles
from erlangsurv._model.run import watch_times
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray


def default_times(result: Result, count: int = 100) -> FloatArray:
    """An even grid to the end of the follow-up. It leaves out its start, where a hazard can be infinite."""
    return np.linspace(result.data.origin, result.cohort.seen.follow_up, count + 1)[1:]


def round_times(result: Result) -> FloatArray:
    """A few round times that span the events."""
    return np.unique([float(f"{time:.2g}") for time in watch_times(result.fitted_data, result.data.follow_up)])


def ratio_times(result: Result) -> FloatArray:
    """An even grid over the middle 96% of the event times, outside which a hazard ratio says little."""
    first, last = event_quantiles(result.fitted_data, np.array([0.02, 0.98]))
    return np.linspace(first, last, 80) if last > first else default_times(result)


def read_times(
    result: Result, times: Any, name: str = "times", endless: bool = False, signed: bool = False
) -> FloatArray:
    if times is None:
        return default_times(result)
    values = np.atleast_1d(np.asarray(list(times) if isinstance(times, range | set) else times))
    if values.dtype.kind == "m" or (values.dtype == object and values.size and hasattr(values.flat[0], "days")):
        if result.data.unit != "days":
            raise DataError(
                f"{name} are timedeltas, but the fit's times were plain numbers. Give numbers in that unit."
            )
        values = pd.to_timedelta(values).total_seconds().to_numpy() / 86400
    try:
        numbers = values.astype(float) if values.dtype.kind in "iufO" else np.array([np.nan])
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if (
        numbers.ndim != 1
        or not numbers.size
        or not ((np.isfinite(numbers) | endless) & ((numbers >= 0) | signed)).all()
    ):
        sign = "" if signed else ", none negative"
        raise DataError(f"{name} must be one or more finite numbers{sign}, not {literal(times)[:80]}.")
    return numbers
