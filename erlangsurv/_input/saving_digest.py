"""A `Digest` as plain JSON, and back. A file may come from anyone, so all that is loaded is checked."""

from typing import Any

import numpy as np

from erlangsurv._contents import require
from erlangsurv._input.digest import EVENT_RANKS, Digest, Told
from erlangsurv._input.observations import Observations
from erlangsurv._record import Remark
from erlangsurv._types import FloatArray

_NUMBERS = ("origin", "follow_up", "reach", "subjects", "events")


def saved_digest(digest: Digest) -> dict[str, Any]:
    notes: dict[str, Any] = {name: float(getattr(digest, name)) for name in _NUMBERS}
    notes |= {name: getattr(digest, name).tolist() for name in ("event_times", "columns", "mean_waves")}
    for name in ("quartiles", "fixed_by_strata"):
        notes[name] = {variable: values.tolist() for variable, values in getattr(digest, name).items()}
    notes["at_risk"] = [[name, float(value), spans.tolist()] for (name, value), spans in digest.at_risk.items()]
    notes["starts_late"] = digest.starts_late
    notes |= {"changing": digest.changing, "parts": [saved_digest(part) for part in digest.parts]}
    if (told := digest.told) is not None:
        # JSON has no infinity or NaN, so the figures go as text.
        notes["told"] = told._asdict() | {"figures": [list(map(repr, row)) for row in told.figures.tolist()]}
    return notes


def restore_digest(notes: Any, data: Observations, whole: bool = True) -> Digest:
    origin, follow_up, reach, subjects, events = numbers([notes[name] for name in _NUMBERS], (len(_NUMBERS),)).tolist()
    require(0 <= origin <= reach, 0 <= follow_up <= reach, reach > 1e-100)
    variables = list(data.covariates.variables) if data.covariates else []
    columns = len(data.covariates.names) if data.covariates else 0
    at_risk = {(name, float(value)): numbers(spans, (2, -1)) for name, value, spans in notes["at_risk"]}
    require(*((None, g) in at_risk for g in range(-1, data.n_groups)), *(x in (None, *variables) for x, _ in at_risk))
    require(list(notes["quartiles"]) == variables, set(notes["fixed_by_strata"]) <= set(variables))
    require(len(notes["parts"]) == len(data.causes) * whole, len(notes["mean_waves"]) in (0, 4))
    return Digest(
        origin,
        follow_up,
        reach,
        subjects,
        events,
        notes["starts_late"] is True,
        numbers(notes["event_times"], EVENT_RANKS.shape),
        at_risk,
        {name: numbers(values, (3,)) for name, values in notes["quartiles"].items()},
        {name: numbers(values, (data.n_groups,)) for name, values in notes["fixed_by_strata"].items()},
        tuple(map(str, notes["changing"])),
        numbers(notes["columns"], (columns, 3)),
        numbers(notes["mean_waves"], (-1,)),
        tuple(restore_digest(part, data, False) for part in notes["parts"]),
        _told(notes["told"]) if whole else None,
    )


def _told(notes: Any) -> Told:
    rows = tuple((int(group), str(quantity), str(note)) for group, quantity, note in notes["rows"])
    figures = np.array([list(map(float, row)) for row in notes["figures"]])
    require(figures.shape == (len(rows), 4))
    record = tuple(Remark(str(text), warned is True) for text, warned in notes["record"])
    return Told(rows, figures, record, tuple(map(str, notes["assumptions"])), tuple(map(str, notes["cautions"])))


def numbers(values: Any, shape: tuple[int, ...]) -> FloatArray:
    array = np.array(values, dtype=float).reshape(shape)
    require((np.abs(array) < 1e300).all())
    return array
