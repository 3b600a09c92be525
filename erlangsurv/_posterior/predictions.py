"""Point predictions for many new subjects, as validation and other libraries want them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.columns.table import Table
from erlangsurv._posterior.many_rows import for_estimates, row_columns
from erlangsurv._posterior.populations import level_index, populations
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray, IntArray


def estimates(
    result: Result, quantity: str, newdata: pd.DataFrame, times: Any, given: float | None = None
) -> FloatArray:
    """(row, time): the posterior mean of each row's curve. Without covariates, a row has its group's curve."""
    question = Question.read(result, quantity, times, given)
    if result.cohort.variables:
        everyone, index = _distinct(result.cohort.read(newdata)[1])
        means = row_columns(for_estimates(result, len(everyone)), question, everyone, None, "pointwise")["estimate"]
        return means.reshape(len(everyone), -1)[index]
    means = np.array([question.columns(result, who, None, "pointwise")["estimate"] for who in populations(result)[1]])
    return means[_groups(result, newdata)]


def risks(result: Result, newdata: pd.DataFrame, times: Any, given: float | None = None) -> FloatArray:
    """(row, time): the chance of the event by each time. For a result about one cause, that is its incidence."""
    if result.cause is None:
        return 1 - estimates(result, "survival", newdata, times, given)
    return estimates(result, "incidence", newdata, times, given)


def _distinct(everyone: Iterable[Subjects]) -> tuple[list[Subjects], list[int]]:
    """And which of them each one is. Equal rows must tie to the last digit, since the AUC ranks their risks."""
    places: dict[tuple[Any, ...], int] = {}
    distinct: list[Subjects] = []
    index = []
    for who in everyone:
        fields = who._asdict() | {"design": who.design.astype(np.float32), "people": who.people and who.people.places}
        key = tuple(field.tobytes() if isinstance(field, np.ndarray) else field for field in fields.values())
        if key not in places:
            places[key] = len(distinct)
            distinct.append(who)
        index.append(places[key])
    return distinct, index


def _groups(result: Result, newdata: pd.DataFrame) -> IntArray:
    levels = result.cohort.levels
    if not levels:
        return np.zeros(len(newdata), dtype=np.int64)
    codes, labels = pd.factorize(Table(newdata).column(result.data.group_name, "group"), use_na_sentinel=False)
    return np.array([level_index(levels, label) for label in labels])[codes]
