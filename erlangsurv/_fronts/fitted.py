"""`Fit`, which `fit` returns, and `load`."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._atomic import write_atomically
from erlangsurv._errors import DataError
from erlangsurv._fronts import storage
from erlangsurv._fronts.asked import Asked
from erlangsurv._fronts.long_term import LongTerm
from erlangsurv._fronts.validating import Validation, validate
from erlangsurv._model.run import watch_times
from erlangsurv._posterior import scoring, summary
from erlangsurv._posterior.cautions import cautions
from erlangsurv._posterior.checks import predictive_check
from erlangsurv._posterior.clustering import with_scope
from erlangsurv._posterior.effects import effects_table, hazard_ratio_table
from erlangsurv._posterior.frailties import frailty_table
from erlangsurv._posterior.proportionality import ProportionalHazards, proportional_hazards
from erlangsurv._posterior.recurrence import default_curve
from erlangsurv._posterior.residuals import residuals_of
from erlangsurv._posterior.scoping import scoped
from erlangsurv._posterior.times import read_times
from erlangsurv._posterior.whom import effects_told
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray


class Fit(LongTerm):
    """What `fit`, `regress`, `pool` and `load` return. Print it for a summary.

    Each curve is a DataFrame with a row for each time and each group, or each row of `newdata`. `estimate` is the
    posterior mean, and `extrapolated` marks times when nobody was at risk. The curves share these arguments.

    Other Parameters
    ----------------
    times
        By default, 100 over the follow-up.
    level
        The probability of the credible interval from `lower` to `upper`. None gives the estimates alone, which is
        quicker for many rows.
    band
        "pointwise", or "simultaneous" for an interval that covers all the times at once.
    newdata
        Rows of covariates, each of which gets a curve. Without it, curves are averaged over the fitted subjects.
    within
        A variable. Each of its levels gets an answer, averaged over those who have it.
    over
        Rows to average over in place of the data's, such as the treated or another population.
    given
        A time that is taken to be survived; or one for each row of `newdata`, or the name of its column.
    path
        A subject whose covariates change, in rows with the fit's `entry` and `time` columns; or several subjects,
        with its `id` column.
    cause, transition
        One competing cause, or one move between states, such as ("ill", "dead").
    part
        With a life table, "excess" gives net survival and the excess hazard.

    Examples
    --------
    The methods' examples use these two fits.

    >>> fit = es.fit(es.datasets.load_gastric(), group="group", seed=1)
    >>> regression = es.regress(es.datasets.load_liver(), "age + C(pt)", seed=1)
    """

    @property
    def converged(self) -> bool:
        """Whether the `decisive` rows of `diagnostics` have R-hat under 1.01 and effective sizes of 400."""
        return self._result.run.converged

    @property
    def seed(self) -> int:
        """The seed that repeats this fit, also when none was given."""
        return self._result.run.seed

    @property
    def baseline(self) -> str:
        """The model of the hazard over time: "mixture" or "smooth"."""
        return self._result.settings.baseline

    @property
    def power(self) -> Any:
        """The power of time that the mixture was fitted on. With competing causes, this and `prior` are dicts."""
        return self._result.settings.power

    @property
    def scales(self) -> Any:
        """How many scales the components could have: 1 is the paper's theta alone. With causes it is a dict."""
        return self._result.settings.scales

    @property
    def resolution(self) -> float:
        """The unit that event times were read as rounded to, or 0."""
        return self._result.rounding.unit

    @property
    def rounding(self) -> str:
        """How times were read as rounded: "nearest", "up" or "down". It means nothing at a resolution of 0."""
        return self._result.rounding.rule

    @property
    def censored_at(self) -> str:
        """Whether those censored in a period were last seen at its "end" or "within" it. Exact times give "end"."""
        rounding = self._result.rounding
        return rounding.censored_at if rounding.periodic else "end"

    @property
    def prior(self) -> Any:
        """The prior with its defaults filled in. To use it again, pass the fit's other choices, such as `power`."""
        return self._result.settings.prior

    def summary(self) -> pd.DataFrame:
        """The summary's figures: counts, the median and the RMST by group, effects, and the fit's own choices.

        Returns
        -------
        DataFrame
            A row for each fact, which `quantity` names.

        Examples
        --------
        >>> fit.summary().query("quantity == 'median'")
        """
        return self._summary.copy()

    def effects(
        self, level: float = 0.95, *, cause: Any = None, transition: Any = None, within: Any = None, over: Any = None
    ) -> pd.DataFrame:
        """A regression's hazard ratios: exp of the mean of log(h(t | x) / h(t | x')) over the event times.

        x and x' differ in one variable, and the other covariates are at their medians or commonest levels.

        `comparison` is a level against the reference, or each unit of a number between its quartiles. `estimate` is
        the posterior median. `varies` and `bends` flag effects that change over time, or leave their straight line.

        With `within="sex"` there is a row for each level, whose log ratio is the mean of its subjects' own, and
        `prob_differ` is the probability that the levels' ratios differ. They can only through an interaction in the
        formula. With `over=rows` the mean is over those rows.
        With clusters, `attrs["ratios"]` says whether they are within a cluster or for the population.

        Returns
        -------
        DataFrame
            The columns are `term`, `comparison`, `estimate`, `lower`, `upper`, `prob_greater`, `varies` and `bends`.

        Examples
        --------
        >>> regression.effects()
        """
        result = scoped(self._result, within=within, over=over).focus(cause, transition=transition)
        return effects_told(with_scope(effects_table(result.effects_of(), level), self._result), result)

    def hazard_ratio(
        self,
        term: str,
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        band: str = "pointwise",
        cause: Any = None,
        transition: Any = None,
        within: Any = None,
        over: Any = None,
    ) -> pd.DataFrame:
        """One variable's hazard ratio at each time: h(t | x) / h(t | x'), for the comparisons of `effects`.

        Returns
        -------
        DataFrame
            A row for each `comparison` and `time`. `estimate` is the posterior median, and `prob_greater` the
            probability that the ratio is above 1.

        Examples
        --------
        >>> regression.hazard_ratio("age", [6, 24])
        """
        result = scoped(self._result, within=within, over=over).focus(cause, transition=transition)
        table = hazard_ratio_table(result.effects_of(term), read_times(self._result, times), level, band)
        return effects_told(with_scope(table, self._result), result)

    def frailties(self, level: float = 0.95, *, cause: Any = None) -> pd.DataFrame:
        """Each cluster's frailty: its hazard over the mean cluster's, for like subjects.

        With the variance v, D events and a cumulative hazard L, a frailty is Gamma(1 / v + D, rate 1 / v + L). The
        table has `cluster`, its `n` subjects and `events`, and the frailty's `estimate`, `sd`, `lower` and `upper`.

        Returns
        -------
        DataFrame
            A row for each cluster. The variance is `draws("frailty_variance")`.

        Examples
        --------
        >>> kidney = es.rbridge.load_dataset("kidney", "survival")
        >>> es.regress(kidney, "sex", "time", "status", frailty="id", seed=1).frailties().nlargest(3, "estimate")
        """
        return frailty_table(self._result.focus(cause), level)

    def diagnostics(self) -> pd.DataFrame:
        """How well the sampler did: R-hat, effective sample sizes and Monte Carlo errors.

        R-hat compares the spread between the chains with that within them, and is 1 if they agree.

        If the likelihood was compressed, a last row gives the `sd` of that error in the log likelihood.

        Returns
        -------
        DataFrame
            A row for each monitored `quantity`. `decisive` marks those that `converged` rests on.

        Examples
        --------
        >>> fit.diagnostics().query("decisive")["r_hat"].max()
        """
        return summary.diagnostics_table(self._result)

    def check(self) -> pd.DataFrame:
        """Could Kaplan-Meier's curve, or Turnbull's, have come from this fit? A posterior predictive check.

        `lower` and `upper` bound where that estimate should fall, `z` is the gap in standard errors, and a small
        `p_value` means that the group's curve as a whole misses.

        Returns
        -------
        DataFrame
            A row for each group and time, with the `nonparametric` estimate beside the fit's.

        Examples
        --------
        >>> fit.check().groupby("group")["p_value"].first()
        """
        return predictive_check(self._result)

    def validate(self, newdata: Any, times: ArrayLike | None = None, *, cause: Any = None) -> Validation:
        """Score the predicted risks of new subjects against what happened to them.

        With r_i the risk by time t, and y_i whether the event had happened, the Brier score is the weighted mean of
        (y_i - r_i)^2, and the AUC is P(r_i > r_j | y_i = 1, y_j = 0). The weights allow for censoring and late entry.

        Parameters
        ----------
        newdata
            One row for each subject, with the covariates, and the outcome in the columns that the fit was made from.
        times
            By default, the quartiles of the new event times.
        cause
            With competing causes, the one whose incidence is scored. By default, each.

        Returns
        -------
        Validation
            An object with `.table`, `.concordance`, `.calibration` and `.plot()`.

        Examples
        --------
        >>> liver = es.datasets.load_liver()
        >>> es.regress(liver[::2], "age + C(pt)").validate(liver[1::2], [12, 36]).plot()
        """
        return validate(self._result, newdata, times, cause)

    def residuals(self, kind: str = "martingale", *, cause: Any = None, transition: Any = None) -> FloatArray:
        """The fitted rows' residuals. Plot them against a covariate that the model lacks.

        With d the row's events (0 or 1) and E the posterior mean of its cumulative hazard from entry to exit, the
        "martingale" residual is M = d - E, and the "deviance" residual is sign(M) sqrt(-2 (M + d log E)). With
        competing causes all events count, unless `cause` names one.

        Returns
        -------
        ndarray
            One for each fitted row, in their order.

        Examples
        --------
        >>> liver = es.datasets.load_liver()
        >>> liver.assign(residual=es.regress(liver, "age").residuals()).groupby("pt")["residual"].mean()
        """
        return residuals_of(self._result.focus(cause, transition=transition), kind)

    def proportional_hazards(
        self, group: Any = None, reference: Any = None, *, cause: Any = None, transition: Any = None
    ) -> ProportionalHazards:
        """Whether one hazard ratio describes two groups, and whether and when their curves cross.

        The hazards are called not proportional if log(h_group(t) / h_reference(t)) credibly trends or bends over the
        middle 90% of the event times.

        Returns
        -------
        ProportionalHazards
            An object that prints its verdict in words. `.proportional` is the flag, and `.early_ratio`, `.late_ratio`
            and `.hazards_cross_at` are each a median with its 95% interval.

        Examples
        --------
        >>> fit.proportional_hazards().proportional
        False
        """
        return proportional_hazards(self._result.focus(cause, transition=transition), group, reference)

    def loo(self) -> scoring.Loo:
        """How well the fit would predict new subjects: the sum over i of log p(y_i | all the data but y_i).

        It is estimated by Pareto-smoothed importance sampling, and needs ArviZ. Of two fits to the same rows, the
        higher predicts better.

        Returns
        -------
        Loo
            An object with that sum, `.elpd_loo`; its `.se`; the effective number of parameters, `.p_loo`; and
            `.pointwise` and `.pareto_k` for each row, subject or cluster.

        Examples
        --------
        >>> fit.loo().elpd_loo
        """
        return scoring.loo(self._result)

    def to_arviz(self) -> Any:
        """Export the draws, for ArviZ's plots and comparisons.

        Returns
        -------
        InferenceData
            ArviZ's container of draws, with the parameters, any hazard ratios, survival and the hazard at five times,
            and the log likelihood.

        Examples
        --------
        >>> fit.to_arviz().posterior["survival"].mean(("chain", "draw"))
        """
        data = self._result.fitted_data
        times = watch_times(data, data.follow_up)
        curves = {name: self.draws(name, times) for name in (default_curve(self._result), "hazard")}
        return scoring.to_arviz(self._result, curves, times, [str(level) for level in self.groups] or ["all"])

    def plot(self, kind: str | None = None, ax: Any = None, **options: Any) -> Any:
        """Draw on `ax`, or in a new figure. The default is survival, or the mean count if all the events repeat.

        | `kind`                                    | options                                                 |
        | ----------------------------------------- | ------------------------------------------------------- |
        | "survival", "cumulative_hazard"           | times, level, band, newdata, overlay, at_risk, expected |
        | "hazard", "density"                       | the same, and rug                                       |
        | "rmst", "mean_residual_life"              | the same                                                |
        | "curves": density, survival and hazard    | the same                                                |
        | "incidence", "time_lost", "mean_count"    | times, level, band, newdata, overlay                    |
        | "states": stacked, for each group         | times, newdata, start, given                            |
        | "occupancy", "time_in_state"              | the same, and state, level, band, overlay, discount     |
        | "frailties": the clusters in order        | level                                                   |
        | "hazard_ratio": two groups over time      | group, reference, times, level, band, cox               |
        | "difference": violins                     | quantity, times, group, reference, level                |
        | "effects": a forest plot                  | level, term, within, over                               |
        | "effect": one ratio, over values and time | term, times, level, band                                |
        | "forecast": events so far, and to come    | times, level, newdata, given, dropout, within, enrolled |
        | "components": those of the mixture        | draw, times, newdata                                    |
        | "realisations": single draws of a curve   | quantity, count, times, newdata                         |
        | "trace": the chains                       | name                                                    |

        All take `cause`, `transition` and `part`, where those have a meaning. Time past the data is shaded. With a life
        table, `expected=True` adds the curve of the general population of the same ages and sexes. Curves and
        contrasts take `within`, `over`, `given` and `path`. "effects" with `within` is the subgroup forest plot, for
        each of several variables in turn. A forecast's `enrolled` has each fitted row's date at its time 0.

        Returns
        -------
        Axes
            The matplotlib axes, or an array of them.

        Examples
        --------
        >>> fit.plot("survival", at_risk=True)
        >>> regression.plot("effect", term="age")
        """
        from erlangsurv._fronts.plots import plot

        return plot(self._result, default_curve(self._result) if kind is None else kind, ax, options)

    def report(
        self,
        path: str | os.PathLike[str],
        times: ArrayLike | None = None,
        *,
        given: float | None = None,
        discount: float = 0.0,
    ) -> Path:
        """Write one self-contained HTML page with the summary, figures, contrasts, diagnostics, prior and seed.

        Its tables are at `times`, or else at a few that span the events. `given` and `discount` are as in `rmst`.

        Returns
        -------
        Path
            The file's path.

        Examples
        --------
        >>> fit.report("trial.html", times=[365, 730])
        """
        from erlangsurv._fronts.report import page

        return write_atomically(path, page(self._result, self._summary, Asked(times, given, discount)).encode())

    def save(self, path: str | os.PathLike[str], *, rows: bool = True) -> Path:
        """Write the fit to one file, which `load` opens in this and every later release.

        With `rows=False` the file is small and holds no subject's row. It gives the same summary and effects, and the
        same curves for groups and for `newdata`. Averages over the subjects, checks and residuals need the rows.

        Returns
        -------
        Path
            The file's path.

        Examples
        --------
        >>> fit.save("trial.erlangsurv")
        """
        return write_atomically(path, storage.to_bytes(self._result, _flag(rows)))

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return summary.summary_table(self._result)

    @cached_property
    def _text(self) -> str:
        notes = [f"Warning: {text}" for text, _ in cautions(self._result)]
        return summary.summary_text(self._result, self._summary, notes)

    def __repr__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles hold the saved format, so that they too outlive changes to the classes.
        return _from_bytes, (storage.to_bytes(self._result),)


def _flag(rows: Any) -> bool:
    if not isinstance(rows, bool | np.bool_):
        raise DataError(f"rows must be {literal(True)} or {literal(False)}, not {literal(rows)[:40]}.")
    return bool(rows)


def _from_bytes(content: bytes) -> Fit:
    """Pickles name this function: it must keep its name and its module."""
    return Fit(storage.from_bytes(content))


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. Raises `DataError` if it is damaged, foreign or from a later format.

    Returns
    -------
    Fit
        The `Fit`, which gives the same numbers as before it was saved.

    Examples
    --------
    >>> es.load(fit.save("trial.erlangsurv")).groups
    ('Chemotherapy', 'Chemotherapy+Radiation')
    """
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    return Fit(storage.from_bytes(content, os.fspath(path)))
