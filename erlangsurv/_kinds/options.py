"""The user's options that define the model."""

from dataclasses import dataclass, field
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, one_of
from erlangsurv._kinds.hazard_terms import Freedom
from erlangsurv._model.prior import Prior, in_time_units
from erlangsurv._model.rounding import RULES, Rounding
from erlangsurv._spelling import code


@dataclass(frozen=True)
class Options:
    """The checked options that define the model. None stands for "auto".

    `reading` is what `resolution` and `rounding` come to for the data. `solve` fills it in.
    """

    prior: Prior
    resolution: float | None
    power: float | None
    urn: bool
    rounding: str | None = None
    freedom: Freedom | None = None  # only for the hazard regression
    reading: Rounding = field(default_factory=Rounding)

    @staticmethod
    def checked(prior: Any, resolution: Any, power: Any, sampler: Any, rounding: Any) -> "Options":
        if prior is not None and not isinstance(prior, Prior):
            raise DataError(f"prior must be an erlangsurv.Prior, not a {type(prior).__name__}.")
        prior, urn = prior or Prior(), one_of("sampler", sampler, ["auto", "urn"]) == "urn"
        directed = one_of("rounding", rounding, ["auto", *RULES]) in ("up", "down")
        if resolution == "auto":
            resolution = 0.0 if urn and not directed else None
        else:
            resolution = number("resolution, unless 'auto',", resolution, 0)
        if directed and resolution == 0:
            raise DataError(
                f"{code('rounding={}', rounding)} is for whole periods, and {code('resolution={}', 0)} means exact "
                "times. Drop one."
            )
        if power == "auto":
            power = 1.0 if urn or in_time_units(prior) else None
        else:
            power = number("power, unless 'auto',", power, 0.05, 20)
        return Options(prior, resolution, power, urn, None if rounding == "auto" else rounding)

    def refuse_urn(self, feature: str) -> None:
        if self.urn:
            raise DataError(
                f"{code('sampler={}', 'urn')} is for right-censored data, and cannot take {feature}. "
                f"Use {code('sampler={}', 'auto')}."
            )
