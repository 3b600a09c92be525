"""What the matrix inside an R `Surv` object means."""

import numpy as np

from erlangsurv._errors import DataError


def surv_columns(matrix: np.ndarray, kind: str) -> dict[str, np.ndarray]:
    """Columns named for the arguments of `fit` that they go to."""
    *times, status = matrix.T
    if kind == "right":
        return {"time": times[0], "event": status}
    if kind == "counting":
        return {"entry": times[0], "time": times[1], "event": status}
    if kind not in ("left", "interval"):
        raise DataError(f"Surv objects of type {kind!r} are not supported. Make the status one event against the rest.")
    # In R's coding 0 is right censoring, 1 an event, 2 left censoring and 3 an interval.
    status = 2 - status if kind == "left" else status
    lower = np.where(np.isnan(status + times[0]), np.nan, np.where(status == 2, 0.0, times[0]))
    upper = np.select([np.isnan(lower), status == 0, status == 3], [np.nan, np.inf, times[-1]], times[0])
    return {"time": lower, "time_upper": upper}
