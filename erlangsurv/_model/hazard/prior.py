"""The prior of the coefficients. docs/regression.md gives the reasons."""

import numpy as np

from erlangsurv._model.hazard.ranks import TERMS

# A linear term that is not shrunk is normal with this standard deviation.
WIDE_SD = 2.0
# A shrunk one is Student's t with a scale sigma that all share, and sigma^2 is gamma with this shape and mean.
LINEAR_DF, SIGMA_SHAPE, SIGMA_MEAN = 4.0, 2.0, 0.06
# Cosine d of a bend or a departure is normal, with the standard deviation tau DECAY[d].
DECAY = np.arange(1, TERMS + 1) ** -1.5
# Each has its own tau, half-t(3) with the scale 0.1. It lies on a grid, so that it can be summed out.
TAUS = np.geomspace(0.004, 5.0, 32)
TAU_CHANCES = TAUS / (1 + (TAUS / 0.1) ** 2 / 3) ** 2
TAU_CHANCES /= TAU_CHANCES.sum()
