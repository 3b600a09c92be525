"""The cluster that each row of `newdata` names, if the fit has frailties."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.columns.status_values import spelling
from erlangsurv._input.columns.table import Table
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._types import Level


def in_named_clusters(
    data: Observations, newdata: Any, labels: pd.DataFrame, everyone: Iterable[Subjects]
) -> tuple[pd.DataFrame, Iterable[Subjects]]:
    """A row whose cluster is missing, or was not fitted, is in a new one."""
    if data.clustering is None or not data.clustering.frailty:
        return labels, everyone
    column, names = data.clustering.column, named_column(newdata, data.clustering.column)
    if names is None:
        return labels, everyone
    if data.digest is not None:
        raise DataError(
            f"A fitted cluster's frailty needs its rows, and this fit was saved without them. For a new cluster's "
            f"curves, leave {column!r} out of newdata."
        )
    if len(labels) == 1:
        labels, everyone = labels.iloc[[0] * len(names)].reset_index(drop=True), [*everyone] * len(names)
    if len(names) not in (1, len(labels)):
        raise DataError(f"newdata has {len(names):,} values of {column!r}, for {len(labels):,} rows.")
    names = names * (len(labels) // len(names))
    numbers = _numbers(data.clustering.labels, names)
    named = (who._replace(cluster=number) for who, number in zip(everyone, numbers, strict=True))
    return labels if column in labels else labels.assign(**{str(column): names}), named


def named_column(newdata: Any, column: Any) -> list[Any] | None:
    if isinstance(newdata, Mapping | pd.Series):
        return np.atleast_1d(np.array(newdata[column], dtype=object)).tolist() if column in newdata else None
    table = Table(newdata, verbatim=[column])
    return table.column(column, "newdata").astype(object).tolist() if table.has(column) else None


def _numbers(fitted: tuple[Level, ...], names: list[Any]) -> list[int | None]:
    """A number matches however it is typed, since a file gives text and a column with gaps gives floats."""
    exact = {str(label): number for number, label in enumerate(fitted)}
    by_value = {key: number for number, label in enumerate(fitted) if isinstance(key := spelling(label), float)}
    loose = by_value if len(by_value) == len(fitted) else {}
    return [None if pd.isna(name) else exact.get(str(name), loose.get(spelling(name))) for name in names]  # type: ignore[arg-type]
