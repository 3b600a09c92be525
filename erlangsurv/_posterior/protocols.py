"""All that tables, plots, checks and storage know of a model. `_kinds` has the implementations."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import pandas as pd

from erlangsurv._contents import Contents
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import People
from erlangsurv._model.prior import Prior
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.risk_sets import Watch
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

if TYPE_CHECKING:
    from erlangsurv._posterior.result import Result

Row = dict[str, Any]


class Subjects(NamedTuple):
    """Whom an answer is about: distinct subjects, each with a group, standardised covariates and a share of 1."""

    group: IntArray
    design: FloatArray  # (subject, column); no columns without covariates
    share: FloatArray
    values: tuple[tuple[str, float], ...] = ()  # the variables that were set for all of them; a factor's is its code
    people: People | None = None  # where each stands in a life table, if its hazard is to be added


class Terms(NamedTuple):
    """The columns of a Cox model of the same data, and what each was divided by."""

    design: FloatArray
    names: list[str]
    spread: FloatArray


class Cohort(Protocol):
    """How subjects are told apart, and so how users name them.

    A choice is what users give as `group` or `reference`: a label, or a dict of covariates' values.
    """

    data: Observations
    # Averages over subjects are costly. Pictures and checks use at most this many draws, and plots this many times.
    draws_shown: int
    times_shown: int
    # For the summary's footer, the report's survival figure, and the advice after a misfit.
    footnote: str
    caption: str

    @property
    def levels(self) -> tuple[Level, ...]:
        """The groups that tables are labelled by."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that `newdata` must have."""

    @property
    def description(self) -> str:
        """For the headline."""

    def choices(self) -> list[Any]:
        """A choice for each group; without groups, the one for everyone."""

    def choose(self, choice: Any) -> Subjects: ...

    def counterpart(self, subjects: Subjects, reference: int) -> tuple[int, Subjects]:
        """The index of the subjects' group, and the same subjects had they been in the `reference` group."""

    def read(self, newdata: Any) -> tuple[pd.DataFrame, Iterable[Subjects]]:
        """A row of labels and a subject for each row of `newdata`."""

    def external(self) -> list[Subjects]:
        """Whom each line of the registry describes."""

    def patterns(self, rows: IntArray) -> tuple[list[Subjects], IntArray]:
        """The distinct subjects among these rows of the data, and which one each row is."""

    @property
    def seen(self) -> Observations:
        """The data's rows, and then those of a registry."""

    def risk_sets(self, subjects: Subjects) -> list[Watch]:
        """When each set of rows that these subjects' curves rest on was at risk."""

    def divisions(self) -> Iterable[tuple[str, BoolArray]]:
        """Each level of each factor among the covariates, in words, with its rows."""

    def doubts(self) -> list[str]:
        """Cautions about covariates whose effects the data cannot settle."""

    def observed_groups(self) -> list[Observations]:
        """Each group's rows as the user gave them."""

    def overlaid(self) -> list[Observations]:
        """The samples whose nonparametric estimates are drawn beside the groups' curves by default."""

    def checked(self) -> list[tuple[Any, Observations]]:
        """The choices whose curves the predictive check compares, each with its rows."""

    def misfit_advice(self) -> str | None:
        """What else a gap in that check may mean, or None if a gap is no sign of a misfit."""

    def no_pair(self) -> str:
        """How to name two sides, for a fit with fewer than two groups."""

    def terms(self) -> Terms: ...

    def terms_of(self, choice: Any) -> FloatArray:
        """Rows of `terms().design` for a choice: one, or one for each subject."""


class Model(Protocol):
    """Draws from one kind of model's posterior. Those of several chains stand one chain after the other."""

    @property
    def kind(self) -> str:
        """Its name in a saved fit."""

    def __len__(self) -> int: ...

    @property
    def parameters(self) -> dict[str, FloatArray]: ...

    @property
    def power(self) -> float | dict[Level, float]:
        """With competing causes, this and the prior are dicts by cause."""

    @property
    def scales(self) -> Any: ...

    @property
    def tail(self) -> str:
        """What the hazard does past the data: "trend" or "mixture"."""

    @property
    def cure(self) -> bool: ...

    def take(self, draws: IntArray) -> Self: ...

    def cohort(self, data: Observations) -> Cohort: ...

    def as_prior(self, data: Observations) -> Prior | dict[Level, Prior]: ...

    def lifetimes(self, subjects: Subjects) -> Lifetimes: ...

    def cause_lifetimes(self, subjects: Subjects) -> list[Lifetimes]:
        """For each cause, its hazard among those who have had no event of any cause."""

    def of_cause(self, index: int) -> "Model":
        """That cause's own model, with the others as censoring."""

    def assumptions(self, result: "Result") -> list[str]:
        """Sentences on what the answers past the data rest on."""

    def mixture(self, subjects: Subjects) -> Single:
        """The Erlang mixture behind these subjects' lifetimes. Raises `DataError` if there is no single one."""

    def log_likelihood(self, result: "Result", rows: IntArray) -> FloatArray:
        """(draw, row), for one subject of each row."""

    def effects(self, result: "Result", level: float = 0.95) -> list[Row]:
        """The summary's rows on covariates."""

    def hazard_effects(self, result: "Result") -> list[Effect]:
        """The covariates' hazard ratios, if the model speaks in those."""

    def faster(self) -> str:
        """What else to try if the chains did not converge."""

    def doubts(self, result: "Result") -> list[str]:
        """The cautions that only this kind can find."""

    def watched(self, data: Observations) -> tuple[Level, ...]:
        """What the `group` of a diagnostic stands for."""

    def named_parameters(
        self, data: Observations, groups: list[str]
    ) -> tuple[dict[str, FloatArray], dict[str, list[str]], dict[str, Any]]:
        """For ArviZ: the draws, each one's dimensions, and the labels along those."""

    def pack(self) -> Contents: ...
