"""Priors on reported hazard ratios, as priors on the coefficients.

Each log ratio is a linear function c . beta, so its prior is one more normal term in the log posterior. One linear
coefficient for each ratio gets a flat prior in exchange, which leaves the given prior as the ratio's only one.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.observations import Observations
from erlangsurv._input.r.rows import column_roles
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.ratios import hazard_effects
from erlangsurv._kinds.hazard.smooth.problem import Informed
from erlangsurv._model.effect_prior import EffectPrior
from erlangsurv._posterior.effects import Effect
from erlangsurv._spelling import literal

# Over a whole comparison, a log ratio beyond this is a slip of scale, and an sd below this is lost in rounding error.
_LARGEST_MEAN, _LEAST_SD = 10.0, 1e-6


class Resolved(NamedTuple):
    """`priors` has one for each comparison, under its full name."""

    priors: tuple[EffectPrior, ...]
    informed: Informed | None


def resolve_priors(priors: tuple[EffectPrior, ...], data: Observations, basis: Basis) -> Resolved:
    if not priors:
        return Resolved((), None)
    # With the identity in place of draws, an effect's "draws" are its weights on the coefficients.
    effects = hazard_effects(data, basis, np.eye(basis.size))
    names = _names(effects, data)
    pairs = [(effect, prior) for prior in priors for effect in _named(prior.term, names)]
    for effect, prior in pairs:
        _check_scale(effect, prior)
    own = tuple(prior._replace(term=_full_name(effect)) for effect, prior in pairs)
    weights = np.array([effect.mean for effect, _ in pairs])
    linear = weights[:, : basis.width.size] * np.array([[effect.units] for effect, _ in pairs])
    if np.linalg.matrix_rank(linear, tol=1e-8) < len(pairs):
        raise DataError(
            f"effect_prior gives priors to {listing((prior.term for prior in own), 8)}, but some of those ratios "
            "follow from the others. Name fewer, each by its term and comparison as here."
        )
    flat = qr(linear, mode="r", pivoting=True)[1][: len(pairs)]
    means, sds = np.array([prior[1:] for prior in own]).T
    return Resolved(own, Informed(weights, means, sds, flat))


def _full_name(effect: Effect) -> str:
    """As in the summary."""
    return f"{effect.term}: {effect.comparison}"


def _names(effects: list[Effect], data: Observations) -> dict[str, list[Effect]]:
    """A variable stands for all its comparisons. One goes by its full name, or by that of the design's column."""
    assert data.covariates is not None
    by_variable = {effect.term: [other for other in effects if other.term == effect.term] for effect in effects}
    columns = zip(data.covariates.names, column_roles(data), strict=True)
    by_column = {name: [by_variable[used[0]][number]] for name, (used, number) in columns if number is not None}
    return by_column | {_full_name(effect): [effect] for effect in effects} | by_variable


def _named(term: str, names: dict[str, list[Effect]]) -> list[Effect]:
    if term not in names:
        variables = dict.fromkeys(effects[0].term for effects in names.values())
        raise DataError(
            f"effect_prior names {literal(term)}, which has no hazard ratio in this model.{suggestion(term, names)} "
            f"The variables are {listing(variables, 30)}."
        )
    return names[term]


def _check_scale(effect: Effect, prior: EffectPrior) -> None:
    about = f"The effect_prior of {literal(prior.term)} is for the log of the ratio {literal(effect.comparison)}"
    if abs(prior.mean) * effect.units > _LARGEST_MEAN:
        raise DataError(
            f"{about}, so its mean makes a log ratio of {prior.mean * effect.units:.3g} between those values. Give the "
            "log of a ratio, for one unit."
        )
    if prior.sd * effect.units < _LEAST_SD:
        raise DataError(f"{about}, and its sd must be at least {_LEAST_SD / effect.units:.2g}.")
