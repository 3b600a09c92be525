"""`compare`: a fit beside the Kaplan-Meier and Cox fits."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts import classical
from erlangsurv._fronts.fitted import Fit
from erlangsurv._posterior.proportionality import ProportionalHazards
from erlangsurv._posterior.tables import read_times, round_times


class Comparison:
    """What `compare` returns. Print it, or read its parts.

    Attributes
    ----------
    table
        Survival by group and time: the mixture's `estimate`, `lower` and `upper`; `km`, `km_lower` and `km_upper`
        (Turnbull's estimate, without an interval, for interval data); and `cox`.
    cox
        Cox's hazard ratios with their intervals and p-values, and `schoenfeld_p`. Empty if there is no Cox model.
    proportional_hazards
        The fit's own verdict on each group against the first.
    """

    def __init__(self, fit: Fit, times: ArrayLike | None) -> None:
        self._result = result = fit._result
        levels = result.cohort.levels
        times = round_times(result) if times is None else read_times(result, times)
        self._obstacle, self._cox = "", None
        try:
            self._cox = classical.fit_cox(result)
        except DataError as error:
            self._obstacle = str(error)
        self.table = fit.survival(times).drop(columns="sd")
        self.table[["km", "km_lower", "km_upper"]] = np.vstack(
            [classical.steps_with_interval(rows, times) for rows in result.cohort.observed_groups()]
        )
        self.cox = pd.DataFrame(columns=["term", "hazard_ratio", "lower", "upper", "p_value", "schoenfeld_p"])
        if self._cox is not None:
            self.cox = self._cox.table
            self.table["cox"] = np.concatenate(
                [classical.cox_survival(result, self._cox, c, times) for c in result.cohort.choices()]
            )
        self.table["extrapolated"] = self.table.pop("extrapolated")
        self.proportional_hazards: list[ProportionalHazards] = [
            fit.proportional_hazards(g, levels[0]) for g in levels[1:]
        ]

    def plot(self, ax: Any = None) -> Any:
        """Survival beside Kaplan-Meier, beside Cox, and the hazard ratio beside Cox's constant. Returns the axes."""
        from erlangsurv._fronts.plots.contrasts import plot_comparison

        return plot_comparison(self._result, self._cox, ax)

    def __repr__(self) -> str:
        def text(table: pd.DataFrame) -> str:
            return table.to_string(index=False, float_format="{:.4g}".format)

        cox = (
            self._obstacle or f"Cox model (a small schoenfeld_p speaks against proportional hazards)\n{text(self.cox)}"
        )
        survival = f"Survival: the Erlang mixture beside the classical estimates\n{text(self.table)}"
        return "\n\n".join([survival, cox, *map(str, self.proportional_hazards)])


def compare(fit: Fit, times: ArrayLike | None = None) -> Comparison:
    """Set a fit beside the Kaplan-Meier estimate, Cox's model on the same terms, and the Schoenfeld test."""
    if not isinstance(fit, Fit):
        raise DataError(f"compare takes what erlangsurv.fit returns, not a {type(fit).__name__}.")
    return Comparison(fit, times)
