"""Groups by their labels: reading the one that a user names, and naming one in a sentence."""

from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.observations import Observations
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level


def level_index(levels: tuple[Level, ...], label: Any) -> int:
    if len(levels) == 0:
        raise DataError(f"This fit has no groups. Fit with {code('group=')} to compare some.")
    for spell in (lambda value: value, str):
        for g, level in enumerate(levels):
            if np.ndim(label) == 0 and spell(level) == spell(label):
                return g
    raise DataError(
        f"There is no group {literal(label)}.{suggestion(label, levels)} The groups are {listing(levels, 50)}."
    )


def of_group(data: Observations, g: int) -> str:
    kind = "group" if data.strata_name is None else "stratum"
    return f" in {kind} {literal(data.levels[g])}" if data.levels and g >= 0 else ""


def how_to_name_a_pair(variables: tuple[str, ...]) -> str:
    """For a fit with fewer than two groups."""
    if not variables:
        return f"This fit has only one group, so there is nothing to compare. Fit with {code('group=')}."
    name = variables[0]
    return f"Name what to compare, as {code('group={{{}: value}}', name)} and {code('reference={{{}: value}}', name)}."
