"""The regression's simplest moves, and what the others are built from.

Each `propose_` changes `model.proposal`, which starts as a copy of the state, and returns its log ratio without LR.
"""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.linear_ddp.base import atom_step, nudge
from erlangsurv._kinds.linear_ddp.likelihood import Regression, try_shift, try_whole
from erlangsurv._model.hyperparameters import GAMMA_SD
from erlangsurv._sampling.chance import accepts, choose, log_uniform, pick
from erlangsurv._sampling.measure_moves import decide, keep_transfer
from erlangsurv._sampling.normal_base import mu_shift_log_prior
from erlangsurv._sampling.state import Record, copy_atom
from erlangsurv._sampling.stream import Stream, normal, uniform


@step
def relocate(model: Regression, rng: Stream, state: Record) -> None:
    """Pick an atom, and move one coordinate or all by a step that keeps g0. Accept with LR."""
    i, spare, width = pick(rng, state), state.size, model.prior.width
    copy_atom(state, i, state, spare, width)
    kind = uniform(rng)
    first = 0 if kind < 0.85 else 1 + choose(rng, width - 1)
    stop = width if kind < 0.6 else first + 1
    size = atom_step(model, state) / math.sqrt(state.weight[i] * (stop - first)) * log_uniform(rng, 1.0, 7.0)
    for d in range(first, stop):
        centre, sd = nudge(state, d, i, size)
        state.atom[d, spare] = centre + sd * normal(rng)
    if accepts(rng, try_shift(model, state, i, spare, state.weight[i])):
        keep_transfer(model)
        copy_atom(state, spare, state, i, width)


@step
def accept_or_reject(model: Regression, rng: Stream, state: Record, log_ratio: float) -> None:
    """Accept the proposal with LR times its own ratio."""
    if log_ratio > -math.inf:
        decide(model, rng, state, log_ratio + try_whole(model, model.proposal, 0.0))


@inline
def rescale(prior: Record, state: Record, d: int, shift: float) -> float:
    """Add `shift` to coordinate d of (log theta, gamma). Returns the log ratio of its prior."""
    old = state.theta[d]
    if d > 0:
        state.theta[d] = old + shift
        return -shift * (old + 0.5 * shift) / GAMMA_SD**2
    state.theta[0] = old * math.exp(shift)
    return prior.theta[0, 0] * shift - (state.theta[0] - old) / prior.theta[0, 1]


@step
def stretch(prior: Record, state: Record, d: int, shift: float) -> float:
    """Like `rescale`, with every shape kept. For theta, the intercepts of mu and of the atoms must move with it."""
    log_ratio = rescale(prior, state, d, shift)
    if d == 0:
        log_ratio += mu_shift_log_prior(prior, state, 0, shift)
        state.location[0] += shift
        for i in range(state.size):
            state.atom[0, i] += shift
    return log_ratio


@step
def propose_stretch(model: Regression, rng: Stream) -> float:
    """A random step in one coordinate of (log theta, gamma), with the shapes kept. M's place is redrawn."""
    d, shift = choose(rng, model.prior.width), normal(rng) * model.finest * log_uniform(rng, 1.0, 4.0)
    model.proposal.place[0] = uniform(rng)
    return stretch(model.prior, model.proposal, d, shift)
