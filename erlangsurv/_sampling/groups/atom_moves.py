"""Moves on the atoms' coordinates in one group. LR is the likelihood ratio to the power `state.heat`."""

import math

import numpy as np

from erlangsurv._jit import step
from erlangsurv._sampling.chance import accepts, pick
from erlangsurv._sampling.groups.base import draw_coordinate, log_density_ratio
from erlangsurv._sampling.groups.levels import draw_level, scale_of
from erlangsurv._sampling.groups.likelihood import Groups, keep_shift, spot, try_shift
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, uniform


@step
def relocate(model: Groups, rng: Stream, state: Record, g: int) -> None:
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
        root = math.sqrt(old) + math.sqrt(scale_of(model.prior, state, g, i)) * (kind * kind) * (
            3.0 * uniform(rng) - 1.5
        )
        new = root * root
        log_ratio = log_density_ratio(model.prior, state, g, i, new) + 0.5 * math.log(new / old)
    if accepts(rng, log_ratio + state.heat * try_shift(model, g, spot(state, g, i), (new, level), state.weight[i])):
        keep_shift(model.book, g)
        state.atom[g, i], state.level[g, i] = new, level


@step
def swap(model: Groups, rng: Stream, state: Record, g: int) -> None:
    """Pick two atoms and exchange their coordinates and levels in group g. Accept with LR times the prior ratio."""
    i, j = pick(rng, state), pick(rng, state)
    if i == j:
        return
    first, second = state.atom[g, i], state.atom[g, j]
    log_ratio = log_density_ratio(model.prior, state, g, i, second)
    log_ratio += log_density_ratio(model.prior, state, g, j, first)
    gain = try_shift(model, g, spot(state, g, i), spot(state, g, j), state.weight[i] - state.weight[j])
    if accepts(rng, log_ratio + state.heat * gain):
        keep_shift(model.book, g)
        state.atom[g, i], state.atom[g, j] = second, first
        state.level[g, i], state.level[g, j] = state.level[g, j], state.level[g, i]
