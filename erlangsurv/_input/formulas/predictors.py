"""Which columns a regression predicts from, and a check that the outcome is not among them."""

import ast
import re
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import UNKNOWN_CODE
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Encoder, Variables
from erlangsurv._input.formulas.formula import Formula, parse_formula
from erlangsurv._input.formulas.syntax import adds_comparisons, alias, column_number, factor_number
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, FloatArray, IntArray

# So many distinct values show how widely a measurement ranges.
_MANY_VALUES = 8


def _over_time() -> str:
    return f"For an effect that changes over time, give the plain variable and use {code('regress(..., varying=)')}."


def encoder_for(covariates: Any, group: Any, strata: Any = None) -> Encoder | None:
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
    formula = _without_main_effect(formula, strata)
    if any(map(adds_comparisons, formula.pieces.values())):
        warn(
            f"In the formula {formula.text!r}, + between two comparisons means 'or', so it never gives 2. "
            "To count them, write 1 * (a > 0) + 1 * (b > 0). For 'or', write |.",
            DataWarning,
        )
    return formula


def _without_main_effect(formula: Formula, strata: Any) -> Formula:
    """In `age * sex` with strata by sex, the baselines take the place of sex's own term."""
    if strata not in formula.columns:
        return formula
    number, terms = formula.columns.index(strata), [[factor.expr for factor in term.factors] for term in formula.terms]
    for name, tree in formula.pieces.items():
        crossed = any(name in term and len(term) > 1 for term in terms)
        if number in (column_number(tree), factor_number(tree)) and [name] in terms and crossed:
            own = _in_formula(strata)
            return parse_formula(f"{formula.text} - {ast.unparse(tree).replace(alias(number), own)}")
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
    alone = {used[0] for used in covariates.sources if len(used) == 1} - set(covariates.flags)
    variables = [(name, variable.values) for name, variable in covariates.variables.items() if name in alone]
    for name, values in [
        *variables,
        *((covariates.names[j], covariates.design[:, j]) for j in covariates.distinct_columns),
    ]:
        if all(np.array_equal(values[rows], values[leader[rows]]) for rows in (slice(1000), slice(None))):
            constant = f"is constant within every stratum of {strata_name!r}"
            fault = "is both the strata and a covariate" if name == strata_name else constant
            raise DataError(
                f"The covariate {name!r} {fault}, so the strata's "
                "baselines leave it no effect to estimate. Leave it out, or drop strata. In an interaction, it gives "
                "another variable an effect for each stratum."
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


def warn_of_codes(table: Table, kept: BoolArray, variables: Variables) -> None:
    """Registries write 999 or -9 for an unknown number. `variables` hold the table's `kept` rows."""
    for name, (values, levels) in variables.items():
        if not levels and (codes := _far_codes(np.unique(values[np.isfinite(values)]))):
            rows, others = np.zeros_like(kept), values[np.isfinite(values) & ~np.isin(values, codes)]
            rows[kept] = np.isin(values, codes)
            warn(
                f"The covariate {name!r} has {listing(int(x) if x.is_integer() else x for x in codes)} in "
                f"{table.rows(rows)}, far from its other values, {others.min():g} to {others.max():g}. That was read "
                "as a true value. If it is a code for an unknown one, make those cells missing.",
                DataWarning,
            )


def _far_codes(distinct: FloatArray) -> list[float]:
    """The customary codes at either end of these sorted values, if they lie too far out to be measurements."""
    start, end = 0, distinct.size
    while start < end and distinct[start] < 0 and UNKNOWN_CODE.fullmatch(f"{distinct[start]:.10g}"):
        start += 1
    while end > start and UNKNOWN_CODE.fullmatch(f"{distinct[end - 1]:.10g}") and distinct[end - 1] > 0:
        end -= 1
    rest = distinct[start:end]
    if rest.size < 2:
        return []
    # A dose may well be 1, 3 and 9, so a few values must be consecutive grades.
    if rest.size < _MANY_VALUES and (np.diff(rest) != 1).any():
        above = below = 10 * np.abs(rest).max()
    else:
        above = np.ptp(rest)
        # Below a quantity that is never negative, a smaller gap is enough.
        below = above if rest[0] < 0 else min(above, 5 * np.median(np.diff(rest)))
    gaps = np.diff(distinct)
    low = max((i + 1 for i in range(start) if gaps[i] > below), default=0)
    high = min((i for i in range(end, distinct.size) if gaps[i - 1] > above), default=distinct.size)
    return [*distinct[:low].tolist(), *distinct[high:].tolist()]
