"""Each row's own answer, for many rows of `newdata` at once, where the model can tabulate them together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from erlangsurv._posterior.intervals import joined, summarise_quantity
from erlangsurv._posterior.mean_curve import HAZARDS
from erlangsurv._posterior.populations import population_of
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.questions import OUTLIVING, Question, next_gap, require_finite_mean, unseen
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import TimeAtRisk
from erlangsurv._posterior.states.course import FollowsMany
from erlangsurv._posterior.states.questions import StateQuestion
from erlangsurv._types import BoolArray, FloatArray, IntArray

# From this many rows, tables are the quicker. They agree with a single row's answer to three or four digits.
MANY_ROWS = 20
# Without intervals, so many rows times draws are used at most, but no fewer draws than leave a twentieth of an sd.
_MOST_CELLS, _FEWEST_DRAWS = 20_000_000, 500
# Whether a residual life is extrapolated is settled in a few draws, where they put it so many errors from the limit.
# On 42,000 answers from seven data sets, that changed no flag.
_FIRST_LOOK, _SURE = 64, 8.0
_TABULATED = ("survival", "cumulative_hazard", "rmst", "incidence", "mean_residual_life", "quantile")

Take = Callable[[IntArray, FloatArray], None]


class Enquiry(NamedTuple):
    """A quantity for subjects who are each known to be event-free at an origin of their own.

    "cumulative_hazard", "incidence" and "rmst" count from the origin. The `points` are times, or the probabilities of
    "quantile". `cause` is the position of the cause whose cumulative hazard or incidence it is.
    """

    quantity: str
    origins: FloatArray  # (subject,)
    points: FloatArray  # (subject, point)
    cause: int | None = None
    discount: float = 0.0


class EachSubject(Protocol):
    def answer(self, subjects: Subjects, enquiry: Enquiry, take: Take) -> None:
        """Hand `take` some subjects' indices and their values (subject, point, draw) at a time, from any thread."""


@runtime_checkable
class Tabulating(Protocol):
    """What a `Model` may also be."""

    def each_subject(self) -> EachSubject | None: ...


def for_estimates(result: Result, rows: int) -> Result:
    return result.thinned(max(_MOST_CELLS // rows, _FEWEST_DRAWS))


def row_columns(
    result: Result,
    question: Question,
    everyone: Sequence[Subjects],
    level: float | None,
    band: str,
    origins: FloatArray | None = None,
) -> dict[str, np.ndarray]:
    """`Question.columns` for each of the rows in turn. With `origins`, each is conditional on a time of its own."""
    origins = np.full(len(everyone), question.origin) if origins is None else origins
    if (courses := _own_courses(result, question, everyone, origins)) is not None:
        return joined(
            [
                question.summarised(result, population_of(result, who), draws, level, band)
                for who, draws in zip(everyone, courses, strict=True)
            ]
        )
    together, shape = _tabulated_rows(result, question, everyone, band), (len(everyone), question.points.size)
    alone = np.setdiff1d(np.arange(len(everyone)), together)
    parts = [
        replace(question, origin=float(origins[i])).columns(result, population_of(result, everyone[i]), level, band)
        for i in alone
    ]
    if not together.size:
        return joined(parts)
    columns = {name: np.tile(points, (shape[0], 1)) for name, points in question.axis.items()}
    columns |= {name: np.empty(shape) for name in ("estimate", "sd", "lower", "upper")}

    def take(rows: IntArray, values: FloatArray) -> None:
        draws = values.reshape(-1, values.shape[2]).T
        for name, figures in summarise_quantity(question.quantity, draws, level, band).items():
            columns[name][together[rows]] = figures.reshape(rows.size, -1)

    chosen, flags = [everyone[i] for i in together], np.empty(shape, dtype=bool)
    tabulate(result, question, stacked_subjects(chosen), origins[together], take)
    flags[together] = _extrapolated(result, question, chosen, origins[together], columns["estimate"][together])
    whole: dict[str, np.ndarray] = columns | {"extrapolated": flags}
    for i, part in zip(alone, parts, strict=True):
        for name, values in part.items():
            whole[name][i] = values
    return {name: values.ravel() for name, values in whole.items()}


def row_draws(
    result: Result, question: Question, everyone: Sequence[Subjects], origins: FloatArray | None = None
) -> FloatArray:
    """(draw, row, point)."""
    origins = np.full(len(everyone), question.origin) if origins is None else origins
    if (courses := _own_courses(result, question, everyone, origins)) is not None:
        return np.stack(list(courses), axis=1)
    together = _tabulated_rows(result, question, everyone, "pointwise")
    found = np.empty((len(result.model), len(everyone), question.points.size))
    for i in np.setdiff1d(np.arange(len(everyone)), together):
        found[:, i] = replace(question, origin=float(origins[i])).draws(population_of(result, everyone[i]))

    def take(rows: IntArray, values: FloatArray) -> None:
        found[:, together[rows]] = values.transpose(2, 0, 1)

    if together.size:
        tabulate(result, question, stacked_subjects([everyone[i] for i in together]), origins[together], take)
    return found


def _own_courses(
    result: Result, question: Question, everyone: Sequence[Subjects], origins: FloatArray
) -> Iterator[FloatArray] | None:
    """Each row's draws in turn, for a question about states, if the rows can be followed together."""
    if not (isinstance(question, StateQuestion) and isinstance(result.model, FollowsMany)):
        return None
    if len(question.blocks()) > 1 or (origins != question.origin).any() or not all(who.plain for who in everyone):
        return None
    subjects = stacked_subjects(everyone)
    subjects = subjects._replace(people=None) if result.excess else subjects
    courses = result.model.own_courses(subjects, question.origin, question.horizon, question.start)
    return None if courses is None else map(question.of_course, courses)


def tables_of(result: Result) -> EachSubject | None:
    model = result.all_causes.model
    return model.each_subject() if isinstance(model, Tabulating) else None


def stacked_subjects(everyone: Sequence[Subjects]) -> Subjects:
    people = everyone[0].people
    if people is not None:
        people = replace(people, places=np.vstack([who.people.places for who in everyone if who.people]))
    group, design = np.concatenate([who.group for who in everyone]), np.vstack([who.design for who in everyone])
    return Subjects(group, design, np.ones(len(everyone)), people=people)


def tabulate(result: Result, question: Question, subjects: Subjects, origins: FloatArray, take: Take) -> None:
    """Hand `take` the question's values, as `EachSubject.answer` does. The result must have `tables_of`."""
    tables, name, rate = tables_of(result), question.quantity, question.discount
    assert tables is not None
    points = np.broadcast_to(question.points, (origins.size, question.points.size))
    cause = None if result.cause is None else result.all_causes.cause_labels.index(result.cause)

    def finish(rows: IntArray, values: FloatArray) -> None:
        origin, times = origins[rows, None, None], points[rows, :, None]
        if name == "survival":
            np.exp(np.negative(values, out=values), out=values)
        elif name == "mean_residual_life":
            values += np.maximum(origin - times, 0.0)
        elif name == "rmst":
            require_finite_mean(values)
            before = np.minimum(times, origin) * (not question.given)
            values = values * np.exp(-rate * origin) + (-np.expm1(-rate * before) / rate if rate else before)
        take(rows, values)

    enquiry = Enquiry("cumulative_hazard" if name == "survival" else name, origins, points, cause, rate)
    if _is_whole_mean(question):
        enquiry = enquiry._replace(quantity="mean_residual_life", points=np.zeros(points.shape))
    tables.answer(subjects._replace(people=None) if result.excess else subjects, enquiry, finish)


def _is_whole_mean(question: Question) -> bool:
    return question.quantity == "rmst" and bool(np.isinf(question.points).all())


def _tabulated_rows(result: Result, question: Question, everyone: Sequence[Subjects], band: str) -> IntArray:
    """Those that are one plain subject each, if tables serve this question."""
    suitable = (
        question.quantity in _TABULATED
        and band == "pointwise"
        and (_is_whole_mean(question) or (question.points < 1e20 * question.span).all())
    )
    # Past the data, a hazard's estimate is not the mean of its draws.
    if question.quantity in HAZARDS and (question.points > question.span).any():
        return np.zeros(0, dtype=np.int64)
    # A table ends where survival is negligible, and would miss a cured share smaller than that.
    if result.settings.cure and (question.quantity == "mean_residual_life" or _is_whole_mean(question)):
        return np.zeros(0, dtype=np.int64)
    if len(everyone) < MANY_ROWS or not suitable or len(question.blocks()) > 4 or tables_of(result) is None:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero([who.plain for who in everyone])


def _extrapolated(
    result: Result, question: Question, everyone: Sequence[Subjects], origins: FloatArray, estimates: FloatArray
) -> BoolArray:
    """Rows with the same risk sets are judged together."""
    alike: dict[tuple[int, ...], tuple[list[TimeAtRisk], list[int]]] = {}
    for i, who in enumerate(everyone):
        risk_sets = result.cohort.risk_sets(who)
        alike.setdefault(tuple(map(id, risk_sets)), (risk_sets, []))[1].append(i)
    times = estimates if question.quantity == "quantile" else np.broadcast_to(question.points, estimates.shape)
    flags, gaps = np.empty(times.shape, dtype=bool), np.empty(times.shape)
    for risk_sets, rows in alike.values():
        flags[rows] = unseen(question.quantity, risk_sets, times[rows], origins[rows, None], result.data.origin)
        gaps[rows] = next_gap(risk_sets, times[rows]) if question.quantity == "mean_residual_life" else 0.0
    if question.quantity != "mean_residual_life":
        return flags
    unsure = np.flatnonzero(~flags.all(axis=1))
    for draws in (_FIRST_LOOK, _FEWEST_DRAWS):
        if unsure.size:
            subjects = stacked_subjects([everyone[i] for i in unsure.tolist()])
            share, error = _outliving(result.thinned(draws), subjects, times[unsure], gaps[unsure])
            close = (np.abs(share - OUTLIVING) < _SURE * error).any(axis=1) & (draws == _FIRST_LOOK)
            flags[unsure[~close]] |= share[~close] > OUTLIVING
            unsure = unsure[close]
    return flags


def _outliving(result: Result, subjects: Subjects, times: FloatArray, gaps: FloatArray) -> FloatArray:
    """(2, subject, point): the share of those left at the times who reach the gaps, and its Monte Carlo error."""
    tables, found = tables_of(result), np.empty((2, *times.shape))
    assert tables is not None

    def take(rows: IntArray, values: FloatArray) -> None:
        now, then = np.split(values, 2, axis=1)
        shares = np.exp(np.minimum(now - then, 0.0))
        found[:, rows] = shares.mean(axis=2), shares.std(axis=2) / np.sqrt(shares.shape[2])

    enquiry = Enquiry("cumulative_hazard", np.zeros(len(times)), np.hstack([times, gaps]))
    tables.answer(subjects._replace(people=None) if result.excess else subjects, enquiry, take)
    return found
