"""Times that were rounded, read as intervals. docs/rounding.md gives the reasons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.periods import censoring_shares
from erlangsurv._model.pieces import successors
from erlangsurv._types import BoolArray, FloatArray, IntArray

# The share of its period that lies before a recorded time.
RULES = {"nearest": 0.5, "up": 1.0, "down": 0.0}
CENSORED_AT = ("end", "within")
# A time is on a grid if it is within this share of a step, and times are on a grid if this share of them is.
GRID_SLACK, MOST = 0.1, 0.9


@dataclass(frozen=True)
class Rounding:
    """An event recorded at t lies in a period of length `unit`, placed by `rule`, and one at 0 in (0, zero].

    Either is 0 where those times are taken as exact. With `periodic`, the periods tile the time axis, and
    censoring and entry are read against them too, if they are within `slack` periods of the grid.

    The defaults are those of fits saved in formats 1 and 2. These lack the `gradual` rules, under which no one row
    decides how others are read. With `from_one`, in format 1, the first value takes in everything before it.
    """

    unit: float = 0.0
    zero: float = 0.0
    from_one: bool = False
    rule: str = "nearest"
    periodic: bool = False
    censored_at: str = "within"
    slack: float = GRID_SLACK
    gradual: bool = False

    def __post_init__(self) -> None:
        if self.censored_at not in CENSORED_AT:
            raise ValueError("its censored_at is not valid")

    @property
    def as_recorded(self) -> bool:
        """Whether the classical estimates of the rows, as they were recorded, go with this reading."""
        return not self.periodic or (self.rule == "up" and self.censored_at == "end")

    @property
    def after(self) -> float:
        """From a recorded time to the end of its period."""
        return self.unit * (1 - RULES[self.rule])

    def apply(self, data: Observations) -> Observations:
        """The rows as the likelihood reads them, one for one. With states, every move is an event in them."""
        if data.digest is not None:
            return data
        data = data.every_move()
        times, entry = data.lower, data.entry
        if self.periodic:
            times, entry = np.where(data.exact, self._snapped(times), times), self._entries(data)
        lower = np.where(data.exact, times - (self.unit - self.after), times)
        lower = np.where(self.from_one & data.exact & (times < 1.5 * self.unit), 0.0, lower)
        upper = np.where(data.exact, np.where(times == 0, self.zero, times + self.after), data.upper)
        if self.periodic:
            lower = np.where(data.right_censored, self._censoring_times(data, entry), lower)
        rows = replace(data, lower=np.maximum(lower, entry), upper=upper, entry=entry)
        if data.scheme is None or data.since is None or data.scheme.clock == "forward" or not self.periodic:
            return rows
        # A clock that is reset starts in the middle of the period in which its state was entered.
        since = np.where(data.since > 0, np.clip(data.since + self.after - self.unit / 2, 0.0, rows.lower), 0.0)
        return replace(rows, since=since, entry=np.where(data.entry > data.since * (1 + 1e-12), entry, since))

    def of_durations(self) -> "Rounding":
        """The reading of the time between two rounded times, which is as likely too long as too short."""
        return replace(self, rule="nearest", censored_at="end") if self.periodic else self

    def at_ends(self, fitted: Observations) -> tuple[Observations, IntArray]:
        """`apply`'s rows with each censored one shared between the ends of its period, and the source of each.

        Log survival within a period is so read off the line between its ends. Read off the curve, it would
        reward a mixture for putting the period's events after the censoring time. Covariates are left behind.
        """
        source = np.arange(len(fitted))
        if not self.periodic:
            return fitted, source
        end = np.ceil((fitted.lower - self.after) / self.unit - 1e-9) * self.unit + self.after
        start = np.maximum(end - self.unit, fitted.entry)
        inside = (fitted.lower > start + 1e-9 * self.unit) & (fitted.lower < end - 1e-9 * self.unit)
        rows = np.flatnonzero(fitted.right_censored & inside & (successors(fitted) < 0))
        share = (fitted.lower - start)[rows] / (end - start)[rows]
        source = np.append(source, rows)
        lower, weight = fitted.lower[source], fitted.weight[source]
        lower[rows], lower[len(fitted) :] = start[rows], end[rows]
        weight[rows] *= 1 - share
        weight[len(fitted) :] *= share
        columns: dict[str, Any] = {name: values[source] for name, values in fitted.columns.items()}
        columns |= {"lower": lower, "weight": weight, "subject": None}
        return replace(fitted, **columns, covariates=None, people=None), source

    def life_table(self, data: Observations) -> Observations:
        """Rows whose Kaplan-Meier estimate is the life table of this reading: it falls at the ends of the periods."""
        if self.as_recorded:
            return data
        rows = self.at_ends(self.apply(data))[0]

        def tied(times: FloatArray) -> FloatArray:
            return np.round(times / self.unit, 9) * self.unit

        lower = np.where(np.append(data.exact, np.zeros(len(rows) - len(data), bool)), rows.upper, rows.lower)
        return replace(rows, lower=tied(lower), upper=tied(rows.upper), entry=tied(rows.entry))

    def method(self, classical: str) -> str:
        """What to call a `classical` estimate, such as Kaplan-Meier's, when it is made from `life_table`'s rows."""
        return classical if self.as_recorded else "Life table"

    def _snapped(self, times: FloatArray) -> FloatArray:
        return np.where(off_grid(times, self.unit) < GRID_SLACK, np.round(times / self.unit) * self.unit, times)

    def _in_periods(self, times: FloatArray, among: BoolArray | slice = slice(None)) -> BoolArray:
        """Which times stand for their periods. In format 2 none did, unless most of the values `among` them did."""
        on_grid = off_grid(times, self.unit) < self.slack
        if self.gradual:
            return on_grid
        distinct = np.unique(times[among][times[among] > 0])
        return on_grid & ((off_grid(distinct, self.unit) < self.slack).sum() >= MOST * distinct.size)

    def _entries(self, data: Observations) -> FloatArray:
        """A row must end in a later period than it starts in, so it is known to outlast the period of its entry."""
        if not data.entry.any():
            return data.entry
        end = self._snapped(data.entry) + self.after
        fits = end <= self._snapped(data.lower) - np.where(data.exact, self.unit - self.after, 0.0) + 1e-9 * self.unit
        return np.where((data.entry > 0) & self._in_periods(data.entry) & fits, end, data.entry)

    def _censoring_times(self, data: Observations, entry: FloatArray) -> FloatArray:
        following = successors(data)
        times = self._snapped(data.lower) + self.after
        if self.censored_at == "within":
            start = np.maximum(times - self.unit, entry)
            share = censoring_shares(data, following >= 0, self.unit, RULES[self.rule], self.gradual)
            times = start + share * (times - start)
        times = np.where(self._in_periods(data.lower, data.right_censored & (following < 0)), times, data.lower)
        return np.where(following < 0, times, entry[following])


def off_grid(times: FloatArray, step: float) -> FloatArray:
    """Each time's distance from the nearest multiple of the step, in steps."""
    return np.abs(times / step - np.round(times / step))
