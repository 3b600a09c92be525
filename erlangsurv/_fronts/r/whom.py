"""R's rows for `over`, `path` and a forecast, made ready for a fit."""

from typing import Any

import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._fronts.forest import effects_forest
from erlangsurv._fronts.r.fits import opened
from erlangsurv._input.columns.table import Table
from erlangsurv._input.observations import Observations
from erlangsurv._input.r.rows import completed, needs_variables
from erlangsurv._posterior.forecasts.history import forecast_figure
from erlangsurv._posterior.forecasts.table import forecast_table


def with_rows(data: Observations, options: dict[str, Any], *names: str) -> dict[str, Any]:
    """The options, with the model's variables added to the rows of these names."""
    wanted = [name for name in names if options.get(name) is not None and needs_variables(data, name)]
    return options | {name: _prepared(data, options[name], name) for name in wanted}


def _prepared(data: Observations, rows: pd.DataFrame, argument: str) -> pd.DataFrame:
    """As R's models do, an average leaves out the incomplete rows. A path or a count would be wrong without them."""
    frame, complete = completed(data, rows)
    if not complete.all():
        found = f"{argument} has missing values in {Table(rows).rows(~complete)}."
        if argument != "over" or not complete.any():
            raise DataError(f"{found} Fill them in.")
        warn(f"{found} Those were left out.", DataWarning)
    return rows.assign(**{str(name): frame[name] for name in frame})[complete]


def forest(saved: bytes, cause: Any = None, **options: Any) -> pd.DataFrame:
    result = opened(saved)._result
    return effects_forest(result.focus(cause), **with_rows(result.data, options, "over"))


def forecast(saved: bytes, cause: Any = None, drawn: bool = False, **options: Any) -> dict[str, Any]:
    """The table, or if it is to be `drawn`, all that its plot shows. R leaves out a `level` that is NULL."""
    result = opened(saved)._result
    options = {"level": None} | with_rows(result.data, options, "newdata")
    if drawn:
        return forecast_figure(result.focus(cause), **options)
    table = forecast_table(result.focus(cause), **options)
    return {"table": table, "whom": table.attrs["population"]}
