"""Covariates whose effects the data cannot settle."""

from collections.abc import Iterator

import numpy as np

from erlangsurv._input.arguments import listing
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.figures import figure
from erlangsurv._spelling import literal
from erlangsurv._types import BoolArray, FloatArray

# A level with fewer subjects says next to nothing.
HANDFUL = 5


def factor_codes(covariates: Covariates) -> dict[str, tuple[float, ...]]:
    """The codes of each factor, and the values of each number that takes only two."""
    found = {}
    for name, (values, levels) in covariates.variables.items():
        ends = values.min(), values.max()
        if levels or np.isin(values, ends).all():
            found[name] = tuple(map(float, range(len(levels)))) or ends
    return found


def factor_levels(data: Observations) -> Iterator[tuple[str, BoolArray]]:
    """Each level of each factor among the covariates, in words, with its rows."""
    if data.covariates is None:
        return
    for name, codes in factor_codes(data.covariates).items():
        values, levels = data.covariates.variables[name]
        for value in codes:
            yield f"{name} = {literal(levels[int(value)]) if levels else f'{value:g}'}", values == value


def weak_terms(data: Observations) -> list[str]:
    covariates = data.covariates
    events, found = data.weight[~data.right_censored].sum(), []
    if covariates is None or not events:
        return []
    if len(covariates.names) > events:
        found.append(
            f"There are {len(covariates.names)} columns of covariates and only {figure(events)} events, so the prior "
            f"largely decides the effects of {listing(covariates.variables, 6)}. Use fewer terms."
        )
    if separating := _separating(data, covariates):
        found.append(
            f"{listing(separating, 6)} {'separates' if len(separating) == 1 else 'each separate'} the events from "
            "the others at risk, so the data would make the effect infinite. Its direction is the data's, and its "
            "size the prior's. Check that it was known before the event."
        )
    if covariates.near_twins:
        pairs = "; ".join(f"{literal(first)} and {literal(second)}" for first, second in covariates.near_twins[:3])
        found.append(
            f"Some covariates nearly repeat each other: {pairs}. The curves are as with one of a pair, but the data "
            "cannot say how their effect is shared between them."
        )
    return found


def _separating(data: Observations, covariates: Covariates) -> list[str]:
    """The variables with a column in which every event is the highest of those who outlast it, or the lowest."""
    order = np.lexsort((data.right_censored, data.lower, data.group))
    strata = np.split(order, np.flatnonzero(np.diff(data.group[order])) + 1)
    # For each event, the first place in that order of those known to outlast it.
    places = [np.searchsorted(data.lower[rows], data.upper[rows][~data.right_censored[rows]]) for rows in strata]
    later = [
        np.maximum(at, np.flatnonzero(~data.right_censored[rows]) + 1) for at, rows in zip(places, strata, strict=True)
    ]

    def leads(column: FloatArray) -> bool:
        ahead = 0
        for rows, first in zip(strata, later, strict=True):
            own = column[rows][~data.right_censored[rows]]
            if (own < np.append(np.maximum.accumulate(column[rows][::-1])[::-1], -np.inf)[first]).any():
                return False
            ahead += (own > np.append(np.minimum.accumulate(column[rows][::-1])[::-1], np.inf)[first]).sum()
        return ahead > 0

    columns = zip(covariates.design.T, covariates.sources, strict=True)
    return list(dict.fromkeys(":".join(used) for column, used in columns if leads(column) or leads(-column)))
