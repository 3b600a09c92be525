"""What a fit says of competing causes and of the long term."""

from dataclasses import replace
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts.curves import Curves
from erlangsurv._kinds.tail import rows_seen
from erlangsurv._kinds.wrappers.projected import project
from erlangsurv._model.tail import Tail, checked_tail
from erlangsurv._posterior.general_population import expected_table
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.transitions import transitions_table
from erlangsurv._types import Level


class LongTerm(Curves):
    @property
    def causes(self) -> tuple[Level, ...]:
        """The competing causes, in the order of every table. Empty if there is one kind of event."""
        return self._result.cause_labels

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
    ) -> pd.DataFrame:
        """The chance of having had each cause's event by each time. With the event-free survival, they sum to 1."""
        return self._table("incidence", times, level, band, newdata, given=given, cause=cause)

    def time_lost(
        self,
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: float | None = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """The area under each cause's incidence. With the restricted mean, they sum to the time."""
        return self._table("time_lost", times, level, band, newdata, given=given, cause=cause)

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
        followed. With `wane=(t1, t2)`, its log falls in a straight line to 0 between those times.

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
        """
        return transitions_table(self._result.focus(part=part), cycle, horizon, draws, newdata)

    def _expected(self, quantity: str, times: Any = None, newdata: Any = None, given: Any = None) -> pd.DataFrame:
        """The general population's curve, for R's plots."""
        return expected_table(self._result, Question.read(self._result, quantity, times, given), newdata)
