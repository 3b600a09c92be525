"""Competing causes: one model of any kind for each cause, fitted with the other causes as censoring.

The likelihood is a product over the causes, and their priors are independent, so their draws can simply be paired.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.options import Options
from erlangsurv._model.prior import Prior
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Cohort, Model, Row, Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.sums import Summed
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, IntArray, Level

if TYPE_CHECKING:
    from erlangsurv._kinds.choice import Kind


@dataclass(frozen=True, eq=False)
class Competing:
    """A `Model`. The `models` are `ErlangModel`s of one kind."""

    causes: tuple[Level, ...]
    models: tuple[Any, ...]
    kind = "competing"
    cure = False

    def __len__(self) -> int:
        return len(self.models[0])

    @cached_property
    def parameters(self) -> dict[str, FloatArray]:
        """Those that all the causes have, with the cause on a last axis."""
        names = [name for name in self.models[0].parameters if all(name in model.parameters for model in self.models)]
        return {name: np.stack([model.parameters[name] for model in self.models], axis=-1) for name in names}

    @property
    def power(self) -> dict[Level, float]:
        return {cause: model.power for cause, model in zip(self.causes, self.models, strict=True)}

    @property
    def scales(self) -> dict[Level, int]:
        return {cause: model.scales for cause, model in zip(self.causes, self.models, strict=True)}

    @property
    def tail(self) -> str:
        return str(self.models[0].tail)

    def take(self, draws: IntArray) -> Self:
        return replace(self, models=tuple(model.take(draws) for model in self.models))

    def cohort(self, data: Observations) -> Cohort:
        return self.of_cause(0).cohort(data)

    def as_prior(self, data: Observations) -> dict[Level, Prior]:
        return {cause: model.as_prior(data) for cause, model in zip(self.causes, self.models, strict=True)}

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return Summed(self.cause_lifetimes(subjects), max(model.span for model in self.models))

    def cause_lifetimes(self, subjects: Subjects) -> list[Lifetimes]:
        return self._compete(subjects)

    @cached_property
    def _compete(self) -> Callable[[Subjects], list[Lifetimes]]:
        models = self.models
        return cached(lambda subjects: models[0].compete(models, subjects))

    def of_cause(self, index: int) -> Model:
        return self.models[index]

    def assumptions(self, result: Result) -> list[str]:
        return self.of_cause(0).assumptions(result)

    def mixture(self, subjects: Subjects) -> Single:
        raise DataError(
            f"Each cause has a mixture of its own. Say which of {listing(self.causes)}, with {code('cause=')}."
        )

    def log_likelihood(self, result: Result, rows: IntArray) -> FloatArray:
        return np.sum([each.model.log_likelihood(each, rows) for each in result.by_cause], axis=0)

    def effects(self, result: Result, level: float = 0.95) -> list[Row]:
        """A ratio of median times means nothing for one cause among others."""
        return []

    def hazard_effects(self, result: Result) -> list[Effect]:
        return [effect for each in result.by_cause for effect in each.hazard_effects]

    def faster(self) -> str:
        return self.of_cause(0).faster()

    def doubts(self, result: Result) -> list[str]:
        return [
            f"For cause {literal(each.cause)}: {text}" for each in result.by_cause for text in each.model.doubts(each)
        ]

    def watched(self, data: Observations) -> tuple[Level, ...]:
        return self.of_cause(0).watched(data)

    def named_parameters(
        self, data: Observations, groups: list[str]
    ) -> tuple[dict[str, FloatArray], dict[str, list[str]], dict[str, Any]]:
        named, (dims, *_), (coords, *_) = zip(
            *(model.named_parameters(data, groups) for model in self.models), strict=True
        )
        values = {name: np.stack([own[name] for own in named], axis=-1) for name in self.parameters}
        labels = coords | {"cause": [str(cause) for cause in self.causes]}
        return values, {name: [*dims.get(name, []), "cause"] for name in values}, labels

    def pack(self) -> Contents:
        contents = Contents({"each": self.models[0].kind}, {})
        for k, model in enumerate(self.models):
            contents |= model.pack().under(f"causes/{k}")
        return contents


@dataclass(frozen=True)
class ByCause:
    """The `Kind` that fits the kind `each` to every cause."""

    each: "Kind"

    @property
    def compiles_in(self) -> str:
        return self.each.compiles_in

    def sample(
        self, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Model, Outcome, dict[str, Any]]:
        _refuse(data, options)
        seeds = np.random.SeedSequence(request.seed).generate_state(len(data.causes))
        fits = [
            self.each.sample(data.of_cause(k), options.of_cause(cause), replace(request, seed=int(seed)), workers)
            for k, (cause, seed) in enumerate(zip(data.causes, seeds, strict=True))
        ]
        models, outcomes, notes = zip(*fits, strict=True)
        diagnostics = tuple(
            item._replace(quantity=f"{item.quantity} (cause {cause})")
            for cause, outcome in zip(data.causes, outcomes, strict=True)
            for item in outcome.diagnostics
        )
        longest = max(outcomes, key=lambda outcome: outcome.sweeps)._replace(diagnostics=diagnostics)
        return Competing(data.causes, models), longest, {name: max(own[name] for own in notes) for name in notes[0]}

    def unpack(self, contents: Contents, data: Observations) -> Model:
        models = tuple(
            self.each.unpack(contents.part(f"causes/{k}"), data.of_cause(k)) for k in range(len(data.causes))
        )
        require(
            len({len(model) for model in models}) == 1, data.people is None, not any(model.cure for model in models)
        )
        model = Competing(data.causes, models)
        require(model.parameters)  # Stacking them checks that their shapes agree.
        return model


def _refuse(data: Observations, options: Options) -> None:
    reasons = {
        "cure": (options.cure, "A cause whose incidence levels off needs no cured share."),
        "a background": (
            data.people,
            "A life table is for deaths of unknown cause: make the others a cause of their own.",
        ),
        "external counts": (data.registry, "They do not say which cause each event had."),
    }
    for feature, (used, reason) in reasons.items():
        if used:
            raise DataError(f"Competing causes cannot be fitted with {feature}. {reason}")
    known = {spelling for cause in data.causes for spelling in (cause, str(cause))}
    for label in options.by_cause:
        if label not in known:
            raise DataError(
                f"The prior, power or scales name the cause {literal(label)}. They are {listing(data.causes, 20)}."
            )
