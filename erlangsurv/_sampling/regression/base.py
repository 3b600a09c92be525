"""The regression's base measure: normal, with a diagonal Sigma whose variances have inverse-gamma priors."""

import math

from numpy.random import Generator

from erlangsurv._jit import implements, inline
from erlangsurv._sampling.chance import choose, gamma, normal
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_atom, draw_base, draw_child
from erlangsurv._sampling.normal_base import draw_mu, draw_normal_atom
from erlangsurv._sampling.regression.likelihood import Regression
from erlangsurv._sampling.state import Record

# A split's child comes from g0 or lies about its parent, at one of these multiples of g0's spread.
_NEARNESS = (0.2, 0.5, 1.0)


@inline
def set_spread(state: Record, d: int, sd: float) -> None:
    state.root[d, d], state.precision[d, d] = sd, 1.0 / (sd * sd)


@implements(draw_atom, Regression)
def _draw_atom(model: Regression, rng: Generator, state: Record, i: int) -> None:
    draw_normal_atom(rng, model.prior, state, i)


@implements(draw_base, Regression)
def _draw_base(model: Regression, rng: Generator, state: Record) -> None:
    prior = model.prior
    draw_mu(rng, prior, state, state.atom, state.size)
    for d in range(prior.width if prior.sigma_df > 0.0 else 0):
        squares = prior.sigma[d, d]
        for i in range(state.size):
            squares += (state.atom[d, i] - state.location[d]) ** 2
        set_spread(state, d, math.sqrt(0.5 * squares / gamma(rng, 0.5 * (prior.sigma_df + state.size))))


@inline
def _near_width(state: Record, d: int, nearness: float) -> float:
    """The intercept's spread is wide, and the likelihood holds it more tightly than the slopes."""
    return state.root[d, d] * nearness * (0.7 if d == 0 else 1.0)


@implements(draw_child, Regression)
def _draw_child(model: Regression, rng: Generator, state: Record, parent: int, child: int) -> None:
    kind = choose(rng, len(_NEARNESS) + 1)
    if kind == len(_NEARNESS):
        draw_normal_atom(rng, model.prior, state, child)
        return
    for d in range(model.prior.width):
        state.atom[d, child] = state.atom[d, parent] + _near_width(state, d, _NEARNESS[kind]) * normal(rng)


@implements(child_log_ratio, Regression)
def _child_log_ratio(model: Regression, state: Record, parent: int, child: int) -> float:
    over_base = 1.0
    for nearness in _NEARNESS:
        exponent, factor = 0.0, 1.0
        for d in range(model.prior.width):
            width, value = _near_width(state, d, nearness), state.atom[d, child]
            exponent += (value - state.location[d]) ** 2 * state.precision[d, d]
            exponent -= ((value - state.atom[d, parent]) / width) ** 2
            factor *= state.root[d, d] / width
        over_base += factor * math.exp(0.5 * exponent)
    return -math.log(over_base / (len(_NEARNESS) + 1))
