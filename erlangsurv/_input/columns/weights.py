"""Frequency weights and sampling weights, and a check that the first are not the second."""

import re
from typing import Any

import numpy as np

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_numbers
from erlangsurv._input.observations import Observations
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray

_SURVEY_NAME = re.compile(
    r"survey|svy|sampl\w*?_?w|pweight|ip[tc]?w|^wt(mec|int|fa)|perwt|finalw|raking|propens|stabili[sz]|^sw$",
    re.IGNORECASE,
)
# Intervals are then a fifth too narrow.
_OVERSTATED = 1.5
# With fewer rows, a group's effective size is itself unsure.
_ENOUGH_ROWS = 30


def read_weights(table: Table, name: Any, counts: bool = True) -> FloatArray:
    if name is None:
        return np.ones(len(table))
    column = table.column(name, "weights" if counts else "sampling_weights")
    weight = read_numbers(table, column)
    remedy = "A weight counts how many subjects a row stands for."
    table.refuse((weight < 0) | np.isinf(weight), column, "negative or infinite weights", remedy)
    return weight


def normalised(weight: FloatArray, subject: IntArray | None, entry: FloatArray) -> FloatArray:
    """Sampling weights, with a mean of 1 in the subjects' first rows.

    They keep seven digits, so that the same weights on another scale give the very same numbers.
    """
    relative = weight / weight.max()
    order = np.arange(weight.size) if subject is None else np.lexsort((entry, subject))
    first = order if subject is None else order[np.diff(subject[order], prepend=-1) > 0]
    mantissa, exponent = np.frexp(np.maximum(relative, 1e-100) / max(relative[first].mean(), 1e-100))
    return np.ldexp(mantissa.astype(np.float32).astype(float), exponent)


def look_sampled(data: Observations, name: Any) -> bool:
    """Whether the weights, in the column of this name, seem to be sampling weights that overstate the sample."""
    weight = data.weight[data.first_rows]
    named = bool(_SURVEY_NAME.search(str(name)))
    # Actuarial tables count in halves.
    counts = np.allclose(2 * weight, np.round(2 * weight), rtol=0, atol=1e-6)
    if weight.sum() < _OVERSTATED * _effective_size(weight):
        return not counts and bool(np.ptp(weight)) and (named or _worst_overstatement(data) >= _OVERSTATED)
    return not counts or named or _are_individuals(data.last_seen, weight)


def _worst_overstatement(data: Observations) -> float:
    """Stabilised weights sum to the sample's size, and yet overstate what is known of a group or of an effect.

    For a mean over rows with leverages x^2, the true variance is sum(w^2 x^2) / sum(w x^2) times the fitted one.
    """
    first = data.first_rows
    weight, group = data.weight[first], data.group[first]
    ratios = (np.bincount(group, weight**2) / np.bincount(group, weight).clip(1e-300))[
        np.bincount(group) >= _ENOUGH_ROWS
    ]
    if data.covariates is not None and first.size >= 2 * _ENOUGH_ROWS:
        leverages = (column[first] ** 2 for column in data.covariates.design.T)
        ratios = np.append(ratios, [weight**2 @ x / max(weight @ x, 1e-300) for x in leverages])
    return float(ratios.max(initial=0.0))


def warn_of_survey(data: Observations, name: Any) -> None:
    """Sampling weights carry the information of Kish's effective size, and are fitted as if of their sum."""
    weight = data.weight[data.first_rows]
    total, effective = weight.sum(), _effective_size(weight)
    warn(
        f"The weights in {name!r} look like sampling weights, but each counts subjects: {weight.size:,} rows were "
        f"fitted as {total:,.0f} people, where their effective size is {effective:,.0f}. The intervals may be far "
        f"off. If they are survey or propensity weights, give them as {code('sampling_weights=')} instead.",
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
