"""The user's options that define the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, one_of, whole_number
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.flexibility import Flexibility
from erlangsurv._limits import MAX_SCALES
from erlangsurv._model.prior import Prior, in_time_units
from erlangsurv._model.rounding import RULES, Rounding
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level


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
    tail: str = "mixture"
    cure: bool = False
    scales: int | None = 1
    flexibility: Flexibility | None = None  # only for the hazard regression
    by_cause: Mapping[Any, "Options"] = field(default_factory=dict)  # where prior, power or scales came as a dict
    reading: Rounding = field(default_factory=Rounding)

    @staticmethod
    def checked(arguments: Mapping[str, Any]) -> "Options":
        """From the arguments of `fit` or `regress`."""
        split = {name: arguments[name] for name in ("prior", "power", "scales") if isinstance(arguments[name], Mapping)}
        if split and arguments["censored"] is not None:
            plain = {"prior": None, "power": "auto", "scales": "auto"}
            by_cause = {
                cause: Options.checked({**arguments, **{name: x.get(cause, plain[name]) for name, x in split.items()}})
                for values in split.values()
                for cause in values
            }
            return replace(Options.checked({**arguments, **{name: plain[name] for name in split}}), by_cause=by_cause)
        prior, resolution, power, rounding = (arguments[name] for name in ("prior", "resolution", "power", "rounding"))
        if prior is not None and not isinstance(prior, Prior):
            raise DataError(f"prior must be an erlangsurv.Prior, not a {type(prior).__name__}.")
        prior, urn = prior or Prior(), one_of("sampler", arguments.get("sampler", "auto"), ["auto", "urn"]) == "urn"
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
        if arguments["scales"] == "auto":
            scales = 1 if urn or in_time_units(prior) else None
        else:
            scales = whole_number("scales, unless 'auto',", arguments["scales"], 1, MAX_SCALES)
        tail = one_of("tail", arguments["tail"], ["auto", "trend", "mixture"])
        if tail == "auto":
            tail = "mixture" if urn or prior.support is not None else "trend"
        if not isinstance(arguments["cure"], bool | np.bool_):
            raise DataError(f"cure must be {literal(True)} or {literal(False)}, not {literal(arguments['cure'])}.")
        flexibility = Flexibility.checked(arguments["varying"], arguments["smooth"]) if "varying" in arguments else None
        rule = None if rounding == "auto" else rounding
        return Options(prior, resolution, power, urn, rule, tail, bool(arguments["cure"]), scales, flexibility)

    def of_cause(self, cause: Level) -> "Options":
        own = next(
            (options for label, options in self.by_cause.items() if label == cause or str(label) == str(cause)), self
        )
        return replace(own, reading=self.reading)

    def extension(self, data: Observations) -> str | None:
        """The first thing asked for that neither the urn nor the linear DDP can take."""
        asked = {
            "several scales": (self.scales or 1) > 1,
            "cure": self.cure,
            "a background": data.people,
            "external counts": data.registry,
        }
        return next((feature for feature, used in asked.items() if used), None)

    def refuse_urn(self, feature: str) -> None:
        if self.urn:
            raise DataError(
                f"{code('sampler={}', 'urn')} is for right-censored data, and cannot take {feature}. "
                f"Use {code('sampler={}', 'auto')}."
            )
