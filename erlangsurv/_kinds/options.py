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
from erlangsurv._model.effect_prior import EffectPrior, checked_effect_priors
from erlangsurv._model.prior import Prior, in_time_units, is_limiting
from erlangsurv._model.rounding import CENSORED_AT, RULES, Rounding
from erlangsurv._model.tail import Tail, checked_tail
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level


@dataclass(frozen=True)
class Options:
    """The checked options that define the model. None stands for "auto".

    `reading` is what `resolution`, `rounding` and `censored_at` come to for the data. `solve` fills it in.
    """

    prior: Prior
    resolution: float | None
    power: float | None
    urn: bool
    rounding: str | None = None
    censored_at: str | None = None
    tail: str | Tail = "mixture"
    cure: bool = False
    scales: int | None = 1
    smooth: bool = False  # whether the baseline is the smooth one, and not the mixture
    flexibility: Flexibility | None = None  # only for the hazard regression
    effect_priors: tuple[EffectPrior, ...] = ()
    by_cause: Mapping[Any, "Options"] = field(default_factory=dict)  # where prior, power or scales came as a dict
    reading: Rounding = field(default_factory=Rounding)

    @property
    def hazard_regression(self) -> bool:
        return self.flexibility is not None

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


@dataclass(frozen=True, kw_only=True)
class ModelArguments:
    """The arguments of `fit` or `regress` that define the model, as the user gave them."""

    prior: Any
    resolution: Any
    rounding: Any
    censored_at: Any
    power: Any
    scales: Any
    tail: Any
    cure: Any
    baseline: Any = "auto"
    sampler: Any = "auto"
    needs_smooth: tuple[str, ...] = ()  # the other arguments given that only the smooth baseline takes
    flexibility: Flexibility | None = None
    effect_prior: Any = None

    def checked(self) -> Options:
        """`prior`, `power` and `scales` may each be a dict by cause. A cause that it leaves out gets the default."""
        given = {"prior": self.prior, "power": self.power, "scales": self.scales}
        split = {name: values for name, values in given.items() if isinstance(values, Mapping)}

        informed = ("effect_prior",) * bool(checked_effect_priors(self.effect_prior))
        smooth = replace(self, needs_smooth=self.needs_smooth + informed)._smooth()

        def of_cause(cause: Any) -> Options:
            defaults = {"prior": None, "power": "auto", "scales": "auto"}
            return replace(self, **{name: split[name].get(cause, defaults[name]) for name in split})._for_one_cause(
                smooth
            )

        by_cause = {cause: of_cause(cause) for values in split.values() for cause in values}
        return replace(of_cause(None), by_cause=by_cause)

    def _smooth(self) -> bool:
        """A smooth fit's own `prior`, `power` and `scales` may be passed back."""

        def each(value: Any) -> list[Any]:
            return list(value.values()) if isinstance(value, Mapping) else [value]

        baseline = one_of("baseline", self.baseline, ["auto", "mixture", "smooth"])
        passed_back = any(map(is_limiting, each(self.prior)))
        wanted = baseline == "smooth" or (baseline == "auto" and (passed_back or bool(self.needs_smooth)))
        plain = ("auto", 1) if wanted else ("auto",)
        for_mixture = {
            "prior": any(map(_sets_something, each(self.prior))),
            "power": any(np.ndim(x) or x not in plain for x in each(self.power)),
            "scales": any(np.ndim(x) or x not in plain for x in each(self.scales)),
            "cure": self.cure is not False and self.cure is not np.False_,
            "sampler": self.sampler != "auto",
            "tail": self.tail == "mixture" and not wanted,
        }
        given = [name for name, used in for_mixture.items() if used] + ["baseline"] * (baseline == "mixture")
        if given and (wanted or self.needs_smooth):
            other = f"{self.needs_smooth[0]} needs the smooth one" if self.needs_smooth else "this fit's is smooth"
            raise DataError(f"The {given[0]} that was given is for the mixture baseline, and {other}. Drop one.")
        return wanted or (self.flexibility is not None and not given)

    def _for_one_cause(self, smooth: bool) -> Options:
        if self.prior is not None and not isinstance(self.prior, Prior):
            raise DataError(f"prior must be an erlangsurv.Prior, not a {type(self.prior).__name__}.")
        if not isinstance(self.cure, bool | np.bool_):
            raise DataError(f"cure must be {literal(True)} or {literal(False)}, not {literal(self.cure)}.")
        given = None if is_limiting(self.prior) else self.prior
        prior, urn = given or Prior(), one_of("sampler", self.sampler, ["auto", "urn"]) == "urn"
        rounding = one_of("rounding", self.rounding, ["auto", *RULES])
        censored_at = one_of("censored_at", self.censored_at, ["auto", *CENSORED_AT])
        tail = checked_tail(self.tail, "mixture" if urn or prior.support is not None else "trend")
        as_in_paper = urn or in_time_units(prior)
        return Options(
            prior=prior,
            resolution=self._resolution(urn),
            power=None if smooth else self._power(as_in_paper),
            urn=urn,
            rounding=None if rounding == "auto" else rounding,
            censored_at=None if censored_at == "auto" else censored_at,
            tail=tail,
            cure=bool(self.cure),
            scales=self._scales(as_in_paper),
            smooth=smooth,
            flexibility=self.flexibility,
            effect_priors=checked_effect_priors(self.effect_prior),
        )

    def _resolution(self, urn: bool) -> float | None:
        directed = self.rounding in ("up", "down")
        if self.resolution == "auto":
            return 0.0 if urn and not directed else None
        resolution = number("resolution, unless 'auto',", self.resolution, 0)
        if directed and resolution == 0:
            raise DataError(
                f"{code('rounding={}', self.rounding)} is for whole periods, and {code('resolution={}', 0)} means "
                "exact times. Drop one."
            )
        return resolution

    def _power(self, as_in_paper: bool) -> float | None:
        if self.power == "auto":
            return 1.0 if as_in_paper else None
        return number("power, unless 'auto',", self.power, 0.05, 20)

    def _scales(self, as_in_paper: bool) -> int | None:
        if self.scales == "auto":
            return 1 if as_in_paper else None
        return whole_number("scales, unless 'auto',", self.scales, 1, MAX_SCALES)


def _sets_something(prior: Any) -> bool:
    """R passes a `Prior` with nothing in it for the default."""
    if not isinstance(prior, Prior):
        return prior is not None
    return not is_limiting(prior) and any(value is not None for value in vars(prior).values())
