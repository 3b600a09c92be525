"""The regression's curves averaged over many subjects, a wide vector of subjects at a time.

These are the Poisson series of `erlang`, summed as they stand and not in logs. That is many times faster
than going subject by subject, and gives NaN where a value would leave the range of a float.
"""

import math

import numpy as np
from scipy.special import gammaln

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.memory import aligned_zeros, load_wide, padded, store
from erlangsurv._compiler.vectors import WIDE, least, minimum, splat_wide, total
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.draws import Draws
from erlangsurv._types import FloatArray, IntArray

DENSITY, SURVIVAL, MOMENT = range(3)
_DEPTH = int(MAX_LAMBDA + 9 * math.sqrt(MAX_LAMBDA)) + 22


def average(
    draws: Draws, design: FloatArray, share: FloatArray, z: FloatArray, kind: int, root: float = 1.0
) -> FloatArray:
    """(draw, time), as `z` is: the average f(z) or S(z), or for MOMENT the average E(Z^root; Z > z)."""
    assert draws.atoms is not None
    values = draws.parameters
    # Subjects with like scales go together, since the smallest scale in a vector sets the length of its series.
    order = np.argsort(design @ values["gamma"].mean(axis=0), kind="stable")
    rows = order[np.minimum(np.arange(padded(share.size, WIDE)), share.size - 1)]
    subjects = aligned_zeros(1 + design.shape[1], rows.size)
    subjects[0, : share.size], subjects[1:] = share[order], design[rows].T
    scales = np.column_stack([np.log(values["theta"]), values["gamma"], values["M"]])
    shapes = np.arange(1, values["M"].max() + 1)
    offset = root if kind == MOMENT else 0.0
    moments = np.exp(gammaln(shapes + offset) - gammaln(shapes))
    z = np.ascontiguousarray(z)
    offsets, beta, weight = draws.atoms.offsets, draws.atoms.beta, draws.atoms.weight
    result, work = np.zeros(z.shape), aligned_zeros(_DEPTH + 2, WIDE)
    steps = 1 / (np.arange(1, _DEPTH + 1) + offset)
    _average(offsets, beta, weight, scales, subjects, z, kind, offset, moments, steps, work, result)
    return result


@kernel
def _average(
    offsets: IntArray,
    beta: FloatArray,
    weight: FloatArray,
    scales: FloatArray,
    subjects: FloatArray,
    z: FloatArray,
    kind: int,
    offset: float,
    moments: FloatArray,
    steps: FloatArray,
    work: FloatArray,
    result: FloatArray,
) -> None:
    """`subjects` has the rows share, x_1, x_2, ...; `scales` the columns log theta, gamma and M."""
    log_gamma = math.lgamma(offset + 1.0)
    for draw in range(z.shape[0]):
        farthest = 0.0
        for t in range(z.shape[1]):
            farthest = max(farthest, z[draw, t])
        for u in range(0, subjects.shape[1], WIDE):
            log_theta = splat_wide(scales[draw, 0])
            for d in range(1, subjects.shape[0]):
                log_theta += load_wide(subjects, (d, u)) * scales[draw, d]
            inverse = exp(0.0 - log_theta)
            steepest = -least(0.0 - inverse)
            depth = _depth(min(farthest * steepest, MAX_LAMBDA))
            for j in range(depth + 1):
                store(work, (j, 0), splat_wide(0.0))
            for i in range(offsets[draw], offsets[draw + 1]):
                position = beta[i, 0] - log_theta
                for d in range(1, subjects.shape[0]):
                    position += load_wide(subjects, (d, u)) * beta[i, d]
                store(work, (_DEPTH + 1, 0), minimum(exp(position), scales[draw, -1] - 1.0))
                for lane in range(WIDE):
                    row = int(work[_DEPTH + 1, lane])
                    work[min(row, depth), lane] += weight[i] * moments[row]
            whole = _accumulate(work, depth, kind)
            factor = load_wide(subjects, (0, u)) * (inverse if kind == DENSITY else exp(log_theta * offset))
            for t in range(z.shape[1]):
                rate = inverse * z[draw, t]
                if z[draw, t] * steepest > MAX_LAMBDA:
                    result[draw, t] = math.nan
                    continue
                term = exp(log(rate + 1e-300) * offset - rate - log_gamma) if kind == MOMENT else exp(0.0 - rate)
                series = splat_wide(0.0)
                for j in range(_depth(z[draw, t] * steepest)):
                    series += term * load_wide(work, (j, 0))
                    term *= rate * steps[j]
                result[draw, t] += total(factor * (whole - series if kind == MOMENT else series))


@step
def _depth(rate: float) -> int:
    return int(rate + 9.0 * math.sqrt(rate)) + 20


@step
def _accumulate(work: FloatArray, depth: int, kind: int) -> FloatArray:
    """Weights by shape become the series' coefficients. Returns their sum."""
    running = splat_wide(0.0)
    if kind == SURVIVAL:
        for j in range(depth, -1, -1):
            running += load_wide(work, (j, 0))
            store(work, (j, 0), running)
    elif kind == MOMENT:
        for j in range(depth + 1):
            here = load_wide(work, (j, 0))
            store(work, (j, 0), running)
            running += here
    return running
