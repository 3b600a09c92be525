"""Frequency weights, and a check that they are not sampling weights."""

import re
from typing import Any

import numpy as np

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_numbers
from erlangsurv._input.observations import Observations
from erlangsurv._types import FloatArray

_SURVEY_NAME = re.compile(
    r"survey|svy|sampl\w*?_?w|pweight|ip[tc]?w|^wt(mec|int|fa)|perwt|finalw|raking", re.IGNORECASE
)


def read_weights(table: Table, name: Any) -> FloatArray:
    if name is None:
        return np.ones(len(table))
    column = table.column(name, "weights")
    weight = read_numbers(table, column)
    remedy = "A weight counts how many subjects a row stands for."
    table.refuse((weight < 0) | np.isinf(weight), column, "negative or infinite weights", remedy)
    return weight


def look_sampled(data: Observations, name: Any) -> bool:
    """Whether the weights, in the column of this name, seem to be sampling weights that overstate the sample."""
    weight = data.weight[data.first_rows]
    if weight.sum() < 1.5 * _effective_size(weight):
        return False
    # Actuarial tables count in halves.
    counts = np.allclose(2 * weight, np.round(2 * weight), rtol=0, atol=1e-6)
    return not counts or bool(_SURVEY_NAME.search(str(name))) or _are_individuals(data.last_seen, weight)


def warn_of_survey(data: Observations, name: Any) -> None:
    """Sampling weights carry the information of Kish's effective size, and are fitted as if of their sum."""
    weight = data.weight[data.first_rows]
    total, effective = weight.sum(), _effective_size(weight)
    warn(
        f"The weights in {name!r} look like sampling weights, but each counts subjects: {weight.size:,} rows were "
        f"fitted as {total:,.0f} people, so the intervals are too narrow. If they are not counts, multiply them by "
        f"{effective / total:.3g}, to sum to the effective size of {effective:,.0f}. That ignores any clustering.",
        DataWarning,
    )


def _effective_size(weight: FloatArray) -> float:
    return float(1 / np.square(weight / weight.sum()).sum())


def _are_individuals(times: FloatArray, weight: FloatArray) -> bool:
    """Large counts come from a table, whose times are few or fill a grid."""
    times = np.unique(times)
    if times.size < 30 or np.ptp(weight) == 0 or np.quantile(weight, 0.1) < 20:
        return False
    steps = np.diff(times)
    return bool(np.mean(np.abs(np.diff(steps)) > 0.15 * steps[1:]) > 0.5)
