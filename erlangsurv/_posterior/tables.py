"""Tidy tables of curves, quantiles and contrasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import one_of
from erlangsurv._input.observations import event_quantiles
from erlangsurv._model.run import watch_times
from erlangsurv._posterior import quantities
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.populations import Population, pair_of, population, populations
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.silence import silent
from erlangsurv._spelling import literal
from erlangsurv._types import BoolArray, FloatArray

QUANTITIES = (*quantities.CURVES, "quantile")


def default_times(result: Result, count: int = 100) -> FloatArray:
    """An even grid to the end of the follow-up. It leaves out its start, where a hazard can be infinite."""
    return np.linspace(result.data.origin, result.data.follow_up, count + 1)[1:]


def round_times(result: Result) -> FloatArray:
    """A few round times that span the events."""
    return np.unique([float(f"{time:.2g}") for time in watch_times(result.fitted_data, result.data.follow_up)])


def ratio_times(result: Result) -> FloatArray:
    """An even grid over the middle 96% of the event times, outside which a hazard ratio says little."""
    first, last = event_quantiles(result.fitted_data, np.array([0.02, 0.98]))
    return np.linspace(first, last, 80) if last > first else default_times(result)


def read_times(result: Result, times: Any, name: str = "times") -> FloatArray:
    if times is None:
        return default_times(result)
    values = np.atleast_1d(np.asarray(list(times) if isinstance(times, range | set) else times))
    if values.dtype.kind == "m" or (values.dtype == object and values.size and hasattr(values.flat[0], "days")):
        if result.data.unit != "days":
            raise DataError(
                f"{name} are timedeltas, but the fit's times were plain numbers. Give numbers in that unit."
            )
        values = pd.to_timedelta(values).total_seconds().to_numpy() / 86400
    try:
        numbers = values.astype(float) if values.dtype.kind in "iufO" else np.array([np.nan])
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or not numbers.size or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise DataError(f"{name} must be one or more finite numbers, none negative, not {literal(times)[:80]}.")
    return numbers


@dataclass(frozen=True)
class Question:
    """A quantity at some times, or for "quantile" at some probabilities."""

    quantity: str
    points: FloatArray
    origin: float
    given: bool

    @staticmethod
    def read(result: Result, quantity: str, points: Any, given: Any = None) -> "Question":
        origin = result.data.origin if given is None else float(read_times(result, given, "given")[0])
        if given is not None and np.size(given) != 1:
            raise DataError("given must be a single time.")
        if one_of("quantity", quantity, [*QUANTITIES, "median"]) in ("quantile", "median"):
            if quantity == "median" and points is not None:
                raise DataError("The median takes no times. For other probabilities, ask for 'quantile'.")
            probs = read_times(result, 0.5 if points is None else points, "probs")
            if not ((probs > 0) & (probs < 1)).all():
                raise DataError(f"probs must lie between 0 and 1, not {literal(points)}.")
            return Question("quantile", probs, origin, given is not None)
        return Question(quantity, read_times(result, points), origin, given is not None)

    @property
    def axis(self) -> str:
        return "prob" if self.quantity == "quantile" else "time"

    def draws(self, who: Population) -> FloatArray:
        if self.quantity == "quantile":
            return quantities.quantile(who.lifetimes, self.points, self.origin, (who.follow_up or 1.0) / 3)
        values = quantities.CURVES[self.quantity](who.lifetimes, self.points, self.origin)
        return values - np.minimum(self.points, self.origin) if self.given and self.quantity == "rmst" else values

    def columns(self, result: Result, who: Population, level: float, band: str) -> dict[str, np.ndarray]:
        draws = self.draws(who)
        flags = {"extrapolated": self.extrapolated(result, who, draws)}
        return {self.axis: self.points} | summarise(draws, level, band) | flags

    def extrapolated(self, result: Result, who: Population, draws: FloatArray) -> BoolArray:
        """Whether the answer rests on times at which nobody like these subjects was at risk."""
        times = draws.mean(axis=0) if self.quantity == "quantile" else self.points
        if self.quantity == "hazard":
            return silent(who.witnesses, times, times)
        if self.quantity == "mean_residual_life":
            return silent(who.witnesses, times, times) | _outlived(who, times)
        # Up to the origin these are fixed by definition, unless that origin is the data's own.
        fixed = (times <= self.origin) & (times >= result.data.origin) & (self.quantity != "density")
        return silent(who.witnesses, np.minimum(times, self.origin), times) & ~(fixed & (times <= who.follow_up))


def _outlived(who: Population, times: FloatArray) -> BoolArray:
    """Whether over 5% of those left at each time live into a silence."""
    ends = np.unique(np.concatenate([[0.0], *(ends for _, ends in who.witnesses)]))
    ends = ends[np.minimum(np.searchsorted(ends, times), ends.size - 1)]
    stops, index = np.unique(ends, return_inverse=True)
    drop = who.lifetimes.log_survival(stops)[:, index] - who.lifetimes.log_survival(times)
    return np.exp(np.minimum(drop, 0.0)).mean(axis=0) > 0.05


def curve_table(result: Result, question: Question, level: float, band: str, newdata: Any = None) -> pd.DataFrame:
    labels, everyone = populations(result, newdata)
    parts = [question.columns(result, who, level, band) for who in everyone]
    return labelled(
        labels, pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}), result
    )


def labelled(labels: pd.DataFrame, table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Put each population's labels before its rows. Where a name clashes, a covariate's gets "_" added."""
    labels = labels.rename(columns={name: f"{name}_" for name in table.columns if name in result.cohort.variables})
    labels = labels.loc[:, [name not in table.columns for name in labels.columns]]
    repeated = labels.iloc[np.repeat(np.arange(len(labels)), len(table) // len(labels))]
    return pd.concat([repeated.reset_index(drop=True), table], axis=1)


def contrast_draws(
    result: Result, question: Question, group: Any, reference: Any, kind: str
) -> tuple[FloatArray, BoolArray]:
    """Joint draws of the difference or ratio, and where it is extrapolated."""
    one_of("kind", kind, ["difference", "ratio"])
    pair = [population(result, choice) for choice in pair_of(result, group, reference)]
    first, second = (question.draws(who) for who in pair)
    flags = question.extrapolated(result, pair[0], first) | question.extrapolated(result, pair[1], second)
    with np.errstate(all="ignore"):
        values = first / second if kind == "ratio" else first - second
        undefined = ~np.isfinite(values).all(axis=0)
        if kind == "ratio" and question.quantity in ("survival", "hazard", "density") and undefined.any():
            # Both may have underflowed, or be 0 or infinite at time 0. Their logs, just after it, still compare.
            times = np.maximum(question.points[undefined], 1e-12 * result.data.follow_up)
            logs = [quantities.log_curve(question.quantity, who.lifetimes, times, question.origin) for who in pair]
            values[:, undefined] = np.exp(logs[0] - logs[1])
    return np.where(np.isnan(values), float(kind == "ratio"), values), flags


def contrast_table(
    result: Result, question: Question, group: Any, reference: Any, kind: str, level: float, band: str
) -> pd.DataFrame:
    draws, flags = contrast_draws(result, question, group, reference, kind)
    null = float(kind == "ratio")
    greater = (draws > null).mean(axis=0) + (draws == null).mean(axis=0) / 2
    columns = summarise(draws, level, band, median=kind == "ratio")
    return pd.DataFrame({question.axis: question.points} | columns | {"prob_greater": greater, "extrapolated": flags})
