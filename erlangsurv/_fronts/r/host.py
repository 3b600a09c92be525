"""The Python end of the R package. R sends a request through `respond`, and gets plain data back.

An R fit holds the saved format as a raw vector, so it outlives this process. Errors and warnings come back as
data too, for R to raise as its own conditions.
"""

import re
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import erlangsurv as es
from erlangsurv._errors import DataError
from erlangsurv._fronts import storage
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.r.wire import decode, encode
from erlangsurv._input.arguments import one_of
from erlangsurv._posterior import nonparametric, scoring
from erlangsurv._posterior.tables import ratio_times
from erlangsurv.rbridge._surv import surv_columns

_METHODS = (
    *("survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life", "quantile", "contrast"),
    *("sample", "summary", "diagnostics", "check", "components"),
)
# Advice that names Python's arguments, and what an R user would write.
_IN_R = {
    r"pass missing='drop'": "use na.action = na.omit",
    r"use covariates='.*'": "make it numeric",
    r"with time_upper": "with Surv(lower, upper, type = 'interval2')",
    r"Look at plot\(\) or check\(\)": "Look at plot() or erlang_check()",
    r"Fit with group=\.": "Put a factor in the formula.",
    r"dicts of values, such as \{'(.*)': \.\.\.\}": r"lists of values, such as list(\1 = ...)",
    r"\{'name': value\}": "list(name = value)",
    r"^Prior:": "erlang_prior:",
}


def respond(action: str, request: Any) -> Any:
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        for category in (es.DataWarning, es.ConvergenceWarning, es.FitWarning):
            warnings.simplefilter("always", category)
        try:
            reply["value"] = _ACTIONS[action](**decode(request))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            reply["error"] = {"kind": "DataError" if isinstance(error, DataError) else "", "message": _in_r(error)}
    ours = [item for item in caught if item.category.__module__.startswith("erlangsurv")]
    reply["warnings"] = {str(i): {"kind": w.category.__name__, "message": _in_r(w.message)} for i, w in enumerate(ours)}
    return encode(reply)


def _in_r(message: object) -> str:
    text = str(message) or type(message).__name__
    for pattern, replacement in _IN_R.items():
        text = re.sub(pattern, replacement, text)
    return text


@lru_cache(maxsize=4)
def _opened(saved: bytes) -> Fit:
    return Fit(storage.from_bytes(saved))


def _fit(frame: pd.DataFrame, response: dict[str, Any], prior: Any = None, **options: Any) -> dict[str, Any]:
    """`response` has the `Surv` object's matrix and type, and the name and unit of its times."""
    names: dict[str, Any] = {}
    for role, values in surv_columns(response["matrix"], response["type"]).items():
        name = response["name"] if role == "time" else role
        while name in frame:
            name += "_"
        frame[name], names[role] = values, name
    fit = es.fit(frame, prior=es.Prior(**prior or {}), **names, **options)
    data = replace(fit._result.data, time_name=response["name"], unit=response["unit"])
    return _described(Fit(replace(fit._result, data=data)))


def _described(fit: Fit) -> dict[str, Any]:
    """All that R keeps of a fit. Printing it needs no Python."""
    result, data = fit._result, fit._result.data
    decisive = [item for item in result.diagnostics if item.decisive]
    glance = {
        "nobs": data.weight.sum(),
        "events": data.weight[~data.right_censored].sum(),
        "converged": fit.converged,
        "r_hat": max(item.r_hat for item in decisive),
        "ess": min(min(item.ess_bulk, item.ess_tail) for item in decisive),
        "power": fit.power,
        "resolution": fit.resolution,
        "seed": float(fit.seed),
    }
    return {
        "saved": storage.to_bytes(result),
        "text": _in_r(fit),
        "summary": _with_text_groups(fit.summary()),
        "glance": pd.DataFrame([glance]),
        "levels": np.array([str(level) for level in fit.groups], dtype=object),
        "variables": np.array(list(result.cohort.variables), dtype=object),
        "time_name": data.time_name,
        "unit": data.unit,
    }


def _with_text_groups(table: pd.DataFrame) -> pd.DataFrame:
    if "group" not in table:
        return table
    return table.assign(group=pd.Series([None if pd.isna(g) else str(g) for g in table["group"]], dtype=object))


def _table(saved: bytes, method: str, **options: Any) -> pd.DataFrame:
    fit = _opened(saved)
    if method == "hazard_ratio":
        options |= {"quantity": "hazard", "kind": "ratio", "times": options.get("times") or ratio_times(fit._result)}
        method = "contrast"
    if "given" in options and method not in ("survival", "rmst", "quantile", "contrast"):
        raise DataError(f"given applies to survival, rmst and quantiles, not to {method}.")
    return _with_text_groups(getattr(fit, one_of("type", method, _METHODS))(**options))


def _proportional_hazards(saved: bytes, **pair: Any) -> dict[str, Any]:
    verdict = _opened(saved).proportional_hazards(**pair)
    return asdict(verdict) | {"text": str(verdict)}


def _draws(saved: bytes, times: Any = None, newdata: Any = None) -> dict[str, Any]:
    fit = _opened(saved)
    draws = {name: fit.draws(name) for name in fit._result.model.parameters}
    return draws | {
        name: fit.draws(name, times, newdata=newdata) for name in ("survival", "hazard") if times is not None
    }


def _log_likelihood(saved: bytes) -> np.ndarray:
    """(chain, draw, subject)."""
    result = _opened(saved)._result
    rows = scoring.subject_rows(result)
    if rows is None:
        raise DataError("loo needs whole-number weights, and at most 100 million draws times observations.")
    return scoring.log_likelihood(result, rows).reshape(result.run.chains, -1, rows.size)


def _steps(saved: bytes) -> dict[str, pd.DataFrame]:
    outlines = [nonparametric.outline(rows) for rows in _opened(saved)._result.cohort.observed_groups()]
    return {str(g): pd.DataFrame({"time": t, "survival": s, "method": name}) for g, (name, t, s) in enumerate(outlines)}


_ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "table": _table,
    "proportional_hazards": _proportional_hazards,
    "draws": _draws,
    "log_likelihood": _log_likelihood,
    "steps": _steps,
    "load": lambda path: _described(es.load(path)),
    "save": lambda saved, path: str(_opened(saved).save(path)),
    "report": lambda saved, path: str(_opened(saved).report(path)),
}
