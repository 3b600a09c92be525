"""The prior of the coefficients. docs/regression.md gives the reasons."""

import numpy as np

from erlangsurv._model.ranks import TERMS

# A linear term that is not shrunk is normal with this standard deviation.
WIDE_SD = 2.0
# A shrunk one is Student's t with a scale sigma that all share, and sigma^2 is gamma with this shape and mean.
# So it takes some two dozen small effects to pull sigma down: a few cannot shrink the large ones beside them.
LINEAR_DF, SIGMA_SHAPE, SIGMA_MEAN = 4.0, 12.0, 0.8
# Cosine d of a bend or a departure is normal, with the standard deviation tau DECAY[d].
DECAY = np.arange(1, TERMS + 1) ** -1.5
# Each has its own tau, half-t(3) with this scale. It lies on a grid, so that it can be summed out.
TAU_SCALE = 0.2
TAUS = np.geomspace(0.004, 5.0, 32)
TAU_CHANCES = TAUS / (1 + (TAUS / TAU_SCALE) ** 2 / 3) ** 2
TAU_CHANCES /= TAU_CHANCES.sum()
# In whole periods, each period's log hazard has a deviation of its own from the smooth baseline, for such things as
# renewal dates. It is normal with one of the same taus: nearly always the least, and else half-t(3) with this scale.
PERIOD_CHANCE, PERIOD_SCALE = 0.05, 0.7
PERIOD_CHANCES = TAUS / (1 + (TAUS / PERIOD_SCALE) ** 2 / 3) ** 2
PERIOD_CHANCES = PERIOD_CHANCE * PERIOD_CHANCES / PERIOD_CHANCES.sum() + (1 - PERIOD_CHANCE) * (TAUS[0] == TAUS)
