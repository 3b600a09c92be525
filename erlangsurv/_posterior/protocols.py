"""All that tables, plots, checks and storage know of a model. `_kinds` has the implementations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from erlangsurv._contents import Contents
from erlangsurv._input.formulas.encoder import Variables
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import People
from erlangsurv._model.effect_prior import EffectPrior
from erlangsurv._model.prior import Prior
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.cohorts.roster import Roster
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.risk_sets import TimeAtRisk
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

Row = dict[str, Any]


class Subjects(NamedTuple):
    """Whom an answer is about: distinct subjects, each with a group, standardised covariates and a share of 1.

    The shares are those among the event-free at `start`. So from then on their survival is the mean of
    S_i(t) / S_i(start), and at a later time it weighs each subject by the chance of having got there.
    """

    group: IntArray
    design: FloatArray  # (subject, column); no columns without covariates
    share: FloatArray
    values: tuple[tuple[str, float], ...] = ()  # the variables that were set for all of them; a factor's is its code
    people: People | None = None  # where each stands in a life table, if its hazard is to be added
    start: float = 0.0
    rows: IntArray | None = None  # for an average, each subject's row of the `variables`
    as_one: bool = False  # whether a tail or a projection carries on their averaged curve, and not each one's own
    cluster: int | None = None  # the fitted cluster whose frailty they share. Without one, theirs is a new cluster.
    frailty: FloatArray | None = None  # (draw, cause): that cluster's, which a model needs in place of its number
    variables: Variables | None = None  # if they are not the fitted ones
    members: BoolArray | None = None  # (subject, imputation): in which each is one of them, if not in all
    later: tuple[tuple[float, Any], ...] = ()  # for a path, each time of change, and the `Subjects` that hold after it

    @property
    def key(self) -> bytes:
        """Equal for subjects who start out alike."""
        arrays = [*self[:3], *([self.people.places] if self.people else [])]
        return b"".join([*(array.tobytes() for array in arrays), str(self.cluster).encode()])

    @property
    def plain(self) -> bool:
        """Whether this is one subject, known only by a group, covariates and a place in a life table."""
        return self.share.size == 1 and self.cluster is None and not self.later

    def one(self, index: int) -> "Subjects":
        people = self.people and self.people.take([index])
        return Subjects(self.group[[index]], self.design[[index]], np.ones(1), self.values, people)

    def for_cause(self, index: int) -> "Subjects":
        return self if self.frailty is None else self._replace(frailty=self.frailty[:, [index]])

    def averaged_first(self) -> "Subjects":
        """A cheap likeness of their curve, which has its fine detail."""
        return self._replace(start=0.0, as_one=True)


class Terms(NamedTuple):
    """The columns of a Cox model of the same data, and what each was divided by."""

    design: FloatArray
    names: list[str]
    spread: FloatArray


class Cohort(Protocol):
    """How subjects are told apart, and so how users name them. It follows from the data, whatever the model.

    A choice is what users give as `group` or `reference`: a label, or a dict of covariates' values.
    """

    @property
    def levels(self) -> tuple[Level, ...]:
        """The groups that tables are labelled by."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that `newdata` must have. Without covariates there are none."""

    @property
    def seen(self) -> Observations:
        """The data's rows, and then those of a registry."""

    @property
    def roster(self) -> Roster:
        """The data's own subjects."""

    def choices(self) -> list[Any]:
        """A choice for each group; without groups, the one for everyone."""

    def choose(self, choice: Any, roster: Roster | None = None) -> Subjects:
        """The data's subjects, or else those of the `roster`, had they made this choice."""

    def counterpart(self, subjects: Subjects, reference: int) -> tuple[int, Subjects]:
        """The index of the subjects' group, and the same subjects, in order, had they been in the `reference` group."""

    def read(self, newdata: Any, own_times: bool = False) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        """A row of labels and a subject for each row of `newdata`. Rows with `own_times` need no covariates."""

    def external(self) -> list[Subjects]:
        """Whom each line of the registry describes."""

    def risk_sets(self, subjects: Subjects) -> list[TimeAtRisk]:
        """When each set of rows that these subjects' curves rest on was at risk."""

    def observed_groups(self) -> list[Observations]:
        """Each group's rows as the user gave them."""

    def terms(self, choice: Any = None) -> Terms:
        """With a row for each of the data's or, given a choice, for each subject that it stands for."""


class Settings(NamedTuple):
    """What a model was fitted with, after "auto" was resolved. With competing causes, the first three are by cause."""

    prior: Prior | dict[Level, Prior]
    power: float | dict[Level, float]
    scales: int | dict[Level, int]
    tail: str | Tail = "mixture"  # what the hazard does past the data
    cure: bool = False
    tail_fans_out: bool = False  # whether, past the data, a hazard's estimate is to be that of the mean curve
    baseline: str = "mixture"  # or "smooth"
    effect_priors: tuple[EffectPrior, ...] = ()

    @property
    def name(self) -> str:
        """For headlines and legends."""
        return "Smooth hazard" if self.baseline == "smooth" else "Erlang mixture"


@dataclass(frozen=True, kw_only=True)
class Wording:
    """All of a model's words: its sentences, and its labels for the unknowns."""

    description: str  # for the headline
    assumptions: tuple[str, ...]  # what the answers past the data rest on
    footnote: str  # for the summary
    caption: str  # for the report's survival figure
    misfit: str  # what else a gap in the predictive check may mean
    faster: str = ""  # what else to try if the chains did not converge
    doubts: Callable[[], list[str]]  # finds the cautions that only this kind can, which takes some work
    monitored: tuple[Level, ...]  # what the `group` of a diagnostic stands for
    dimensions: Mapping[str, list[str]]  # each parameter's axes after the draws, for ArviZ
    coordinates: Mapping[str, list[str]]  # the labels along those


class Transition(NamedTuple):
    """One of several ways in which a subject's time can end: a competing cause, or a move out of a state."""

    label: Level
    model: "Model"  # of this transition alone, with the others as censoring
    rows: Callable[[Observations], Observations]  # from all the data to those that `model` is for
    lifetimes: Callable[[Subjects], Lifetimes]  # with its hazard among those who are still in its state
    staying: Callable[[Subjects], Lifetimes]  # the time until any transition out of that state


class Model(Protocol):
    """Draws from one kind of model's posterior. Those of several chains stand one chain after the other.

    `data` are the rows that it was fitted to, as the likelihood read them.
    """

    def __len__(self) -> int: ...

    @property
    def parameters(self) -> dict[str, FloatArray]: ...

    @property
    def transitions(self) -> tuple[Transition, ...]:
        """Empty if there is one kind of event."""

    def take(self, draws: IntArray) -> Self: ...

    def with_tail(self, rows: Observations, tail: str | Tail, seed: int) -> Self:
        """The same draws, with this assumption past the end of the `rows`, which include a registry's."""

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        """The time until any event or, with states, until a final one."""

    def mixture(self, subjects: Subjects) -> Single:
        """The Erlang mixture behind these subjects' lifetimes. Raises `DataError` if there is no single one."""

    def log_likelihood(self, data: Observations, rows: IntArray) -> FloatArray:
        """(draw, row), for one subject of each row, and at a frailty of 1."""

    def effects(self, data: Observations) -> list[Effect]:
        """The covariates' hazard ratios, if the model speaks in those."""

    def settings(self, data: Observations) -> Settings: ...

    def wording(self, data: Observations) -> Wording: ...

    def pack(self) -> Contents:
        """Its notes name its "kind"."""
