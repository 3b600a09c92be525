"""What can be asked of a population: its draws, and whether the data speak to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import number, one_of
from erlangsurv._posterior import incidence, quantities
from erlangsurv._posterior.cure import cure_fraction, flattened
from erlangsurv._posterior.discounting import warn_of_discount
from erlangsurv._posterior.intervals import blocks_of, joined, pointwise_level, summarise_quantity
from erlangsurv._posterior.mean_curve import HAZARDS, of_mean_curve
from erlangsurv._posterior.populations import Population
from erlangsurv._posterior.recurrence import check_recurrence, ending_causes, mean_count
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import TimeAtRisk, nobody_at_risk
from erlangsurv._posterior.sums import Known, Summed
from erlangsurv._posterior.times import read_times
from erlangsurv._spelling import code, literal
from erlangsurv._types import BoolArray, FloatArray

# A residual life is extrapolated if over this share of those left live into a time when nobody was at risk.
OUTLIVING = 0.05
BY_CAUSE = {"incidence": incidence.incidence, "time_lost": incidence.time_lost}
BY_STATE = ("occupancy", "time_in_state")
QUANTITIES = (*quantities.CURVES, "quantile", *BY_CAUSE, *BY_STATE, "cure_fraction", "mean_count")
_AREAS = ("rmst", "time_in_state")


@dataclass(frozen=True)
class Question:
    """A quantity at some times, or for "quantile" at some probabilities. The cure fraction's one time is infinite."""

    quantity: str
    points: FloatArray
    origin: float
    given: bool
    span: float
    discount: float = 0.0
    draw_count: int = 1

    @staticmethod
    def read(result: Result, quantity: str, points: Any, given: Any = None, discount: Any = 0.0) -> "Question":
        if given is None and result.scope.given is not None:
            given = np.max(result.scope.given)
        origin = result.data.origin if given is None else float(read_times(result, given, "given")[0])
        if given is not None and np.size(given) != 1:
            raise DataError("given must be a single time.")
        _check(result, one_of("quantity", quantity, [*QUANTITIES, "median"]), points)
        rate = 0.0 if discount is None else number("discount", discount, 0)
        if rate and quantity not in _AREAS:
            raise DataError(f"Only the rmst and the time in a state can be discounted, not {literal(quantity)}.")
        if quantity in ("quantile", "median"):
            quantity, values = "quantile", read_times(result, 0.5 if points is None else points, "probs")
            if not ((values > 0) & (values < 1)).all():
                raise DataError(f"probs must lie between 0 and 1, not {literal(points)}.")
        elif quantity == "cure_fraction":
            values = np.array([np.inf])
        else:
            values = read_times(result, points, endless=quantity in _AREAS)
        if rate:
            warn_of_discount(result.data, rate, values)
        return Question(
            quantity, values, origin, given is not None, result.cohort.seen.follow_up, rate, len(result.model)
        )

    @property
    def axis(self) -> dict[str, FloatArray]:
        """The table's column of the points, if it has one."""
        return (
            {} if self.quantity == "cure_fraction" else {"prob" if self.quantity == "quantile" else "time": self.points}
        )

    def blocks(self) -> list["Question"]:
        """The same question, a few points at a time."""
        return [replace(self, points=points) for points in blocks_of(self.points, self.draw_count)]

    def draws(self, who: Population) -> FloatArray:
        blocks = [block._draws(who) for block in self.blocks()]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def _draws(self, who: Population) -> FloatArray:
        who = who.known_alive_at(self.origin)
        if self.quantity == "quantile":
            return quantities.quantile(who.lifetimes, self.points, self.origin, (who.follow_up or 1.0) / 3)
        if self.quantity in BY_CAUSE:
            return BY_CAUSE[self.quantity](who.lifetimes, who.event_free, self.points, self.origin, self.span)
        if self.quantity == "cure_fraction":
            return cure_fraction(who.lifetimes, self.origin, self.span)
        if self.quantity == "mean_count":
            return mean_count(who, self.points, self.origin, self.span)
        if self.quantity == "rmst":
            return self._rmst(who)
        return quantities.CURVES[self.quantity](who.lifetimes, self.points, self.origin)

    def _rmst(self, who: Population) -> FloatArray:
        """Discounting is one more hazard. Before the origin, survival is 1."""
        rate, endless, lifetimes = self.discount, np.isinf(self.points), who.lifetimes
        if rate:
            lifetimes = Summed([lifetimes, Known((np.array([0.0, 1.0]), np.array([0.0, rate])), self.span)], self.span)
        ends, before = (
            np.where(endless, self.origin, np.maximum(self.points, self.origin)),
            np.minimum(self.points, self.origin),
        )
        area = np.clip(lifetimes.area(self.origin, ends), 0.0, ends - self.origin)
        if endless.any():
            area[:, endless] = np.exp(lifetimes.log_residual_life(np.array([self.origin])))
            require_finite_mean(area)
        flat = -np.expm1(-rate * before) / rate if rate else before
        return area * np.exp(-rate * self.origin) + (0.0 if self.given else flat)

    def columns(self, result: Result, who: Population, level: float | None, band: str) -> dict[str, np.ndarray]:
        blocks = self.blocks()
        if len(blocks) > 1 and level is not None:
            level, band = pointwise_level((block.draws(who) for block in blocks), level, band), "pointwise"
        return joined([block.summarised(result, who, block.draws(who), level, band) for block in blocks])

    def summarised(
        self, result: Result, who: Population, draws: FloatArray, level: float | None, band: str
    ) -> dict[str, np.ndarray]:
        figures = summarise_quantity(self.quantity, draws, level, band)
        if self.quantity in HAZARDS and result.settings.tail_fans_out:
            figures["estimate"] = of_mean_curve(self.quantity, who, self.points, draws, self.origin, self.span)
        return self.axis | figures | {"extrapolated": self.extrapolated(result, who, draws)}

    def extrapolated(self, result: Result, who: Population, draws: FloatArray) -> BoolArray:
        """Whether the answer rests on times at which nobody like these subjects was at risk."""
        if self.quantity == "cure_fraction":
            return np.array([not flattened(result, who)])
        times = summarise_quantity("quantile", draws, None)["estimate"] if self.quantity == "quantile" else self.points
        flags = unseen(self.quantity, who.risk_sets, times, self.origin, result.data.origin)
        return flags | _outlived(who, times) if self.quantity == "mean_residual_life" else flags


def require_finite_mean(areas: FloatArray) -> None:
    if not np.isfinite(areas).all():
        raise DataError(
            "The mean is infinite, since some never have the event. Give a finite time or a discount, or fit "
            f"with {code('background=')}."
        )


def unseen(
    quantity: str, risk_sets: list[TimeAtRisk], times: FloatArray, origin: FloatArray | float, data_origin: float
) -> BoolArray:
    """Whether a quantity at these times needs a time at which one of the risk sets was empty."""
    if quantity in ("hazard", "mean_residual_life"):
        return nobody_at_risk(risk_sets, times, times)
    # Up to the origin these are fixed by definition, unless that origin is the data's own.
    fixed = (times <= origin) & (times >= data_origin) & (quantity != "density")
    followed = times <= min(ends.max(initial=0.0) for _, ends in risk_sets)
    return nobody_at_risk(risk_sets, np.minimum(times, origin), times) & ~(fixed & followed)


def next_gap(risk_sets: list[TimeAtRisk], times: FloatArray) -> FloatArray:
    """When one of the risk sets is next empty, or the last time that one of them saw."""
    ends = np.unique(np.concatenate([[0.0], *(ends for _, ends in risk_sets)]))
    return ends[np.minimum(np.searchsorted(ends, times), ends.size - 1)]


def about(
    result: Result, quantity: Any, cause: Any = None, part: Any = "overall", transition: Any = None
) -> list[Result]:
    """The results that a question is put to. An incidence without a cause is one for each cause."""
    if quantity == "cure_fraction" and result.data.people is not None:
        part = "excess"
    focus = result.focus(cause, part, transition)
    each = isinstance(quantity, str) and quantity in BY_CAUSE and focus.data.scheme is None
    return (each and ending_causes(focus)) or [focus]


def _check(result: Result, quantity: str, points: Any) -> None:
    check_recurrence(result, quantity)
    if quantity in ("median", "cure_fraction") and points is not None:
        advice = f" For other probabilities, ask for {literal('quantile')}." * (quantity == "median")
        raise DataError(f"The {quantity.replace('_', ' ')} takes no times.{advice}")
    if quantity == "cure_fraction" and not result.settings.cure:
        raise DataError(f"This fit has no cured share. Fit with {code('cure={}', True)}.")
    if quantity in BY_CAUSE:
        result.require_one_cause()
    if result.cause is not None and quantity not in (*BY_CAUSE, "hazard", "cumulative_hazard", "mean_count"):
        raise DataError(
            f"{literal(quantity)} is of all {result.noun}s together. For one there are {literal('incidence')}, "
            f"{literal('time_lost')}, {literal('hazard')} and {literal('cumulative_hazard')}."
        )


def _outlived(who: Population, times: FloatArray) -> BoolArray:
    """Whether too many of those left at each time live into a time when nobody was at risk."""
    stops, index = np.unique(next_gap(who.risk_sets, times), return_inverse=True)
    drop = who.lifetimes.log_survival(stops)[:, index] - who.lifetimes.log_survival(times)
    return np.exp(np.minimum(drop, 0.0)).mean(axis=0) > OUTLIVING
