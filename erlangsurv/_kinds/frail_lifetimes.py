"""Lifetimes under a gamma frailty: in a new cluster, where it is unknown, and in a fitted one."""

from dataclasses import dataclass

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray


@dataclass(eq=False)
class Marginal(Numeric):
    """Survival is (1 + v H)^(-1 / v), where H is the cumulative hazard at a frailty of 1 and v the `variance`."""

    typical: Lifetimes
    variance: FloatArray
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return -self._log_thinning(times) / self.variance[:, None]

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.typical.log_hazard(times) - self._log_thinning(times)

    def _log_thinning(self, times: FloatArray) -> FloatArray:
        """Minus the log of the survivors' mean frailty."""
        return np.log1p(-self.variance[:, None] * self.typical.log_survival(times))


@dataclass(eq=False)
class Conditional(Numeric):
    """In a cluster whose `frailty` (draw, 1) multiplies the hazard."""

    typical: Lifetimes
    frailty: FloatArray
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return self.frailty * self.typical.log_survival(times)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.typical.log_hazard(times) + np.log(self.frailty)
