"""`effect_prior`: what is believed of a hazard ratio before the data are seen."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import is_number
from erlangsurv._spelling import literal


class EffectPrior(NamedTuple):
    """A normal prior on the log hazard ratio of the `term`."""

    term: str
    mean: float
    sd: float

    @property
    def text(self) -> str:
        with np.errstate(over="ignore"):
            lower, upper = np.exp(self.mean + np.array([-1.96, 1.96]) * self.sd)
        return f"{self.term}, mean {self.mean:.3g} and sd {self.sd:.3g} (95% for ratios of {lower:.3g} to {upper:.3g})"


def checked_effect_priors(given: Any) -> tuple[EffectPrior, ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping) or not all(isinstance(term, str) for term in given):
        raise DataError(
            "effect_prior must name each variable, with the mean and sd of its log hazard ratio, such as "
            f"{literal({'arm': (0, 0.3)})}."
        )
    return tuple(EffectPrior(term, *_mean_and_sd(term, pair)) for term, pair in given.items())


def _mean_and_sd(term: str, pair: Any) -> tuple[float, float]:
    values = list(pair) if isinstance(pair, list | tuple) or np.ndim(pair) == 1 else []
    if len(values) != 2 or not all(is_number(x) and math.isfinite(x) for x in values) or values[1] <= 0:
        raise DataError(
            f"The effect_prior of {literal(term)} must be two finite numbers, the mean of its log hazard ratio and a "
            f"positive sd, not {literal(pair)[:80]}."
        )
    return float(values[0]), float(values[1])


def effect_prior_sentences(priors: tuple[EffectPrior, ...]) -> tuple[str, ...]:
    if not priors:
        return ()
    listed = "; ".join(prior.text for prior in priors)
    return (f"These log hazard ratios rest also on the normal prior given in effect_prior: {listed}.",)
