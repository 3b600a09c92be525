"""A move on all of (log theta, gamma) at once, with the shapes kept. The likelihood is smooth that way.

Each term's score comes from a finite difference, and the information is the sum of the scores' outer products.
They only shape the proposal, so neither has to be exact.
"""

import math

from erlangsurv._compiler.jit import step
from erlangsurv._compiler.memory import load_wide, store
from erlangsurv._compiler.vectors import splat_wide, total, where_negative
from erlangsurv._kinds.linear_ddp.likelihood import Regression, try_whole
from erlangsurv._kinds.linear_ddp.moves import stretch
from erlangsurv._kinds.linear_ddp.tiles import COUNT, EXACT
from erlangsurv._model.hyperparameters import GAMMA_SD
from erlangsurv._sampling.chance import log_uniform
from erlangsurv._sampling.linear import cholesky, solve_lower, solve_upper
from erlangsurv._sampling.measure_moves import decide
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream, normal

_PROBE = 1e-3
# The rows of `model.scores`.
_SCORE, _PRODUCT = range(2)


@step
def _probe(model: Regression, state: Record) -> bool:
    """Note each term's F with every theta(x) a little larger. False if one is below its floor."""
    if math.isnan(try_whole(model, state, _PROBE)):
        return False
    for tile in range(model.top.size):
        store(model.scores, (_SCORE, tile, 0), load_wide(model.mixed, (1 - model.workspace.side, tile, 0)))
    return True


@step
def _sum_scores(model: Regression, entry_sign: float) -> None:
    """The likelihood's gradient and information. The terms of delayed entry count in the latter with this sign."""
    tiles, scores, gradient, information = model.tiles, model.scores, model.prior.vectors[0], model.prior.matrices[0]
    for d in range(model.prior.width):
        sums = splat_wide(0.0)
        for tile in range(tiles.kinds.size):
            score, count = load_wide(scores, (_SCORE, tile, 0)), load_wide(tiles.terms, (tile, COUNT, 0))
            term = score * count * load_wide(tiles.design, (tile, d - 1, 0)) if d > 0 else score * count
            sums += term
            store(scores, (_PRODUCT, tile, 0), term * where_negative(count, score * -entry_sign, score))
        gradient[d] = total(sums)
        for e in range(d + 1):
            sums = splat_wide(0.0)
            for tile in range(tiles.kinds.size):
                term = load_wide(scores, (_PRODUCT, tile, 0))
                sums += term * load_wide(tiles.design, (tile, e - 1, 0)) if e > 0 else term
            information[d, e] = total(sums)


@step
def _approximate(model: Regression, state: Record, side: int) -> float:
    """After `_probe`, given the side that holds the state's own F: find the information L L' and L^-1 gradient.

    They are left in the prior's scratch. Returns log det L.
    """
    prior, scores, gradient, information = model.prior, model.scores, model.prior.vectors[0], model.prior.matrices[0]
    for tile in range(model.top.size):
        ratio = load_wide(scores, (_SCORE, tile, 0)) / load_wide(model.mixed, (side, tile, 0))
        factor = 1.0 if model.tiles.kinds[tile] == EXACT else 0.0
        store(scores, (_SCORE, tile, 0), (ratio - 1.0) * (1.0 / _PROBE) - factor)
    # Delayed entry takes information away. If that leaves none in some direction, a cautious step is still possible.
    for entry_sign in (-1.0, 1.0):
        _sum_scores(model, entry_sign)
        gradient[0] += prior.theta[0, 0] - state.theta[0] / prior.theta[0, 1]
        information[0, 0] += prior.theta[0, 0] + prior.mu_precision[0, 0]
        for d in range(1, prior.width):
            gradient[d] -= state.theta[d] / GAMMA_SD**2
            information[d, d] += 1.0 / GAMMA_SD**2
        log_det = cholesky(information, prior.width)
        if not math.isnan(log_det):
            break
    solve_lower(information, gradient, prior.width)
    return log_det


@step
def _stretch_all(model: Regression, state: Record) -> float:
    """Make the proposal the state plus L^-T times the scratch vector 1, which becomes that shift."""
    prior, shift, log_ratio = model.prior, model.prior.vectors[1], 0.0
    solve_upper(prior.matrices[0], shift, prior.width)
    copy_state(state, model.proposal, prior.width)
    for d in range(prior.width):
        log_ratio += stretch(prior, model.proposal, d, shift[d])
    return log_ratio


@step
def score_step(model: Regression, rng: Stream, state: Record) -> None:
    """Go a random share of the Newton step, with the noise that would keep a normal posterior.

    Accept with LR, the prior ratio, and the density of the step back over that of the step taken.
    """
    prior, proposal = model.prior, model.proposal
    gradient, shift, root = prior.vectors[0], prior.vectors[1], prior.matrices[0]
    share = min(1.0, log_uniform(rng, 2.0, 8.0) / prior.width)
    noise = math.sqrt(share * (2.0 - share))
    if not _probe(model, state):
        return
    log_ratio = -_approximate(model, state, model.workspace.side)
    for d in range(prior.width):
        z = normal(rng)
        shift[d] = share * gradient[d] + noise * z
        log_ratio += 0.5 * z * z
    log_ratio += _stretch_all(model, state)
    if not _probe(model, proposal):
        return
    log_ratio += try_whole(model, proposal, 0.0)
    log_ratio += _approximate(model, proposal, 1 - model.workspace.side)
    for d in range(prior.width):
        back = share * gradient[d]
        for e in range(d, prior.width):
            back += root[e, d] * shift[e]
        log_ratio -= 0.5 * (back / noise) ** 2
    decide(model, rng, state, log_ratio)
