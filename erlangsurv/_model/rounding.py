"""Times that were rounded: noticing it, and reading them as intervals."""

from dataclasses import dataclass, replace

import numpy as np

from erlangsurv._input.observations import Observations


@dataclass(frozen=True)
class Rounding:
    """An event recorded at t lies in (t - unit/2, t + unit/2], and one recorded at 0 in (0, zero].

    Either is 0 where those times are taken as exact.
    """

    unit: float = 0.0
    zero: float = 0.0

    def apply(self, data: Observations) -> Observations:
        """The rows as the likelihood reads them."""
        half = np.where(data.exact, self.unit / 2, 0.0)
        upper = np.where(data.upper == 0, self.zero, data.upper + half)
        return replace(data, lower=np.maximum(data.lower - half, data.entry), upper=upper)
