"""`ErlangSurvivalRegressor`: the hazard regression as scikit-learn and scikit-survival expect an estimator."""

import inspect
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from erlangsurv._errors import DataError
from erlangsurv._fronts.regressing import regress
from erlangsurv._input.arguments import reject_unknown
from erlangsurv._input.observations import event_quantiles
from erlangsurv._posterior import quantities
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray

# Predictions are posterior means, for which these draws leave an error of a twentieth of the posterior's sd.
_DRAWS = 500
_TIME, _EVENT, _WEIGHT = "(time)", "(event)", "(weight)"


class _Parameters:
    """What is needed of scikit-learn's base class, where that is not installed."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        reject_unknown("set_params", set(parameters) - set(self.get_params()), self.get_params())
        vars(self).update(parameters)
        return self


_Base: Any
try:
    from sklearn.base import BaseEstimator as _Base  # type: ignore[no-redef]
    from sklearn.exceptions import NotFittedError
except ImportError:
    _Base, NotFittedError = _Parameters, DataError


@dataclass(eq=False)
class _Curve:
    """One subject's curve. Call it with times, or read its values `y` at the fitted times `x`."""

    result: Result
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
        return _means(self.result, self.quantity, self.subject, times.ravel())[0].reshape(times.shape)[()]


class ErlangSurvivalRegressor(_Base):
    """`regress` for pipelines and grid searches. After `fit`, the whole `Fit` is in `fit_`.

    Parameters
    ----------
    formula
        In the columns of X, which for an array are x0, x1 and so on. By default each column is a term, but for those
        that are constant or follow from the others, as one-hot columns do.
    varying, smooth, strata, chains, draws, iterations
        As for `regress`. `strata` names a column of X.
    random_state, n_jobs
        Its `seed` and `threads`.
    """

    def __init__(
        self,
        formula: str | None = None,
        *,
        varying: Any = "auto",
        smooth: Any = "auto",
        strata: str | None = None,
        chains: int = 4,
        draws: int = 1000,
        iterations: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.formula, self.varying, self.smooth, self.strata = formula, varying, smooth, strata
        self.chains, self.draws, self.iterations = chains, draws, iterations
        self.random_state, self.n_jobs = random_state, n_jobs

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """`y` is scikit-survival's: a structured array, or a frame, of the event indicator and then the time."""
        frame, (event, time) = _frame(X), _outcome(y)
        if len(frame) != time.size:
            raise DataError(f"X has {len(frame):,} rows, and y has {time.size:,}.")
        columns = {_TIME: time, _EVENT: event} | ({} if sample_weight is None else {_WEIGHT: np.asarray(sample_weight)})
        seed = self.random_state
        self.fit_ = regress(
            frame.assign(**columns),
            self.formula or _useful(frame.drop(columns=self.strata or [], errors="ignore")),
            _TIME,
            _EVENT,
            weights=None if sample_weight is None else _WEIGHT,
            seed=int(seed.randint(2**31 - 1)) if isinstance(seed, np.random.RandomState) else seed,
            threads=self.n_jobs if self.n_jobs and self.n_jobs > 0 else None,
            progress=False,
            **{name: getattr(self, name) for name in ("varying", "smooth", "strata", "chains", "draws", "iterations")},
        )
        self.n_features_in_, self.unique_times_ = frame.shape[1], np.unique(time).astype(float)
        self._columns = list(frame.columns)
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(X, "columns"):
            self.feature_names_in_ = np.array(self._columns, dtype=object)
        return self

    def predict(self, X: Any) -> FloatArray:
        """A risk score, higher for earlier events: the log of the mean cumulative hazard over the event times."""
        result, frame = self._ready(X)
        times = event_quantiles(result.fitted_data, np.linspace(0.05, 0.95, 10))
        return np.log(_means(result, "cumulative_hazard", frame, times).mean(axis=1) + 1e-300)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """A function of time for each row or, with `return_array`, its values at `unique_times_`."""
        return self._curves("survival", X, return_array)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """As `predict_survival_function`."""
        return self._curves("cumulative_hazard", X, return_array)

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance index."""
        from lifelines.utils import concordance_index

        event, time = _outcome(y)
        return float(concordance_index(time, -self.predict(X), event))

    def _curves(self, quantity: str, table: Any, as_array: bool) -> np.ndarray:
        result, frame = self._ready(table)
        if as_array:
            return _means(result, quantity, frame, self.unique_times_)
        populations(result, frame)  # Bad rows are refused now, and not when a curve is first called.
        return np.array([_Curve(result, quantity, frame.iloc[[i]], self.unique_times_) for i in range(len(frame))])

    def _ready(self, table: Any) -> tuple[Result, pd.DataFrame]:
        if not hasattr(self, "fit_"):
            raise NotFittedError("This ErlangSurvivalRegressor is not fitted yet. Call fit first.")
        frame = _frame(table)
        if not (hasattr(table, "columns") and hasattr(self, "feature_names_in_")):
            if frame.shape[1] != self.n_features_in_:
                raise DataError(f"X has {frame.shape[1]} columns, and the fit had {self.n_features_in_}.")
            frame.columns = pd.Index(self._columns)
        return self.fit_._result.thinned(_DRAWS), frame


def _means(result: Result, quantity: str, frame: pd.DataFrame, times: FloatArray) -> FloatArray:
    curve, origin = quantities.CURVES[quantity], result.data.origin
    return np.array([curve(who.lifetimes, times, origin).mean(axis=0) for who in populations(result, frame)[1]])


def _frame(table: Any) -> pd.DataFrame:
    if hasattr(table, "columns"):
        frame = table.to_pandas() if hasattr(table, "to_pandas") else table
        return frame.reset_index(drop=True).rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")
    values = table.toarray() if hasattr(table, "toarray") else np.asarray(table)
    if values.ndim != 2:
        raise DataError(f"X must have rows and columns, not the shape {values.shape}.")
    return pd.DataFrame(values, columns=[f"x{j}" for j in range(values.shape[1])]).infer_objects()


def _outcome(y: Any) -> tuple[np.ndarray, np.ndarray]:
    names = list(y.columns if hasattr(y, "columns") else getattr(getattr(y, "dtype", None), "names", None) or ())
    if len(names) != 2 or not np.isin(np.asarray(y[names[0]]), (0, 1)).all():
        raise DataError(
            "y must have two fields: whether the event was seen, and then the time. "
            "Make it with sksurv.util.Surv.from_arrays(event, time)."
        )
    return np.asarray(y[names[0]]).astype(bool), np.asarray(y[names[1]])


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
