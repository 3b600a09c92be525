"""The prior as users give it, and the defaults that complete it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, number, reject_unknown
from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_ALPHA, MAX_SUPPORT_RATIO
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray, Level

Pair = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The paper's hyperparameters. What is left out is set from the data, whatever their time unit.

    Gamma and inverse-gamma pairs are (shape, scale), in the data's time unit.

    Parameters
    ----------
    alpha
        The gamma prior of the Dirichlet process's total mass. Larger values bring more components.
    theta
        The gamma prior of the Erlang scale: one pair, or a dict of pairs by group. Smaller values allow more detail.
    support
        (M1, M2): given theta, M is uniform from M1 / theta to M2 / theta. One pair, or a dict of pairs by group.
    zeta
        For one sample: the inverse-gamma prior of the exponential base measure's mean.
    mu_mean, mu_cov
        For groups: the normal prior of the log-normal base measure's location.
    sigma
        For groups: the covariance of the log atoms. Like `mu_cov`, a matrix or a multiple of the identity.
    sigma_df
        If given, Sigma has the inverse-Wishart prior with these degrees of freedom and the scale matrix `sigma`.
    """

    alpha: Pair | None = None
    theta: Pair | Mapping[Level, Pair] | None = None
    support: Pair | Mapping[Level, Pair] | None = None
    zeta: Pair | None = None
    mu_mean: ArrayLike | Mapping[Level, float] | None = None
    mu_cov: ArrayLike | None = None
    sigma: ArrayLike | None = None
    sigma_df: float | None = None

    def __new__(cls, *args: Any, **options: Any) -> "Prior":
        known = [field.name for field in fields(cls)]
        reject_unknown("Prior", [name for name in options if name not in known], known)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name in ("alpha", "theta", "support", "zeta"):
            value = getattr(self, name)
            if isinstance(value, Mapping) and name in ("theta", "support"):
                object.__setattr__(self, name, {level: _pair(name, pair) for level, pair in value.items()})
            elif value is not None:
                object.__setattr__(self, name, _pair(name, value))
        if self.alpha is not None and self.alpha[0] * self.alpha[1] > MAX_ALPHA:
            raise DataError(f"Prior: the mean of alpha, shape times scale, may be at most {MAX_ALPHA:g}.")
        if self.sigma_df is not None:
            number("Prior: sigma_df", self.sigma_df, 0)
        for name in ("mu_cov", "sigma"):
            if getattr(self, name) is not None:
                size = len(np.atleast_1d(_numbers(name, getattr(self, name))))
                covariance(name, getattr(self, name), np.eye(size))


class _LimitingPrior(Prior):
    """The `prior` of a fit with a smooth baseline. The mark is no field, so a changed copy is an ordinary prior."""

    __slots__ = ("untouched",)


def limiting_prior(data: Observations) -> Prior:
    """The mixture's defaults, which a program may read. Passed back as it is, it asks for the smooth baseline again."""
    filled = as_prior(complete(Prior(), data), data.levels) if data.digest is None else Prior()
    prior = _LimitingPrior(**vars(filled))
    object.__setattr__(prior, "untouched", True)
    return prior


def is_limiting(prior: Any) -> bool:
    return bool(getattr(prior, "untouched", False))


def in_time_units(prior: Prior) -> bool:
    return any(value is not None for value in (prior.theta, prior.support, prior.zeta, prior.mu_mean))


def complete(prior: Prior, data: Observations, cure: bool = False, scales: int = 1) -> Hyperparameters:
    """Fill in the defaults, for data on the mixture's time scale.

    By the paper's rules, M1 lies beyond the last time, M2 is a small multiple of it, and M1 / theta has a prior
    mean between 10 and 50. With a `cure`, the atoms beyond M theta are the cured, so M1 and M2 lie about
    the last event. The fine scales are a tenth of theta's prior mean, and then each a fifth of the one before.
    """
    groups = [data.of_group(g) for g in range(data.n_groups)]
    width, longest = len(groups), data.follow_up
    refuse_unused(prior, ["zeta"] if width > 1 else ["mu_mean", "mu_cov", "sigma", "sigma_df"], width)
    events = np.array([group.weight[~group.right_censored].sum() for group in groups])
    own = np.array([group.follow_up for group in groups])
    span = np.where((events >= 5) & (own > 0), own, longest)
    reach = 2 * np.minimum(longest, 20 * span)
    ends = np.outer(reach, [1, 3])
    if cure:
        last = np.array([group.upper[~group.right_censored].max(initial=0.0) for group in groups])
        ends = np.outer(np.where((events >= 5) & (last > 0), last, span), [0.9, 1.1])
    support = by_group("support", prior.support, data.levels, ends)
    check_support(support, np.where(own > 0, own, longest), prior.support is not None)
    at_risk = (data.weight * (data.midpoint - data.entry)).sum()
    mean = at_risk / events.sum() if at_risk < 2 * longest * events.sum() else 2 * longest
    sigma_df = prior.sigma_df or 0.0
    if prior.sigma_df is not None and sigma_df <= width - 1:
        raise DataError(f"Prior: with {width} groups, sigma_df must be above {width - 1}.")
    theta = by_group("theta", prior.theta, data.levels, np.stack([np.full(width, 2.0), span / 25], axis=1))
    first_fine = np.maximum(theta.prod(axis=1) / 10, np.maximum(own, support.mean(axis=1) / 1000) / 600)
    return Hyperparameters(
        alpha=np.array(prior.alpha or ((2.0, 1.0) if width == 1 else (5.0, 1.0))),
        theta=theta,
        support=support,
        zeta=np.array(prior.zeta or (3.0, 2 * max(mean, data.origin, longest / 100))),
        mu_mean=by_group("mu_mean", prior.mu_mean, data.levels, np.array([mean_log_time(g, longest) for g in groups])),
        mu_cov=covariance("mu_cov", prior.mu_cov, 10 * np.eye(width)),
        sigma=covariance("sigma", prior.sigma, 3 * max(sigma_df - width - 1, 1) * np.eye(width)),
        sigma_df=float(sigma_df),
        cure=cure,
        fine=np.outer(first_fine, 0.2 ** np.arange(scales - 1)),
    )


def as_prior(prior: Hyperparameters, levels: tuple[Level, ...]) -> Prior:
    """The `Prior` that completes to these hyperparameters."""
    pairs: dict[str, Any] = {"alpha": prior.alpha}
    for name, values in (("theta", prior.theta), ("support", prior.support)):
        pairs[name] = dict(zip(levels, values, strict=True)) if len(levels) > 1 else values[0]
    if len(prior.mu_mean) == 1:
        return Prior(**pairs, zeta=(prior.zeta[0], prior.zeta[1]))
    normal = {name: getattr(prior, name).tolist() for name in ("mu_mean", "mu_cov", "sigma")}
    return Prior(**pairs, **normal, sigma_df=prior.sigma_df or None)


def mean_log_time(data: Observations, fallback: float) -> float:
    rows = data.midpoint > 0
    return float(np.average(np.log(data.midpoint[rows]), weights=data.weight[rows]) if rows.any() else np.log(fallback))


def refuse_unused(prior: Prior, names: list[str], groups: int) -> None:
    for name in names:
        if getattr(prior, name) is not None:
            model = "one sample, whose base measure takes zeta" if groups == 1 else "groups or covariates"
            raise DataError(f"Prior: {name} does not apply to a model of {model}. Leave it out.")


def check_support(support: FloatArray, longest: FloatArray, given: bool) -> None:
    if given and (support[:, 1] > MAX_SUPPORT_RATIO * longest.max()).any():
        raise DataError(
            f"Prior: support reaches {support[:, 1].max():g}, over {MAX_SUPPORT_RATIO:,.0f} times the last time, "
            f"{longest.max():g}. It is in the data's time unit."
        )


def by_group(name: str, value: Any, levels: tuple[Level, ...], default: FloatArray) -> FloatArray:
    """One value for all groups, one for each, or a dict that may leave some to their defaults."""
    if value is None:
        return default
    if isinstance(value, Mapping):
        result, index = default.copy(), {str(level): g for g, level in enumerate(levels)}
        for level, item in value.items():
            if level not in levels and str(level) not in index:
                raise DataError(
                    f"Prior: {name} names the group {level!r}, but the groups are: {listing(levels) or 'none'}."
                )
            result[levels.index(level) if level in levels else index[str(level)]] = _numbers(name, item)
        return result
    array = _numbers(name, value)
    if array.shape not in ((), default.shape, default.shape[1:]):
        raise DataError(f"Prior: {name} needs {len(default)} values, not {array.size}.")
    return np.broadcast_to(array, default.shape).copy()


def covariance(name: str, value: Any, default: FloatArray) -> FloatArray:
    if value is None:
        return default
    matrix, size = _numbers(name, value), len(default)
    matrix = matrix * np.eye(size) if matrix.ndim == 0 else matrix
    if matrix.shape != (size, size):
        raise DataError(f"Prior: {name} must be a number or a {size} by {size} matrix, not of shape {matrix.shape}.")
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix).min() <= 0:
        raise DataError(f"Prior: {name} must be positive, or symmetric and positive definite.")
    return matrix


def _numbers(name: str, value: Any) -> FloatArray:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise DataError(f"Prior: {name} must hold finite numbers, not {literal(value)}.")
    return array


def _pair(name: str, value: Any) -> Pair:
    pair = _numbers(name, value)
    if pair.shape != (2,) or (pair <= 0).any():
        raise DataError(f"Prior: {name} must be a pair of positive numbers, not {literal(value)}.")
    if name == "support" and pair[0] > pair[1]:
        raise DataError(f"Prior: support is (M1, M2) with M1 <= M2, not {literal(value)}.")
    return float(pair[0]), float(pair[1])
