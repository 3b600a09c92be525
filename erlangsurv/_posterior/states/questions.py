"""Questions about states. They go into the tables and contrasts that any `Question` does."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.columns.status_values import spelling
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._input.states.scheme import Scheme
from erlangsurv._posterior.intervals import blocks_of
from erlangsurv._posterior.populations import Population
from erlangsurv._posterior.questions import BY_STATE, Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import nobody_at_risk
from erlangsurv._posterior.states.course import Course, HasStates, discounted_length, occupancy_at, time_spent
from erlangsurv._spelling import code, literal
from erlangsurv._types import BoolArray, FloatArray, IntArray

# With more than this still in a living state at the end of the grid, the time spent there has no limit.
_LEFT_OVER = 1e-6


@dataclass(frozen=True, kw_only=True)
class StateQuestion(Question):
    """Each of the `points` has one of the `states`. Everyone is in `start` at the origin, if that is given."""

    scheme: Scheme
    states: IntArray
    labels: np.ndarray  # of all the scheme's states
    start: int | None
    horizon: float

    @property
    def axis(self) -> dict[str, Any]:
        return {"state": self.labels[self.states], "time": self.points}

    def blocks(self) -> list[Question]:
        indices = [some.astype(np.int64) for some in blocks_of(np.arange(float(self.points.size)), self.draw_count)]
        return [replace(self, points=self.points[some], states=self.states[some]) for some in indices]

    def _draws(self, who: Population) -> FloatArray:
        subjects = who.subjects._replace(people=None) if who.result.excess else who.subjects
        return self.of_course(with_states(who.result).course(subjects, self.origin, self.horizon, self.start))

    def of_course(self, course: Course) -> FloatArray:
        """(draw, point)."""
        times, index = np.unique(self.points, return_inverse=True)
        values = occupancy_at(course, times) if self.quantity == "occupancy" else self._time_spent(course, times)
        return values[self.states, index].T

    def _time_spent(self, course: Course, times: FloatArray) -> FloatArray:
        """Without `given`, the time before the origin counts as spent in the starting states, as it does in `rmst`."""
        spent, (first, last) = (
            time_spent(course, times, self.discount),
            course.occupancy[:, [0, -1], None].swapaxes(0, 1),
        )
        if self.origin and not self.given:
            spent += first * discounted_length(0.0, np.minimum(times, self.origin), self.discount)[:, None]
        beyond = discounted_length(course.nodes[-1], np.maximum(times, course.nodes[-1]), self.discount)[:, None]
        endless = np.isinf(beyond)
        if endless.any() and (last[np.unique(self.states)] > _LEFT_OVER).any():
            raise DataError("The time is infinite, since some never leave the state. Give a finite time or a discount.")
        return spent + np.where(last > 1e-12, last, 0.0) * np.where(endless, 0.0, beyond)

    def extrapolated(self, result: Result, who: Population, draws: FloatArray) -> BoolArray:
        """Whether, at some time on the way, nobody like these subjects was followed at all, or in the state `start`."""
        flags = super().extrapolated(result, who, draws)
        if self.start is not None and (exits := self.scheme.exits(self.start)):
            own, shift = result.by_cause[exits[0]].cohort, self.origin * self.scheme.restarts(self.start)
            later = np.maximum(self.points, self.origin) - shift
            flags |= nobody_at_risk(own.risk_sets(who.subjects), self.origin - shift, later) & (
                self.points > self.origin
            )
        return flags


def with_states(result: Result) -> HasStates:
    if not isinstance(result.model, HasStates):
        if result.cause is not None:
            raise DataError(f"The states are those of all the {result.noun}s together. Name no {result.noun}.")
        raise DataError(
            f"This fit has no states. Fit with {code('state=')}, or for competing causes with {code('censored=')}."
        )
    return result.model


def read_question(
    result: Result,
    quantity: Any,
    points: Any,
    given: Any = None,
    discount: Any = 0.0,
    state: Any = None,
    start: Any = None,
) -> Question:
    """Any question. Only those about states take `state` and `start`."""
    if not isinstance(quantity, str) or quantity not in BY_STATE:
        if state is not None or start is not None:
            raise DataError(f"state and start are for {listing(BY_STATE)}, and not for {literal(quantity)}.")
        return Question.read(result, quantity, points, given, discount)
    with_states(result)
    if result.scope.paths is not None:
        raise DataError(f"Along a path, ask for each cause's {literal('incidence')} or {literal('time_lost')}.")
    scheme, plain = scheme_of(result.data), Question.read(result, quantity, points, given, discount)
    times = plain.points
    count = scheme.living if np.isinf(times).any() and not plain.discount else len(scheme.states)
    states = np.arange(count) if state is None else np.array([state_index(scheme, state)])
    if states[-1] >= count:
        raise DataError(f"The time in the final state {literal(state)} is infinite. Give a finite time or a discount.")
    return StateQuestion(
        **vars(replace(plain, points=np.tile(times, states.size))),
        scheme=scheme,
        states=np.repeat(states, times.size),
        labels=pd.Index(scheme.states).to_numpy(),
        start=_start(result, scheme, start, plain.origin),
        horizon=float(times.max()),
    )


def state_index(scheme: Scheme, label: Any) -> int:
    for same in (lambda value: value, spelling):
        for index, state in enumerate(scheme.states):
            if np.ndim(label) == 0 and same(state) == same(label):
                return index
    raise DataError(
        f"There is no state {literal(label)}.{suggestion(label, scheme.states)} They are {listing(scheme.states, 21)}."
    )


def _start(result: Result, scheme: Scheme, start: Any, origin: float) -> int | None:
    """From a later time, the default is the state in which most subjects started."""
    data = result.data
    if start is None:
        if origin == data.origin:
            return None
        first = data.first_rows
        return 0 if data.state is None else int(np.bincount(data.state[first], data.weight[first]).argmax())
    if (index := state_index(scheme, start)) >= scheme.living:
        living = listing(scheme.states[: scheme.living], 21)
        raise DataError(f"Nobody leaves the final state {literal(start)}. Start from one of {living}.")
    return index
