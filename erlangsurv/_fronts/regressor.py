"""`ErlangSurvivalRegressor`: the hazard regression as scikit-learn and scikit-survival expect an estimator."""

import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.regressing import regress
from erlangsurv._input.arguments import reject_unknown
from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._posterior.accuracy import Outcomes
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.predictions import estimates
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray

# Predictions are posterior means, for which these draws leave an error of a twentieth of the posterior's sd.
_DRAWS = 500
_TIME, _EVENT, _WEIGHT = "(time)", "(event)", "(weight)"
# The parameters that `regress` has under other names, or as a part of X. All others go to it as they are.
_RENAMED = ("formula", "random_state", "n_jobs")
# The parameters that name a column of X that is no covariate.
_OTHER_COLUMNS = ("strata", "entry", "id", "frailty", "cluster", "sampling_weights")


class _Parameters:
    """What is needed of scikit-learn's base class, where that is not installed."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        reject_unknown("set_params", set(parameters) - set(self.get_params()), self.get_params())
        vars(self).update(parameters)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


_Base: Any
try:
    from sklearn.base import BaseEstimator as _Base  # type: ignore[no-redef]
    from sklearn.exceptions import NotFittedError
except ImportError:
    _Base, NotFittedError = _Parameters, DataError


@dataclass(eq=False)
class _FewerDraws:
    """The draws that predictions are made from. Curves share one, so that a pickle of them holds the fit once."""

    fit: Fit

    @cached_property
    def result(self) -> Result:
        return self.fit._result.thinned(_DRAWS)

    def __reduce__(self) -> tuple[Any, ...]:
        return _FewerDraws, (self.fit,)


@dataclass(eq=False)
class _PredictedCurve:
    """One subject's curve. Call it with times, or read its values `y` at the fitted times `x`."""

    draws: _FewerDraws
    quantity: str
    subject: pd.DataFrame
    x: FloatArray
    domain = (0.0, np.inf)

    @property
    def y(self) -> FloatArray:
        return self(self.x)

    def __call__(self, times: ArrayLike) -> Any:
        times = np.asarray(times, dtype=float)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise DataError("times must be finite numbers, none negative.")
        if not times.size:
            return times
        return estimates(self.draws.result, self.quantity, self.subject, times.ravel()).reshape(times.shape)[()]


class ErlangSurvivalRegressor(_Base):
    """`regress` for pipelines and grid searches. After `fit`, the whole `Fit` is in `fit_`.

    Parameters not listed here are those of `regress`. The outcome comes from `y`, and `weights` from `sample_weight`.

    Parameters
    ----------
    formula
        In the columns of X, which for an array are x0, x1 and so on. By default each column is a term, but for those
        that are constant or follow from the others, as one-hot columns do.
    strata, group, entry, id, frailty, cluster, sampling_weights
        As for `regress`, each naming a column of X.
    random_state, n_jobs
        The `seed` and `threads` of `regress`.

    Examples
    --------
    >>> liver = es.datasets.load_liver()
    >>> X, y = liver[["age", "pt"]], liver[["event", "time"]].astype({"event": bool})
    >>> es.ErlangSurvivalRegressor(random_state=1).fit(X[::2], y[::2]).score(X[1::2], y[1::2])
    """

    def __init__(
        self,
        formula: str | None = None,
        *,
        varying: Any = "auto",
        smooth: Any = "auto",
        strata: str | None = None,
        group: str | None = None,
        entry: str | None = None,
        id: str | None = None,
        frailty: str | None = None,
        cluster: str | None = None,
        sampling_weights: str | None = None,
        recurrent: bool = False,
        missing: str = "error",
        effect_prior: Any = None,
        baseline: str = "auto",
        prior: Any = None,
        resolution: float | str = "auto",
        rounding: str = "auto",
        censored_at: str = "auto",
        power: Any = "auto",
        scales: Any = "auto",
        tail: Any = "auto",
        cure: bool = False,
        external: Any = None,
        background: Any = None,
        chains: int = 4,
        draws: int = 1000,
        iterations: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.formula, self.varying, self.smooth, self.missing = formula, varying, smooth, missing
        self.strata, self.group, self.entry, self.id = strata, group, entry, id
        self.frailty, self.cluster = frailty, cluster
        self.sampling_weights, self.recurrent = sampling_weights, recurrent
        self.effect_prior = effect_prior
        self.baseline, self.prior, self.power, self.scales = baseline, prior, power, scales
        self.resolution, self.rounding, self.censored_at = resolution, rounding, censored_at
        self.tail, self.cure, self.external, self.background = tail, cure, external, background
        self.chains, self.draws, self.iterations = chains, draws, iterations
        self.random_state, self.n_jobs = random_state, n_jobs

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the newer parameters."""
        super().__setstate__(_defaults() | state)

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """`y` is scikit-survival's: a structured array, or a frame, of the event indicator and then the time.

        A row with a `sample_weight` of 2 counts as two.
        """
        frame = _frame(X)
        event, time, weight = _outcome(y, sample_weight, len(frame))
        columns = {_TIME: time, _EVENT: event} | ({} if sample_weight is None else {_WEIGHT: weight})
        others, seed = [getattr(self, name) for name in _OTHER_COLUMNS], self.random_state
        self.fit_ = regress(
            frame.assign(**columns),
            self.formula or _useful(frame.loc[weight != 0, ~frame.columns.isin(others)]),
            _TIME,
            _EVENT,
            weights=None if sample_weight is None else _WEIGHT,
            seed=int(seed.randint(2**31 - 1)) if isinstance(seed, np.random.RandomState) else seed,
            threads=self.n_jobs if self.n_jobs and self.n_jobs > 0 else None,
            progress=False,
            **{name: getattr(self, name) for name in _defaults() if name not in _RENAMED},
        )
        self.n_features_in_, self.unique_times_ = frame.shape[1], np.unique(time[~pd.isna(time)]).astype(float)
        self._columns = list(frame.columns)
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(X, "columns"):
            self.feature_names_in_ = np.array(self._columns, dtype=object)
        return self

    def predict(self, X: Any) -> FloatArray:
        """A risk score, higher for earlier events: the log of the mean cumulative hazard over the event times."""
        result, frame = _FewerDraws(self._fitted()).result, self._named(X)
        times = event_quantiles(result.fitted_data, np.linspace(0.05, 0.95, 10))
        return np.log(estimates(result, "cumulative_hazard", frame, times).mean(axis=1) + 1e-300)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """A function of time for each row or, with `return_array`, its values at `unique_times_`."""
        return self._curves("survival", X, return_array)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """As `predict_survival_function`."""
        return self._curves("cumulative_hazard", X, return_array)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance index, in which a pair counts as the product of its weights."""
        risk, frame = self.predict(X), self._named(X)
        event, time, weight = _outcome(y, sample_weight, len(frame))
        entry = frame[self.entry].to_numpy(float) if self.entry in frame else np.zeros(time.size)
        if not all((np.isfinite(values) & (values >= 0)).all() for values in (time, entry, weight)):
            raise DataError("The times and weights to score must be finite numbers, none negative.")
        data = Observations(time, np.where(event, time, np.inf), entry, weight, np.zeros(time.size, dtype=np.int64))
        return Outcomes(data).concordance(risk)

    def _curves(self, quantity: str, table: Any, as_array: bool) -> np.ndarray:
        draws, frame = _FewerDraws(self._fitted()), self._named(table)
        if as_array:
            return estimates(draws.result, quantity, frame, self.unique_times_)
        populations(draws.result, frame)  # Bad rows are refused now, and not when a curve is first called.
        return np.array(
            [_PredictedCurve(draws, quantity, frame.iloc[[i]], self.unique_times_) for i in range(len(frame))]
        )

    def _fitted(self) -> Fit:
        if not hasattr(self, "fit_"):
            raise NotFittedError("This ErlangSurvivalRegressor is not fitted yet. Call fit first.")
        return self.fit_

    def _named(self, table: Any) -> pd.DataFrame:
        """X with the names that its columns had in the fit."""
        frame = _frame(table)
        if not (hasattr(table, "columns") and hasattr(self, "feature_names_in_")):
            if frame.shape[1] != self.n_features_in_:
                raise DataError(f"X has {frame.shape[1]} columns, and the fit had {self.n_features_in_}.")
            frame.columns = pd.Index(self._columns)
        return frame


def _defaults() -> dict[str, Any]:
    return {name: given.default for name, given in inspect.signature(ErlangSurvivalRegressor).parameters.items()}


def _frame(table: Any) -> pd.DataFrame:
    if hasattr(table, "columns"):
        frame = table.to_pandas() if hasattr(table, "to_pandas") else table
        return frame.reset_index(drop=True).rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")
    values = table.toarray() if hasattr(table, "toarray") else np.asarray(table)
    if values.ndim != 2:
        raise DataError(f"X must have rows and columns, not the shape {values.shape}.")
    return pd.DataFrame(values, columns=[f"x{j}" for j in range(values.shape[1])]).infer_objects()


def _outcome(y: Any, sample_weight: ArrayLike | None, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's event, time and weight."""
    names = list(y.columns if hasattr(y, "columns") else getattr(getattr(y, "dtype", None), "names", None) or ())
    if len(names) != 2 or not np.isin(np.asarray(y[names[0]]), (0, 1)).all():
        raise DataError(
            "y must have two fields: whether the event was seen, and then the time. "
            "Make it with sksurv.util.Surv.from_arrays(event, time)."
        )
    weight = np.asarray(1.0 if sample_weight is None else sample_weight)
    weight = weight if weight.ndim else np.full(rows, weight)
    for name, count in (("y", len(y)), ("sample_weight", weight.size)):
        if count != rows:
            raise DataError(f"X has {rows:,} rows, and {name} has {count:,}.")
    return np.asarray(y[names[0]]).astype(bool), np.asarray(y[names[1]]), weight.ravel()


def _useful(frame: pd.DataFrame) -> list[str]:
    """The columns that add something to those before them. With few rows, only the constant ones are left out."""
    frame = frame.loc[:, frame.nunique(dropna=False) > 1]
    numbers = frame.select_dtypes(["number", "bool"]).astype(float)
    if len(frame) <= numbers.shape[1] or not numbers.shape[1] or not np.isfinite(numbers.to_numpy()).all():
        return list(frame.columns)
    left, repeated = numbers.corr().to_numpy(copy=True), set()
    for j, name in enumerate(numbers.columns):
        if left[j, j] < 1e-10:
            repeated.add(name)
        else:
            left -= np.outer(left[j], left[j]) / left[j, j]
    return [name for name in frame.columns if name not in repeated]
