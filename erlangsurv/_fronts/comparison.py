"""`compare`: a fit beside the Kaplan-Meier and Cox fits."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts import classical
from erlangsurv._fronts.families import families_table
from erlangsurv._fronts.fitted import Fit
from erlangsurv._posterior.nonparametric import aalen_johansen
from erlangsurv._posterior.proportionality import ProportionalHazards
from erlangsurv._posterior.times import read_times, round_times
from erlangsurv._types import FloatArray


class Comparison:
    """What `compare` returns. Print it, or read its parts.

    Attributes
    ----------
    table
        Survival by group and time: the mixture's `estimate`, `lower` and `upper`; `km`, `km_lower` and `km_upper`
        (Turnbull's estimate, without an interval, for interval data); and `cox`. With competing causes it is
        their incidence, beside `aalen_johansen` and its `aalen_johansen_se`.
    cox
        Cox's hazard ratios with their intervals and p-values, and `schoenfeld_p`. Empty if there is no Cox model.
    proportional_hazards
        The fit's own verdict on each group against the first.
    """

    def __init__(self, fit: Fit, times: ArrayLike | None) -> None:
        self._result = result = fit._result
        levels = result.cohort.levels
        times = round_times(result) if times is None else read_times(result, times)
        self._times, self._obstacle = times, ""
        self._cox: classical.Cox | None = None
        self.proportional_hazards: list[ProportionalHazards] = [
            fit.proportional_hazards(g, levels[0], cause=cause) for cause in fit.causes or [None] for g in levels[1:]
        ]
        self.cox = pd.DataFrame(columns=["term", "hazard_ratio", "lower", "upper", "p_value", "schoenfeld_p"])
        (self._by_cause if fit.causes else self._one_cause)(fit, times)

    @cached_property
    def families(self) -> pd.DataFrame:
        """For each group, seven parametric families from the best `aic` to the worst, and their survival S(t).

        They are the exponential, Weibull, Gompertz, gamma, log-normal, log-logistic and generalised gamma, fitted by
        maximum likelihood without covariates or a life table. With competing causes the time is until any of them.
        """
        return families_table(self._result, self._times)

    def _by_cause(self, fit: Fit, times: FloatArray) -> None:
        result, tables = self._result, []
        self.table = fit.incidence(times).drop(columns="sd")
        found = [
            np.where(times <= rows.follow_up, aalen_johansen(rows, times), np.nan)
            for rows in result.cohort.observed_groups()
        ]
        self.table["aalen_johansen"], self.table["aalen_johansen_se"] = np.stack(found, axis=1).reshape(2, -1)
        self.table["extrapolated"] = self.table.pop("extrapolated")
        for each in result.by_cause:
            try:
                tables.append(classical.fit_cox(each).table.assign(cause=each.cause)[["cause", *self.cox.columns]])
            except DataError as error:
                self._obstacle = str(error)
        if tables:
            self.cox, self._obstacle = pd.concat(tables, ignore_index=True), ""

    def _one_cause(self, fit: Fit, times: FloatArray) -> None:
        result = self._result
        try:
            self._cox = classical.fit_cox(result)
        except DataError as error:
            self._obstacle = str(error)
        self.table = fit.survival(times).drop(columns="sd")
        self.table[["km", "km_lower", "km_upper"]] = np.vstack(
            [classical.steps_with_interval(rows, times) for rows in result.cohort.observed_groups()]
        )
        if self._cox is not None:
            self.cox = self._cox.table
            self.table["cox"] = np.concatenate(
                [classical.cox_survival(result, self._cox, c, times) for c in result.cohort.choices()]
            )
        self.table["extrapolated"] = self.table.pop("extrapolated")

    def plot(self, ax: Any = None) -> Any:
        """Survival beside Kaplan-Meier, beside Cox, and the hazard ratio beside Cox's constant. Returns the axes."""
        from erlangsurv._fronts.plots.contrasts import plot_comparison

        return plot_comparison(self._result, self._cox, ax)

    def __repr__(self) -> str:
        tenths: dict[Any, Any] = dict.fromkeys(["log_likelihood", "aic"], "{:.1f}".format)

        def text(table: pd.DataFrame) -> str:
            return table.to_string(index=False, float_format="{:.4g}".format, formatters=tenths)

        how = "a small schoenfeld_p speaks against proportional hazards"
        if self._result.data.clustering is not None:
            how = "the population's ratios, without the intervals and tests that need independent rows"
        cox = self._obstacle or f"Cox model ({how})\n{text(self.cox)}"
        what = "Incidence" if self._result.by_cause else "Survival"
        name = "Erlang mixture" if self._result.settings.baseline == "mixture" else "smooth fit"
        survival = f"{what}: the {name} beside the classical estimates\n{text(self.table)}"
        families = [f"Parametric families (a lower aic is better)\n{text(self.families)}"] * bool(len(self.families))
        return "\n\n".join([survival, *families, cox, *map(str, self.proportional_hazards)])


def compare(fit: Fit, times: ArrayLike | None = None) -> Comparison:
    """Set a fit beside the Kaplan-Meier estimate, parametric families, and Cox's model with its Schoenfeld test.

    The survival curves are compared at `times`, or else at a few round ones.

    Returns
    -------
    Comparison
        An object to print or `.plot()`. `.table` has the curves side by side, `.families` seven parametric fits with
        their AIC, and `.cox` Cox's hazard ratios.

    Examples
    --------
    >>> comparison = es.compare(fit, [365, 730])
    >>> comparison.table[["group", "time", "estimate", "km", "cox"]]
    """
    if not isinstance(fit, Fit):
        raise DataError(f"compare takes what erlangsurv.fit returns, not a {type(fit).__name__}.")
    return Comparison(fit, times)
