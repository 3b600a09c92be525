"""Each cycle's chance of the event, draw by draw, for cost-effectiveness models."""

import math
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, whole_number
from erlangsurv._posterior import incidence, quantities
from erlangsurv._posterior.intervals import blocks_of
from erlangsurv._posterior.populations import Population, population_of, populations
from erlangsurv._posterior.quadrature import breakpoints
from erlangsurv._posterior.recurrence import require_survival
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.matrices import matrices_table
from erlangsurv._posterior.tables import labelled
from erlangsurv._posterior.whom import told, whom
from erlangsurv._types import FloatArray

_MOST_ROWS = 50_000_000


def transitions_table(result: Result, cycle: Any, horizon: Any, draws: Any, newdata: Any) -> pd.DataFrame:
    require_survival(result, "A transition probability")
    cycle, horizon = number("cycle", cycle, 1e-100, 1e100), number("horizon", horizon, 1e-100, 1e100)
    result = result.thinned(whole_number("draws", draws, 1))
    (labels, everyone), count = populations(result, newdata), math.ceil(horizon / cycle * (1 - 1e-12))
    pairs = 1 if result.data.scheme is None else len(result.data.scheme.states) ** 2
    if count * pairs * len(result.model) * len(labels) > _MOST_ROWS:
        raise DataError(f"The table would have over {_MOST_ROWS:,} rows. Ask for a longer cycle, or for fewer draws.")
    times = np.append(cycle * np.arange(1, count), horizon)
    rows_of = _chances_table if result.data.scheme is None else matrices_table
    table = labelled(labels, pd.concat([rows_of(result, who, times) for who in everyone], ignore_index=True), result)
    table.insert(0, "draw", table.pop("draw"))
    return told(table.sort_values("draw", kind="stable", ignore_index=True), whom(result, newdata))


def _chances_table(result: Result, who: Population, times: FloatArray) -> pd.DataFrame:
    origin, count, blocks = result.data.origin, times.size, blocks_of(times, len(result.model))
    totals = np.hstack([quantities.cumulative_hazard(who.lifetimes, block, origin) for block in blocks])
    chances = -np.expm1(-np.maximum(np.diff(totals, prepend=0.0), 0.0))
    columns = {"survival": np.exp(-totals), "probability": chances}
    gains = [_gains(each, population_of(each, who.subjects), blocks) for each in result.by_cause]
    for cause, gain in zip(result.cause_labels, gains, strict=True):
        columns[f"probability_{cause}"] = chances * gain / (sum(gains) + 1e-300)
    index = {"draw": np.repeat(np.arange(len(totals)), count), "time": np.tile(times, len(totals))}
    return pd.DataFrame(index | {name: values.ravel() for name, values in columns.items()})


def _gains(result: Result, who: Population, blocks: list[FloatArray]) -> FloatArray:
    """What one cause's incidence gains in each cycle. In each block it is of those who start that block."""
    origin = result.data.origin
    points, parts, before = breakpoints(result.cohort.seen.follow_up, origin, np.concatenate(blocks)), [], origin
    for block in blocks:
        last = max(block[-1], origin)
        parts.append(
            incidence.gains(who.lifetimes, who.event_free, block, points[(points >= before) & (points <= last)])
        )
        before = last
    return np.hstack(parts)
