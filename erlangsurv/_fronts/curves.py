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
    """The curves of a fit or of draws from the prior. `Fit` describes their tables and their shared arguments."""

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
        """The chance of no event by each time: S(t) = P(T > t). With `given=g` it is S(t) / S(g).

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.survival([180, 365])
        >>> fit.survival(730, given=365)
        """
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
        """The rate of events, for each unit of time, among those who have had none: h(t) = f(t) / S(t).

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.hazard([180, 365], band="simultaneous")
        """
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
        """The density of the event time: f(t) = -dS(t) / dt.

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.density([180, 365])
        """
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
        """The integral of the hazard up to each time: H(t) = -log S(t).

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.cumulative_hazard([180, 365])
        """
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
        """The restricted mean survival time: E min(T, t), which is the integral of S(u) from 0 to t.

        With `given`, it is the expected event-free time from `given` to each time, for those who reach `given`.
        With `discount`, time t counts exp(-discount t). An infinite time gives the mean.

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.rmst(730)
        >>> fit.rmst(3650, discount=np.log(1.035) / 365.25)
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
        """The expected time left: E(T - t | T > t), which is the integral of S(u) / S(t) from t on.

        It counts as extrapolated if over 5% of those left outlive the follow-up.

        Returns
        -------
        DataFrame
            The columns are the labels, `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.mean_residual_life([0, 365])
        """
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
        """The time by which each share p in `probs` has had the event: the t at which S(t) = 1 - p.

        It is infinite if survival never falls that far.

        Returns
        -------
        DataFrame
            The columns are the labels, `prob`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> fit.quantile([0.25, 0.5])
        """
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
        """Compare two groups: Q(group) - Q(reference) for a quantity Q, or with `kind="ratio"` their ratio.

        `quantity` names a curve, or is "median", or "quantile" with probabilities as `times`. A ratio's estimate
        is its median. `prob_greater` is the probability that the quantity is greater in `group`. With covariates,
        `group` and `reference` are dicts of values, and the other covariates are averaged over the data.
        With a `path` they are set all along it; or they name two of its subjects.

        Returns
        -------
        DataFrame
            A row for each time: `estimate`, `sd`, `lower`, `upper`, `prob_greater` and `extrapolated`.

        Examples
        --------
        >>> fit.contrast("rmst", 730, group="Chemotherapy+Radiation", reference="Chemotherapy")
        >>> regression.contrast("survival", 24, group={"age": 70}, reference={"age": 50}, kind="ratio")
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
        """The posterior draws of a curve or a parameter, for your own calculations.

        With competing causes and no `cause`, a parameter has the causes on a further axis, and likewise the
        transitions. Without a `state`, "occupancy" and "time_in_state" are (chain, draw, group, state, time).

        "hazard_ratio" is (chain, draw, comparison), for the rows of `effects` or for those of one `term`. With `times`
        it has a last axis for them.

        Returns
        -------
        ndarray
            Its axes are (chain, draw, group, time) for a curve, and (chain, draw) or (chain, draw, group) for a
            parameter.

        Examples
        --------
        >>> survival = fit.draws("survival", [180, 365])
        >>> survival.shape
        (4, 1000, 2, 2)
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
        """The mixture's Erlang components with a weight above `threshold`, in three draws or in the chosen ones.

        In each draw, the density is the sum of weight times Er(shape, theta).
        Draws count from 0 through all the chains. `time` is where a component lies: shape times theta, in your units.

        Returns
        -------
        DataFrame
            The columns are the labels, `draw`, `shape`, `theta`, `weight` and `time`.

        Examples
        --------
        >>> fit.components(draws=[0, 1000], threshold=0.05)
        """
        return components_table(
            self._result.focus(cause, transition=transition), draws, number("threshold", threshold, 0, 1), newdata
        )

    def sample(self, n: int, seed: int | None = None, *, newdata: Any = None) -> pd.DataFrame:
        """Simulate event times from the predictive distribution, whose survival is the posterior mean of S(t).

        Returns
        -------
        DataFrame
            The columns are the labels and `time`, with `n` rows for each group or row of `newdata`. With competing
            causes it also has `cause`.

        Examples
        --------
        >>> len(fit.sample(100, seed=1))
        200
        """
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
