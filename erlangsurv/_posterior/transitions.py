"""Each cycle's chance of the event, draw by draw, for cost-effectiveness models."""

import math
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, whole_number
from erlangsurv._posterior import incidence, quantities
from erlangsurv._posterior.populations import population_of, populations
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import labelled

_MOST_ROWS = 50_000_000


def transitions_table(result: Result, cycle: Any, horizon: Any, draws: Any, newdata: Any) -> pd.DataFrame:
    cycle, horizon = number("cycle", cycle, 1e-100, 1e100), number("horizon", horizon, 1e-100, 1e100)
    result = result.thinned(whole_number("draws", draws, 1))
    (labels, everyone), count = populations(result, newdata), math.ceil(horizon / cycle * (1 - 1e-12))
    if count * len(result.model) * len(labels) > _MOST_ROWS:
        raise DataError(f"The table would have over {_MOST_ROWS:,} rows. Ask for a longer cycle, or for fewer draws.")
    times, origin, parts = np.append(cycle * np.arange(1, count), horizon), result.data.origin, []
    span = result.cohort.seen.follow_up
    for who in everyone:
        totals = quantities.cumulative_hazard(who.lifetimes, times, origin)
        chances = -np.expm1(-np.maximum(np.diff(totals, prepend=0.0), 0.0))
        columns = {"survival": np.exp(-totals), "probability": chances}
        gains = [
            incidence.gains(population_of(each, who.subjects).lifetimes, who.lifetimes, times, origin, span)
            for each in result.by_cause
        ]
        for cause, gain in zip(result.cause_labels, gains, strict=True):
            columns[f"probability_{cause}"] = chances * gain / (sum(gains) + 1e-300)
        index = {"draw": np.repeat(np.arange(len(totals)), count), "time": np.tile(times, len(totals))}
        parts.append(pd.DataFrame(index | {name: values.ravel() for name, values in columns.items()}))
    table = labelled(labels, pd.concat(parts, ignore_index=True), result)
    table.insert(0, "draw", table.pop("draw"))
    return table.sort_values("draw", kind="stable", ignore_index=True)
