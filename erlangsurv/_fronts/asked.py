"""The times that a report was asked for, and the tables that answer at them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.questions import Question, about
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import curve_table, stacked
from erlangsurv._posterior.times import read_times, round_times
from erlangsurv._types import FloatArray

# A page is no place for a longer table.
_MOST_TIMES = 40


class Asked(NamedTuple):
    """`given` conditions the curves, and `discount` is a rate for the restricted mean. `horizon` is one more time."""

    times: Any = None
    given: Any = None
    discount: float = 0.0
    horizon: float | None = None

    def all_times(self, result: Result) -> FloatArray:
        """Without `times`, a few round ones that span the events, or else the follow-up after `given`."""
        if self.times is not None:
            times = read_times(result, self.times)
        else:
            times = round_times(result)
            times = times[times > (0 if self.given is None else read_times(result, self.given, "given")[0])]
            times = times if times.size else np.array([result.data.follow_up])
        return np.unique(times if self.horizon is None else np.append(times, self.horizon))

    def shown_times(self, result: Result) -> FloatArray:
        times = self.all_times(result)
        return times[np.linspace(0, times.size - 1, min(times.size, _MOST_TIMES)).round().astype(int)]

    def question(self, result: Result, quantity: str, discounted: bool = False) -> Question:
        given = None if quantity == "hazard" else self.given
        return Question.read(result, quantity, self.shown_times(result), given, self.discount if discounted else 0.0)

    def table(self, result: Result, quantity: str, discounted: bool = False) -> pd.DataFrame:
        results = about(result, quantity)
        question = self.question(results[0], quantity, discounted)
        tables = [curve_table(each, question, 0.95, "pointwise") for each in results]
        return stacked(results, tables, question).drop(columns="sd")

    def tables(self, result: Result) -> dict[str, pd.DataFrame]:
        """By their titles."""
        found = {"Survival": self.table(result, "survival"), "Hazard": self.table(result, "hazard")}
        found["Restricted mean survival time"] = self.table(result, "rmst")
        if self.discount:
            found[f"Restricted mean, discounted at the rate {self.discount:.3g}"] = self.table(result, "rmst", True)
        if result.data.people is not None:
            found["Net survival"] = self.table(result.focus(part="excess"), "survival")
        return found

    def remarks(self, result: Result) -> list[str]:
        said, count = [], self.all_times(result).size
        if self.given is not None:
            time = figure(read_times(result, self.given, "given")[0])
            said.append(f"These tables, and those below, are for subjects who had no event by time {time}.")
        if count > _MOST_TIMES:
            said.append(f"Of the {count:,} times that were asked for, {_MOST_TIMES} evenly spaced ones are shown.")
        return said
