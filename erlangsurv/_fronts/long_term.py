"""What a fit says of competing causes, of states and of the long term."""

from dataclasses import replace
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts.curves import Curves
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._kinds.tail import rows_seen
from erlangsurv._kinds.wrappers.competing import project
from erlangsurv._model.tail import Tail, checked_tail
from erlangsurv._posterior.general_population import expected_table
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.transitions import transitions_table
from erlangsurv._types import Level


class LongTerm(Curves):
    @property
    def causes(self) -> tuple[Level, ...]:
        """The competing causes, in the order of every table. Empty if there is one kind of event."""
        return self._result.cause_labels if self._result.data.scheme is None else ()

    @property
    def states(self) -> tuple[Level, ...]:
        """In the order of every table, with the final ones last. Competing causes follow the state "event-free"."""
        return scheme_of(self._result.data).states if self._result.cause_labels else ()

    @property
    def tail(self) -> str | Tail:
        """What the hazard does past the data: "trend", "constant", a `Tail`, or "mixture" for the paper's."""
        return self._result.settings.tail

    def incidence(
        self,
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: float | None = None,
        cause: Any = None,
        transition: Any = None,
    ) -> pd.DataFrame:
        """The chance of having had each cause's event by each time. With the event-free survival, they sum to 1."""
        return self._table("incidence", times, level, band, newdata, given=given, cause=cause, transition=transition)

    def time_lost(
        self,
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: float | None = None,
        cause: Any = None,
        transition: Any = None,
    ) -> pd.DataFrame:
        """The area under each cause's incidence. With the restricted mean, they sum to the time."""
        return self._table("time_lost", times, level, band, newdata, given=given, cause=cause, transition=transition)

    def mean_count(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: float | None = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """The expected number of recurrent events by each time: the integral of their rate times survival.

        Without a terminal event, survival is 1. With `given`, they count from then on, for those alive then. Of several
        kinds that repeat it is the total, unless `cause` names one.

        For example, `fit.mean_count([100, 300])`, or `fit.contrast("mean_count", 300, kind="ratio")`.
        """
        return self._table("mean_count", times, level, band, newdata, given=given, cause=cause)

    def occupancy(
        self,
        times: ArrayLike | None = None,
        *,
        start: Any = None,
        given: float | None = None,
        state: Any = None,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
    ) -> pd.DataFrame:
        """The chance of being in each state at each time: P(X(t) = state | X(given) = start).

        By default subjects begin as those in the data did. With the clock reset, a `start` that is reached from another
        state has just been entered. The table has a column `state` before `time`; `state=` keeps only one. In every
        draw the states sum to 1.

        For example, `fit.occupancy([2, 5], start="ill", given=1)`.
        """
        return self._table("occupancy", times, level, band, newdata, given=given, part=part, state=state, start=start)

    def time_in_state(
        self,
        times: ArrayLike | None = None,
        *,
        discount: float = 0.0,
        start: Any = None,
        given: float | None = None,
        state: Any = None,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
    ) -> pd.DataFrame:
        """The expected time in each state up to each time: the integral of exp(-discount t) times `occupancy`.

        It counts from `given`, if there is one. An infinite time gives the lifetime in each state; without a
        discount, the final states are then left out.

        For example, `fit.time_in_state(np.inf, discount=np.log(1.035))`.
        """
        whose: dict[str, Any] = {"given": given, "part": part, "state": state, "start": start}
        return self._table("time_in_state", times, level, band, newdata, discount=discount, **whose)

    def cure_fraction(self, *, level: float = 0.95, newdata: Any = None) -> pd.DataFrame:
        """The share that never has the event, or with a life table no excess hazard.

        It is `extrapolated` if the curve had not flattened while enough were still at risk.
        """
        return self._table("cure_fraction", None, level, "pointwise", newdata)

    def project(
        self, reference: Any = None, wane: tuple[float, float] | None = None, *, tail: str | Tail | None = None
    ) -> Self:
        """A fit with the same draws, and other assumptions about the long term. The sampler does not run again.

        `tail` replaces the fit's own. With a `reference` group, each other group keeps its late hazard ratio to that
        one past its own data: the ratio of their cumulative hazards over the second half of the time that both were
        followed. With `wane=(t1, t2)`, its log falls in a straight line to 0 between those times. Each cause or
        transition is carried on by itself.

        For example, `fit.project("control", wane=(60, 120), tail="constant").rmst(480)`.
        """
        result, model = self._result, self._result.model
        if reference is None and (tail is None or wane is not None):
            raise DataError("Give a reference group, which waning needs, or only a tail.")
        if tail is not None:
            model = model.with_tail(rows_seen(result.fitted_data, result.rounding), checked_tail(tail), result.run.seed)
        if reference is not None:
            model = project(model, result.data, reference, wane)
        return type(self)(replace(result, model=model))

    def transitions(
        self, cycle: float, horizon: float, draws: int = 1000, *, newdata: Any = None, part: str = "overall"
    ) -> pd.DataFrame:
        """For a Markov model: a row for each `draw`, group and cycle, with the same draws in every group.

        `time` is the cycle's end, and `probability` the chance of the event in it for those who start it. The last
        cycle is shorter if it must be. With competing causes, a column for each shares out that chance.

        With states there is a row for each pair, in the columns `from` and `to`, and `probability` is that of ending
        the cycle in the second for those who start it in the first. The product of these matrices is the occupancy.
        """
        return transitions_table(self._result.focus(part=part), cycle, horizon, draws, newdata)

    def _expected(self, quantity: str, times: Any = None, newdata: Any = None, given: Any = None) -> pd.DataFrame:
        """The general population's curve, for R's plots."""
        return expected_table(self._result, Question.read(self._result, quantity, times, given), newdata)
