"""The effects whose convergence a hazard regression watches."""

import numpy as np

from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._model.ranks import cosines
from erlangsurv._sampling.monitor import Watched
from erlangsurv._types import FloatArray

_RANKS = np.array([0.1, 0.9])


def watch_effects(basis: Basis, names: list[str], values: FloatArray) -> list[Watched]:
    """Each column's mean effect, and its departure and its bend near either end. `values` are the coefficients."""
    times, waves = basis.clock.inverse(_RANKS), cosines(_RANKS).T
    effects = [(f"effect of {name}", np.nan, values[:, c]) for c, name in enumerate(names)]
    for c, ends in zip(basis.varying, (basis.departures(values) @ waves).transpose(1, 2, 0), strict=True):
        effects += [(f"effect of {names[c]}", t, values[:, c] + end) for t, end in zip(times, ends, strict=True)]
    for c, ends in zip(basis.bent, (basis.bends(values) @ waves).transpose(1, 2, 0), strict=True):
        effects += [
            (f"effect of {side} {names[c]}", np.nan, end + sign * values[:, c])
            for side, sign, end in zip(("low", "high"), (-1, 1), ends, strict=True)
        ]
    return [Watched(name, -1, float(time), True, x) for name, time, x in effects]
