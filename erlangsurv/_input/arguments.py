"""Checks on arguments, with errors that name the argument and what it takes."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._spelling import literal


def listing(values: Iterable[Any], most: int = 8) -> str:
    """The first few values, for a message."""
    items = [literal(value) for value in values]
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def suggestion(name: Any, known: Iterable[Any]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    names = {str(item).casefold(): item for item in known}
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=1, cutoff=0.5)
    return f" Did you mean {listing([names[nearest[0]]])}?" if nearest else ""


def one_of(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise DataError(
            f"{name} must be one of {listing(options, 20)}, not {literal(value)}.{suggestion(value, options)}"
        )
    return value


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))


def whole_number(name: str, value: Any, least: int, most: float = np.inf) -> int:
    """Whole floats pass too, since that is how R sends its numbers."""
    if not is_number(value) or value != int(value) or not least <= value <= most:
        span = f"of at least {least:,}" if most == np.inf else f"from {least:,} to {most:,}"
        raise DataError(f"{name} must be a whole number {span}, not {literal(value)}.")
    return int(value)


def number(name: str, value: Any, least: float, most: float = np.inf) -> float:
    if not is_number(value) or not least <= value <= most:
        span = f"of at least {least:g}" if most == np.inf else f"from {least:g} to {most:g}"
        raise DataError(f"{name} must be a number {span}, not {literal(value)}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise DataError(f"{name} must lie between 0 and 1, such as 0.95, not {literal(value)}.")
    return float(value)


def seed_of(seed: Any) -> int:
    """The user's seed, or a fresh one that is small enough to note down and to pass to R."""
    return int(np.random.default_rng().integers(2**31)) if seed is None else whole_number("seed", seed, 0)


# What lifelines, scikit-survival, statsmodels and R's packages call our arguments.
_PEERS = {
    "time": ["duration_col", "durations", "duration", "time_col", "stop_col", "stop", "lower_bound_col", "lower_bound"],
    "event": ["event_col", "event_observed", "status", "status_col"],
    "time_upper": ["upper_bound_col", "upper_bound", "time2"],
    "entry": ["entry_col", "start_col", "start", "left_truncation"],
    "weights": ["weights_col", "weight_col", "sample_weight", "freq_weights", "case_weights"],
    "id": ["id_col", "subject"],
    "cluster": ["cluster_col", "robust", "groups"],
    "frailty": ["random", "frailty_col"],
    "sampling_weights": ["pweights", "survey_weights"],
    "group": ["by", "group_col", "strata"],
    "strata": ["strata_col"],
    "covariates": ["formula", "exog", "regressors"],
    "formula": ["covariates", "exog", "regressors"],
    "background": ["bhazard", "ratetable", "rmap", "backhaz", "bhaz", "expected"],
    "varying": ["tt", "tvc"],
    "missing": ["na_action", "na.action", "dropna"],
    "seed": ["random_state", "random_seed"],
    "threads": ["n_jobs", "cores"],
    "progress": ["show_progress", "progressbar", "verbose"],
    "iterations": ["iter", "n_iter"],
    "data": ["df"],
}


def reject_unknown(function: str, unknown: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in unknown:
        ours = next((ours for ours in known if name in _PEERS.get(ours, ())), None)
        hint = suggestion(name, known) if ours is None else f" Did you mean {ours!r}? That is its name here."
        if name in ("strata", "varying", "smooth") and "covariates" in known:
            hint += " With covariates, regress() takes it."
        raise UnknownArgument(f"{function}() has no argument {name!r}.{hint}")


class UnknownArgument(DataError, TypeError):
    """Bad input, which Python programs also expect to be a TypeError."""
