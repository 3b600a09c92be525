"""A fit's life table and registry counts, to and from the saved format."""

from dataclasses import replace

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.digest import NO_ROWS
from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.life_tables import LifeTable
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.counts import COUNTS, Registry
from erlangsurv._input.outside.people import SEX, People
from erlangsurv._types import FloatArray

_TABLE = ("ages", "years", "rates")


def pack_outside(data: Observations) -> Contents:
    contents, people, registry = Contents({}, {}), data.people, data.registry
    if people is not None:
        table = people.table
        notes = {"sexes": table.sexes, "per_year": table.per_year, "columns": people.columns}
        notes |= {"ratio": table.ratio, "fixed": people.fixed}
        arrays = {name: getattr(table, name) for name in _TABLE}
        arrays |= {"places": people.places} if data.digest is None else {}
        contents |= pack("background", arrays, background=notes)
    if registry is not None:
        arrays = {name: getattr(registry, name) for name in (*COUNTS, "group")}
        arrays |= {f"variables/{i}": variable.values for i, variable in enumerate(registry.variables.values())}
        contents |= pack("external", arrays | ({"places": registry.people.places} if registry.people else {}))
    return contents


def unpack_outside(contents: Contents, data: Observations) -> Observations:
    if data.digest is not None:
        return (
            replace(data, people=replace(_people(contents), places=NO_ROWS)) if "background" in contents.notes else data
        )
    if "background" in contents.notes:
        data = replace(data, people=_placed(_people(contents), contents.arrays["background/places"], len(data)))
    return replace(data, registry=_registry(contents, data)) if "external/n" in contents.arrays else data


def _people(contents: Contents) -> People:
    notes, (ages, years, rates) = contents.notes["background"], contents.unpack("background", _TABLE)
    sexes, columns = tuple(notes["sexes"]), tuple(notes["columns"])
    require(rates.shape == (max(len(sexes), 1), ages.size, years.size), rates.size > 0, 0.5 < notes["per_year"] < 400)
    require(*(x.dtype.kind == "f" and ((x >= 0) & (x < 1e100)).all() for x in (ages, years, rates)))
    require(*(x.ndim == 1 and (np.diff(x) > 0).all() for x in (ages, years)), len(columns) == 3)
    require(*(isinstance(name, str | int | float | None) for name in (*columns, *sexes)))
    ratio, fixed = (
        float(notes.get("ratio", 1)),
        tuple(x if x is None else float(x) for x in notes.get("fixed", [None] * 3)),
    )
    require(0 < ratio < np.inf, len(fixed) == 3)
    people = People(LifeTable(ages, years, sexes, rates, float(notes["per_year"]), ratio), columns, np.zeros(0), fixed)
    return _placed(people, np.array([[x or 0.0 for x in fixed]]), 1)


def _placed(people: People, places: FloatArray, rows: int, partial: bool = False) -> People:
    """`partial` allows NaN, as in a registry that gives only some of the columns."""
    require(places.shape == (rows, 3), places.dtype.kind == "f")
    known = np.where(np.isnan(places) & partial, 0.0, places)
    require(((known >= 0) & (known < 1e4)).all(), np.isin(known[:, SEX], np.arange(len(people.table.rates))).all())
    return replace(people, places=places)


def _registry(contents: Contents, data: Observations) -> Registry:
    start, stop, n, survivors, group = arrays = contents.unpack("external", (*COUNTS, "group"))
    require("".join(array.dtype.kind for array in arrays) == "ffffi", *(array.shape == (n.size,) for array in arrays))
    require(((start >= 0) & (stop > start) & (stop < 1e100) & (survivors >= 0) & (survivors <= n) & (n > 0)).all())
    require(n.size > 0, np.isfinite(n).all(), np.isin(group, np.arange(data.n_groups)).all())
    variables = {}
    for i, (name, (_, levels)) in enumerate(data.covariates.variables.items() if data.covariates else ()):
        values = contents.arrays[f"external/variables/{i}"]
        require(values.shape == n.shape, values.dtype.kind == "f")
        require((np.isin(values, np.arange(len(levels))) if levels else np.isfinite(values)).all())
        variables[name] = Variable(values, levels)
    places = contents.arrays.get("external/places")
    people = None if places is None or data.people is None else _placed(data.people, places, n.size, partial=True)
    return Registry(start, stop, n, survivors, group, variables, people)
