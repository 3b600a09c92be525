"""`ErlangMixtureFitter`: the one-sample model with lifelines' habits."""

from typing import Any

import numpy as np
import pandas as pd
from lifelines.fitters import UnivariateFitter

from erlangsurv._errors import DataError, FitWarning, warn
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.fitting import fit
from erlangsurv._input.arguments import probability
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.times import read_times


def _named(columns: dict[str, Any], name: str) -> str | None:
    return name if name in columns else None


class ErlangMixtureFitter(UnivariateFitter):
    """Use it in place of lifelines' `KaplanMeierFitter` or `WeibullFitter`.

    `alpha` is lifelines': intervals have the level 1 - alpha. Other options, such as `seed` and `prior`, go to
    `erlangsurv.fit`. After fitting, `fit_` is the full `Fit`. Curves are posterior means with credible intervals.

    Examples
    --------
    >>> liver = es.datasets.load_liver()
    >>> fitter = es.ErlangMixtureFitter(seed=1).fit(liver["time"], liver["event"])
    >>> fitter.survival_function_at_times([12, 24])
    """

    fit_: Fit
    # Lifelines' `subtract`, `divide` and `conditional_time_to_event_` read the curve by this name.
    _estimate_name = "survival_function_"

    def __init__(self, alpha: float = 0.05, label: str | None = None, **options: Any) -> None:
        self.alpha, self._label, self._options = probability("alpha", alpha), label, options

    def fit(
        self,
        durations: Any,
        event_observed: Any = None,
        timeline: Any = None,
        entry: Any = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Any = None,
        weights: Any = None,
    ) -> "ErlangMixtureFitter":
        """Fit right-censored data. Without a `timeline`, curves are given at 0 and at each observed time."""
        columns = {"durations": durations, "event_observed": event_observed, "entry": entry, "weights": weights}
        return self._fit(columns, timeline, label, alpha, ci_labels)

    fit_right_censoring = fit

    def fit_interval_censoring(
        self,
        lower_bound: Any,
        upper_bound: Any,
        event_observed: Any = None,
        timeline: Any = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Any = None,
        entry: Any = None,
        weights: Any = None,
    ) -> "ErlangMixtureFitter":
        """Each event lies in (lower_bound, upper_bound]. As in lifelines, `event_observed` marks equal bounds."""
        columns = {"durations": lower_bound, "upper_bound": upper_bound, "entry": entry, "weights": weights}
        if event_observed is not None and not np.array_equal(event_observed, np.equal(lower_bound, upper_bound)):
            raise DataError("event_observed must be true exactly where the two bounds are equal. It can be left out.")
        return self._fit(columns, timeline, label, alpha, ci_labels)

    def fit_left_censoring(
        self,
        durations: Any,
        event_observed: Any = None,
        timeline: Any = None,
        entry: Any = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Any = None,
        weights: Any = None,
    ) -> "ErlangMixtureFitter":
        """Where no event was observed, it had happened by that time."""
        given = {"durations": durations, "event_observed": event_observed, "entry": entry}
        columns = {name: values for name, values in given.items() if values is not None}
        layout = Layout("durations", _named(columns, "event_observed"), entry=_named(columns, "entry"))
        data = read_observations(columns, layout)
        lower = np.where(data.exact, data.lower, data.entry)
        start = None if entry is None else data.entry
        return self.fit_interval_censoring(lower, data.lower, None, timeline, label, alpha, ci_labels, start, weights)

    def _fit(
        self, given: dict[str, Any], timeline: Any, label: str | None, alpha: float | None, ci_labels: Any
    ) -> "ErlangMixtureFitter":
        columns = {name: values for name, values in given.items() if values is not None}
        roles = {"event": "event_observed", "time_upper": "upper_bound", "entry": "entry", "weights": "weights"}
        named: dict[str, Any] = {role: _named(columns, name) for role, name in roles.items()}
        self.fit_ = fit(columns, "durations", **named, **self._options)
        data = self.fit_._result.data
        self.durations, self.event_observed, self.weights = data.last_seen, ~data.right_censored, data.weight
        self.entry = data.entry if "entry" in columns else None
        self.alpha = self.alpha if alpha is None else probability("alpha", alpha)
        self._label = self._label if label is None else label
        level = 1 - self.alpha
        self._ci_labels = list(ci_labels or [f"{self.label}_{end}_{level:g}" for end in ("lower", "upper")])
        if timeline is None:
            timeline = np.unique(np.concatenate([data.lower, data.last_seen, [0.0]]))
            timeline = timeline if timeline.size <= 2000 else np.linspace(0, timeline[-1], 2000)
        self.timeline = np.unique(read_times(self.fit_._result, timeline, "timeline"))
        self._tables: dict[str, pd.DataFrame] = {}
        return self

    @property
    def label(self) -> str:
        return "ErlangMixture_estimate" if self._label is None else self._label

    @property
    def event_table(self) -> pd.DataFrame:
        """Lifelines' life table, which `lifelines.plotting.add_at_risk_counts` reads."""
        from lifelines.utils import survival_table_from_events

        self._fitted()
        entry = None if self.entry is None else np.array(self.entry)
        return survival_table_from_events(
            np.array(self.durations), self.event_observed, entry, weights=np.array(self.weights)
        )

    survival_function_ = property(lambda self: self._estimate("survival"))
    hazard_ = property(lambda self: self._estimate("hazard"))
    cumulative_hazard_ = property(lambda self: self._estimate("cumulative_hazard"))
    density_ = property(lambda self: self._estimate("density"))
    cumulative_density_ = property(lambda self: self._estimate("cumulative_density"))
    confidence_interval_ = property(lambda self: self._interval("survival"))
    confidence_interval_survival_function_ = confidence_interval_
    confidence_interval_hazard_ = property(lambda self: self._interval("hazard"))
    confidence_interval_cumulative_hazard_ = property(lambda self: self._interval("cumulative_hazard"))
    confidence_interval_density_ = property(lambda self: self._interval("density"))
    confidence_interval_cumulative_density_ = property(lambda self: self._interval("cumulative_density"))

    @property
    def median_survival_time_(self) -> float:
        return self.percentile(0.5)

    def percentile(self, p: float) -> float:
        """The time at which survival is `p`. It warns where Kaplan-Meier's would be infinite, or otherwise unseen."""
        row = self._fitted().quantile(1 - probability("p", p)).iloc[0]
        if row["extrapolated"]:
            warn(
                f"The data do not show survival falling to {p:g}. The time {figure(row['estimate'])} is extrapolated "
                f"(95% interval {figure(row['lower'])} to {figure(row['upper'])}), and rests on the prior.",
                FitWarning,
            )
        return float(row["estimate"])

    def predict(self, times: Any, interpolate: bool = False) -> Any:
        """Survival: a float for one time, and else a Series. The curve is smooth, so `interpolate` changes nothing."""
        values = self.survival_function_at_times(times)
        return float(values.iloc[0]) if values.size == 1 else values

    def survival_function_at_times(self, times: Any, label: str | None = None) -> pd.Series:
        return self._at("survival", times, label)

    def hazard_at_times(self, times: Any, label: str | None = None) -> pd.Series:
        return self._at("hazard", times, label)

    def cumulative_hazard_at_times(self, times: Any, label: str | None = None) -> pd.Series:
        return self._at("cumulative_hazard", times, label)

    def density_at_times(self, times: Any, label: str | None = None) -> pd.Series:
        return self._at("density", times, label)

    def cumulative_density_at_times(self, times: Any, label: str | None = None) -> pd.Series:
        return self._at("cumulative_density", times, label)

    def plot_survival_function(self, **options: Any) -> Any:
        """Takes lifelines' `ax`, `ci_show`, `ci_alpha`, `show_censors`, `at_risk_counts`, `loc` and `iloc`.

        Of pandas' options it takes `figsize`, `logx`, `logy`, `grid`, `title`, `xlim`, `ylim`, `xlabel` and `ylabel`.
        """
        return self._plot("survival", options)

    plot = plot_survival_function

    def plot_hazard(self, **options: Any) -> Any:
        return self._plot("hazard", options)

    def plot_cumulative_hazard(self, **options: Any) -> Any:
        return self._plot("cumulative_hazard", options)

    def plot_density(self, **options: Any) -> Any:
        return self._plot("density", options)

    def plot_cumulative_density(self, **options: Any) -> Any:
        return self._plot("cumulative_density", options)

    def __repr__(self) -> str:
        if not hasattr(self, "fit_"):
            return "<erlangsurv.ErlangMixtureFitter>"
        censored = self.weights[~self.event_observed].sum()
        counts = f"{self.weights.sum():g} observations, {censored:g} censored"
        return f'<erlangsurv.ErlangMixtureFitter: "{self.label}", {counts}>'

    def _fitted(self) -> Fit:
        if not hasattr(self, "fit_"):
            raise AttributeError("Call fit() first.")
        return self.fit_

    def _curve(self, name: str, times: Any) -> pd.DataFrame:
        if name != "cumulative_density":
            return getattr(self._fitted(), name)(times, level=1 - self.alpha).set_index("time")
        table = self._curve("survival", times)
        return table.assign(estimate=1 - table["estimate"], lower=1 - table["upper"], upper=1 - table["lower"])

    def _on_timeline(self, name: str) -> pd.DataFrame:
        self._fitted()
        if name not in self._tables:
            self._tables[name] = self._curve(name, self.timeline).rename_axis("timeline")
        return self._tables[name]

    def _estimate(self, name: str) -> pd.DataFrame:
        return self._on_timeline(name)[["estimate"]].set_axis([self.label], axis=1)

    def _interval(self, name: str) -> pd.DataFrame:
        return self._on_timeline(name)[["lower", "upper"]].set_axis(self._ci_labels, axis=1)

    def _at(self, name: str, times: Any, label: str | None) -> pd.Series:
        return self._curve(name, times)["estimate"].rename(label or self.label).rename_axis(None)

    def _plot(self, name: str, options: dict[str, Any]) -> Any:
        from erlangsurv._fronts.plots.adapter import plot_like_lifelines

        return plot_like_lifelines(
            self, self._on_timeline(name).index.to_series(), lambda t: self._curve(name, t), **options
        )
