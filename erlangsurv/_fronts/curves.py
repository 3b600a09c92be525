"""The questions that any set of draws can answer, from the posterior or from the prior."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, one_of, seed_of, whole_number
from erlangsurv._posterior.effects import ratio_draws
from erlangsurv._posterior.mixture_views import components_table, sample_table, warn_of_limit
from erlangsurv._posterior.questions import BY_STATE, QUANTITIES, about
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.scoping import scoped
from erlangsurv._posterior.states.questions import read_question
from erlangsurv._posterior.tables import contrast_table, curve_draws, curve_table, stacked
from erlangsurv._posterior.times import read_times
from erlangsurv._types import FloatArray, Level


class About(NamedTuple):
    """The arguments that say whom an answer is about, in the order of `scoped`."""

    newdata: Any
    given: Any
    within: Any
    over: Any
    path: Any


class Curves:
    """Each curve comes as a DataFrame with one row for each group (or row of `newdata`) and time.

    Its columns are the labels, `time`, `estimate` (the mean over draws), `sd`, the interval's `lower` and `upper`
    ends at `level`, and `extrapolated`. `band="simultaneous"` makes the interval cover all the times at once.
    `level=None` gives the estimates alone, which is quicker for many rows.
    Without `times`, there are 100 over the follow-up. With covariates and no `newdata`, curves are averaged
    over the observed covariates. With a life table, `part="excess"` gives net survival and the excess hazard.

    Every curve takes these, to say whom it is about:

    - `within="sex"`: an answer for each level, averaged over those who have it, in a column of that name;
    - `over=rows`: the average over these rows in place of the data's, such as the treated or another population;
    - `given`: a time that is taken to be survived; or one for each row of `newdata`, or the name of its column;
    - `path=rows`: a subject whose covariates change, in rows with the fit's `entry` and `time` columns, or several
      subjects with its `id` column.
    """

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def groups(self) -> tuple[Level, ...]:
        """The groups' labels, in the order of every table and array. Empty for one sample."""
        return self._result.cohort.levels

    def survival(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        part: str = "overall",
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The chance of no event by each time; with `given`, for those who had none by then."""
        return self._table("survival", times, level, band, About(newdata, given, within, over, path), part=part)

    def hazard(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        cause: Any = None,
        transition: Any = None,
        part: str = "overall",
        given: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The rate of events, for each unit of time, among those who have had none."""
        return self._table(
            "hazard",
            times,
            level,
            band,
            About(newdata, given, within, over, path),
            cause=cause,
            transition=transition,
            part=part,
        )

    def density(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
        given: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The density of the event time."""
        return self._table("density", times, level, band, About(newdata, given, within, over, path), part=part)

    def cumulative_hazard(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        cause: Any = None,
        transition: Any = None,
        part: str = "overall",
        given: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """Minus the log of survival."""
        return self._table(
            "cumulative_hazard",
            times,
            level,
            band,
            About(newdata, given, within, over, path),
            cause=cause,
            transition=transition,
            part=part,
        )

    def rmst(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        discount: float = 0.0,
        part: str = "overall",
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The restricted mean survival time: the area under survival up to each time.

        With `given`, it is the expected event-free time from `given` to each time, for those who reach `given`.
        With `discount`, time t counts exp(-discount t). An infinite time gives the mean.
        """
        return self._table(
            "rmst", times, level, band, About(newdata, given, within, over, path), discount=discount, part=part
        )

    def mean_residual_life(
        self,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        part: str = "overall",
        given: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The expected time left. It counts as extrapolated if over 5% of those left outlive the follow-up."""
        return self._table(
            "mean_residual_life", times, level, band, About(newdata, given, within, over, path), part=part
        )

    def quantile(
        self,
        probs: ArrayLike = 0.5,
        *,
        level: float | None = 0.95,
        band: str = "pointwise",
        newdata: Any = None,
        given: Any = None,
        part: str = "overall",
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """The time by which each share in `probs` has had the event. The table has `prob` in place of `time`."""
        return self._table("quantile", probs, level, band, About(newdata, given, within, over, path), part=part)

    def contrast(
        self,
        quantity: str,
        times: ArrayLike | None = None,
        *,
        group: Any = None,
        reference: Any = None,
        kind: str = "difference",
        level: float | None = 0.95,
        band: str = "pointwise",
        given: Any = None,
        cause: Any = None,
        transition: Any = None,
        part: str = "overall",
        discount: float = 0.0,
        state: Any = None,
        start: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
    ) -> pd.DataFrame:
        """`group` less `reference`, or with `kind="ratio"` over it, from joint draws.

        `quantity` names a curve, or is "median", or "quantile" with probabilities as `times`. A ratio's estimate
        is its median. `prob_greater` is the probability that the quantity is greater in `group`. With covariates,
        `group` and `reference` are dicts of values, and the other covariates are averaged over the data.
        With a `path` they are set all along it; or they name two of its subjects.
        """
        results = about(scoped(self._result, None, given, within, over, path), quantity, cause, part, transition)
        question = read_question(results[0], quantity, times, None, discount, state, start)
        tables = [contrast_table(result, question, group, reference, kind, level, band) for result in results]
        return stacked(results, tables, question)

    def draws(
        self,
        name: str,
        times: ArrayLike | None = None,
        *,
        newdata: Any = None,
        given: Any = None,
        cause: Any = None,
        transition: Any = None,
        part: str = "overall",
        discount: float = 0.0,
        state: Any = None,
        start: Any = None,
        within: Any = None,
        over: Any = None,
        path: Any = None,
        term: str | None = None,
    ) -> FloatArray:
        """(chain, draw, group, time) for a curve, and (chain, draw) or (chain, draw, group) for a parameter.

        With competing causes and no `cause`, a parameter has the causes on a further axis, and likewise the
        transitions. Without a `state`, "occupancy" and "time_in_state" are (chain, draw, group, state, time).

        "hazard_ratio" is (chain, draw, comparison), for the rows of `effects` or for those of one `term`. With `times`
        it has a last axis for them.
        """
        whole = scoped(self._result, newdata, given, within, over, path)
        result = whole.focus(cause, part, transition)
        if one_of("name", name, [*QUANTITIES, "hazard_ratio", *result.model.parameters]) == "hazard_ratio":
            if discount or any(value is not None for value in (newdata, given, path, state, start)):
                raise DataError("A hazard ratio takes no newdata, given, path, discount or state.")
            values = ratio_draws(result.effects_of(term), None if times is None else read_times(result, times))
        elif term is not None:
            raise DataError(f"Only 'hazard_ratio' takes a term, and not {name!r}.")
        elif name in QUANTITIES:
            result = about(whole, name, cause, part)[0] if name == "cure_fraction" else result
            question = read_question(result, name, times, None, discount, state, start)
            values = curve_draws(result, question, newdata)
            if name in BY_STATE and state is None:
                values = values.reshape(*values.shape[:2], np.unique(question.axis["state"].astype(str)).size, -1)
        elif discount or any(value is not None for value in (times, newdata, given, within, over, path, state, start)):
            raise DataError(
                f"{name!r} is a parameter, and takes no times, newdata, given, subgroups, discount or state."
            )
        else:
            warn_of_limit(result, name)
            values = result.model.parameters[name].astype(np.int64 if name == "M" else np.float64)
        return values.reshape(result.run.chains, -1, *values.shape[1:])

    def components(
        self,
        draws: ArrayLike | None = None,
        *,
        threshold: float = 0.01,
        newdata: Any = None,
        cause: Any = None,
        transition: Any = None,
    ) -> pd.DataFrame:
        """The Erlang components with a weight above `threshold`, in three draws or in the chosen ones.

        Draws count from 0 through all the chains. `time` is where a component lies: shape times theta, in your units.
        """
        return components_table(
            self._result.focus(cause, transition=transition), draws, number("threshold", threshold, 0, 1), newdata
        )

    def sample(self, n: int, seed: int | None = None, *, newdata: Any = None) -> pd.DataFrame:
        """`n` predictive event times for each group, or for each row of `newdata`, in the column `time`."""
        return sample_table(self._result, whole_number("n", n, 1), np.random.default_rng(seed_of(seed)), newdata)

    def _table(
        self,
        quantity: str,
        points: Any,
        level: float | None,
        band: str,
        whom: About,
        *,
        cause: Any = None,
        transition: Any = None,
        part: str = "overall",
        discount: float = 0.0,
        state: Any = None,
        start: Any = None,
    ) -> pd.DataFrame:
        results = about(scoped(self._result, *whom), quantity, cause, part, transition)
        question = read_question(results[0], quantity, points, None, discount, state, start)
        return stacked(results, [curve_table(each, question, level, band, whom.newdata) for each in results], question)
