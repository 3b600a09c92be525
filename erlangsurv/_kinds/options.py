"""The user's options that define the model."""

from dataclasses import dataclass
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, one_of
from erlangsurv._model.prior import Prior, in_time_units


@dataclass(frozen=True)
class Options:
    """The checked options that define the model. None stands for "auto"."""

    prior: Prior
    resolution: float | None
    power: float | None
    urn: bool

    @staticmethod
    def checked(prior: Any, resolution: Any, power: Any, sampler: Any) -> "Options":
        if prior is not None and not isinstance(prior, Prior):
            raise DataError(f"prior must be an erlangsurv.Prior, not a {type(prior).__name__}.")
        prior, urn = prior or Prior(), one_of("sampler", sampler, ["auto", "urn"]) == "urn"
        if resolution == "auto":
            resolution = 0.0 if urn else None
        else:
            resolution = number("resolution, unless 'auto',", resolution, 0)
        if power == "auto":
            power = 1.0 if urn or in_time_units(prior) else None
        else:
            power = number("power, unless 'auto',", power, 0.05, 20)
        return Options(prior, resolution, power, urn)

    def refuse_urn(self, feature: str) -> None:
        if self.urn:
            raise DataError(f"sampler='urn' is for right-censored data, and cannot take {feature}. Use sampler='auto'.")
