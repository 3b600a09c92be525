"""Predicted risks, their validation, and the outcome as R's model frames hold it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._fronts import validating
from erlangsurv._fronts.r.fits import opened
from erlangsurv._input.columns.table import Table
from erlangsurv._input.new_outcomes import outcome_columns
from erlangsurv._input.r import rows
from erlangsurv._posterior import predictions
from erlangsurv._posterior.residuals import residuals_of
from erlangsurv._types import FloatArray


def risks(saved: bytes, newdata: pd.DataFrame, times: Any, cause: Any = None) -> FloatArray:
    """(row, time), and NaN for an incomplete row."""
    result = opened(saved)._result
    frame, complete = rows.completed(result.data, newdata)
    return np.where(complete[:, None], predictions.risks(result.focus(cause), frame, times), np.nan)


def validate(
    saved: bytes, newdata: pd.DataFrame, names: Mapping[str, str] | None = None, **options: Any
) -> dict[str, Any]:
    """`names` are the outcome's columns, if R evaluated them. A fit from a file finds them by the names it saved."""
    result = opened(saved)._result
    names = names or outcome_columns(result.data, Table(newdata))
    frame, complete = rows.completed(result.data, newdata)
    if not complete.all():
        raise DataError(f"Covariates are missing in {Table(newdata).rows(~complete)}. Fill them in, or leave them out.")
    frame = frame.assign(**{name: newdata[name] for name in names.values() if name in newdata})
    found = validating.validate(result, frame, names=names, **options)
    each = list(found.concordance.values()) if isinstance(found.concordance, dict) else found.concordance
    words = {"remarks": found._remarks(), "method": found._method}
    return {"table": found.table, "concordance": each, "calibration": found.calibration} | words


def outcome(saved: bytes) -> pd.DataFrame:
    """The fitted rows' bounds and entry times, and their `status`: 0 if censored, or else the cause, from 1."""
    data = opened(saved)._result.data
    status = ~data.right_censored * 1 if data.cause is None or data.scheme is not None else data.cause + 1
    return pd.DataFrame({"lower": data.lower, "upper": data.upper, "entry": data.entry, "status": status})


def residuals(saved: bytes, kind: str, cause: Any = None) -> FloatArray:
    return residuals_of(opened(saved)._result.focus(cause), kind)
