"""Lifetimes whose hazard is a sum of others', some of which may be known."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from erlangsurv._model.expected import along, cumulative, mean_curve
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Subjects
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


@dataclass(eq=False)
class Known(Numeric):
    """The same in every draw, so its arrays have one row. `curve` is as `expected.mean_curve` gives it."""

    curve: tuple[FloatArray, FloatArray]
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return -np.atleast_2d(along(self.curve, times))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        nodes, totals = self.curve
        step = np.minimum(np.searchsorted(nodes, times, side="right") - 1, nodes.size - 2)
        return np.atleast_2d(np.log(np.maximum(np.diff(totals) / np.diff(nodes), 1e-300))[step])


def background(subjects: Subjects, span: float) -> Known:
    """The subjects' mean expected survival."""
    assert subjects.people is not None
    share = subjects.share
    if subjects.start:
        # The shares at time 0 that leave theirs at the start.
        outlived = cumulative(subjects.people, np.array([subjects.start]))[:, 0]
        share = share * np.exp(outlived - outlived.max()) + 1e-300
    return Known(mean_curve(subjects.people, share), span)


def with_background(excess: Lifetimes, subjects: Subjects, span: float) -> Lifetimes:
    """Overall survival, where all the subjects have one excess hazard."""
    if subjects.people is None:
        return excess
    return Summed([excess, background(subjects, span)], span)
