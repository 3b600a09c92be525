"""Moves on one group's theta and M, each by the whole likelihood.

LR is the likelihood ratio to the power `state.inverse_temperature`.
Theta steps on the log scale, so each ratio includes p(theta') theta' / (p(theta) theta).
"""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.groups.base import log_density_ratio, stretch_log_prior, stretched_location
from erlangsurv._kinds.groups.likelihood import MAX_MEMBERS, GroupsLikelihood
from erlangsurv._kinds.groups.series import try_theta
from erlangsurv._sampling.chance import accepts, log_uniform, pick, stride
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal, uniform
from erlangsurv._sampling.tempering import cell


@step
def theta_log_ratio(model: GroupsLikelihood, state: Record, g: int, shift: float) -> float:
    """For theta' = theta e^shift: the prior ratio, each exact time's factor 1 / theta, and the replica's penalty."""
    old = state.theta[g]
    new = old * math.exp(shift)
    log_ratio = (
        model.prior.theta[g, 0] - state.inverse_temperature * model.workspace.exact[g] * (1 - state.levelled)
    ) * shift
    if state.replica > 0:
        log_ratio += model.penalty[state.replica, g, cell(model.workspace.longest[g], old)]
        log_ratio -= model.penalty[state.replica, g, cell(model.workspace.longest[g], new)]
    return log_ratio - (new - old) / model.prior.theta[g, 1]


@step
def accept_theta(model: GroupsLikelihood, rng: Stream, state: Record, g: int, shift: float, log_ratio: float) -> bool:
    """Accept or reject theta e^shift with the proposal's coordinates. Half the time M's place is redrawn too.

    The group's table is then stale, until `rebuild`.
    """
    theta, phi, workspace = state.theta[g] * math.exp(shift), model.proposal.atom[g], model.workspace
    place = uniform(rng) if uniform(rng) < 0.5 else state.place[g]
    if not log_ratio > -math.inf:
        return False
    gain = try_theta(model, g, theta, place, state, phi)
    if not accepts(rng, log_ratio + theta_log_ratio(model, state, g, shift) + state.inverse_temperature * gain):
        return False
    workspace.mixed_side[g], workspace.stale[g] = 1 - workspace.mixed_side[g], 1
    state.theta[g], state.place[g] = theta, place
    for i in range(state.size):
        state.atom[g, i] = phi[i]
    return True


@step
def propose_stretch(model: GroupsLikelihood, rng: Stream, state: Record, g: int, finest: float) -> tuple[float, float]:
    """Multiply theta, the atoms and g0 by one factor, so that the atoms keep their bins. Fine atoms stay put.

    Like each proposal here, it returns the change in log theta and its own part of the log ratio.
    """
    shift = normal(rng) * log_uniform(rng, 0.3 * finest, 3.0 * finest)
    factor, log_ratio = math.exp(shift), 0.0
    for i in range(state.size):
        model.proposal.atom[g, i] = state.atom[g, i] * (1.0 if state.level[g, i] else factor)
        if state.level[g, i]:
            log_ratio += log_density_ratio(model.prior, state, g, i, state.atom[g, i] / factor) - shift
    model.proposal.location[g] = stretched_location(model.prior, state, g, shift)
    return shift, log_ratio + stretch_log_prior(model.prior, state, g, shift)


@inline
def hold_atoms(model: GroupsLikelihood, state: Record, g: int) -> None:
    model.proposal.location[g] = state.location[g]
    for i in range(state.size):
        model.proposal.atom[g, i] = state.atom[g, i]


@step
def propose_rebin(model: GroupsLikelihood, rng: Stream, state: Record, g: int, finest: float) -> tuple[float, float]:
    """Step theta while the atoms stay, so that they change bins."""
    hold_atoms(model, state, g)
    return stride(rng, 0.12, 1.0) * min(0.45 + 5.0 * finest, 1.2), 0.0


@step
def select_members(model: GroupsLikelihood, rng: Stream, state: Record, threshold: float) -> int:
    """Make each atom a member with odds (weight / threshold)^2. Returns their number, or 0 if too many."""
    count = 0
    for i in range(state.size):
        square = state.weight[i] * state.weight[i]
        if square > uniform(rng) * (square + threshold * threshold):
            if count == MAX_MEMBERS:
                return 0
            model.workspace.member[count] = i
            count += 1
    return count


@step
def propose_hop(
    model: GroupsLikelihood, rng: Stream, state: Record, g: int, count: int, reach: float, finest: float
) -> tuple[float, float, int]:
    """Pick an atom, step its shape from m to m' by up to `reach` m, and set theta' near theta m / m'.

    Its mean then stays, and so do the other members' as nearly as they can. Also returns the atom picked.
    """
    anchor = pick(rng, state)
    old = math.floor(state.atom[g, anchor] / state.theta[g]) + 1.0
    forth = math.floor(reach * old) + 1.0
    jump = math.floor(uniform(rng) * forth) + 1.0
    new = old + jump if uniform(rng) < 0.5 else old - jump
    back, selected = math.floor(reach * new) + 1.0, False
    for a in range(count):
        selected |= model.workspace.member[a] == anchor
    if not selected or new < 1.0 or jump > back or old > 1e6 or state.level[g, anchor]:
        return 0.0, math.nan, anchor
    shift = math.log(old / new) + normal(rng) * finest * log_uniform(rng, 0.5, 1.0 + 0.02 / finest) / math.sqrt(
        0.5 * (old + new)
    )
    return shift, math.log(forth / back) + reshape(model, rng, state, g, count, shift, anchor, new), anchor


@step
def reshape(
    model: GroupsLikelihood, rng: Stream, state: Record, g: int, count: int, shift: float, anchor: int, new: float
) -> float:
    """For theta e^shift, give the anchor the shape `new`, and each other member the one nearest its old mean.

    A little noise enters the rounding, and atoms keep their positions within their bins. The log ratio returned
    has the chances of the roundings both ways, the prior ratio, and e^shift for each atom moved.
    """
    hold_atoms(model, state, g)
    theta, factor, phi = state.theta[g], math.exp(shift), model.proposal.atom[g]
    noise = 0.1 + min(0.4, abs(shift))
    forth, back, log_ratio, chances = noise * max(1.0, 1.0 / factor), noise * max(1.0, factor), 0.0, 1.0
    for a in range(count):
        i = model.workspace.member[a]
        if state.level[g, i]:
            continue
        shape, target = math.floor(phi[i] / theta) + 1.0, new
        if i != anchor:
            target = max(1.0, math.floor(shape / factor + forth * (2.0 * uniform(rng) - 1.0) + 0.5))
            chances *= _rounding(target * factor, shape, back) / _rounding(shape / factor, target, forth)
            if not chances > 0.0:
                return math.nan
        phi[i] = (phi[i] + (target - shape) * theta) * factor
        log_ratio += log_density_ratio(model.prior, state, g, i, phi[i]) + shift
    return log_ratio + math.log(chances)


@inline
def _rounding(centre: float, shape: float, noise: float) -> float:
    """The chance that a uniform within `noise` of `centre` rounds to `shape`. Shape 1 takes all below it."""
    low = centre - noise if shape == 1.0 else max(centre - noise, shape - 0.5)
    return max(0.0, min(centre + noise, shape + 0.5) - low) / (2.0 * noise)
