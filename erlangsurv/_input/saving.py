"""The rows of a fit, to and from the saved format. A file may come from anyone, so all that is loaded is checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.columns.events import MAX_CAUSES
from erlangsurv._input.digest import NO_ROWS, VALUE_RANKS
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Encoder, Variable
from erlangsurv._input.formulas.formula import parse_formula, restore_formula
from erlangsurv._input.formulas.gaps import restore_stand_ins
from erlangsurv._input.formulas.imputed import ImputedCovariates
from erlangsurv._input.observations import (
    CODES,
    COLUMNS,
    OPTIONAL_COLUMNS,
    OUTCOME_ROLES,
    Clustering,
    Coding,
    Observations,
)
from erlangsurv._input.outside.saving import pack_outside, unpack_outside
from erlangsurv._input.r.design import restore_r_design
from erlangsurv._input.saving_digest import numbers, restore_digest, saved_digest
from erlangsurv._input.states.saving import check_states, restore_scheme, with_death
from erlangsurv._limits import MAX_GROUPS
from erlangsurv._record import Record, Remark
from erlangsurv._types import FloatArray, Level

# From the "kind" in `Encoder.saved()` to what restores the encoder. A restorer raises if the notes are not sound.
_RESTORERS: dict[str, Callable[[dict[str, Any]], Encoder]] = {
    "formula": restore_formula,
    "r": restore_r_design,
}
_NAMES = ("group_name", "unit", "strata_name")


def pack_rows(data: Observations) -> Contents:
    described = {name: getattr(data, name) for name in ("levels", "causes", "time_name", *_NAMES)}
    described["coding"] = data.coding and data.coding._asdict()
    described["from_format_2"] = data.from_format_2
    described["record"] = [remark._asdict() for remark in data.record]
    described["clustering"] = data.clustering and data.clustering._asdict()
    described["repeating"] = data.repeating
    described["column_names"] = data.column_names
    described["scheme"], described["death"] = data.scheme and data.scheme._asdict(), data.death
    if data.digest is not None:
        described["digest"], described["withheld"] = saved_digest(data.digest), list(data.columns)
    contents = pack("data", data.columns if data.digest is None else {}, data=described) | pack_outside(data)
    first, *others = data.covariates.parts if data.covariates else [None]
    for k, part in enumerate(others, 1):
        contents |= _pack_covariates(part).under(f"imputed/{k}")
    return contents | _pack_covariates(first)


def _pack_covariates(covariates: Covariates | None) -> Contents:
    if covariates is None:
        return pack("covariates", {}, formula=None, encoder=None, stand_ins=None, variables=[])
    variables, stand_ins = covariates.variables, covariates.stand_ins
    notes: dict[str, Any] = {"formula": covariates.formula, "encoder": covariates.encoder.saved()}
    notes["stand_ins"] = list(stand_ins.values()) if stand_ins else None
    notes["variables"] = [{"name": name, "levels": variable.levels} for name, variable in variables.items()]
    values = [variable.values for variable in variables.values()]
    if covariates.given_scaling is None:
        return pack("covariates", dict(enumerate(values)), **notes)
    return Contents(notes | {"quantiles": [x.tolist() for x in values], "scaling": covariates.scaling.tolist()}, {})


def unpack_rows(contents: Contents) -> Observations:
    """Format 1 has no encoder, strata, subjects, causes or coding, and format 2 no record."""
    described = contents.notes["data"]
    withheld = "digest" in described
    columns = _withheld_columns(described["withheld"]) if withheld else _columns(contents)
    # Without the rows, the digest is checked against what they were labelled with.
    data = Observations(
        **(dict.fromkeys(columns, ()) if withheld else columns),
        levels=_levels(described["levels"]),
        causes=_levels(described.get("causes", ())),
        time_name=_text(described["time_name"]),
        covariates=_all_covariates(contents, None if withheld else columns["weight"].astype(float)),
        clustering=_clustering(described.get("clustering")),
        repeating=tuple(flag is True for flag in described.get("repeating", ())),
        coding=_coding(described.get("coding")),
        column_names=_column_names(described.get("column_names", {})),
        from_format_2=described.get("from_format_2", True) is True,
        scheme=(scheme := described.get("scheme")) and restore_scheme(scheme, _levels(scheme["states"])),
        record=_record(described.get("record", [])),
        **{name: _text(described[name]) for name in _NAMES if described.get(name) is not None},  # type: ignore[arg-type]
    )
    if withheld:
        data = replace(data, **columns, digest=restore_digest(described["digest"], data))
        _check_labels(data)
    else:
        _check_rows(data)
    return with_death(unpack_outside(contents, data), described.get("death"))


def _columns(contents: Contents) -> dict[str, Any]:
    names = [*COLUMNS, *(name for name in OPTIONAL_COLUMNS if f"data/{name}" in contents.arrays)]
    columns = dict(zip(names, contents.unpack("data", names), strict=True))
    rows = columns["lower"].size
    require(rows > 0, *(column.shape == (rows,) for column in columns.values()))
    require(*(column.dtype.kind == ("i" if name in CODES else "f") for name, column in columns.items()))
    return columns


def _withheld_columns(names: Any) -> dict[str, Any]:
    require(set(COLUMNS) <= set(names) <= {*COLUMNS, *OPTIONAL_COLUMNS})
    return dict.fromkeys(names, NO_ROWS)


def _check_labels(data: Observations) -> None:
    """What `_check_rows` checks that needs no rows."""
    require(data.n_groups <= MAX_GROUPS, (data.cause is None) == (data.causes == ()))
    require(data.causes == data.scheme.labels if data.scheme else len(data.causes) in (0, *range(2, MAX_CAUSES + 1)))
    require(len(data.repeating) in (0, max(len(data.causes), 1)))
    require(bool(data.levels) == ((data.group_name if data.covariates is None else data.strata_name) is not None))


def _check_rows(data: Observations) -> None:
    ordered = (data.entry >= 0) & (data.entry <= data.lower) & (data.lower <= data.upper)
    require(ordered.all(), np.isfinite(data.lower).all(), 1e-100 < data.follow_up < 1e100)
    require((data.weight > 0).all(), np.isfinite(data.weight).all())
    require(data.n_groups <= MAX_GROUPS, _covers(data.group, data.n_groups))
    require(data.subject is None or _covers(data.subject, int(data.subject.max()) + 1))
    if any(part is not None for part in (data.scheme, data.state, data.since)):
        check_states(data)
    elif data.cause is None:
        require(data.causes == ())
    else:
        require(2 <= len(data.causes) <= MAX_CAUSES)
        require((data.cause[data.right_censored] == -1).all())
        require(_covers(data.cause[~data.right_censored], len(data.causes)))
    _check_clusters(data)
    if data.covariates is None:
        require(data.strata_name is None, bool(data.levels) == (data.group_name is not None))
    else:
        require(bool(data.levels) == (data.strata_name is not None))


def _check_clusters(data: Observations) -> None:
    require((data.cluster is None) == (data.clustering is None))
    if data.cluster is not None and data.clustering is not None:
        count = int(data.cluster.max()) + 1
        require(_covers(data.cluster, count), len(data.clustering.labels) == count * data.clustering.frailty)
        require(data.clustering.column is not None or not data.clustering.frailty)
    if data.repeating:
        require(any(data.repeating), len(data.repeating) == max(len(data.causes), 1))
        require(data.subject is not None, data.cluster is not None)


def _clustering(notes: Any) -> Clustering | None:
    if notes is None:
        return None
    column, weights = (None if notes[key] is None else _text(notes[key]) for key in ("column", "sampling_weights"))
    return Clustering(column, notes["frailty"] is True, _levels(notes["labels"]), weights)


def _all_covariates(contents: Contents, weight: FloatArray | None) -> Covariates | None:
    """With those of any further imputations. A fit without its rows has no weights."""
    first = _covariates(contents, weight)
    count = sum(name.startswith("imputed/") for name in contents.notes)
    if first is None or not count:
        return first
    parts = [first]
    for k in range(1, count + 1):
        part = _covariates(contents.part(f"imputed/{k}"), weight)
        assert part is not None
        require(contents.notes[f"imputed/{k}"]["variables"] == contents.notes["variables"], part.names == first.names)
        parts.append(part)
    return ImputedCovariates(parts)


def _covariates(contents: Contents, weight: FloatArray | None) -> Covariates | None:
    notes, variables = contents.notes, {}
    if weight is None:
        arrays = [numbers(values, VALUE_RANKS.shape) for values in notes.get("quantiles", ())]
    else:
        arrays = contents.unpack("covariates", range(len(notes["variables"])))
    for described, values in zip(notes["variables"], arrays, strict=True):
        levels = _levels(described["levels"])
        require(values.dtype.kind == "f", np.isfinite(values).all())
        if weight is None:
            require(not levels or np.isin(values, np.arange(len(levels))).all())
        else:
            require(values.shape == weight.shape, not levels or _covers(values, len(levels)))
        variables[_text(described["name"])] = Variable(values.astype(float), levels)
    if not variables:
        return None
    if "encoder" not in notes:
        encoder: Encoder = parse_formula(notes["formula"], legacy=True)
    elif notes["encoder"]["kind"] in _RESTORERS:
        encoder = _RESTORERS[notes["encoder"]["kind"]](notes["encoder"])
    else:
        raise ValueError(f"its covariates are of the unknown kind {notes['encoder']['kind']!r}")
    stand_ins = restore_stand_ins(notes.get("stand_ins"), variables, encoder.columns)
    if weight is not None:
        return Covariates(encoder, variables, weight, stand_ins=stand_ins)
    scaling = numbers(notes["scaling"], (2, -1))
    covariates = Covariates(encoder, variables, NO_ROWS, stand_ins=stand_ins, scaling=scaling)
    require(scaling.shape[1] == len(covariates.names), (scaling[1] > 0).all())
    return covariates


def _coding(notes: Any) -> Coding | None:
    if notes is None:
        return None
    events, censored = (tuple(map(_text, _levels(notes[side]))) for side in ("events", "censored"))
    return Coding(_text(notes["column"]), events, censored)


def _column_names(notes: Any) -> dict[str, Level]:
    require(notes.keys() <= set(OUTCOME_ROLES), not notes or "time" in notes)
    return {role: _levels([name])[0] for role, name in notes.items()}


def _record(notes: Any) -> Record:
    return tuple(Remark(_text(remark["text"]), remark["warned"] is True) for remark in notes)


def _covers(codes: np.ndarray, count: int) -> bool:
    """Whether the codes are 0 to count - 1, each at least once."""
    used = np.unique(codes)
    return used.size == count and np.array_equal(used, np.arange(count))


def _levels(values: Any) -> tuple[Level, ...]:
    if not isinstance(values, list | tuple) or not all(isinstance(value, int | float | str) for value in values):
        raise ValueError("its labels are not a list of text or numbers")
    if len(set(values)) < len(values) or any(isinstance(value, float) and not np.isfinite(value) for value in values):
        raise ValueError("a label is repeated or not finite")
    return tuple(values)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("a name is not text")
    return value
