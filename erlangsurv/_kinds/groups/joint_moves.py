"""Moves that change the atoms' bins or number, and refit the weights and theta to suit.

With many rows, any change to one atom spoils the fit unless the others make up for it. Each move here selects
the larger atoms, proposes a change, and then draws their weights and a stretch of theta from `newton`'s normal
proposal q. It is accepted with

    LR x the change's own ratio x the stretch's prior ratio x q(back) / q(forth) x prod(v(w) / v(w')),

where v(w) = w + threshold^2 / w holds a member's intensity and its odds of being selected. A part of LR that the way
back would invert is tried first, and the rest only if that passes (Christen and Fox, 2005).
"""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.references import some_int
from erlangsurv._kinds.groups.base import log_density_ratio, stretch_log_prior, stretched_location
from erlangsurv._kinds.groups.levels import scale_of
from erlangsurv._kinds.groups.likelihood import MAX_MEMBERS, GroupsLikelihood, tabulate, try_mixture
from erlangsurv._kinds.groups.newton import Ridge, expand_at, factorise
from erlangsurv._kinds.groups.series import try_theta
from erlangsurv._kinds.groups.theta_moves import theta_log_ratio
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._sampling.chance import ROOT_TWO_PI, accepts, choose, log_uniform
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_child
from erlangsurv._sampling.state import Record, copy_atom, copy_state
from erlangsurv._sampling.stream import Stream, normal, uniform


class Change(NamedTuple):
    """What a move did to `model.proposal`. A child, born or dying, is the last member."""

    log_ratio: float
    shift: float  # of log theta
    growth: int  # 1 for a birth, -1 for a death
    parent: int
    share: float  # of the pair's weight that the child starts from
    anchor: int  # an atom that was picked by weight, or -1


@step
def propose_nudge(model: GroupsLikelihood, rng: Stream, state: Record, g: int, count: int) -> Change:
    """Move one member or two by a few bins."""
    proposal, log_ratio = model.proposal, 0.0
    for _ in range(2 if uniform(rng) < 0.3 else 1):
        i, jump = model.workspace.member[choose(rng, count)], 1.0 + math.floor(3.0 * uniform(rng) ** 3)
        phi = proposal.atom[g, i] + scale_of(model.prior, state, g, i) * (jump if uniform(rng) < 0.5 else -jump)
        log_ratio += log_density_ratio(model.prior, proposal, g, i, phi)
        proposal.atom[g, i] = phi
    return Change(log_ratio, 0.0, 0, 0, 0.0, -1)


@step
def propose_birth_or_death(model: GroupsLikelihood, rng: Stream, state: Record, count: int) -> Change:
    """Give a member a child, with the ratio sqrt(2 pi) alpha g0 / (q k) for k members after; or the reverse."""
    proposal, member, share = model.proposal, model.workspace.member, log_uniform(rng, 0.02, 0.5)
    growth = 1 if uniform(rng) < 0.5 else -1
    if not (0 < count + growth <= MAX_MEMBERS and state.size + growth < MAX_ATOMS):
        return Change(math.nan, 0.0, 0, 0, 0.0, -1)
    if growth > 0:
        parent, child = member[choose(rng, count)], state.size
        draw_child(model, rng, proposal, parent, child)
        member[count], proposal.size, proposal.weight[child] = child, child + 1, 0.0
    else:
        a = choose(rng, count)
        child, member[a] = member[a], member[count - 1]
        member[count - 1] = child
        parent = member[choose(rng, count - 1)]
    _share_out(proposal, parent, child, share if growth > 0 else 0.0)
    log_ratio = math.log(ROOT_TWO_PI * state.alpha / max(count, count + growth))
    return Change(
        growth * (log_ratio + child_log_ratio(model, proposal, parent, child)), 0.0, growth, parent, share, -1
    )


@inline
def _share_out(state: Record, parent: int, child: int, share: float) -> None:
    both = state.weight[parent] + state.weight[child]
    state.weight[parent], state.weight[child] = both * (1.0 - share), both * share


@step
def refit(
    model: GroupsLikelihood, rng: Stream, state: Record, g: int, count: int, threshold: float, change: Change
) -> bool:
    """Finish a move. If this returns true, the state has changed and the caller must rebuild the likelihood."""
    prior, workspace, proposal = model.prior, model.workspace, model.proposal
    member, after, spare = workspace.member, count + change.growth, 1 - workspace.table_side[g]
    child, retabled = member[max(count, after) - 1], change.shift != 0.0
    proposal.theta[g] = state.theta[g] * math.exp(change.shift)
    if not change.log_ratio > -math.inf or (retabled and not tabulate(model, g, proposal.theta[g], state.place[g])):
        return False
    # A stretch would move fine atoms between bins, so with those it is held to nothing.
    free = 1 - state.levelled
    ridge = Ridge(
        log_uniform(rng, 0.003, 0.05) * max(free, 1e-9),
        log_uniform(rng, 0.16, 0.65),
    )
    expand_at(model, some_int(0), g, math.exp(-change.shift * free))
    log_ratio = change.log_ratio + theta_log_ratio(model, state, g, change.shift)
    log_ratio -= factorise(model, proposal, after, g, spare ^ (not retabled), child if after > count else -1, ridge)
    log_ratio += _draw_weights(workspace, rng, proposal, after) - _log_volume(workspace, proposal, after, threshold)
    stretch = workspace.vectors[0, 0]
    if math.isnan(log_ratio):
        return False
    log_ratio += stretch_log_prior(prior, proposal, g, stretch) + theta_log_ratio(model, proposal, g, stretch)
    _stretch(prior, proposal, g, stretch)
    gain = try_theta(model, g, proposal.theta[g], state.place[g], proposal, proposal.atom[g])
    for h in range(prior.width):
        gain += 0.0 if h == g else try_mixture(model, h, workspace.table_side[h], proposal, proposal.atom[h])
    log_ratio += state.inverse_temperature * gain
    # Most proposals fit far worse, and are refused here, before the costly way back.
    gain = state.inverse_temperature * (gain - workspace.exact[g] * free * (change.shift + stretch))
    screen = math.copysign(min(max(abs(gain) - 1.8 * math.sqrt(count + after), 0.0), 2.5), gain)
    if math.isnan(gain) or not accepts(rng, screen):
        return False
    if change.anchor >= 0:
        log_ratio += math.log(proposal.weight[change.anchor] / state.weight[change.anchor])
    # The way back starts from the old bins at the stretched theta, with the new weights.
    expand_at(model, some_int(1), g, math.exp(change.shift * free))
    if not tabulate(model, g, state.theta[g] * math.exp(stretch), state.place[g]):
        return False
    workspace.inverse[spare, g] = 1.0 / state.theta[g]
    log_ratio += _log_volume(workspace, state, count, threshold)
    for a in range(max(count, after)):
        workspace.vectors[1, a], state.weight[member[a]] = state.weight[member[a]], proposal.weight[member[a]]
    if change.growth != 0:
        _share_out(state, change.parent, child, change.share if after < count else 0.0)
    log_ratio += factorise(model, state, count, g, spare, child if after < count else -1, ridge)
    log_ratio += _restore_weights(workspace, state, count, stretch)
    if not accepts(rng, log_ratio - screen):
        return False
    if after < count:
        proposal.size -= 1
        copy_atom(proposal, proposal.size, proposal, child, prior.width)
    copy_state(proposal, state, prior.width)
    return True


@step
def _draw_weights(workspace: Record, rng: Stream, proposal: Record, count: int) -> float:
    """Draw from the factorised proposal. Returns minus the exponent of its density."""
    change, squares = workspace.vectors[0], 0.0
    for a in range(count - 1, -1, -1):
        noise = normal(rng)
        value = workspace.gram[a, count] + noise
        for b in range(count - 1, a, -1):
            value -= workspace.gram[a, b] * change[b]
        change[a], squares = value / workspace.gram[a, a], squares + noise * noise
    for a in range(1, count):
        proposal.weight[workspace.member[a]] += change[a]
        proposal.weight[workspace.member[0]] -= change[a]
    return 0.5 * squares


@step
def _restore_weights(workspace: Record, state: Record, count: int, stretch: float) -> float:
    """Put the saved weights back. Returns the exponent of the factorised proposal's density at them."""
    change, saved, squares = workspace.vectors[0], workspace.vectors[1], 0.0
    for a in range(count):
        change[a] = saved[a] - state.weight[workspace.member[a]] if a > 0 else -stretch
        state.weight[workspace.member[a]] = saved[a]
    for a in range(count):
        noise = -workspace.gram[a, count]
        for b in range(a, count):
            noise += workspace.gram[a, b] * change[b]
        squares += noise * noise
    return -0.5 * squares


@step
def _log_volume(workspace: Record, state: Record, count: int, threshold: float) -> float:
    """The sum of log v(w) over the members; NaN unless all their weights are positive."""
    product = 1.0
    for a in range(count):
        weight = state.weight[workspace.member[a]]
        product *= (weight + threshold * threshold / weight) / threshold if weight > 0.0 else math.nan
    return math.log(product) + count * math.log(threshold)


@inline
def _stretch(prior: Record, state: Record, g: int, shift: float) -> None:
    factor = math.exp(shift)
    state.theta[g], state.location[g] = state.theta[g] * factor, stretched_location(prior, state, g, shift)
    for i in range(state.size):
        state.atom[g, i] *= factor
