"""Moves on the atoms' coordinates in one group. LR is the likelihood ratio to the power `state.inverse_temperature`."""

import math

import numpy as np

from erlangsurv._compiler.jit import step
from erlangsurv._kinds.groups.base import draw_coordinate, log_density_ratio, log_scale_density
from erlangsurv._kinds.groups.event_proposal import density_near_events, draw_near_events
from erlangsurv._kinds.groups.levels import draw_level, level_chance, scale_of
from erlangsurv._kinds.groups.likelihood import GroupsLikelihood, Spot, keep_shift, spot, try_shift
from erlangsurv._sampling.chance import accepts, choose, pick, stride
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, uniform


@step
def relocate(model: GroupsLikelihood, rng: Stream, state: Record, g: int) -> None:
    """Pick an atom, and redraw its coordinate from g0 (accept with LR) or step it (LR times the prior ratio).

    The step is uniform in sqrt(phi), where components have equal widths. It brings the ratio sqrt(new / old).
    With several scales, a third of the moves only redraw the atom's level from its prior.
    """
    i = pick(rng, state)
    old, level, kind = state.atom[g, i], state.level[g, i], uniform(rng)
    if state.levelled and uniform(rng) < 1 / 3:
        new, level, log_ratio = old, np.int8(draw_level(rng, model.prior)), 0.0
    elif kind < 0.2:
        new, log_ratio = draw_coordinate(rng, model.prior, state, g, i), 0.0
    else:
        size = kind * math.sqrt(scale_of(model.prior, state, g, i))
        root = math.sqrt(old) + size * stride(rng, 0.3, 1.1)
        new = root * root
        log_ratio = log_density_ratio(model.prior, state, g, i, new) + 0.5 * math.log(new / old)
    if accepts(
        rng,
        log_ratio + state.inverse_temperature * try_shift(model, g, spot(state, g, i), (new, level), state.weight[i]),
    ):
        keep_shift(model.workspace, g)
        state.atom[g, i], state.level[g, i] = new, level


@step
def jump(model: GroupsLikelihood, rng: Stream, state: Record, g: int) -> None:
    """Pick an atom, and draw its coordinate and level afresh: from g0, or as often near the events, at any level.

    Accept with LR times the ratio of g0 / q, for that mixture q.
    """
    prior, i = model.prior, pick(rng, state)
    if uniform(rng) < 0.5:
        new, level = draw_coordinate(rng, prior, state, g, i), draw_level(rng, prior) if state.levelled else 0
    else:
        new, level = math.exp(draw_near_events(rng, model.workspace.proposal_edges[g])), choose(rng, prior.scales)
    ratio = _favour(model, state, g, i, spot(state, g, i)) / _favour(model, state, g, i, (new, np.int8(level)))
    gain = try_shift(model, g, spot(state, g, i), (new, np.int8(level)), state.weight[i])
    if accepts(rng, math.log(ratio) + state.inverse_temperature * gain):
        keep_shift(model.workspace, g)
        state.atom[g, i], state.level[g, i] = new, level


@step
def _favour(model: GroupsLikelihood, state: Record, g: int, i: int, place: Spot) -> float:
    """2 q / g0."""
    prior, value = model.prior, math.log(place[0])
    share = prior.scales * level_chance(prior, place[1]) if state.levelled else 1.0
    base = share * log_scale_density(prior, state, g, i, value) + 1e-300
    return 1.0 + density_near_events(model.workspace.proposal_edges[g], value) / base


@step
def swap(model: GroupsLikelihood, rng: Stream, state: Record, g: int) -> None:
    """Pick two atoms and exchange their coordinates and levels in group g. Accept with LR times the prior ratio."""
    i, j = pick(rng, state), pick(rng, state)
    if i == j:
        return
    first, second = state.atom[g, i], state.atom[g, j]
    log_ratio = log_density_ratio(model.prior, state, g, i, second)
    log_ratio += log_density_ratio(model.prior, state, g, j, first)
    gain = try_shift(model, g, spot(state, g, i), spot(state, g, j), state.weight[i] - state.weight[j])
    if accepts(rng, log_ratio + state.inverse_temperature * gain):
        keep_shift(model.workspace, g)
        state.atom[g, i], state.atom[g, j] = second, first
        state.level[g, i], state.level[g, j] = state.level[g, j], state.level[g, i]
