"""States and competing causes: one model of any kind for each move, fitted with the other moves as censoring.

Competing causes are the case with one starting state. The likelihood is a product over the moves, and their priors
are independent, so their draws can simply be paired.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import scheme_of, source_rows, transition_rows
from erlangsurv._input.states.scheme import Scheme, move_label
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.kind import Kind
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.states.lifetimes import out_of_one_state, until_final
from erlangsurv._kinds.states.process import Process
from erlangsurv._kinds.wrappers import projected
from erlangsurv._kinds.wrappers.projected import Projected
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.cohorts.choice import cohort_of
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.many_rows import EachSubject
from erlangsurv._posterior.protocols import Cohort, Model, Settings, Subjects, Transition, Wording
from erlangsurv._posterior.states.course import Course, grid
from erlangsurv._posterior.states.empirical import starting_counts
from erlangsurv._posterior.sums import Summed
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, IntArray, Level


class Beginning(NamedTuple):
    """The `shares` (draw, group, living state) of the subjects at the `origin`. The data end at `span`."""

    shares: FloatArray
    origin: float
    span: float


class Projection(NamedTuple):
    """What `project` was asked for, with each move as it is then carried on."""

    cohort: Cohort
    moves: tuple[Projected, ...]


@dataclass(frozen=True, eq=False)
class Competing:
    """A `Model` with a transition for each of the scheme's moves. The `models` are of one kind.

    Without a `beginning`, the moves are competing causes. A life table leads to the state `death`.
    """

    scheme: Scheme
    models: tuple[OneCause, ...]
    death: int | None = None
    beginning: Beginning | None = None
    projection: Projection | None = None
    kind = "competing"

    def __len__(self) -> int:
        return len(self.models[0])

    @property
    def labels(self) -> tuple[Level, ...]:
        return self.scheme.states[1:] if self.beginning is None else self.scheme.labels

    @property
    def noun(self) -> str:
        return "cause" if self.beginning is None else "transition"

    @cached_property
    def parameters(self) -> dict[str, FloatArray]:
        """Those that all the moves have alike, with the move on a last axis."""
        each = [model.parameters for model in self.models]
        names = [name for name, x in each[0].items() if all(name in own and own[name].shape == x.shape for own in each)]
        return {name: np.stack([own[name] for own in each], axis=-1) for name in names}

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(
            Transition(
                label,
                model,
                partial(transition_rows, move=k),
                partial(self._among_all, k),
                partial(self._staying, self.scheme.moves[k][0]),
            )
            for k, (label, model) in enumerate(zip(self.labels, self._carried_on, strict=True))
        )

    @cached_property
    def _carried_on(self) -> tuple[Model, ...]:
        if self.projection is None:
            return self.models
        return tuple(replace(move, inner=own) for move, own in zip(self.projection.moves, self.models, strict=True))

    def take(self, draws: IntArray) -> Self:
        beginning = self.beginning and self.beginning._replace(shares=self.beginning.shares[draws])
        return replace(self, models=tuple(model.take(draws) for model in self.models), beginning=beginning)

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        seeds = np.random.SeedSequence(seed).generate_state(len(self.models)).tolist()
        seen = [rows if rows.scheme is None else transition_rows(rows, k) for k in range(len(seeds))]
        models = (
            model.with_tail(own, tail, seeds[k]) for k, (model, own) in enumerate(zip(self.models, seen, strict=True))
        )
        return replace(self, models=tuple(models))

    def with_projection(self, data: Observations, reference: int, wane: tuple[float, float] | None) -> Self:
        moves = (Projected(model, transition_rows(data, k), reference, wane) for k, model in enumerate(self.models))
        return replace(self, projection=Projection(cohort_of(data), tuple(moves)))

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        """The time until a final state."""
        return self._staying(0, subjects) if self.beginning is None else self._until_final(subjects)

    def course(
        self, subjects: Subjects, origin: float, horizon: float, start: int | None = None, flows: bool = False
    ) -> Course:
        return self._courses(grid(self._process.span, origin, horizon).tobytes(), start, flows)(subjects)

    def own_courses(
        self, subjects: Subjects, origin: float, horizon: float, start: int | None
    ) -> Iterator[Course] | None:
        if self.projection is not None or not subjects.design.size:
            return None
        return self._process.own_courses(subjects, grid(self._process.span, origin, horizon), start)

    @cached_property
    def _process(self) -> Process:
        shares, origin, span = self.beginning or (None, 0.0, max(model.span for model in self.models))
        return Process(
            self.scheme, self._carried_on, shares, origin, span, self.death, self.projection and self.projection.cohort
        )

    @cached_property
    def _courses(self) -> Callable[[bytes, int | None, bool], Callable[[Subjects], Course]]:
        process = self._process

        @lru_cache(maxsize=1)
        def on_grid(nodes: bytes, start: int | None, flows: bool) -> Callable[[Subjects], Course]:
            return cached(lambda subjects: process.course(subjects, np.frombuffer(nodes), start, flows))

        return on_grid

    @cached_property
    def _until_final(self) -> Callable[[Subjects], Lifetimes]:
        return cached(partial(until_final, self._process))

    def _staying(self, state: int, subjects: Subjects) -> Lifetimes:
        """A recurrent event is no way out. If all are such, this has the sum of their rates."""
        moves, parts = self.scheme.exits(state), self._exits[state](subjects)
        repeating = [j for j, k in enumerate(moves) if self.models[k].repeats]
        ending = [part for j, part in enumerate(parts) if j not in repeating]
        return Summed(ending or parts, max(self.models[k].span for k in moves))

    def _among_all(self, move: int, subjects: Subjects) -> Lifetimes:
        state = self.scheme.moves[move][0]
        return self._exits[state](subjects)[self.scheme.exits(state).index(move)]

    @cached_property
    def _exits(self) -> dict[int, Callable[[Subjects], list[Lifetimes]]]:
        found = {}
        for state in {source for source, _ in self.scheme.moves}:
            moves = self.scheme.exits(state)
            fitted, models = [self.models[k] for k in moves], [self._carried_on[k] for k in moves]
            death = next((j for j, k in enumerate(moves) if self.scheme.moves[k][1] == self.death), None)
            found[state] = cached(partial(out_of_one_state, fitted, models, death))
        return found

    def each_subject(self) -> EachSubject | None:
        plain = self.beginning is None and self.death is None and self.projection is None
        return self.models[0].tabulated(self.models) if plain else None

    def mixture(self, subjects: Subjects) -> Single:
        argument = code("cause=") if self.beginning is None else code("transition=")
        raise DataError(
            f"Each {self.noun} has a mixture of its own. Say which of {listing(self.labels)}, with {argument}."
        )

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        total = np.zeros((len(self), rows.size))
        for k, (source, _) in enumerate(self.scheme.moves):
            inside = slice(None) if data.state is None else data.state[rows] == source
            if (own := np.searchsorted(source_rows(data, k), rows[inside])).size:
                total[:, inside] += self.models[k].log_likelihood(transition_rows(data, k), own)
        return total

    def effects(self, data: Observations) -> list[Effect]:
        return [
            replace(effect, cause=each.label, noun=self.noun)
            for each in self.transitions
            for effect in each.model.effects(each.rows(data))
        ]

    def _doubts(self, data: Observations) -> list[str]:
        return [
            f"For {self.noun} {literal(each.label)}: {text}"
            for each in self.transitions
            for text in each.model.wording(each.rows(data)).doubts()
        ]

    def settings(self, data: Observations) -> Settings:
        each = dict(zip(self.labels, (model.settings(data) for model in self.models), strict=True))
        by_cause: dict[str, Any] = {
            name: {cause: getattr(own, name) for cause, own in each.items()} for name in ("prior", "power", "scales")
        }
        return each[self.labels[0]]._replace(**by_cause)

    def wording(self, data: Observations) -> Wording:
        own = self._carried_on[0].wording(replace(data, people=None))
        states = f"; states {', '.join(map(str, self.scheme.states))}" * (self.beginning is not None)
        return replace(
            own,
            description=own.description + states,
            assumptions=(*own.assumptions, *self._assumptions()),
            doubts=lambda: self._doubts(data),
            dimensions={name: [*own.dimensions.get(name, []), self.noun] for name in self.parameters},
            coordinates={**own.coordinates, self.noun: [str(label) for label in self.labels]},
        )

    def _assumptions(self) -> list[str]:
        said, reset = [], self.scheme.clock == "reset"
        if self.projection is not None:
            said.append(f"Each {self.noun} is projected by itself{', on its own clock' * reset}.")
        if self.death is not None:
            said.append(
                f"What is fitted and carried on for {literal(self.scheme.states[self.death])} is the excess hazard."
            )
        if self.beginning is not None:
            since = "the state was entered (clock reset)" if reset else "the start (clock forward)"
            said.append(f"Each transition's hazard depends on the time since {since}, and not on the earlier history.")
        return said

    def pack(self) -> Contents:
        contents = Contents({"kind": self.kind, "each": self.models[0].kind}, {})
        for k, model in enumerate(self.models):
            contents |= model.pack().under(f"causes/{k}")
        if self.beginning is not None:
            contents |= pack("states", {"starts": self.beginning.shares, "times": self.beginning[1:]})
        if self.projection is not None:
            contents |= Contents({"projection": self.projection.moves[0].pack().notes["projection"]}, {})
        return contents


def project(model: Model, data: Observations, reference: Any, wane: Any) -> Model:
    """Any model, with each of its transitions carried on by itself."""
    if not isinstance(model, Competing):
        return projected.project(model, data, reference, wane)
    checked = projected.project(model.models[0], data, reference, wane)
    return model.with_projection(data, checked.reference, checked.wane)


@dataclass(frozen=True)
class ByCause:
    """The `Kind` that fits the kind `each` to every cause, or to every move between states."""

    each: Kind[OneCause]

    @property
    def compiles_in(self) -> str:
        return self.each.compiles_in

    def sample(
        self, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Model, Outcome, dict[str, Any]]:
        options = replace(options, by_cause={move_label(key): own for key, own in options.by_cause.items()})
        _refuse(data, options)
        scheme, seeds, fits = scheme_of(data), np.random.SeedSequence(request.seed).generate_state(len(data.causes)), []
        for k, (label, (source, _)) in enumerate(zip(data.causes, scheme.moves, strict=True)):
            own = options.of_cause(label)
            own = replace(own, reading=own.reading.of_durations()) if scheme.restarts(source) else own
            fits.append(self.each.sample(transition_rows(data, k), own, replace(request, seed=int(seeds[k])), workers))
        models, outcomes, notes = zip(*fits, strict=True)
        model = Competing(scheme, models, data.death, data.scheme and _beginning(data, len(models[0]), request.seed))
        diagnostics = tuple(
            item._replace(quantity=f"{item.quantity} ({model.noun} {label})")
            for label, outcome in zip(data.causes, outcomes, strict=True)
            for item in outcome.diagnostics
        )
        longest = max(outcomes, key=lambda outcome: outcome.sweeps)._replace(diagnostics=diagnostics)
        return model, longest, {name: max(own[name] for own in notes) for name in notes[0]}

    def unpack(self, contents: Contents, data: Observations) -> Model:
        models = tuple(
            self.each.unpack(contents.part(f"causes/{k}"), transition_rows(data, k)) for k in range(len(data.causes))
        )
        require(len({len(model) for model in models}) == 1, not any(model.settings(data).cure for model in models))
        beginning = data.scheme and _unpack_beginning(contents, (len(models[0]), data.n_groups, data.scheme.living))
        model = Competing(scheme_of(data), models, data.death, beginning)
        require(model.parameters)
        if "projection" not in contents.notes:
            return model
        checked = projected.unpack_projected(models[0], contents, data)
        return model.with_projection(data, checked.reference, checked.wane)


def _beginning(data: Observations, draws: int, seed: int) -> Beginning:
    """The shares of the states that subjects started in are Dirichlet, with the counts as its parameters."""
    counts = starting_counts(data)
    shares = np.random.default_rng([seed, 2]).gamma(counts, size=(draws, *counts.shape)) + 1e-300 * (counts > 0)
    return Beginning(shares / shares.sum(axis=2, keepdims=True), data.origin, data.follow_up)


def _unpack_beginning(contents: Contents, shape: tuple[int, ...]) -> Beginning:
    shares, times = contents.unpack("states", ("starts", "times"))
    require(shares.shape == shape, times.shape == (2,), shares.dtype.kind == times.dtype.kind == "f")
    require(((shares >= 0) & (shares <= 1)).all(), 0 <= times[0] < times[1] < 1e101)
    require(np.allclose(shares.sum(axis=2), 1))
    return Beginning(shares, float(times[0]), float(times[1]))


def _refuse(data: Observations, options: Options) -> None:
    what, noun = ("Competing causes", "cause") if data.scheme is None else ("States", "transition")
    reasons = {
        "cure": (options.cure, f"A {noun} whose incidence levels off needs no cured share."),
        "external counts": (data.registry, f"They do not say which {noun} each event had."),
    }
    for feature, (used, reason) in reasons.items():
        if used:
            raise DataError(f"{what} cannot be fitted with {feature}. {reason}")
    known = {spelling for cause in data.causes for spelling in (cause, str(cause))}
    for label in options.by_cause:
        if label not in known:
            raise DataError(
                f"The prior, power or scales name the {noun} {literal(label)}. They are {listing(data.causes, 20)}."
            )
