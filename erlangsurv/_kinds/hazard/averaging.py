"""Survival averaged over subjects whose hazards are multiples of baselines, on a grid of times."""

import math

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES, least, minimum, splat, total
from erlangsurv._kinds.hazard.cumulative import LARGEST_LOG, vector_ratio
from erlangsurv._types import FloatArray, IntArray


@kernel
def average(
    eta: FloatArray,
    waves: FloatArray,
    steps: FloatArray,
    known: FloatArray,
    bounds: IntArray,
    log_share: FloatArray,
    work: FloatArray,
    log_survival: FloatArray,
    ratios: FloatArray,
) -> None:
    """Fill `log_survival` (draw, node), and `ratios` (draw, cause, stratum, node): each baseline's mean multiple.

    `eta` is (draw, cause, level and swing, subject), `waves` (cause, node, TERMS), and `steps`, shaped as `ratios`,
    each baseline's cumulative hazard since the node before. Stratum s has the subjects from `bounds[s]`, in whole
    vectors. `known` is (node, subject), a cumulative hazard that they have besides; it may have no nodes.
    The rows of `work` hold each cause's last ratios, and then minus the log of each subject's share of the survivors.
    """
    causes = waves.shape[0]
    for draw in range(eta.shape[0]):
        for i in range(0, log_share.size, LANES):
            store(work, (causes, i), 0.0 - load(log_share, i))
        for node in range(waves.shape[1]):
            lowest = _advance(eta[draw], waves, steps[draw], known, bounds, work, node)
            log_survival[draw, node] = weigh(work, bounds, lowest, ratios[draw], node)


@step
def _advance(
    eta: FloatArray,
    waves: FloatArray,
    steps: FloatArray,
    known: FloatArray,
    bounds: IntArray,
    work: FloatArray,
    node: int,
) -> float:
    """Add one cell's hazard to every subject, by the trapezoid rule. Returns the lowest total."""
    causes, lowest = waves.shape[0], splat(math.inf)
    for s in range(bounds.size - 1):
        for i in range(bounds[s], bounds[s + 1], LANES):
            hazard = load(work, (causes, i))
            for k in range(causes):
                ratio = vector_ratio(eta, k, i, waves[k], node)
                if node:
                    hazard += (ratio + load(work, (k, i))) * (0.5 * steps[k, s, node])
                store(work, (k, i), ratio)
            if node and known.shape[0]:
                hazard += load(known, (node, i)) - load(known, (node - 1, i))
            store(work, (causes, i), hazard)
            lowest = minimum(lowest, hazard)
    return least(lowest)


@step
def weigh(work: FloatArray, bounds: IntArray, lowest: float, ratios: FloatArray, node: int) -> float:
    """Write the survivors' mean ratios, and return their log share."""
    causes, sums = ratios.shape[0], splat(0.0)
    for i in range(0, work.shape[1], LANES):
        alive = exp(0.0 - minimum(load(work, (causes, i)) - lowest, LARGEST_LOG))
        store(work, (causes + 1, i), alive)
        sums += alive
    for k in range(causes):
        for s in range(bounds.size - 1):
            weighted = splat(0.0)
            for i in range(bounds[s], bounds[s + 1], LANES):
                weighted += load(work, (causes + 1, i)) * load(work, (k, i))
            ratios[k, s, node] = total(weighted) / total(sums)
    return math.log(total(sums)) - lowest
