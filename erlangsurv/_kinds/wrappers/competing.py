"""Competing causes: one model of any kind for each cause, fitted with the other causes as censoring.

The likelihood is a product over the causes, and their priors are independent, so their draws can simply be paired.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.kind import Kind
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.many_rows import EachSubject
from erlangsurv._posterior.protocols import Model, Settings, Subjects, Transition, Wording
from erlangsurv._posterior.sums import Summed
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, IntArray, Level


@dataclass(frozen=True, eq=False)
class Competing:
    """A `Model` with one transition for each cause, all out of one state. The `models` are of one kind."""

    causes: tuple[Level, ...]
    models: tuple[OneCause, ...]
    kind = "competing"

    def __len__(self) -> int:
        return len(self.models[0])

    @cached_property
    def parameters(self) -> dict[str, FloatArray]:
        """Those that all the causes have, with the cause on a last axis."""
        names = [name for name in self.models[0].parameters if all(name in model.parameters for model in self.models)]
        return {name: np.stack([model.parameters[name] for model in self.models], axis=-1) for name in names}

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(
            Transition(cause, model, partial(Observations.of_cause, index=k), partial(self._among_all, k))
            for k, (cause, model) in enumerate(zip(self.causes, self.models, strict=True))
        )

    def take(self, draws: IntArray) -> Self:
        return replace(self, models=tuple(model.take(draws) for model in self.models))

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        seeds = np.random.SeedSequence(seed).generate_state(len(self.models)).tolist()
        models = (model.with_tail(rows, tail, own) for model, own in zip(self.models, seeds, strict=True))
        return replace(self, models=tuple(models))

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return Summed(self._compete(subjects), max(model.span for model in self.models))

    def _among_all(self, index: int, subjects: Subjects) -> Lifetimes:
        return self._compete(subjects)[index]

    @cached_property
    def _compete(self) -> Callable[[Subjects], list[Lifetimes]]:
        models = self.models
        return cached(lambda subjects: models[0].compete(models, subjects))

    def each_subject(self) -> EachSubject | None:
        return self.models[0].tabulated(self.models)

    def mixture(self, subjects: Subjects) -> Single:
        raise DataError(
            f"Each cause has a mixture of its own. Say which of {listing(self.causes)}, with {code('cause=')}."
        )

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        return np.sum([each.model.log_likelihood(each.rows(data), rows) for each in self.transitions], axis=0)

    def effects(self, data: Observations) -> list[Effect]:
        return [
            replace(effect, cause=each.label)
            for each in self.transitions
            for effect in each.model.effects(each.rows(data))
        ]

    def _doubts(self, data: Observations) -> list[str]:
        return [
            f"For cause {literal(each.label)}: {text}"
            for each in self.transitions
            for text in each.model.wording(each.rows(data)).doubts()
        ]

    def settings(self, data: Observations) -> Settings:
        each = dict(zip(self.causes, (model.settings(data) for model in self.models), strict=True))
        by_cause: dict[str, Any] = {
            name: {cause: getattr(own, name) for cause, own in each.items()} for name in ("prior", "power", "scales")
        }
        return each[self.causes[0]]._replace(**by_cause)

    def wording(self, data: Observations) -> Wording:
        own = self.models[0].wording(data)
        return replace(
            own,
            doubts=lambda: self._doubts(data),
            dimensions={name: [*own.dimensions.get(name, []), "cause"] for name in self.parameters},
            coordinates={**own.coordinates, "cause": [str(cause) for cause in self.causes]},
        )

    def pack(self) -> Contents:
        contents = Contents({"kind": self.kind, "each": self.models[0].kind}, {})
        for k, model in enumerate(self.models):
            contents |= model.pack().under(f"causes/{k}")
        return contents


@dataclass(frozen=True)
class ByCause:
    """The `Kind` that fits the kind `each` to every cause."""

    each: Kind[OneCause]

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
        require(len({len(model) for model in models}) == 1, data.people is None)
        require(not any(model.settings(data).cure for model in models))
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
