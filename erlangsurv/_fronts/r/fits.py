"""Making, opening and saving fits for R, and all that R keeps of one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import erlangsurv as es
from erlangsurv._atomic import write_atomically
from erlangsurv._fronts import storage
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.r import hazards
from erlangsurv._fronts.r.compiling import compiling
from erlangsurv._fronts.r.states import state_column
from erlangsurv._input.columns.status_values import spelling
from erlangsurv._input.observations import Coding
from erlangsurv._input.r.design import restore_r_design
from erlangsurv._input.r.labels import with_r_labels
from erlangsurv._input.r.rows import facts
from erlangsurv._record import Remark
from erlangsurv.rbridge._surv import surv_columns


@lru_cache(maxsize=4)
def opened(saved: bytes) -> Fit:
    result = storage.from_bytes(saved)
    return Fit(replace(result, data=with_r_labels(result.data)))


def fit(
    model: str,
    frame: pd.DataFrame,
    response: dict[str, Any],
    may_compile: bool,
    design: dict[str, Any] | None = None,
    inputs: pd.DataFrame | None = None,
    prior: Any = None,
    priors: Mapping[str, Any] | None = None,
    background: Mapping[str, Any] | None = None,
    remarks: Mapping[str, Any] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """`frame` is R's model frame, and `inputs` are the columns that it was made from. R/response.R has `response`.

    `remarks` are R's part of the record of how the data were read.
    """
    encoder = None
    if design is not None and inputs is not None:
        encoder = restore_r_design(design).checked_against(inputs, frame)
        frame = frame.assign(**{name: inputs[name].to_numpy() for name in encoder.columns if name not in frame})
        for option in options.keys() & {"varying", "smooth"}:
            if not isinstance(given := options[option], bool) and given != "auto":
                options[option] = [x for name in np.atleast_1d(given).tolist() for x in encoder.variables_named(name)]
        if isinstance(priors_given := options.get("effect_prior"), Mapping):
            options["effect_prior"] = {
                x: own for name, own in priors_given.items() for x in encoder.variables_named(name)
            }
    options |= _add_response(frame, response)
    options["state"] = state_column(frame, options)
    options.pop("istate", None)
    if not response["states"] and response["coding"] and _names_the_event(options.get("recurrent"), response["coding"]):
        options["recurrent"] = True
    options["prior"] = {k: es.Prior(**each) for k, each in priors.items()} if priors else es.Prior(**prior or {})
    options["tail"] = _tail(options.get("tail", "auto"))
    options["background"] = background and es.Background(**background)
    function, argument = {"erlangsurv": ("fit", "covariates"), "erlangreg": ("regress", "formula")}[model]
    with compiling(may_compile):
        fitted = getattr(es, function)(frame, **{argument: encoder}, **options)
    coding = response["coding"] and Coding(**response["coding"])
    data = replace(fitted._result.data, time_name=response["time_name"], unit=response["unit"], coding=coding)
    from_r = [Remark(**remark) for remark in (remarks or {}).values()]
    if coding:
        data = replace(data, column_names=data.column_names | {"event": coding.column})
    result = replace(fitted._result, data=replace(data, record=(*from_r, *data.record)))
    return _described(Fit(result), storage.to_bytes(result))


def _add_response(frame: pd.DataFrame, response: dict[str, Any]) -> dict[str, Any]:
    """Returns the arguments that name the new columns. Of a factor status's `states`, the first means censored."""
    arguments: dict[str, Any] = {"event": None}
    columns: dict[str, Any] = surv_columns(response["matrix"], response["type"])
    if (states := response["states"]) and columns["event"].any():
        arguments["censored"] = states[0]
        columns["event"] = pd.Categorical.from_codes(columns["event"].astype(int), states)
    for role, values in columns.items():
        name = response["names"].get(role, f"({role.removeprefix('time_')})")
        while name in frame:
            name += "_"
        frame[name], arguments[role] = values, name
    return arguments


def _names_the_event(given: Any, coding: Mapping[str, Any]) -> bool:
    """R has recoded such a status as 0 and 1."""
    return not isinstance(given, bool) and np.ndim(given) == 0 and spelling(given) in map(spelling, coding["events"])


def _tail(given: Any) -> Any:
    return es.Tail(given.get("slope", ())) if isinstance(given, Mapping) else given


def project(saved: bytes, reference: Any = None, wane: Any = None, tail: Any = None) -> dict[str, Any]:
    """The reference has R's label, and the fit to be saved keeps its own."""
    fit, labels = Fit(storage.from_bytes(saved)), opened(saved).groups
    reference = fit.groups[labels.index(reference)] if reference in labels else reference
    return describe(storage.to_bytes(fit.project(reference, wane, tail=_tail(tail))._result))


def describe(saved: bytes) -> dict[str, Any]:
    return _described(opened(saved), saved)


def load(path: str) -> dict[str, Any]:
    return describe(storage.to_bytes(es.load(path)._result))


def pool(fits: list[bytes]) -> dict[str, Any]:
    return describe(storage.to_bytes(es.pool(Fit(storage.from_bytes(saved)) for saved in fits)._result))


def save(saved: bytes, path: str, rows: bool = True) -> str:
    return str(write_atomically(path, saved if rows else storage.to_bytes(storage.from_bytes(saved), rows=False)))


def _described(fit: Fit, saved: bytes) -> dict[str, Any]:
    """Printing it needs no Python."""
    result, data = fit._result, fit._result.data
    decisive = [item for item in result.diagnostics if item.decisive]
    glance = {
        "nobs": data.digest.subjects if data.digest else data.counts[data.first_rows].sum(),
        "events": data.digest.events if data.digest else data.counts[~data.right_censored].sum(),
        "converged": fit.converged,
        "r_hat": max(item.r_hat for item in decisive),
        "ess": min(min(item.ess_bulk, item.ess_tail) for item in decisive),
        "power": np.nan if result.cause_labels else fit.power,
        "scales": np.nan if result.cause_labels else fit.scales,
        "resolution": fit.resolution,
        "seed": float(fit.seed),
    }
    return {
        **facts(data),
        **hazards.described(result),
        "saved": saved,
        "text": str(fit),
        "summary": fit.summary(),
        "glance": pd.DataFrame([glance]),
        "baseline": fit.baseline,
        "levels": fit.groups,
        "causes": fit.causes,
        "states": tuple(map(str, fit.states)),
        "life_columns": dict(zip(("age", "sex", "year"), data.people.columns, strict=True)) if data.people else None,
        "recurrent": bool(data.repeating),
        "frailty_column": data.clustering.column if data.clustering and data.has_frailty else None,
        "variables": result.cohort.variables,
        "group_name": data.group_name,
        "time_name": data.time_name,
        "unit": data.unit,
        "data_end": result.cohort.seen.follow_up,
        "span": (data.origin, data.follow_up),
    }
