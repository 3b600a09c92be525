"""The regression's own moves. Each `propose_` changes `model.proposal` and returns its log ratio without LR."""

import math

from numpy.random import Generator

from erlangsurv._jit import inline, step
from erlangsurv._model.hyperparameters import GAMMA_SD
from erlangsurv._sampling.chance import accepts, choose, log_uniform, normal, pick
from erlangsurv._sampling.measure_moves import keep_transfer
from erlangsurv._sampling.normal_base import mu_shift_log_prior
from erlangsurv._sampling.regression.base import set_spread
from erlangsurv._sampling.regression.likelihood import Regression, keep_table, tabulate, try_mixture, try_shift
from erlangsurv._sampling.state import Record, copy_atom, copy_state


@step
def relocate(model: Regression, rng: Generator, state: Record, finest: float) -> None:
    """Pick an atom, and move one coordinate or all by an autoregressive step that keeps g0. Accept with LR."""
    i, spare, width = pick(rng, state), state.size, model.prior.width
    copy_atom(state, i, state, spare, width)
    kind = rng.random()
    first = 0 if kind < 0.6 else 1 + choose(rng, width - 1)
    stop = width if kind < 0.35 else first + 1
    size = finest / math.sqrt(state.weight[i] * (stop - first)) * log_uniform(rng, 0.5, 5.0)
    for d in range(first, stop):
        share = min(1.0, size / state.root[d, d])
        offset = (state.atom[d, i] - state.location[d]) * math.sqrt(1.0 - share * share)
        state.atom[d, spare] = state.location[d] + offset + share * state.root[d, d] * normal(rng)
    if accepts(rng, try_shift(model, state, i, spare, state.weight[i])):
        keep_transfer(model)
        copy_atom(state, spare, state, i, width)


@step
def settle(model: Regression, rng: Generator, state: Record, log_ratio: float) -> None:
    """Accept the proposal with LR times its own ratio."""
    if not tabulate(model, model.proposal):
        return
    if accepts(rng, log_ratio + try_mixture(model, 1 - model.book.table_side, model.proposal)):
        keep_table(model.book)
        copy_state(model.proposal, state, model.prior.width)


@inline
def _slide(prior: Record, state: Record, d: int, shift: float) -> float:
    """Add `shift` to coordinate d of mu and of every atom. Only mu's prior changes."""
    log_ratio = mu_shift_log_prior(prior, state, d, shift)
    state.location[d] += shift
    for i in range(state.size):
        state.atom[d, i] += shift
    return log_ratio


@inline
def _rescale(prior: Record, state: Record, d: int, shift: float) -> float:
    """Add `shift` to coordinate d of (log theta, gamma)."""
    old = state.theta[d]
    if d > 0:
        state.theta[d] = old + shift
        return -shift * (old + 0.5 * shift) / GAMMA_SD**2
    state.theta[0] = old * math.exp(shift)
    return prior.theta[0, 0] * shift - (state.theta[0] - old) / prior.theta[0, 1]


@step
def propose_line(model: Regression, rng: Generator, intercept: bool, scale: float, shape: float) -> float:
    """Step log theta(x) by `scale` and the log shapes by `shape` times a normal, along one direction in x."""
    prior, proposal, size = model.prior, model.proposal, normal(rng)
    if intercept:
        if rng.random() < 0.5:
            proposal.place[0] = rng.random()
        return _rescale(prior, proposal, 0, size * scale) + _slide(prior, proposal, 0, size * (scale + shape))
    k, log_ratio = choose(rng, prior.width - 1), 0.0
    for d in range(1, prior.width):
        along = size * model.directions[k, d - 1]
        log_ratio += _rescale(prior, proposal, d, along * scale) + _slide(prior, proposal, d, along * shape)
    return log_ratio


@step
def propose_spread(model: Regression, rng: Generator) -> float:
    """Multiply one coordinate's standard deviation in g0, and every atom's offset from mu, by one factor."""
    prior, proposal = model.prior, model.proposal
    d, shift = choose(rng, prior.width), normal(rng) * log_uniform(rng, 0.1, 1.0)
    factor, old = math.exp(shift), proposal.precision[d, d]
    set_spread(proposal, d, proposal.root[d, d] * factor)
    for i in range(proposal.size):
        proposal.atom[d, i] = proposal.location[d] + (proposal.atom[d, i] - proposal.location[d]) * factor
    return -prior.sigma_df * shift - 0.5 * prior.sigma[d, d] * (proposal.precision[d, d] - old)
