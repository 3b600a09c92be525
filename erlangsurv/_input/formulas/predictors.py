"""Which columns a regression predicts from, and a check that the outcome is not among them."""

import re
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.columns.table import Table
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Encoder, Variables
from erlangsurv._input.formulas.formula import parse_formula
from erlangsurv._input.formulas.syntax import adds_comparisons
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray


def _over_time() -> str:
    return f"For an effect that changes over time, give the plain variable and use {code('regress(..., varying=)')}."


def encoder_for(covariates: Any, group: Any) -> Encoder | None:
    """`covariates` is a formula, a list of columns or an `Encoder`. A group beside covariates is one more factor."""
    if covariates is None or isinstance(covariates, Encoder):
        if covariates is not None and group is not None and group not in covariates.columns:
            raise DataError(f"The group {group!r} must be one of the covariates {covariates.text!r}.")
        return covariates
    if isinstance(covariates, list | tuple):
        covariates = " + ".join(map(_in_formula, covariates))
    formula = parse_formula(covariates)
    if group is not None and group not in formula.columns:
        formula = parse_formula(f"{_in_formula(group)} + {covariates.strip().lstrip('~')}")
    if any(map(adds_comparisons, formula.pieces.values())):
        warn(
            f"In the formula {formula.text!r}, + between two comparisons means 'or', so it never gives 2. "
            "To count them, write 1 * (a > 0) + 1 * (b > 0). For 'or', write |.",
            DataWarning,
        )
    return formula


def _in_formula(name: Any) -> str:
    bare = re.fullmatch(r"[^\W\d]\w*", str(name)) and str(name) not in ("True", "False", "None")
    return str(name) if bare else f"`{name}`"


def refuse_outcome(table: Table, names: list[Any], outcome: dict[str, Any]) -> None:
    """`outcome` maps "time", "time_upper" and "event" to the columns that were read as those."""
    roles = {table.column(name, role).name: role for role, name in outcome.items()}
    for name in names:
        if role := roles.get(table.column(name, "covariates").name):
            advice = "Leave it out." if role == "event" else _over_time()
            raise DataError(
                f"Column {name!r} is the outcome's {role}, so it cannot also predict it: it is not known when "
                f"follow-up starts. {advice}"
            )


def refuse_absorbed(covariates: Covariates, stratum: IntArray, strata_name: str) -> None:
    """What does not vary within any stratum cannot be told from the strata's baselines."""
    leader = np.unique(stratum, return_index=True)[1][stratum]
    variables = [(name, variable.values) for name, variable in covariates.variables.items()]
    for name, values in [*variables, *zip(covariates.names, covariates.design.T, strict=True)]:
        if all(np.array_equal(values[rows], values[leader[rows]]) for rows in (slice(1000), slice(None))):
            raise DataError(
                f"The covariate {name!r} is constant within every stratum of {strata_name!r}, so the strata's "
                "baselines leave it no effect to estimate. Leave it out, or drop strata."
            )


def warn_of_copies(variables: Variables, time: FloatArray, time_name: Any) -> None:
    """The time may also come back under another name, in another unit."""
    step = max(len(time) // 1000, 1)
    time = time[::step]
    for name, (values, levels) in variables.items():
        if levels or np.unique(time).size < 10:
            continue
        with np.errstate(all="ignore"):
            copied = abs(np.corrcoef(values[::step], time)[0, 1]) > 0.9999
        if copied:
            warn(
                f"The covariate {name!r} only repeats the time in {time_name!r}, which is the outcome, so its effect "
                f"means nothing. {_over_time()}",
                DataWarning,
            )
