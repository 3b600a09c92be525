"""The power of time that the mixture is fitted on."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from erlangsurv._input.observations import Observations
from erlangsurv._types import FloatArray


@dataclass(frozen=True)
class TimeScale:
    """The mixture describes z = pivot (t / pivot)^power, which has the unit of t."""

    power: float = 1.0
    pivot: float = 1.0

    def forward(self, times: FloatArray) -> FloatArray:
        return times if self.power == 1 else self.pivot * (times / self.pivot) ** self.power

    def inverse(self, z: FloatArray) -> FloatArray:
        return z if self.power == 1 else self.pivot * (z / self.pivot) ** (1 / self.power)

    def log_slope(self, times: FloatArray) -> FloatArray:
        """log dz/dt, which turns a log density of z into one of t."""
        return np.log(self.power) + xlogy(self.power - 1, times / self.pivot)

    def transform(self, data: Observations) -> Observations:
        """The same rows on the mixture's scale."""
        return replace(
            data, lower=self.forward(data.lower), upper=self.forward(data.upper), entry=self.forward(data.entry)
        )
