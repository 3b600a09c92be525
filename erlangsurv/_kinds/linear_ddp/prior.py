"""The linear DDP: its default prior, and the mixture that it gives one subject."""

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.prior import Prior, by_group, complete, covariance, mean_log_time, refuse_unused
from erlangsurv._types import FloatArray

# By default the atoms' slopes stay close together, which is an accelerated-failure-time model. The variances'
# prior has a heavy tail, so that the data can pull the slopes apart where an effect changes over time.
_SLOPE_MEAN_VARIANCE, _SLOPE_SCALE, _SIGMA_DF = 0.0005, 0.002, 1.0
# Each atom brings a whole vector of slopes, so fewer are expected than without covariates.
_ALPHA = (2.0, 0.5)


def complete_regression(prior: Prior, data: Observations, slopes: int) -> Hyperparameters:
    """Fill in the defaults, for data on the mixture's time scale.

    The base measure is that of beta - (0, gamma), for standardised covariates. Sigma is diagonal, and with
    `sigma_df` each variance has a one-dimensional inverse-Wishart prior.
    """
    refuse_unused(prior, ["zeta"], 2)
    single = complete(Prior(alpha=prior.alpha or _ALPHA, theta=prior.theta, support=prior.support), data)
    sigma = covariance("sigma", prior.sigma, np.diag([3.0] + [_SLOPE_SCALE] * slopes))
    if np.count_nonzero(sigma) > slopes + 1:
        raise DataError("Prior: with covariates, sigma must be diagonal.")
    if prior.sigma_df == 0:
        raise DataError("Prior: sigma_df must be above 0. To fix Sigma, give sigma alone.")
    centre = np.array([mean_log_time(data, data.follow_up)] + [0.0] * slopes)
    return single._replace(
        support=single.support * (1 if prior.support else 2),
        mu_mean=by_group("mu_mean", prior.mu_mean, (), centre),
        mu_cov=covariance("mu_cov", prior.mu_cov, np.diag([10.0] + [_SLOPE_MEAN_VARIANCE] * slopes)),
        sigma=sigma,
        sigma_df=float(prior.sigma_df or (_SIGMA_DF if prior.sigma is None else 0.0)),
    )


def mixtures_at(draws: Draws, x: FloatArray) -> Mixtures:
    """The mixtures of a subject with the standardised covariates x."""
    assert draws.atoms is not None
    offsets, beta, weight = draws.atoms
    log_theta = np.log(draws.parameters["theta"][:, 0]) + np.einsum("dk,k->d", draws.parameters["gamma"], x)
    sizes = np.diff(offsets)
    position = beta[:, 0] + np.einsum("ak,k->a", beta[:, 1:], x) - np.repeat(log_theta, sizes)
    shape = np.minimum(np.exp(np.minimum(position, 50.0)), np.repeat(draws.parameters["M"][:, 0] - 1, sizes))
    return Mixtures(np.exp(np.clip(log_theta, -600, 600)), offsets, shape.astype(np.int64) + 1, weight)
