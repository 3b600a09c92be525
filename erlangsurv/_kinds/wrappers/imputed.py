"""Multiple imputation: the posterior is an equal mixture of those given each completed data set (Rubin, 1987).

So its draws are those of all the fits, and each draw answers with its own imputation's covariates.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from erlangsurv._contents import Contents, pack, require
from erlangsurv._errors import DataError
from erlangsurv._input.formulas.imputed import with_values_of
from erlangsurv._input.observations import Observations
from erlangsurv._model.draws import Draws
from erlangsurv._model.grids import batches
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.effects import Effect, Profile
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.many_rows import EachSubject, Enquiry, Tabulating, Take
from erlangsurv._posterior.protocols import Model, Settings, Subjects, Transition, Wording
from erlangsurv._posterior.states.course import Course, HasStates
from erlangsurv._types import BoolArray, FloatArray, IntArray

MOST_IMPUTATIONS = 1000


@dataclass(frozen=True, eq=False)
class Shares:
    """Which imputation each draw is from. Of `count` in all, a few draws may leave some out."""

    owner: IntArray
    count: int

    @cached_property
    def present(self) -> list[int]:
        return np.unique(self.owner).tolist()

    @cached_property
    def places(self) -> list[IntArray]:
        """Where the draws of each imputation that is present stand among all."""
        return [np.flatnonzero(self.owner == k) for k in self.present]

    def joined(self, parts: Sequence[FloatArray], axis: int = 0) -> FloatArray:
        return np.concatenate(parts, axis).take(self._order, axis)

    def split(self, draws: IntArray) -> list[IntArray]:
        """For each imputation that is present, the numbers among its own of those of these draws that are its."""
        return [np.searchsorted(own, draws[np.isin(draws, own)]) for own in self.places]

    @cached_property
    def _order(self) -> IntArray:
        return np.argsort(np.concatenate(self.places))


@dataclass(frozen=True, eq=False)
class Imputed:
    """A `Model` of one for each imputation that is present. `groups` (imputation, row) is for an imputed group."""

    models: tuple[Model, ...]
    shares: Shares
    groups: IntArray | None = None
    kind = "imputed"

    @staticmethod
    def of(models: Sequence[Model], groups: IntArray | None) -> "Imputed":
        owner = np.repeat(np.arange(len(models)), [len(model) for model in models])
        return Imputed(tuple(models), Shares(owner, len(models)), groups)

    def __len__(self) -> int:
        return self.shares.owner.size

    @cached_property
    def parameters(self) -> dict[str, FloatArray]:
        """Those that all have in one shape."""
        each = [model.parameters for model in self.models]
        shared = [name for name in each[0] if len({own[name].shape[1:] if name in own else None for own in each}) == 1]
        return {name: self.shares.joined([own[name] for own in each]) for name in shared}

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(map(self._transition, zip(*(model.transitions for model in self.models), strict=True)))

    def _transition(self, each: Sequence[Transition]) -> Transition:
        return each[0]._replace(
            model=replace(self, models=tuple(own.model for own in each)),
            lifetimes=partial(self._mixed, [own.lifetimes for own in each]),
            staying=partial(self._mixed, [own.staying for own in each]),
        )

    def take(self, draws: IntArray) -> Self:
        own = zip(self.models, self.shares.split(draws), strict=True)
        shares = Shares(self.shares.owner[draws], self.shares.count)
        return replace(self, models=tuple(model.take(mine) for model, mine in own if mine.size), shares=shares)

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        own = zip(self.models, self.own_rows(rows), self.shares.present, strict=True)
        return replace(self, models=tuple(model.with_tail(mine, tail, seed + k) for model, mine, k in own))

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return self._mixed([model.lifetimes for model in self.models], subjects)

    def _mixed(self, makers: Sequence[Callable[[Subjects], Lifetimes]], subjects: Subjects) -> Lifetimes:
        own = _own_subjects(subjects, self.shares)
        return _Joined([make(mine) for make, mine in zip(makers, own, strict=True)], self.shares)

    def course(self, subjects: Subjects, *arguments: Any, **options: Any) -> Course:
        """As `HasStates`. The imputations share their outcomes, and so their grid."""
        own = zip(self.models, _own_subjects(subjects, self.shares), strict=True)
        each = [model.course(mine, *arguments, **options) for model, mine in own if isinstance(model, HasStates)]
        flows = self.shares.joined([part.flows for part in each], -1) if each[0].flows.size else each[0].flows
        return Course(each[0].nodes, self.shares.joined([part.occupancy for part in each], -1), flows)

    def each_subject(self) -> EachSubject | None:
        tables = [own for model in self.models if isinstance(model, Tabulating) and (own := model.each_subject())]
        return _JoinedTables(tables, self.shares) if len(tables) == len(self.models) else None

    def mixture(self, subjects: Subjects) -> Single:
        own = zip(self.models, _own_subjects(subjects, self.shares), strict=True)
        each = [model.mixture(mine) for model, mine in own]
        if len({(single.scale, single.mixtures.fine is None) for single in each}) > 1:
            raise DataError("The imputations' mixtures are on different scales. Ask one of the fits that were pooled.")
        joined = Draws.concatenate([Draws({}, (single.mixtures,)) for single in each]).mixtures[0]
        return Single(joined.take(np.argsort(np.concatenate(self.shares.places))), each[0].scale)

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        own = zip(self.models, self.own_rows(data), strict=True)
        return self.shares.joined([model.log_likelihood(mine, rows) for model, mine in own])

    def effects(self, data: Observations) -> list[Effect]:
        """All make the same comparisons, at the first imputation's quartiles."""
        if data.covariates is None:
            return []
        parts = [with_values_of(data.covariates.parts[k], data.covariates) for k in self.shares.present]
        own = zip(self.models, parts, strict=True)
        each = [model.effects(replace(data, covariates=part)) for model, part in own]
        return [self._effect(same) for same in zip(*each, strict=True)]

    def _effect(self, each: Sequence[Effect]) -> Effect:
        def profile() -> Profile:
            own = [effect.profile() for effect in each]
            return own[0]._replace(log_ratio=self.shares.joined([part.log_ratio for part in own]))

        def between(first: Subjects, second: Subjects) -> tuple[FloatArray, FloatArray]:
            sides = zip(each, _own_subjects(first, self.shares), _own_subjects(second, self.shares), strict=True)
            means, swings = zip(*(effect.between(*pair) for effect, *pair in sides), strict=True)
            return self.shares.joined(means), self.shares.joined(swings)

        bends = each[0].bend.any()
        return replace(
            each[0],
            mean=self.shares.joined([effect.mean for effect in each]),
            swing=self.shares.joined([effect.swing for effect in each]),
            bend=self.shares.joined([effect.bend for effect in each]) if bends else each[0].bend,
            profile=profile,
            between=between,
        )

    def settings(self, data: Observations) -> Settings:
        return self.models[0].settings(data)

    def wording(self, data: Observations) -> Wording:
        rows = list(self.own_rows(data))
        first, count = self.models[0].wording(rows[0]), self.shares.count
        said = (
            f"The draws of fits to {count} imputations are pooled, so intervals carry the doubt about the missing "
            "values. Quartiles, counts by level and unadjusted curves are the first imputation's."
        )

        def doubts() -> list[str]:
            own = zip(self.models, rows, strict=True)
            return list(dict.fromkeys(text for model, mine in own for text in model.wording(mine).doubts()))

        description = f"{first.description}, pooled over {count} imputations"
        return replace(first, description=description, assumptions=(said, *first.assumptions), doubts=doubts)

    def pack(self) -> Contents:
        groups = {} if self.groups is None else {"groups": self.groups}
        contents = pack("data/imputed", groups, kind=self.kind, imputations=len(self.models))
        for k, model in enumerate(self.models):
            contents |= model.pack().under(f"imputations/{k}")
        return contents

    def own_rows(self, data: Observations) -> Iterator[Observations]:
        return (_own_rows(data, k, self.groups) for k in self.shares.present)


def for_each_imputation(model: Model, data: Observations, change: Callable[[Model, Observations], Model]) -> Model:
    """Any model changed, given its rows. A pooled one has each of its own changed."""
    if not isinstance(model, Imputed):
        return change(model, data)
    return replace(model, models=tuple(map(change, model.models, model.own_rows(data))))


def unpack_imputed(contents: Contents, data: Observations, unpack: Callable[[Contents, Observations], Model]) -> Model:
    count, groups = contents.notes["imputations"], contents.arrays.get("data/imputed/groups")
    require(type(count) is int, 2 <= count <= MOST_IMPUTATIONS)
    require(data.covariates is None or len(data.covariates.parts) == count)
    if groups is not None:
        require(data.covariates is None, groups.dtype.kind == "i", groups.shape == (count, len(data)))
        require(((groups >= 0) & (groups < data.n_groups)).all())
    parts = [contents.part(f"imputations/{k}") for k in range(count)]
    require(len({(part.notes["kind"], part.notes.get("each")) for part in parts}) == 1)
    require(parts[0].notes["kind"] != Imputed.kind)
    model = Imputed.of([unpack(part, _own_rows(data, k, groups)) for k, part in enumerate(parts)], groups)
    require(len({len(own) for own in model.models}) == 1, model.parameters)
    return model


def _own_rows(data: Observations, k: int, groups: IntArray | None) -> Observations:
    if data.covariates is not None:
        return replace(data, covariates=data.covariates.parts[k])
    if groups is None:
        return data
    # A registry's rows follow the data's, and were not imputed.
    return replace(data, group=np.append(groups[k], data.group[groups.shape[1] :]))


def _own_subjects(subjects: Subjects, shares: Shares) -> list[Subjects]:
    """The design has the columns of every imputation."""
    designs, found = np.split(subjects.design, shares.count, axis=1), []
    for k, places in zip(shares.present, shares.places, strict=True):
        own = subjects._replace(design=np.ascontiguousarray(designs[k]), members=None)
        if own.frailty is not None and len(own.frailty) == shares.owner.size:
            own = own._replace(frailty=own.frailty[places])
        found.append(own if subjects.members is None else _only(own, subjects.members[:, k]))
    return found


def _only(subjects: Subjects, kept: BoolArray) -> Subjects:
    return subjects._replace(
        group=subjects.group[kept],
        design=subjects.design[kept],
        share=subjects.share[kept] / subjects.share[kept].sum(),
        people=subjects.people and subjects.people.take(kept),
        rows=None if subjects.rows is None else subjects.rows[kept],
    )


@dataclass(frozen=True, eq=False)
class _Joined:
    """`Lifetimes` whose draws are those of the `parts`."""

    parts: Sequence[Lifetimes]
    shares: Shares

    def log_survival(self, times: FloatArray) -> FloatArray:
        return self.shares.joined([part.log_survival(own) for part, own in self._each(times)])

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self.shares.joined([part.log_hazard(own) for part, own in self._each(times)])

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        return self.shares.joined([part.log_residual_life(own) for part, own in self._each(times)])

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        return self.shares.joined([part.area(origin, ends) for part in self.parts])

    def sample(self, draws: IntArray, origin: float, rng: Generator) -> FloatArray:
        times = np.empty(draws.size)
        for k, part, own in zip(self.shares.present, self.parts, self.shares.split(draws), strict=True):
            if own.size:
                times[self.shares.owner[draws] == k] = part.sample(own, origin, rng)
        return times

    def _each(self, times: FloatArray) -> Iterator[tuple[Lifetimes, FloatArray]]:
        by_draw = times.ndim == 2 and len(times) == self.shares.owner.size
        own = [times[places] if by_draw else times for places in self.shares.places]
        return zip(self.parts, own, strict=True)


@dataclass(frozen=True, eq=False)
class _JoinedTables:
    """An `EachSubject` that gathers all the imputations' answers for some subjects at a time."""

    parts: Sequence[EachSubject]
    shares: Shares

    def answer(self, subjects: Subjects, enquiry: Enquiry, take: Take) -> None:
        (count, points), draws = enquiry.points.shape, self.shares.owner.size
        for some in batches(count, points * draws // 10 + 1):
            rows = np.arange(count)[some]
            people = subjects.people and subjects.people.take(rows)
            few = Subjects(subjects.group[rows], subjects.design[rows], subjects.share[rows], people=people)
            asked = enquiry._replace(origins=enquiry.origins[rows], points=enquiry.points[rows])
            values = [np.empty((rows.size, points, places.size)) for places in self.shares.places]
            for part, own, found in zip(self.parts, _own_subjects(few, self.shares), values, strict=True):
                part.answer(own, asked, found.__setitem__)
            take(rows, self.shares.joined(values, -1))
