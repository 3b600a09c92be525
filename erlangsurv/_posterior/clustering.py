"""What a reader must be told of a fit to clustered rows: whom its ratios are for, and how much the clusters differ."""

from itertools import chain

import numpy as np
import pandas as pd
from scipy.special import fdtri

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.weak_terms import factor_levels
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.protocols import Row
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray

# Robust intervals allow for few clusters, and in benchmarks/clusters.py they cover with 15. With fewer than the first
# number, a standard error is itself unsure by a quarter, and by over a third with fewer than the second.
_FEW_CLUSTERS, _FEW_FOR_LEVEL = 10, 5
# The prior's 95% interval for the frailties' sd is 0.02 to 2.6. A posterior that spans these has learnt little.
_UNLEARNT_SDS = (0.1, 1.5)


def ratio_name(result: Result) -> str:
    return "rate ratio" if result.data.repeating and all(result.data.repeating) else "hazard ratio"


def ratio_scope(data: Observations) -> str:
    """Whom a ratio compares, or nothing if the rows are independent."""
    if data.clustering is None:
        return ""
    return "within a cluster" if data.clustering.frailty else "for the population"


def ratio_title(result: Result) -> str:
    return f"{ratio_name(result).capitalize()} {ratio_scope(result.data)}".strip()


def with_scope(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    if result.data.clustering is not None:
        table.attrs["ratios"] = ratio_scope(result.data)
    return table


def frailty_facts(result: Result, level: float) -> list[Row]:
    """The summary's rows. The estimate is the posterior median."""
    if not result.data.has_frailty:
        return []
    facts = []
    for each in result.by_cause or [result]:
        figures = {name: values[0] for name, values in summarise(_variance(each)[:, None], level, median=True).items()}
        note = f"among {_clusters(result.data)}" + ("" if each.cause is None else f", for cause {each.cause}")
        facts.append({"quantity": "frailty variance", **figures, "note": note})
    return facts


def variance_lines(result: Result) -> list[str]:
    """For a reader who does not see the summary's table."""
    return [
        f"The frailty variance is {figure(fact['estimate'], 3)} ({figure(fact['lower'], 3)} to "
        f"{figure(fact['upper'], 3)}) {fact['note']}."
        for fact in frailty_facts(result, 0.95)
    ]


def cluster_sentences(result: Result) -> list[str]:
    data, ratios = result.data, bool(result.hazard_effects)
    if data.clustering is None:
        return []
    if data.clustering.frailty:
        said = "Ratios are within a cluster: they compare subjects who share a frailty. " * ratios
        said += "Curves and their contrasts are for a new cluster, and so the population's, "
        said += f"unless {code('newdata=')} names one."
        said += " Each cause has its own, independent frailties." * bool(result.by_cause)
        return [*map(_spread, result.by_cause or [result]), said]
    said = f"{'Ratios and curves' if ratios else 'Curves'} are for the population, and not within a cluster. "
    said += f"Intervals are robust: they come from the spread among {_clusters(data)}."
    if data.clustering.sampling_weights is not None:
        weight = data.weight[data.first_rows]
        said += f" Rows count by their sampling weights in {data.clustering.sampling_weights!r}"
        said += f", which leave an effective size of {weight.sum() ** 2 / (weight**2).sum():,.0f}."
    return [said]


def _spread(result: Result) -> str:
    """The median ratio of two gamma frailties, larger over smaller, is the upper quartile of an F distribution."""
    degrees = 2 / np.quantile(_variance(result), [0.5, 0.025, 0.975])
    typical, lower, upper = (figure(value, 3) for value in fdtri(degrees, degrees, 0.75))
    hazard = ratio_name(result).split()[0] + ("" if result.cause is None else f" of cause {result.cause}")
    return (
        f"Of two clusters picked at random, the riskier typically has {typical} times the other's {hazard} ({lower} "
        f"to {upper}), for like subjects. At 1 they would not differ."
    )


def _variance(result: Result) -> FloatArray:
    return result.model.parameters["frailty_variance"]


def _clusters(data: Observations) -> str:
    assert data.cluster is not None and data.clustering is not None
    if data.clustering.column is None:
        return f"{figure(data.counts[data.first_rows].sum())} subjects"
    count = int(data.cluster.max()) + 1
    return f"{count:,} cluster{'s' * (count > 1)} of {data.clustering.column!r}"


def cluster_doubts(result: Result) -> list[str]:
    if result.data.clustering is None:
        return []
    if result.data.has_frailty:
        return [text for each in result.by_cause or [result] for text in _unseen_variance(each)]
    return _few_clusters(result.data)


def _unseen_variance(result: Result) -> list[str]:
    data, whose = result.data, "" if result.cause is None else f" of cause {literal(result.cause)}"
    assert data.cluster is not None
    first, (low, high) = data.first_rows, np.sqrt(np.quantile(_variance(result), [0.025, 0.975]))
    if data.cluster.max() + 1 < _FEW_FOR_LEVEL:
        reason = f"there {'are' if data.cluster.any() else 'is'} only {_clusters(data)}"
    elif np.bincount(data.cluster[first], data.weight[first]).max() <= 1 and not data.repeating:
        reason = "no cluster can have more than one event"
    elif low < _UNLEARNT_SDS[0] and high > _UNLEARNT_SDS[1]:
        reason = "its interval is nearly the prior's"
    else:
        return []
    return [
        f"The data cannot show the frailty's variance{whose}: {reason}. It rests largely on the prior, as does all "
        "that depends on it. Compare with a fit without the frailty."
    ]


def _few_clusters(data: Observations) -> list[str]:
    assert data.cluster is not None and data.clustering is not None
    if data.clustering.column is None and data.counts[data.first_rows].sum() >= _FEW_CLUSTERS:
        return []
    size = np.bincount(data.cluster, data.weight)
    if (effective := size.sum() ** 2 / (size**2).sum()) < _FEW_CLUSTERS:
        uneven = f", so unequal that they count as {effective:.0f}" * bool(effective < 0.8 * size.size)
        return [
            f"Robust intervals rest on only {_clusters(data)}{uneven}. So few cannot show how much clusters vary, "
            f"and the intervals may be too narrow. Consider {code('frailty=')}, or a covariate for the cluster."
        ]
    own = [
        (f"{data.strata_name or data.group_name} = {literal(x)}", data.group == g) for g, x in enumerate(data.levels)
    ]
    counts = ((name, np.unique(data.cluster[rows]).size, rows.sum()) for name, rows in chain(own, factor_levels(data)))
    few = [f"{name} is in only {count}" for name, count, rows in counts if count < min(_FEW_FOR_LEVEL, rows)]
    if not few:
        return []
    return [
        f"Some levels are found in few clusters: {'; '.join(few[:3])}{'; and more' * (len(few) > 3)}. Their robust "
        "intervals hold for those very clusters, and are too narrow for others like them."
    ]
