"""The base measure: Exp(zeta) for one sample, and the log-normal LN(mu, Sigma) for groups."""

import math

from erlangsurv._jit import implements, inline, step
from erlangsurv._sampling.chance import ROOT_TWO_PI, gamma
from erlangsurv._sampling.groups.levels import draw_level, level_chance, scale_of
from erlangsurv._sampling.groups.likelihood import Groups
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_atom, draw_base, draw_child
from erlangsurv._sampling.normal_base import draw_mu, draw_normal_atom, draw_sigma, mu_shift_log_prior
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, exponential, normal, uniform

_LARGEST_LOG = 600.0


@inline
def conditional(prior: Record, state: Record, g: int, i: int) -> tuple[float, float]:
    """What g0 says of atom i's coordinate g given its others: zeta, or the log's mean and precision."""
    centre, precision = state.location[g], state.precision[g, g]
    for h in range(prior.width):
        if h != g and state.precision[g, h] != 0.0:
            centre -= state.precision[g, h] / precision * (math.log(state.atom[h, i]) - state.location[h])
    return centre, precision


@step
def log_density_ratio(prior: Record, state: Record, g: int, i: int, new: float) -> float:
    """How log g0 changes if atom i's coordinate g becomes `new`. NaN if that is not positive."""
    old = state.atom[g, i]
    if prior.width == 1:
        return (old - new) / state.location[0] if new > 0.0 else math.nan
    centre, precision = conditional(prior, state, g, i)
    before, after = math.log(old), math.log(new)
    return (before - after) * (1.0 + 0.5 * precision * (before + after - 2.0 * centre))


@inline
def draw_coordinate(rng: Stream, prior: Record, state: Record, g: int, i: int) -> float:
    """Atom i's coordinate g from g0, given its others."""
    if prior.width == 1:
        return state.location[0] * exponential(rng)
    centre, precision = conditional(prior, state, g, i)
    return _bounded_exp(centre + normal(rng) / math.sqrt(precision))


@inline
def stretch_log_prior(prior: Record, state: Record, g: int, shift: float) -> float:
    """The log prior ratio, with its Jacobian, when group g's atoms and g0 are multiplied by e^shift."""
    if prior.width == 1:
        return -prior.zeta[0] * shift - prior.zeta[1] / state.location[0] * (math.exp(-shift) - 1.0)
    return mu_shift_log_prior(prior, state, g, shift)


@inline
def stretched_location(prior: Record, state: Record, g: int, shift: float) -> float:
    return state.location[g] * math.exp(shift) if prior.width == 1 else state.location[g] + shift


@inline
def _bounded_exp(value: float) -> float:
    return math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))


@implements(draw_atom, Groups)
def _draw_atom(model: Groups, rng: Stream, state: Record, i: int) -> None:
    _draw_from_base(rng, model.prior, state, i)


@step
def _draw_from_base(rng: Stream, prior: Record, state: Record, i: int) -> None:
    for g in range(prior.width * state.levelled):
        state.level[g, i] = draw_level(rng, prior)
    if prior.width == 1:
        state.atom[0, i] = state.location[0] * exponential(rng)
        return
    draw_normal_atom(rng, prior, state, i)
    for g in range(prior.width):
        state.atom[g, i] = _bounded_exp(state.atom[g, i])


@implements(draw_base, Groups)
def _draw_base(model: Groups, rng: Stream, state: Record) -> None:
    prior, count = model.prior, state.size
    if prior.width == 1:
        scale = prior.zeta[1]
        for i in range(count):
            scale += state.atom[0, i]
        state.location[0] = scale / gamma(rng, prior.zeta[0] + count)
        return
    for g in range(prior.width):
        for i in range(count):
            state.atom[g, i] = math.log(state.atom[g, i])
    draw_mu(rng, prior, state, state.atom, count)
    if prior.sigma_df > 0.0:
        draw_sigma(rng, prior, state, state.atom, count)
    for g in range(prior.width):
        for i in range(count):
            state.atom[g, i] = math.exp(state.atom[g, i])


@inline
def _near_width(prior: Record, state: Record, g: int, parent: int) -> float:
    """The standard deviation of a child's log coordinate about its parent's."""
    return min(1.0, 1.3 * math.sqrt(scale_of(prior, state, g, parent) / state.atom[g, parent]) + 0.02)


@implements(draw_child, Groups)
def _draw_child(model: Groups, rng: Stream, state: Record, parent: int, child: int) -> None:
    """From g0 one time in four, and else log-normal about the parent, and half the time with its level."""
    if uniform(rng) < 0.25:
        _draw_from_base(rng, model.prior, state, child)
        return
    for g in range(model.prior.width):
        phi = state.atom[g, parent]
        state.atom[g, child] = phi * math.exp(_near_width(model.prior, state, g, parent) * normal(rng))
        if state.levelled:
            state.level[g, child] = state.level[g, parent] if uniform(rng) < 0.5 else draw_level(rng, model.prior)


@implements(child_log_ratio, Groups)
def _child_log_ratio(model: Groups, state: Record, parent: int, child: int) -> float:
    return split_log_ratio(model.prior, state, parent, child)


@step
def split_log_ratio(prior: Record, state: Record, parent: int, child: int) -> float:
    """log(g0 / q), with q = g0 / 4 + 3 near / 4. Both densities are of the log coordinates."""
    exponent, factor, offset = 0.0, 1.0, prior.vectors[0]
    for g in range(prior.width):
        phi = state.atom[g, child]
        width = _near_width(prior, state, g, parent)
        if state.levelled:
            level = state.level[g, child]
            factor *= 0.5 + 0.5 * (level == state.level[g, parent]) / level_chance(prior, level)
        exponent -= 0.5 * (math.log(phi / state.atom[g, parent]) / width) ** 2
        if prior.width == 1:
            exponent += phi / state.location[0]
            factor *= state.location[0] / (phi * width * ROOT_TWO_PI)
        else:
            offset[g] = math.log(phi) - state.location[g]
            for h in range(g):
                offset[g] -= state.root[g, h] * offset[h]
            offset[g] /= state.root[g, g]
            exponent += 0.5 * offset[g] * offset[g]
            factor *= state.root[g, g] / width
    return -math.log(0.25 + 0.75 * factor * math.exp(exponent))
