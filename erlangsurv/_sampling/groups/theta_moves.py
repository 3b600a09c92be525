"""Moves on one group's theta and M, each by the whole likelihood. LR is its ratio to the power `state.heat`.

Theta steps on the log scale, so each ratio includes p(theta') theta' / (p(theta) theta).
"""

import math

from numpy.random import Generator

from erlangsurv._jit import inline, step
from erlangsurv._sampling.chance import accepts, log_uniform, normal, pick
from erlangsurv._sampling.groups.base import log_density_ratio, stretch_log_prior
from erlangsurv._sampling.groups.likelihood import Groups, keep_table, tabulate, try_mixture
from erlangsurv._sampling.state import Record


@inline
def theta_log_ratio(model: Groups, state: Record, g: int, shift: float) -> float:
    """The prior ratio for theta' = theta e^shift, and the factor 1 / theta of each exact time."""
    shape, scale = model.prior.theta[g, 0], model.prior.theta[g, 1]
    change = state.theta[g] * (math.exp(shift) - 1.0)
    return (shape - state.heat * model.book.exact[g]) * shift - change / scale


@step
def _settle(model: Groups, rng: Generator, state: Record, g: int, shift: float, log_ratio: float) -> bool:
    """Accept or reject theta e^shift with the proposal's coordinates. Half the time M's place is redrawn too."""
    theta, phi, book = state.theta[g] * math.exp(shift), model.proposal.atom[g], model.book
    place = rng.random() if rng.random() < 0.5 else state.place[g]
    log_ratio += theta_log_ratio(model, state, g, shift)
    if math.isnan(log_ratio) or not tabulate(model, g, theta, place):
        return False
    gain = try_mixture(model, g, 1 - book.table_side[g], state.weight, phi, state.size)
    if not accepts(rng, log_ratio + state.heat * gain):
        return False
    keep_table(book, g)
    state.theta[g], state.place[g] = theta, place
    for i in range(state.size):
        state.atom[g, i] = phi[i]
    return True


@step
def stretch(model: Groups, rng: Generator, state: Record, g: int, finest: float) -> None:
    """Multiply theta, the atoms and g0 by one factor, so that the atoms keep their bins."""
    shift = normal(rng) * log_uniform(rng, 0.3 * finest, 3.0 * finest)
    factor = math.exp(shift)
    for i in range(state.size):
        model.proposal.atom[g, i] = state.atom[g, i] * factor
    if _settle(model, rng, state, g, shift, stretch_log_prior(model.prior, state, g, shift)):
        state.location[g] = state.location[g] * factor if model.prior.width == 1 else state.location[g] + shift


@step
def rebin(model: Groups, rng: Generator, state: Record, g: int) -> None:
    """Step theta while the atoms stay, so that they change bins."""
    for i in range(state.size):
        model.proposal.atom[g, i] = state.atom[g, i]
    _settle(model, rng, state, g, normal(rng) * log_uniform(rng, 0.1, 0.8), 0.0)


@step
def hop(model: Groups, rng: Generator, state: Record, g: int, finest: float) -> None:
    """Pick an atom, step its shape from m to m', and set theta' near theta m / m', so that its mean stays.

    Every atom above a random weight takes the shape nearest to its old mean, give or take a little noise, and
    keeps its position within the bin. The ratio has the chances of those roundings both ways, the prior ratio,
    and theta' / theta for each atom moved.
    """
    theta, phi, anchor = state.theta[g], model.proposal.atom[g], pick(rng, state)
    old = math.floor(state.atom[g, anchor] / theta) + 1.0
    reach = _reach(old)
    jump = math.floor(rng.random() * reach) + 1.0
    new = old + jump if rng.random() < 0.5 else old - jump
    if new < 1.0 or jump > _reach(new) or old > 1e6:
        return
    shift = math.log(old / new) + normal(rng) * finest / math.sqrt(0.5 * (old + new))
    factor, threshold = math.exp(shift), log_uniform(rng, finest * finest, 2.0 * finest)
    log_ratio, chances = 0.0, reach / _reach(new)
    for i in range(state.size):
        phi[i] = state.atom[g, i]
        if i == anchor or state.weight[i] > threshold:
            shape = math.floor(phi[i] / theta) + 1.0
            target = new
            if i != anchor:
                slack = SLACK * max(1.0, 1.0 / factor)
                target = max(1.0, math.floor(shape / factor + slack * (2.0 * rng.random() - 1.0) + 0.5))
                chances *= _rounding(target * factor, shape, SLACK * max(1.0, factor))
                chances /= _rounding(shape / factor, target, slack)
            phi[i] = (phi[i] + (target - shape) * theta) * factor
            log_ratio += log_density_ratio(model.prior, state, g, i, phi[i]) + shift
    if chances > 0.0:
        _settle(model, rng, state, g, shift, log_ratio + math.log(chances))


SLACK = 0.5


@inline
def _reach(shape: float) -> float:
    return math.floor(0.6 * shape) + 1.0


@inline
def _rounding(centre: float, shape: float, slack: float) -> float:
    """The chance that a uniform within `slack` of `centre` rounds to `shape`. Shape 1 takes all below it."""
    low = centre - slack if shape == 1.0 else max(centre - slack, shape - 0.5)
    return max(0.0, min(centre + slack, shape + 0.5) - low) / (2.0 * slack)
