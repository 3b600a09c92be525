"""What a fit says of competing causes, of states and of the long term."""

from dataclasses import replace
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts.curves import About, Curves
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._kinds.tail import rows_seen
from erlangsurv._kinds.wrappers.competing import project
from erlangsurv._kinds.wrappers.imputed import for_each_imputation
from erlangsurv._model.tail import Tail, checked_tail
from erlangsurv._posterior.forecasts.table import forecast_table
from erlangsurv._posterior.general_population import expected_table
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.scoping import scoped
from erlangsurv._posterior.transitions import transitions_table
from erlangsurv._types import Level


class LongTerm(Curves):
    @property
    def causes(self) -> tuple[Level, ...]:
        """The competing causes, in the order of every table. Empty if there is one kind of event."""
        return self._result.cause_labels if self._result.data.scheme is None else ()

    @property
    def states(self) -> tuple[Level, ...]:
        """The states, in the order of every table, with the final ones last. Competing causes follow "event-free"."""
        return scheme_of(self._result.data).states if self._result.cause_labels else ()

    @property
    def tail(self) -> str | Tail:
        """What the hazard does past the data: "trend", "constant", a `Tail`, or "mixture" for the paper's."""
        return self._result.settings.tail

    def incidence(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        cause: Any = None,
        transition: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The chance of having had each competing cause's event by each time.

        For cause k it is F_k(t), the integral of h_k(u) S(u) from 0 to t. The incidences and S(t) sum to 1.

        Returns
        -------
        DataFrame
            The columns are the labels, `cause`, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> pbc = es.rbridge.load_dataset("pbc", "survival")
        >>> causes = es.fit(pbc, "time", "status", censored=0, baseline="smooth", seed=1)
        >>> causes.incidence([1825, 3650])
        """
        return self._table(
            "incidence",
            times,
            level,
            band,
            About(newdata, given, within, over, path),
            cause=cause,
            transition=transition,
        )

    def time_lost(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        cause: Any = None,
        transition: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The event-free time lost to each competing cause: the integral of its `incidence` from 0 to t.

        With the restricted mean, these sum to t.

        Returns
        -------
        DataFrame
            The columns are the labels, `cause`, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> pbc = es.rbridge.load_dataset("pbc", "survival")
        >>> causes = es.fit(pbc, "time", "status", censored=0, baseline="smooth", seed=1)
        >>> causes.time_lost(3650)
        """
        return self._table(
            "time_lost",
            times,
            level,
            band,
            About(newdata, given, within, over, path),
            cause=cause,
            transition=transition,
        )

    def mean_count(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        cause: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The expected number of recurrent events by each time: the integral of their rate times survival.

        Without a terminal event, survival is 1. With `given`, they count from then on, for those alive then. Of several
        kinds that repeat it is the total, unless `cause` names one.

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> cgd = es.rbridge.load_dataset("cgd", "survival")
        >>> infections = es.fit(cgd, "tstop", "status", entry="tstart", id="id", group="treat", recurrent=True, seed=1)
        >>> infections.mean_count([100, 300])
        >>> infections.contrast("mean_count", 300, kind="ratio")
        """
        return self._table("mean_count", times, level, band, About(newdata, given, within, over, path), cause=cause)

    def occupancy(
        self,
        times: ArrayLike | None = None,
        *,
        start: Any = None,
        given: Any = None,
        state: Any = None,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The chance of being in each state at each time: P(X(t) = state | X(given) = start).

        By default subjects begin as those in the data did. With the clock reset, a `start` that is reached from another
        state has just been entered. The table has a column `state` before `time`; `state=` keeps only one. In every
        draw the states sum to 1.

        Returns
        -------
        DataFrame
            The columns are the labels, `state`, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> mgus2 = es.rbridge.load_dataset("mgus2", "survival")
        >>> rows = es.illness_death(mgus2, illness=("ptime", "pstat"), death=("futime", "death"))
        >>> states = es.fit(rows, state="state", id="id", entry="entry", baseline="smooth", seed=1)
        >>> states.occupancy([60, 120])
        >>> states.occupancy(72, start="ill", given=60)
        """
        return self._table(
            "occupancy",
            times,
            level,
            band,
            About(newdata, given, within, over, path),
            part=part,
            state=state,
            start=start,
        )

    def time_in_state(
        self,
        times: ArrayLike | None = None,
        *,
        discount: float = 0.0,
        start: Any = None,
        given: Any = None,
        state: Any = None,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The expected time in each state up to each time: the integral of exp(-discount t) times `occupancy`.

        It counts from `given`, if there is one. An infinite time gives the lifetime in each state; without a
        discount, the final states are then left out.

        Returns
        -------
        DataFrame
            The columns are the labels, `state`, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> mgus2 = es.rbridge.load_dataset("mgus2", "survival")
        >>> rows = es.illness_death(mgus2, illness=("ptime", "pstat"), death=("futime", "death"))
        >>> states = es.fit(rows, state="state", id="id", entry="entry", baseline="smooth", seed=1)
        >>> states.time_in_state(240, discount=np.log(1.035) / 12)
        """
        whose: dict[str, Any] = {"part": part, "state": state, "start": start}
        return self._table(
            "time_in_state", times, level, band, About(newdata, given, within, over, path), discount=discount, **whose
        )

    def cure_fraction(
        self,
        *,
        level: float | None = 0.95,
        newdata: Any = None,
        given: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The share that never has the event, in a fit with `cure=True`: the limit of S(t) as t grows.

        With a life table it is the limit of net survival.
        It is `extrapolated` if the curve had not flattened while enough were still at risk.

        Returns
        -------
        DataFrame
            The columns are the labels, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> sample = es.simulate("lognormal", 200, seed=1)
        >>> sample.loc[:59, ["time", "event"]] = 2000, 0
        >>> es.fit(sample, cure=True, power=1, scales=1, seed=1).cure_fraction()
        """
        return self._table("cure_fraction", None, level, "pointwise", About(newdata, given, within, over, path))

    def forecast(
        self,
        times: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
        newdata: Any = None,
        given: Any = None,
        dropout: float = 0.0,
        within: Any = None,
        cause: Any = None,
        transition: Any = None,
        level: float | None = 0.95,
    ) -> pd.DataFrame:
        """How many more events come within each further time, or with `counts`, how long until so many more.

        A subject who is event-free at time s has the event within u more with the chance 1 - S(s + u) / S(s). The
        interval holds that chance as well as the model's uncertainty.

        Parameters
        ----------
        newdata, given
            The subjects, and how long each has been followed: times, or a column's name. A negative time joins that
            much later. By default they are the data's censored subjects, each from its own last time.
        dropout
            The rate, for each unit of time, at which subjects are lost before their event is seen.
        within
            A column, such as the arm, for each of whose levels there is a forecast. By default it is for them all.
        cause, transition
            Count only these events. By default, all that end follow-up count, or the recurrent ones if there are any.

        Returns
        -------
        DataFrame
            The columns are `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`, which marks where over 5% of
            the events rest on the tail. With `counts` it has `count` first, and the estimate is the median time.

        Examples
        --------
        >>> fit = es.fit(es.datasets.load_liver())
        >>> fit.forecast([6, 12]), fit.forecast(counts=50)
        """
        result = self._result.focus(cause, transition=transition)
        return forecast_table(result, times, counts, newdata, given, dropout, within, level)

    def project(
        self, reference: Any = None, wane: tuple[float, float] | None = None, *, tail: str | Tail | None = None
    ) -> Self:
        """A fit with the same draws, and other assumptions about the long term. The sampler does not run again.

        `tail` replaces the fit's own. With a `reference` group, each other group keeps its late hazard ratio to that
        one past its own data: the ratio of their cumulative hazards over the second half of the time that both were
        followed. With `wane=(t1, t2)`, its log falls in a straight line to 0 between those times. Each cause or
        transition is carried on by itself.

        Returns
        -------
        Fit
            A new `Fit`. This one is unchanged.

        Examples
        --------
        >>> fit.project(tail="constant").rmst(7300)
        >>> fit.project("Chemotherapy", wane=(1500, 3000)).contrast("rmst", 7300)
        """
        result, model = self._result, self._result.model
        if reference is None and (tail is None or wane is not None):
            raise DataError("Give a reference group, which waning needs, or only a tail.")
        if tail is not None:
            model = model.with_tail(rows_seen(result.fitted_data, result.rounding), checked_tail(tail), result.run.seed)
        if reference is not None:
            model = for_each_imputation(model, result.data, lambda own, rows: project(own, rows, reference, wane))
        return type(self)(replace(result, model=model))

    def transitions(
        self, cycle: float, horizon: float, draws: int = 1000, *, newdata: Any = None, part: str = "overall"
    ) -> pd.DataFrame:
        """Draws of each cycle's probability of the event, 1 - S(end) / S(start), for a Markov model.

        `time` is the cycle's end, and `probability` the chance of the event in it for those who start it. The last
        cycle is shorter if it must be. With competing causes, a column for each shares out that chance.

        With states there is a row for each pair, in the columns `from` and `to`, and `probability` is that of ending
        the cycle in the second for those who start it in the first. The product of these matrices is the occupancy.

        Returns
        -------
        DataFrame
            A row for each `draw`, group and cycle. Every group has the same draws.

        Examples
        --------
        >>> fit.transitions(cycle=365.25, horizon=3652.5, draws=100)
        """
        return transitions_table(self._result.focus(part=part), cycle, horizon, draws, newdata)

    def _expected(
        self,
        quantity: str,
        times: Any = None,
        newdata: Any = None,
        given: Any = None,
        within: Any = None,
        over: Any = None,
    ) -> pd.DataFrame:
        """The general population's curve, for R's plots."""
        result = scoped(self._result, newdata, given, within, over)
        return expected_table(result, Question.read(result, quantity, times), newdata)
