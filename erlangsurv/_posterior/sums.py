"""Lifetimes whose hazard is a sum of others'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray


@dataclass(eq=False)
class Summed(Numeric):
    parts: Sequence[Lifetimes]
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return reduce(np.add, (part.log_survival(times) for part in self.parts))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return reduce(np.logaddexp, (part.log_hazard(times) for part in self.parts))
