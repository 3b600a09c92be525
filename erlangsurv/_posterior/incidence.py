"""One cause's cumulative incidence, and the time lost to it, as (draw, time).

Each piece of a grid loses exactly its fall in survival, shared by the causes' cumulative hazards over it. So in every
draw the incidences and the event-free survival sum to 1, whatever the hazards do at 0.
"""

import numpy as np

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import breakpoints, halved, mean_decay, piece_areas
from erlangsurv._types import FloatArray


def incidence(cause: Lifetimes, event_free: Lifetimes, times: FloatArray, origin: float, span: float) -> FloatArray:
    points = breakpoints(span, origin, times)
    gained = _pieces(cause.log_survival(halved(points)), event_free.log_survival(halved(points)))[1]
    return _running(gained)[:, np.searchsorted(points, np.maximum(times, origin))]


def gains(cause: Lifetimes, event_free: Lifetimes, times: FloatArray, points: FloatArray) -> FloatArray:
    """What the incidence since the first of a grid's `points` gains up to each of the sorted times, from the one
    before. It keeps all its digits however small.
    """
    gained = _pieces(cause.log_survival(halved(points)), event_free.log_survival(halved(points)))[1]
    totals = np.zeros((times.size, len(gained)))
    np.add.at(totals, np.searchsorted(times, points[1:]), gained.T)
    return totals.T


def time_lost(cause: Lifetimes, event_free: Lifetimes, times: FloatArray, origin: float, span: float) -> FloatArray:
    """The area under the incidence. Within a piece, the causes share the time lost as Simpson's rule says."""
    points = breakpoints(span, origin, times)
    logs, widths = event_free.log_survival(halved(points)), np.diff(points)
    (half, gained), (all_half, all_gained) = _pieces(cause.log_survival(halved(points)), logs), _pieces(logs, logs)
    lost = (widths - piece_areas(points, logs)) * np.exp(np.minimum(logs[:, :-1:2] - logs[:, :1], 0.0))
    share = (4 * half + gained) / (4 * all_half + all_gained + 1e-300)
    areas = _running(gained)[:, :-1] * widths + share * np.maximum(lost, 0.0)
    return _running(areas)[:, np.searchsorted(points, np.maximum(times, origin))]


def _pieces(own: FloatArray, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The incidence that each piece adds in its first half, and in all, from the two log survivals at the halves."""
    alive = np.exp(np.minimum(logs[:, :-1] - logs[:, :1], 0.0))
    drops, mine = np.maximum(-np.diff(logs), 0.0), np.maximum(-np.diff(own), 0.0)
    parts = alive * mean_decay(drops) * mine
    halves, drop = parts[:, ::2] + parts[:, 1::2], drops[:, ::2] + drops[:, 1::2]
    whole = alive[:, ::2] * mean_decay(drop) * (mine[:, ::2] + mine[:, 1::2])
    # Richardson's step, but not where survival falls so steeply that it could turn a share negative.
    return parts[:, ::2], halves + np.where(drop < 1, (halves - whole) / 3, 0.0)


def _running(values: FloatArray) -> FloatArray:
    return np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)
