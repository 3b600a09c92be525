"""Moves on all the atoms' slopes for one covariate, with gamma making up for the change in their mean.

The data fix a covariate's whole effect far better than they divide it between gamma and the atoms. That ridge is
longest where the slopes' spread is wide, so a covariate is chosen in proportion to it.
"""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.linear_ddp.base import set_spread, shift_atom
from erlangsurv._kinds.linear_ddp.likelihood import Regression
from erlangsurv._kinds.linear_ddp.moves import rescale
from erlangsurv._sampling.chance import log_uniform
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal, uniform


@inline
def _spreads(state: Record, width: int) -> float:
    whole = 0.0
    for d in range(1, width):
        whole += state.root[d, d]
    return whole


@step
def _choose_covariate(rng: Stream, state: Record, width: int) -> int:
    left = uniform(rng) * _spreads(state, width)
    for d in range(1, width):
        left -= state.root[d, d]
        if left < 0.0:
            return d
    return 1


@step
def _mean_slope(state: Record, d: int, horizon: float) -> float:
    """Roughly what the atoms add to the effect on log time.

    One beyond the follow-up is not seen, and one in the first bin has the shape 1 whatever its slope.
    """
    effect = seen = 0.0
    for i in range(state.size):
        psi = math.exp(min(state.atom[0, i], 300.0))
        share = state.weight[i] / (1.0 + (psi / horizon) ** 2)
        effect += share * state.atom[d, i] * psi / (psi + 0.5 * state.theta[0])
        seen += share
    return effect / (seen + 1e-9)


@step
def propose_spread(model: Regression, rng: Stream) -> float:
    """Multiply the slope's standard deviation in g0, and every atom's offset from mu, by one factor."""
    prior, state = model.prior, model.proposal
    d, shift = _choose_covariate(rng, state, prior.width), normal(rng) * log_uniform(rng, 0.2, 1.5)
    before, precision = _mean_slope(state, d, model.horizon), state.precision[d, d]
    factor, spreads = math.exp(shift), _spreads(state, prior.width)
    set_spread(state, d, state.root[d, d] * factor)
    for i in range(state.size):
        state.atom[d, i] = state.location[d] + (state.atom[d, i] - state.location[d]) * factor
    log_ratio = -prior.sigma_df * shift - 0.5 * prior.sigma[d, d] * (state.precision[d, d] - precision)
    log_ratio += math.log(factor * spreads / _spreads(state, prior.width))
    return log_ratio + rescale(prior, state, d, before - _mean_slope(state, d, model.horizon))


@step
def propose_trade(model: Regression, rng: Stream) -> float:
    """Step the slopes of the large atoms together. Small ones, which only the prior holds, move less."""
    prior, state = model.prior, model.proposal
    d = _choose_covariate(rng, state, prior.width)
    shift = normal(rng) * min(state.root[d, d], 10.0 * model.finest) * log_uniform(rng, 0.3, 1.5)
    before, large, log_ratio = _mean_slope(state, d, model.horizon), log_uniform(rng, 0.02, 0.2), 0.0
    for i in range(state.size):
        log_ratio += shift_atom(state, d, i, shift * min(1.0, state.weight[i] / large))
    return log_ratio + rescale(prior, state, d, before - _mean_slope(state, d, model.horizon))
