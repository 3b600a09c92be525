"""What R needs to know of the fitted rows, and its new rows made ready for a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.columns.table import Table
from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.observations import Observations
from erlangsurv._input.r.design import RDesign
from erlangsurv._input.r.recipes import as_levels
from erlangsurv._types import BoolArray, FloatArray

_MOST_ARMS = 6


def facts(data: Observations) -> dict[str, Any]:
    """The model's right side; for each variable, the columns that it `uses`, and the values to draw `arms` at."""
    covariates = data.covariates
    if covariates is None:
        return {"right_side": data.group_name or "1", "uses": {}, "arms": {}}
    pieces = covariates.encoder.pieces if isinstance(covariates.encoder, RDesign) else ()
    uses = {name: piece.uses for piece in pieces if not piece.computed for name in piece.columns}
    return {
        "right_side": covariates.formula + (f" + {_strata_term(data.strata_name)}" if data.strata_name else ""),
        "uses": {name: uses.get(name, [name]) for name in covariates.variables},
        "arms": {name: _arms(variable) for name, variable in covariates.variables.items()},
        "fills_gaps": covariates.stand_ins is not None,
        "measured": [name for name, variable in covariates.variables.items() if _measured(variable)],
    }


def _strata_term(name: str) -> str:
    return name if name.startswith("strata(") else f"strata({name})"


def _measured(variable: Variable) -> bool:
    return not variable.levels and np.unique(variable.values).size > _MOST_ARMS


def _arms(variable: Variable) -> Any:
    """All the values, or of a measurement its quartiles."""
    if _measured(variable):
        return np.unique(np.quantile(variable.values, [0.25, 0.5, 0.75], method="inverted_cdf"))
    return variable.levels or np.unique(variable.values)


def fitted_rows(data: Observations, count: int | None = None) -> pd.DataFrame:
    """The first rows' variables, their place in a life table, and their group or stratum."""
    frame = pd.DataFrame(index=range(data.group[:count].size))
    if (covariates := data.covariates) is not None:
        frame = covariates.frame({k: Variable(x[:count], levels) for k, (x, levels) in covariates.variables.items()})
    if (people := data.people) is not None:
        ages, sexes, years = people.places[:count].T
        values = ages, np.array(people.table.sexes or [None], dtype=object)[sexes.astype(int)], years
        frame = frame.assign(**{k: x for k, x in zip(people.columns, values, strict=True) if k and k not in frame})
    if data.levels:
        frame[data.strata_name or data.group_name] = np.array(data.levels, dtype=object)[data.group[:count]]
    return frame


def needs_variables(data: Observations, argument: str) -> bool:
    """Without covariates, only the rows of `newdata` are read by the model's variables."""
    return data.covariates is not None or argument == "newdata"


def completed(data: Observations, newdata: pd.DataFrame) -> tuple[pd.DataFrame, BoolArray]:
    """New rows with the columns of `fitted_rows`, and which are complete. A fitted row stands in for each other."""
    table = Table(newdata if data.covariates is None else data.covariates.encoder.prepare(newdata, True))
    spare = _spare_row(data)
    frame = pd.DataFrame({name: table.column(name, "newdata").astype(object) for name in spare}, newdata.index)
    if data.levels:
        divider = data.strata_name or data.group_name
        frame[divider] = as_levels(frame[divider], data.levels)
    stand_ins = data.covariates.stand_ins if data.covariates else None
    filled = set(stand_ins or ()) - set(data.people.columns if data.people else ())
    complete = frame.drop(columns=list(filled)).notna().all(axis=1).to_numpy()
    if data.clustering is not None and "(cluster)" in newdata and data.clustering.column not in frame:
        frame[data.clustering.column] = newdata["(cluster)"].astype(object)
    return frame.assign(**{k: frame[k].where(complete, spare[k][0]).infer_objects() for k in spare}), complete


def _spare_row(data: Observations) -> pd.DataFrame:
    """The first. A fit without its rows has each variable's least value."""
    if data.digest is None:
        return fitted_rows(data, 1)
    people = data.people and replace(data.people, places=np.array([[50.0, 0.0, 2000.0]]))
    return fitted_rows(replace(data, group=np.zeros(1, dtype=np.int64), people=people), 1)


def design(data: Observations, newdata: pd.DataFrame | None) -> dict[str, Any]:
    """The columns that the model was given, before they were standardised."""
    covariates = data.covariates
    assert covariates is not None
    frame, complete = (None, np.ones(len(data), dtype=bool)) if newdata is None else completed(data, newdata)
    matrix = covariates._matrix(covariates.variables if frame is None else covariates.read(frame))
    return {"matrix": np.where(complete[:, None], matrix, np.nan), "names": covariates.names}


def members(data: Observations, choice: Mapping[str, Any]) -> Observations:
    """The rows that were observed with the values in `choice`. There may be none."""
    covariates, same = data.covariates, np.ones(len(data), dtype=bool)
    assert covariates is not None
    for name, (values, _) in (covariates.read(choice, complete=False) if choice else {}).items():
        same &= covariates.variables[name].values == values
    return replace(data, group=same.astype(np.int64), levels=(0, 1), covariates=None).of_group(1)


def column_quartiles(data: Observations, j: int) -> FloatArray:
    """The lower and upper of a standardised column, or its range if they agree."""
    assert data.covariates is not None
    if data.digest is not None:
        return data.digest.columns[j, :2]
    column = data.covariates.design[:, j]
    ends = np.quantile(column, [0.25, 0.75], method="inverted_cdf")
    return ends if ends[0] < ends[1] else np.array([column.min(), column.max()])


def column_steps(data: Observations, j: int) -> tuple[FloatArray, float]:
    """Two subjects' designs that differ only in one column, between its quartiles, and by how many of its units."""
    assert data.covariates is not None
    ends, (centre, spread) = column_quartiles(data, j), data.covariates.scaling
    rows = np.where(np.arange(centre.size) == j, ends[:, None], 0.0)
    scalings = [part.scaling for part in data.covariates.parts]
    designs = [(rows * spread + (centre - own[0])) / own[1] for own in scalings] if len(scalings) > 1 else [rows]
    return np.hstack(designs), float(np.ptp(ends) * spread[j])


def column_roles(data: Observations) -> list[tuple[tuple[str, ...], int | None]]:
    """For each column of the design: its variables, and which of its variable's comparisons it is, if it is one.

    It is one if it holds a number as it is, or marks one level, and its variable is in no interaction.
    """
    covariates = data.covariates
    assert covariates is not None
    if data.digest is not None:
        numbers = [None if number < 0 else int(number) for number in data.digest.columns[:, 2]]
        return list(zip(covariates.sources, numbers, strict=True))
    roles: list[tuple[tuple[str, ...], int | None]] = []
    for j, sources in enumerate(covariates.sources):
        (values, levels), found = covariates.variables[sources[0]], None
        siblings = [other for other in covariates.sources if sources[0] in other]
        if siblings == [sources[:1]] * max(len(levels) - 1, 1):
            column, base = covariates.design[:, j] * covariates.spread[j], covariates.reference(sources[0])
            level = values[column.argmax()]
            plain = (values == level) if levels else values
            if np.ptp(column - plain) <= 1e-9 * np.ptp(column) and not (levels and level == base):
                found = int(level - (level > base)) if levels else 0
        roles.append((sources, found))
    return roles
