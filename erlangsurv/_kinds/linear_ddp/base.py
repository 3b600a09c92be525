"""The regression's base measure: normal, with a diagonal Sigma whose variances have inverse-gamma priors."""

import math

from erlangsurv._compiler.jit import implements, inline
from erlangsurv._kinds.linear_ddp.likelihood import Regression
from erlangsurv._sampling.chance import choose, gamma
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_atoms, draw_base, draw_child
from erlangsurv._sampling.normal_base import draw_mu, draw_normal_atoms
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal

# A split's child is a step from its parent, of one of these multiples of `atom_step`. The last is a draw from g0.
_REACH = (5.0, 15.0, math.inf)


@inline
def atom_step(model: Regression, state: Record) -> float:
    """The scale of an atom's steps. Where theta is small beside the times, components are narrow and allow less."""
    return model.finest * min(1.0, math.sqrt(8.0 * state.theta[0] / model.horizon))


@inline
def set_spread(state: Record, d: int, sd: float) -> None:
    state.root[d, d], state.precision[d, d] = sd, 1.0 / (sd * sd)


@inline
def shift_atom(state: Record, d: int, i: int, shift: float) -> float:
    """Add `shift` to coordinate d of atom i. Returns the log ratio of g0."""
    offset = state.atom[d, i] - state.location[d]
    state.atom[d, i] += shift
    return -state.precision[d, d] * shift * (offset + 0.5 * shift)


@implements(draw_atoms, Regression)
def _draw_atoms(model: Regression, rng: Stream, state: Record, first: int) -> None:
    draw_normal_atoms(rng, model.prior, state, first, state.size)


@implements(draw_base, Regression)
def _draw_base(model: Regression, rng: Stream, state: Record) -> None:
    prior = model.prior
    draw_mu(rng, prior, state, state.atom, state.size)
    for d in range(prior.width if prior.sigma_df > 0.0 else 0):
        squares = prior.sigma[d, d]
        for i in range(state.size):
            squares += (state.atom[d, i] - state.location[d]) ** 2
        set_spread(state, d, math.sqrt(0.5 * squares / gamma(rng, 0.5 * (prior.sigma_df + state.size))))


@inline
def nudge(state: Record, d: int, i: int, size: float) -> tuple[float, float]:
    """The mean and sd of a step from coordinate d of atom i that keeps g0. It has this size, unless g0 is narrower."""
    share = min(1.0, size / state.root[d, d])
    offset = (state.atom[d, i] - state.location[d]) * math.sqrt(1.0 - share * share)
    return state.location[d] + offset, share * state.root[d, d]


@implements(draw_child, Regression)
def _draw_child(model: Regression, rng: Stream, state: Record, parent: int, child: int) -> None:
    size = atom_step(model, state) * _REACH[choose(rng, len(_REACH))]
    for d in range(model.prior.width):
        centre, sd = nudge(state, d, parent, size)
        state.atom[d, child] = centre + sd * normal(rng)


@implements(child_log_ratio, Regression)
def _child_log_ratio(model: Regression, state: Record, parent: int, child: int) -> float:
    over_base, size = 0.0, atom_step(model, state)
    for reach in _REACH:
        exponent, factor = 0.0, 1.0
        for d in range(model.prior.width):
            centre, sd = nudge(state, d, parent, size * reach)
            value = state.atom[d, child]
            exponent += (value - state.location[d]) ** 2 * state.precision[d, d] - ((value - centre) / sd) ** 2
            factor *= state.root[d, d] / sd
        over_base += factor * math.exp(0.5 * exponent)
    return -math.log(over_base / len(_REACH))
