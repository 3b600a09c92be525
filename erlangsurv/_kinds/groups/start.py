"""Where chains start: far apart in theta, so that R-hat means something."""

import numpy as np
from numpy.random import Generator

from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.state import Record, set_sigma
from erlangsurv._types import FloatArray

_START_ATOMS = 16


def start_state(state: Record, prior: Hyperparameters, longest: FloatArray, rng: Generator, spread: float) -> None:
    """Atoms over the whole follow-up. As `spread` goes from 0 to 1, theta goes from a half of it to 1/100."""
    width = len(longest)
    span = np.where(longest > 0, longest, prior.support[:, 0])
    state["size"], state["alpha"], state["inverse_temperature"] = _START_ATOMS, prior.alpha.prod(), 1.0
    state["theta"][:width] = np.maximum(span / 2 / 50**spread, longest / MAX_LAMBDA)
    state["levelled"] = prior.scales > 1
    state["place"][:width] = rng.random(width)
    state["location"][:width] = span / 2 if width == 1 else np.log(span / 2)
    set_sigma(state, prior.sigma / max(prior.sigma_df, 1.0))
    state["weight"][:_START_ATOMS] = rng.dirichlet(np.full(_START_ATOMS, 2.0))
    ranks = (np.arange(_START_ATOMS) + rng.random((width, _START_ATOMS))) / _START_ATOMS
    state["atom"][:width, :_START_ATOMS] = 1.2 * span[:, None] * ranks**2
