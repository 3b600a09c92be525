"""The user's assumption about the hazard past the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import is_number, suggestion
from erlangsurv._spelling import code, literal

NAMES = ("trend", "constant", "mixture")
# Over ten follow-ups, this slope multiplies the hazard by 100,000.
_STEEPEST = 5


@dataclass(frozen=True)
class Tail:
    """Past the data, the hazard is h(T) (t / T)^slope, where h(T) is its level when the data end.

    `slope` is the mean and standard deviation of a normal distribution, or one number if it is certain. At 0 the
    hazard is constant, and a Weibull of shape k has the slope k - 1. Below -1, some never have the event.

    Examples
    --------
    >>> Tail(slope=(0.5, 0.25))
    Tail(slope=(0.5, 0.25))
    """

    slope: tuple[float, float]

    def __init__(self, slope: float | tuple[float, float]) -> None:
        pair: Any = (slope, 0.0) if is_number(slope) else slope
        sound = isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 and all(map(is_number, pair))
        if not sound or not (abs(pair[0]) <= _STEEPEST and 0 <= pair[1] <= _STEEPEST):
            raise DataError(
                f"The tail's slope must be a mean from -{_STEEPEST} to {_STEEPEST} and a standard deviation from 0 to "
                f"{_STEEPEST}, not {literal(slope)}. The hazard goes as time to that power."
            )
        object.__setattr__(self, "slope", (float(pair[0]), float(pair[1])))


def checked_tail(tail: Any, auto: str = "trend") -> str | Tail:
    if isinstance(tail, Tail):
        return tail
    if not isinstance(tail, str) or tail not in ("auto", *NAMES):
        raise DataError(
            f"tail must be one of {', '.join(map(literal, ('auto', *NAMES)))} or {code('Tail(slope=(mean, sd))')}, not "
            f"{literal(tail)}.{suggestion(tail, NAMES)}"
        )
    return auto if tail == "auto" else tail
