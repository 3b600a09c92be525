"""The curves of `erlang`, for mixtures whose components may have fine scales of their own.

The components at theta are summed by `erlang`'s series, and keep their digits however far out. Few fine components
are distinct, so each of those is evaluated once for all the draws.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaincc, gammaln, xlogy

from erlangsurv._model import erlang
from erlangsurv._model.draws import Mixtures, offsets_of
from erlangsurv._types import FloatArray

Curve = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]  # of the shape, the scale, and time over the scale


def log_density(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    if mixtures.fine is None:
        return erlang.log_density(mixtures, times)
    coarse, log_mass = _coarse(mixtures)
    return np.logaddexp(log_mass + erlang.log_density(coarse, times), _log_fine(mixtures, times, _density))


def log_survival(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    if mixtures.fine is None:
        return erlang.log_survival(mixtures, times)
    return np.where(times > 0, np.minimum(_survivals(mixtures, times)[2], 0.0), 0.0)


def log_hazard(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    if mixtures.fine is None:
        return erlang.log_hazard(mixtures, times)
    coarse, log_share, whole = _survivals(mixtures, times)
    return np.logaddexp(log_share + erlang.log_hazard(coarse, times), _log_fine(mixtures, times, _density) - whole)


def log_residual_life(mixtures: Mixtures, times: FloatArray, root: float = 1.0) -> FloatArray:
    if mixtures.fine is None:
        return erlang.log_residual_life(mixtures, times, root)

    def area(shape: FloatArray, scale: FloatArray, rate: FloatArray) -> FloatArray:
        moment = np.exp(gammaln(shape + root) - gammaln(shape)) * gammaincc(shape + root, rate)
        return scale**root * np.maximum(moment - rate**root * gammaincc(shape, rate), 0.0)

    coarse, log_share, whole = _survivals(mixtures, times)
    own = erlang.log_residual_life(coarse, times, root)
    return np.logaddexp(log_share + own, _log_fine(mixtures, times, area) - whole)


def _survivals(mixtures: Mixtures, times: FloatArray) -> tuple[Mixtures, FloatArray, FloatArray]:
    """The coarse mixtures, the log of their share of those who are left, and the log of all those."""
    coarse, log_mass = _coarse(mixtures)
    own = log_mass + erlang.log_survival(coarse, times)
    whole = np.logaddexp(own, _log_fine(mixtures, times, lambda shape, _, rate: gammaincc(shape, rate)))
    return coarse, own - whole, whole


def _coarse(mixtures: Mixtures) -> tuple[Mixtures, FloatArray]:
    """The components at theta as mixtures, with their log mass. A draw's first stays in any case, without weight."""
    coarse, kept = mixtures.coarse, mixtures.coarse
    kept[mixtures.offsets[:-1]] = True
    offsets = offsets_of(np.add.reduceat(kept.astype(np.int64), mixtures.offsets[:-1]))
    shape, weight = np.where(coarse, mixtures.shape, 1)[kept], np.where(coarse, mixtures.weight, 1e-300)[kept]
    mass = np.add.reduceat(weight, offsets[:-1])
    return Mixtures(mixtures.theta, offsets, shape, weight / np.repeat(mass, np.diff(offsets))), np.log(mass)[:, None]


def _density(shape: FloatArray, scale: FloatArray, rate: FloatArray) -> FloatArray:
    return np.exp(xlogy(shape - 1, rate) - rate - gammaln(shape)) / scale


def _log_fine(mixtures: Mixtures, times: FloatArray, curve: Curve) -> FloatArray:
    """The log of the fine components' weighted sum."""
    assert mixtures.fine is not None
    items = np.flatnonzero(mixtures.fine)
    owner, shape, scale = mixtures.owner[items], mixtures.shape[items], mixtures.fine[items]
    if times.ndim == 1:
        distinct, column = np.unique(shape + 1j * scale, return_inverse=True)
        shape, scale, at = distinct.real, distinct.imag, times
    else:
        column, at = np.arange(items.size), np.broadcast_to(times, (mixtures.theta.size, times.shape[1]))[owner]
    shapes, scale = shape[:, None].astype(float), scale[:, None]
    # Beyond this, every curve has underflowed.
    rate = np.minimum(at, scale * (2000 + 3 * shapes)) / scale
    weights = csr_array((mixtures.weight[items], (owner, column)), shape=(mixtures.theta.size, len(shape)))
    with np.errstate(divide="ignore"):
        return np.log(weights @ curve(shapes, scale, rate))
