"""A prior with nothing left out, in the form that the kernels read."""

from typing import NamedTuple

import numpy as np

from erlangsurv._types import FloatArray

# In a regression, each coefficient of log theta on a standardised covariate is N(0, GAMMA_SD^2).
GAMMA_SD = 1.0
# With several scales, this share of the atoms has one of the fine ones, each as likely as another.
FINE_SHARE = 0.2


class Hyperparameters(NamedTuple):
    """The prior for K groups, on the mixture's time scale. Pairs are (shape, scale), or (M1, M2).

    One group has the base measure Exp(zeta), with zeta ~ IG(`zeta`). Several have LN(mu, Sigma), with
    mu ~ N(`mu_mean`, `mu_cov`). Sigma is `sigma` if `sigma_df` is 0, and else IW(`sigma_df`, `sigma`).
    A regression has K = 1 for `theta` and `support`, and one entry of mu for each coefficient.
    Fields that do not apply hold valid values that nothing reads.
    """

    alpha: FloatArray  # (2,)
    theta: FloatArray  # (K, 2)
    support: FloatArray  # (K, 2)
    zeta: FloatArray  # (2,)
    mu_mean: FloatArray  # (K,)
    mu_cov: FloatArray  # (K, K)
    sigma: FloatArray  # (K, K)
    sigma_df: float
    cure: bool = False  # whether the atoms beyond M theta never have the event
    fine: FloatArray = np.zeros((0, 0))  # (K, scales - 1): the fixed scales that an atom may have in place of theta

    @property
    def scales(self) -> int:
        return 1 + self.fine.shape[1]
