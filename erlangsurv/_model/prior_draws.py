"""Independent draws from the prior, by stick-breaking in plain numpy."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from erlangsurv._model.draws import Draws, Mixtures, offsets_of
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._types import FloatArray

_REMAINDER = 1e-7


def draw_prior(prior: Hyperparameters, count: int, rng: Generator, fixed: Mapping[str, float]) -> Draws:
    """`fixed` may hold a value for "alpha", "theta", "M" or "zeta"."""

    def unless_fixed(name: str, values: FloatArray) -> FloatArray:
        return np.full(values.shape, float(fixed[name])) if name in fixed else values

    groups = len(prior.theta)
    alpha = unless_fixed("alpha", rng.gamma(prior.alpha[0], prior.alpha[1], size=count))
    theta = unless_fixed(
        "theta",
        np.maximum(rng.gamma(prior.theta[:, 0], prior.theta[:, 1], size=(count, groups)), prior.support[:, 1] / 1e5),
    )
    low, high = (np.ceil(bound / theta).astype(np.int64) for bound in prior.support.T)
    parameters = {"alpha": alpha, "theta": theta, "M": unless_fixed("M", rng.integers(low, high + 1).astype(float))}
    weights = [stick_weights(value, rng) for value in alpha]
    owner = np.repeat(np.arange(count), [weight.size for weight in weights])
    if groups == 1:
        parameters["zeta"] = unless_fixed("zeta", prior.zeta[1] / rng.gamma(prior.zeta[0], size=count))
        atoms = rng.exponential(parameters["zeta"][owner])[:, None]
    else:
        parameters["mu"] = rng.multivariate_normal(prior.mu_mean, prior.mu_cov, size=count)
        sigma = np.broadcast_to(prior.sigma, (count, groups, groups))
        if prior.sigma_df:
            from scipy.stats import invwishart

            sigma = invwishart.rvs(prior.sigma_df, prior.sigma, size=count, random_state=rng).reshape(sigma.shape)
            parameters["sigma"] = sigma
        noise = np.einsum("aij,aj->ai", np.linalg.cholesky(sigma)[owner], rng.normal(size=(owner.size, groups)))
        atoms = np.exp(np.minimum(parameters["mu"][owner] + noise, 600))
    shapes = np.minimum(atoms / theta[owner], parameters["M"][owner] - 1).astype(np.int64) + 1
    offsets, weight = offsets_of(np.bincount(owner)), np.concatenate(weights)
    return Draws(parameters, tuple(Mixtures(theta[:, g], offsets, shapes[:, g], weight) for g in range(groups)))


def stick_weights(alpha: float, rng: Generator) -> FloatArray:
    """The logs of what is left of the stick form a Poisson process of rate alpha."""
    depth = -np.log(_REMAINDER)
    left = np.exp(-np.sort(rng.uniform(0, depth, rng.poisson(alpha * depth))))
    return -np.diff(np.concatenate([[1.0], left, [0.0]]))
