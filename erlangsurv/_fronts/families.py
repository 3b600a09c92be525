"""The standard parametric families, fitted by maximum likelihood for `compare`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import exprel, gammainc, gammaincc, gammaln, log_ndtr

from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import without_states
from erlangsurv._model.likelihood import is_point
from erlangsurv._model.pieces import join_pieces
from erlangsurv._posterior.result import Result
from erlangsurv._types import FloatArray

# With more distinct rows, the search rounds their times to this many steps for each factor of e. The AIC is exact.
_MOST_ROWS, _STEPS = 2000, 100
# Nearer 0 than this, the generalised gamma's terms cancel, and it is the log-normal.
_LOG_NORMAL = 1e-4
Curve = Callable[[FloatArray, FloatArray], FloatArray]


class Family(NamedTuple):
    """Functions of the parameters, which are unconstrained, and of positive times."""

    size: int
    log_survival: Curve
    log_density: Curve


def _log_location_scale(log_survival: Callable[..., FloatArray], log_density: Callable[..., FloatArray]) -> Family:
    """log t = p[0] + exp(p[1]) z, where z has these curves, and any further parameter is theirs."""

    def z(p: FloatArray, t: FloatArray) -> FloatArray:
        return (np.log(t) - p[0]) / np.exp(p[1])

    return Family(
        2, lambda p, t: log_survival(z(p, t), *p[2:]), lambda p, t: log_density(z(p, t), *p[2:]) - p[1] - np.log(t)
    )


def _normal_density(z: FloatArray) -> FloatArray:
    return -(z**2 + np.log(2 * np.pi)) / 2


def _prentice_survival(z: FloatArray, q: float) -> FloatArray:
    if abs(q) < _LOG_NORMAL:
        return log_ndtr(-z)
    return np.log((gammaincc if q > 0 else gammainc)(q**-2, np.exp(q * z) / q**2))


def _prentice_density(z: FloatArray, q: float) -> FloatArray:
    if abs(q) < _LOG_NORMAL:
        return _normal_density(z)
    shape = q**-2
    return np.log(abs(q)) + shape * (np.log(shape) + q * z - np.exp(q * z)) - gammaln(shape)


def _gompertz_survival(p: FloatArray, t: FloatArray) -> FloatArray:
    return -np.exp(-p[0]) * t * exprel(p[1] * t)


FAMILIES = {
    "exponential": Family(1, lambda p, t: -t * np.exp(-p[0]), lambda p, t: -p[0] - t * np.exp(-p[0])),
    "Weibull": _log_location_scale(lambda z: -np.exp(z), lambda z: z - np.exp(z)),
    "Gompertz": Family(2, _gompertz_survival, lambda p, t: p[1] * t - p[0] + _gompertz_survival(p, t)),
    "gamma": Family(
        2,
        lambda p, t: np.log(gammaincc(np.exp(p[1]), t * np.exp(p[1] - p[0]))),
        lambda p, t: np.exp(p[1]) * (np.log(t) + p[1] - p[0] - t * np.exp(-p[0])) - np.log(t) - gammaln(np.exp(p[1])),
    ),
    "log-normal": _log_location_scale(lambda z: log_ndtr(-z), _normal_density),
    "log-logistic": _log_location_scale(lambda z: -np.logaddexp(0, z), lambda z: z - 2 * np.logaddexp(0, z)),
    "generalised gamma": _log_location_scale(_prentice_survival, _prentice_density)._replace(size=3),
}


class _Sample(NamedTuple):
    """Times as shares of the follow-up."""

    lower: FloatArray
    upper: FloatArray
    entry: FloatArray
    weight: FloatArray

    def log_likelihood(self, family: Family, p: FloatArray) -> float:
        """Minus infinity where it cannot be computed."""
        point = is_point(self.lower, self.upper)
        bounded = ~point & np.isfinite(self.upper)
        with np.errstate(all="ignore"):
            logs = -_log_survival(family, p, self.entry)
            logs[point] += family.log_density(p, self.lower[point])
            logs[~point] += _log_survival(family, p, self.lower[~point])
            drop = family.log_survival(p, self.upper[bounded]) - _log_survival(family, p, self.lower[bounded])
            logs[bounded] += np.log(-np.expm1(drop))
            total = float(self.weight @ logs)
        return total if np.isfinite(total) else -np.inf

    def merged(self) -> "_Sample":
        """Equal rows as one, and if there are very many, nearly equal ones too."""
        table = pd.DataFrame(self._asdict()).groupby(["lower", "upper", "entry"], as_index=False, sort=False).sum()
        if len(table) > _MOST_ROWS:
            with np.errstate(divide="ignore"):
                cells = [np.round(_STEPS * np.log(table[name])) for name in ("lower", "upper", "entry")]
            sums = table.mul(table["weight"], axis=0).assign(weight=table["weight"]).groupby(cells, sort=False).sum()
            table = sums.div(sums["weight"], axis=0).assign(weight=sums["weight"])
        return _Sample(*(table[name].to_numpy() for name in self._fields))


def _log_survival(family: Family, p: FloatArray, times: FloatArray) -> FloatArray:
    logs = np.zeros(times.size)
    with np.errstate(all="ignore"):
        logs[times > 0] = family.log_survival(p, times[times > 0])
    return logs


def _maximise(rows: _Sample, name: str, found: dict[str, FloatArray]) -> FloatArray:
    """From the best of the simpler families that this one holds, so that it never does worse than they do."""
    family = FAMILIES[name]
    if name == "generalised gamma":
        mean, shape = found["gamma"]
        gamma = np.array([mean, -shape / 2, np.exp(-shape / 2)])
        starts = [np.append(found["Weibull"], 1.0), np.append(found["log-normal"], 0.0), gamma]
    else:
        starts = [np.append(found.get("exponential", [0.0])[:1], np.zeros(family.size - 1))]

    def loss(p: FloatArray) -> float:
        return min(-rows.log_likelihood(family, p), 1e300)

    start = min(starts, key=loss)
    simplex = start + 0.3 * np.eye(family.size + 1, family.size, -1)
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4}
    return np.asarray(minimize(loss, start, method="Nelder-Mead", options=options).x)


def _fit_sample(data: Observations, origin: float, times: FloatArray) -> pd.DataFrame:
    unit = data.follow_up
    # At exactly 0 most densities are 0 or infinite, so such an event is one before half the first positive time.
    upper = np.where(data.upper == 0, data.last_seen[data.last_seen > 0].min() / 2, data.upper)
    rows = _Sample(data.lower / unit, upper / unit, data.entry / unit, data.weight)
    jacobian = np.log(unit) * rows.weight[is_point(rows.lower, rows.upper)].sum()
    merged, lines = rows.merged(), []
    found: dict[str, FloatArray] = {}
    for name, family in FAMILIES.items():
        found[name] = _maximise(merged, name, found)
        best = rows.log_likelihood(family, found[name]) - jacobian
        logs = _log_survival(family, found[name], np.append(origin, np.maximum(times, origin)) / unit)
        survival = {f"S({time:g})": value for time, value in zip(times, np.exp(logs[1:] - logs[0]), strict=True)}
        figures = {"parameters": family.size, "log_likelihood": best, "aic": 2 * (family.size - best)}
        lines.append({"family": name, **figures, **survival})
    return pd.DataFrame(lines).sort_values("aic", kind="stable")


def families_table(result: Result, times: FloatArray) -> pd.DataFrame:
    """For each group with events, the families from the best AIC to the worst, with their survival at the times.

    They are fitted to the rows as the fit read them, without covariates or a life table, until any cause.
    """
    tables, levels = [], result.cohort.levels
    for level, rows in zip(levels or [None], result.cohort.observed_groups(), strict=True):
        if not rows.right_censored.all() and rows.follow_up > 0:
            read = result.rounding.at_ends(join_pieces(result.rounding.apply(without_states(rows)))[0])[0]
            tables.append(_fit_sample(read, result.data.origin, times))
            if levels:
                tables[-1].insert(0, "group", level)
    empty = pd.DataFrame(columns=["family", "parameters", "log_likelihood", "aic"])
    return pd.concat(tables, ignore_index=True) if tables else empty
