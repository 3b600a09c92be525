"""`averaging.average` for subjects of new clusters, each of whose survival is (1 + v H)^(-1 / v) for every cause."""

import math

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES, least, minimum, splat, where_negative
from erlangsurv._kinds.hazard.averaging import weigh
from erlangsurv._kinds.hazard.cumulative import vector_ratio
from erlangsurv._types import FloatArray, IntArray

_RATIO, _HAZARD = range(2)


@kernel
def average_frail(
    eta: FloatArray,
    waves: FloatArray,
    steps: FloatArray,
    variance: FloatArray,
    started: FloatArray,
    bounds: IntArray,
    log_share: FloatArray,
    work: FloatArray,
    own: FloatArray,
    log_survival: FloatArray,
    ratios: FloatArray,
) -> None:
    """`variance` is (draw, cause). Subjects are lost only in the cells that end at a node which has `started` (1 or
    0), though their frailties tell of all the time before. `own` is (2, cause, subject): each one's last ratio and
    cumulative hazard within a cluster of frailty 1.
    """
    causes = waves.shape[0]
    for draw in range(eta.shape[0]):
        for i in range(0, log_share.size, LANES):
            store(work, (causes, i), 0.0 - load(log_share, i))
            for k in range(causes):
                store(own, (_RATIO, k, i), splat(0.0))
                store(own, (_HAZARD, k, i), splat(0.0))
        for node in range(waves.shape[1]):
            lowest = _advance(eta[draw], waves, steps[draw], variance[draw], started[node], bounds, work, own, node)
            log_survival[draw, node] = weigh(work, bounds, lowest, ratios[draw], node)


@step
def _advance(
    eta: FloatArray,
    waves: FloatArray,
    steps: FloatArray,
    variance: FloatArray,
    started: float,
    bounds: IntArray,
    work: FloatArray,
    own: FloatArray,
    node: int,
) -> float:
    """A cell's hazard d takes log(1 + v d / (1 + v H)) / v off log survival. Returns the lowest total."""
    causes, lowest = waves.shape[0], splat(math.inf)
    for s in range(bounds.size - 1):
        for i in range(bounds[s], bounds[s + 1], LANES):
            lost = load(work, (causes, i))
            for k in range(causes):
                ratio, before, v = vector_ratio(eta, k, i, waves[k], node), load(own, (_HAZARD, k, i)), variance[k]
                gained = (ratio + load(own, (_RATIO, k, i))) * (0.5 * steps[k, s, node])
                x = gained * v / (1.0 + before * v)
                lost += where_negative(x - 1e-5, x * (1.0 - x * 0.5), log(1.0 + x)) * (started / v)
                store(own, (_RATIO, k, i), ratio)
                store(own, (_HAZARD, k, i), before + gained)
                store(work, (k, i), ratio / (1.0 + (before + gained) * v))
            store(work, (causes, i), lost)
            lowest = minimum(lowest, lost)
    return least(lowest)
