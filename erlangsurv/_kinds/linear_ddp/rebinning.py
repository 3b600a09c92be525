"""Moves that change theta, and the shapes the other way, so that each component keeps its mean.

An atom u bins from zero has a shape of about u + 1/2, or of 1 if u is small. The map used is smooth and one to one:
it holds theta sqrt(u^2 + u) fixed, for the subject at the centre of the covariates.
"""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.linear_ddp.base import shift_atom
from erlangsurv._kinds.linear_ddp.likelihood import Regression
from erlangsurv._kinds.linear_ddp.moves import rescale
from erlangsurv._sampling.chance import log_uniform, pick
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal, uniform


@inline
def _position(state: Record, i: int) -> float:
    """u. Beyond the limits the map is a translation of log u, so they change nothing."""
    return math.exp(min(max(state.atom[0, i] - math.log(state.theta[0]), -100.0), 100.0))


@step
def _rebin(prior: Record, state: Record, shift: float, spared: int) -> float:
    """Add `shift` to log theta, and map each atom but one. The ratio has their prior and the map's Jacobian."""
    log_ratio, shrinkage = 0.0, math.exp(-2.0 * shift)
    for i in range(state.size):
        if i != spared:
            old = _position(state, i)
            square = (old * old + old) * shrinkage
            new = square / (0.5 + math.sqrt(0.25 + square))
            log_ratio += shift_atom(state, 0, i, shift + math.log(new / old))
            log_ratio += math.log((2.0 * old + 1.0) / (old + 1.0) * (new + 1.0) / (2.0 * new + 1.0))
    return log_ratio + rescale(prior, state, 0, shift)


@step
def propose_rebin(model: Regression, rng: Stream) -> float:
    return _rebin(model.prior, model.proposal, normal(rng) * model.finest * log_uniform(rng, 2.0, 10.0), -1)


@step
def propose_hop(model: Regression, rng: Stream) -> float:
    """Move the earlier of two picked atoms by one whole bin, and theta so that its mean stays.

    That atom's subjects then change shape together, which the likelihood minds less than a part of them doing so.
    """
    state = model.proposal
    anchor, other = pick(rng, state), pick(rng, state)
    if state.atom[0, other] < state.atom[0, anchor]:
        anchor, other = other, anchor
    old = _position(state, anchor)
    new = old + (1.0 if uniform(rng) < 0.5 else -1.0)
    if not 1e-9 < min(old, new) < 1e6:
        return math.nan
    shift = math.log((old + 0.5) / (new + 0.5)) + 0.5 * model.finest * normal(rng)
    log_ratio = _rebin(model.prior, state, shift, anchor) + math.log(old / new)
    log_ratio += shift_atom(state, 0, anchor, shift + math.log(new / old))
    return log_ratio if state.atom[0, anchor] <= state.atom[0, other] else math.nan
