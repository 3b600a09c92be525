"""The regression's curves averaged over many subjects, a wide vector of subjects at a time.

These are the Poisson series of `erlang`, summed as they stand and not in logs. That is many times faster
than going subject by subject. A series would leave the range of a float far beyond a subject's scale, so there the
subject's few atoms are summed one by one.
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
# The rows of the work space after the series' coefficients: each lane's inverse scale, its factor, the factor that the
# series gets, and from `_SHAPES` on each atom's shape less 1.
_INVERSE, _FACTOR, _NEAR, _SHAPES = range(_DEPTH + 1, _DEPTH + 5)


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
    result, work = np.zeros(z.shape), aligned_zeros(_SHAPES + int(np.diff(offsets).max()), WIDE)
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
                place = _SHAPES + i - offsets[draw]
                store(work, (place, 0), minimum(exp(position), scales[draw, -1] - 1.0))
                for lane in range(WIDE):
                    row = int(work[place, lane])
                    work[min(row, depth), lane] += weight[i] * moments[row]
            whole = _accumulate(work, depth, kind)
            factor = load_wide(subjects, (0, u)) * (inverse if kind == DENSITY else exp(log_theta * offset))
            store(work, (_INVERSE, 0), inverse)
            store(work, (_FACTOR, 0), factor)
            for t in range(z.shape[1]):
                rate, reach, near = minimum(inverse * z[draw, t], MAX_LAMBDA), z[draw, t] * steepest, factor
                if not reach <= MAX_LAMBDA:
                    far, reach = _far_lanes(
                        work, weight, offsets[draw], offsets[draw + 1], moments, z[draw, t], kind, offset
                    )
                    result[draw, t] += far
                    near = load_wide(work, (_NEAR, 0))
                term = exp(log(rate + 1e-300) * offset - rate - log_gamma) if kind == MOMENT else exp(0.0 - rate)
                series = splat_wide(0.0)
                for j in range(_depth(reach)):
                    series += term * load_wide(work, (j, 0))
                    term *= rate * steps[j]
                result[draw, t] += total(near * (whole - series if kind == MOMENT else series))


@step
def _far_lanes(
    work: FloatArray, weight: FloatArray, first: int, stop: int, moments: FloatArray, z: float, kind: int, offset: float
) -> tuple[float, float]:
    """The sum over the lanes that are out of the series' range, and the highest rate among the others."""
    far, reach = 0.0, 0.0
    for lane in range(WIDE):
        rate, factor = min(work[_INVERSE, lane] * z, 1e100), work[_FACTOR, lane]
        if rate <= MAX_LAMBDA:
            work[_NEAR, lane], reach = factor, max(reach, rate)
            continue
        work[_NEAR, lane] = 0.0
        for i in range(first, stop):
            row = int(work[_SHAPES + i - first, lane])
            value = _poisson(float(row), rate) if kind == DENSITY else _gamma_tail(row + 1.0 + offset, rate)
            far += factor * weight[i] * moments[row] * value
    return far, reach


@step
def _poisson(count: float, rate: float) -> float:
    """e^-rate rate^count / count!, which by Chernoff's bound is under e^-700 this far from the mean."""
    if (count - rate) ** 2 > 1400.0 * max(count, rate):
        return 0.0
    return math.exp(count * math.log(rate) - rate - math.lgamma(count + 1.0))


@step
def _gamma_tail(shape: float, rate: float) -> float:
    """P(Gamma(shape) > rate) for a large rate: the Poisson terms on the smaller side, until they no longer count."""
    if shape > rate + 9.0 * math.sqrt(shape):
        return 1.0
    upward = shape > rate
    count = shape if upward else shape - 1.0
    term, terms = _poisson(count, rate), 0.0
    while term > 1e-16 * terms:
        terms += term
        term *= rate / (count + 1.0) if upward else count / rate
        count += 1.0 if upward else -1.0
    return 1.0 - terms if upward else terms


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
