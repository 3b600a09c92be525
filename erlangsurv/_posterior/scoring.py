"""Each observation's log likelihood, and what ArviZ makes of it."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import logsumexp

from erlangsurv._errors import DataError, FitWarning, warn
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.effects import ratio_draws, ratio_names
from erlangsurv._posterior.frailties import marginal_log_likelihood
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray

_CHUNK = 2000
_MOST_VALUES = 100_000_000
_UNRELIABLE = 0.7


@dataclass(frozen=True, repr=False)
class Loo:
    """The leave-one-out log predictive density, on the user's time scale. Higher is better.

    `pointwise` and `pareto_k` have one value for each row, with `id` for each subject, and with clusters for
    each of those. The totals use the weights.
    """

    elpd_loo: float
    se: float
    p_loo: float
    pointwise: FloatArray
    pareto_k: FloatArray

    def __repr__(self) -> str:
        doubtful = int((self.pareto_k > _UNRELIABLE).sum())
        scores = f"elpd_loo {self.elpd_loo:.1f} (se {self.se:.1f}), p_loo {self.p_loo:.1f}"
        return f"{scores}, {doubtful} rows with Pareto k > {_UNRELIABLE}"


def _by_cluster(data: Observations) -> bool:
    """Whether whole clusters are left out, each with its rows' weights inside it."""
    return data.clustering is not None and (data.clustering.column, data.clustering.sampling_weights) != (None, None)


def _unit_weights(data: Observations) -> FloatArray:
    return (
        np.ones(np.unique(data.cluster).size)
        if data.cluster is not None and _by_cluster(data)
        else data.weight[data.first_rows]
    )


def log_likelihood(result: Result, subjects: IntArray) -> FloatArray:
    """(draw, subject) for the subjects with these numbers, each summed over its rows. Clusters take their place."""
    data = result.data
    if data.has_frailty:
        return marginal_log_likelihood(result, subjects)
    owner = data.cluster if _by_cluster(data) else data.subject
    rows = subjects if owner is None else np.flatnonzero(np.isin(owner, subjects))
    if len(result.model) * max(rows.size, subjects.size) > _MOST_VALUES:
        raise DataError(
            f"The log likelihood of {rows.size:,} rows in {len(result.model):,} draws is too large to hold."
        )
    if owner is None:
        return result.model.log_likelihood(result.fitted_data, rows)
    rows = rows[np.argsort(owner[rows], kind="stable")]
    distinct, starts = np.unique(owner[rows], return_index=True)
    values = result.model.log_likelihood(result.fitted_data, rows)
    sums = np.add.reduceat(values * data.weight[rows] if _by_cluster(data) else values, starts, axis=1)
    return sums[:, np.searchsorted(distinct, subjects)]


def subject_rows(result: Result) -> IntArray | None:
    """Each subject's number as often as its weight says, if the weights are whole and the result would fit."""
    data = result.data
    weight = _unit_weights(data)
    if not np.array_equal(weight, np.round(weight)) or data.weight.sum() * len(result.model) > _MOST_VALUES:
        return None
    return np.repeat(np.arange(weight.size), weight.astype(int))


def _arviz() -> ModuleType:
    try:
        import arviz
    except ImportError as error:
        raise ImportError("loo() and to_arviz() need ArviZ. Install it with: pip install arviz") from error
    return arviz


def _from_dict(groups: dict[str, Any], **options: Any) -> Any:
    arviz = _arviz()
    return (
        arviz.from_dict(**groups, **options)
        if arviz.__version__.startswith("0.")
        else arviz.from_dict(groups, **options)
    )


def _by_chain(result: Result, values: FloatArray) -> FloatArray:
    return values.reshape(result.run.chains, -1, *values.shape[1:])


def _smoothed(result: Result, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each column's score and Pareto k. Before version 1, ArviZ's `loo` follows a global scale, and warns."""
    typical = "level" if result.settings.baseline == "smooth" else "alpha"
    arviz, alpha = _arviz(), _by_chain(result, result.model.parameters[typical].reshape(len(values), -1)[:, 0])
    with np.errstate(all="ignore"):
        if arviz.__version__.startswith("0."):
            efficiency = float(arviz.ess(alpha, method="mean")) / alpha.size if len(alpha) > 1 else 1.0
            log_weights, pareto_k = arviz.psislw(-values.T, efficiency)
            return logsumexp(log_weights + values.T, axis=1), pareto_k
        inference = _from_dict({"posterior": {"alpha": alpha}, "log_likelihood": {"time": _by_chain(result, values)}})
        scores = arviz.loo(inference, pointwise=True)
    return np.asarray(scores.elpd_i), np.asarray(scores.pareto_k)


def loo(result: Result) -> Loo:
    weight, parts = _unit_weights(result.data), []
    if result.data.clustering is not None and not result.data.has_frailty:
        warn(
            "Robust draws are wider than the likelihood's posterior, so this score is rough, and too hard on the "
            f"larger of two models. Compare fits with {code('frailty=')}, or cross-validate by cluster.",
            FitWarning,
        )
    for start in range(0, weight.size, _CHUNK):
        values = log_likelihood(result, np.arange(start, min(start + _CHUNK, weight.size)))
        # A row that every draw gives the same chance, such as censoring at 0, needs some spread to be smoothed.
        varies = np.ptp(values, axis=0) > 1e-9
        values = values + ~varies * np.linspace(-1e-9, 1e-9, len(values))[:, None]
        pointwise, pareto_k = _smoothed(result, values)
        parts.append([pointwise, np.where(varies, pareto_k, 0.0), logsumexp(values, axis=0) - np.log(len(values))])
    pointwise, pareto_k, within = np.concatenate(parts, axis=1)
    spread = (weight * (pointwise - np.average(pointwise, weights=weight)) ** 2).sum()
    if np.mean(pareto_k > _UNRELIABLE) > 0.05:
        warn(
            "Over 5% of the rows have a Pareto k above 0.7, so this score is rough. Cross-validate instead.", FitWarning
        )
    return Loo(
        float(weight @ pointwise), float(np.sqrt(spread)), float(weight @ (within - pointwise)), pointwise, pareto_k
    )


def to_arviz(result: Result, curves: dict[str, FloatArray], times: FloatArray, labels: list[str]) -> Any:
    """`curves` are (chain, draw, population, time)."""
    data, wording = result.data, result.wording
    dims, posterior = dict(wording.dimensions), {}
    for name, values in result.model.parameters.items():
        # A model without groups may still hold a parameter as that of its one group.
        spare_axis = name in dims and values.ndim > 1 + len(dims[name])
        posterior[name] = _by_chain(result, values[:, 0] if spare_axis else values)
    coords = {"group": labels, "time": times, **wording.coordinates}
    if effects := result.hazard_effects:
        posterior["hazard_ratio"], dims["hazard_ratio"] = _by_chain(result, ratio_draws(effects)), ["term"]
        coords["term"] = ratio_names(effects)
    dims = (
        {name: ["group", "time"] for name in curves}
        | {"event_time": ["cluster" if _by_cluster(data) else "row" if data.subject is None else "subject"]}
        | dims
    )
    observed = {name: np.array(getattr(data, name)) for name in ("lower", "upper", "entry", "weight")}
    groups = {"posterior": posterior | curves, "observed_data": observed}
    rows = subject_rows(result)
    if rows is not None:
        groups["log_likelihood"] = {"event_time": _by_chain(result, log_likelihood(result, rows))}
    return _from_dict(groups, coords=coords, dims=dims)
