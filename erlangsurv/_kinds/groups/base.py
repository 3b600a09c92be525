"""The base measure: Exp(zeta) for one sample, and the log-normal LN(mu, Sigma) for groups."""

import math

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import implements, inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import some_int
from erlangsurv._compiler.vectors import LANES, minimum
from erlangsurv._kinds.groups.levels import draw_level, level_chance, scale_of
from erlangsurv._kinds.groups.likelihood import GroupsLikelihood
from erlangsurv._sampling.chance import ROOT_TWO_PI, gamma
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_atoms, draw_base, draw_child
from erlangsurv._sampling.normal_base import draw_mu, draw_normal_atoms, draw_sigma, mu_shift_log_prior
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


@inline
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


@step
def log_scale_density(prior: Record, state: Record, g: int, i: int, value: float) -> float:
    """The density under g0 that the log of atom i's coordinate g has this value, given its others."""
    if prior.width == 1:
        ratio = math.exp(value) / state.location[0]
        return ratio * math.exp(-ratio)
    centre, precision = conditional(prior, state, g, i)
    return math.sqrt(precision) / ROOT_TWO_PI * math.exp(-0.5 * precision * (value - centre) ** 2)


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


@step
def _exponentiate(prior: Record, state: Record, first: int, stop: int) -> None:
    for g in range(prior.width):
        for i in range(first, stop, LANES):
            store(state.atom, (g, i), exp(minimum(load(state.atom, (g, i)), _LARGEST_LOG)))


@implements(draw_atoms, GroupsLikelihood)
def _draw_atoms(model: GroupsLikelihood, rng: Stream, state: Record, first: int) -> None:
    _draw_from_base(rng, model.prior, state, first, state.size)


@step
def _draw_from_base(rng: Stream, prior: Record, state: Record, first: int, stop: int) -> None:
    for g in range(prior.width * state.levelled):
        for i in range(first, stop):
            state.level[g, i] = draw_level(rng, prior)
    if prior.width == 1:
        for i in range(first, stop):
            state.atom[0, i] = state.location[0] * exponential(rng)
    else:
        draw_normal_atoms(rng, prior, state, first, stop)
        _exponentiate(prior, state, first, stop)


@implements(draw_base, GroupsLikelihood)
def _draw_base(model: GroupsLikelihood, rng: Stream, state: Record) -> None:
    prior, count = model.prior, state.size
    if prior.width == 1:
        scale = prior.zeta[1]
        for i in range(count):
            scale += state.atom[0, i]
        state.location[0] = scale / gamma(rng, prior.zeta[0] + count)
        return
    for g in range(prior.width):
        for i in range(0, count, LANES):
            store(state.atom, (g, i), log(load(state.atom, (g, i))))
    draw_mu(rng, prior, state, state.atom, count)
    if prior.sigma_df > 0.0:
        draw_sigma(rng, prior, state, state.atom, count)
    _exponentiate(prior, state, some_int(0), count)


@inline
def _near_width(prior: Record, state: Record, g: int, parent: int) -> float:
    """The standard deviation of the root of a child's coordinate about its parent's."""
    return 0.85 * math.sqrt(scale_of(prior, state, g, parent))


@inline
def _unseen(model: GroupsLikelihood, state: Record, g: int, i: int) -> bool:
    """Whether one of several groups has no data near the atom. Its child may then lie anywhere there."""
    return model.prior.width > 1 and state.atom[g, i] > 1.3 * model.workspace.longest[g] + 2.0 * state.theta[g]


@implements(draw_child, GroupsLikelihood)
def _draw_child(model: GroupsLikelihood, rng: Stream, state: Record, parent: int, child: int) -> None:
    """From g0 one time in four, and else about the parent, and half the time with its level.

    A negative root makes the coordinate 0, where `split_log_ratio` is NaN.
    """
    prior = model.prior
    if uniform(rng) < 0.25:
        _draw_from_base(rng, prior, state, child, child + 1)
        return
    for g in range(prior.width):
        noise, unseen = normal(rng), _unseen(model, state, g, parent)
        root = max(math.sqrt(state.atom[g, parent]) + _near_width(prior, state, g, parent) * noise, 0.0)
        state.atom[g, child] = _bounded_exp(state.location[g] + state.root[g, g] * noise) if unseen else root * root
        if state.levelled:
            state.level[g, child] = draw_level(rng, prior) if unseen or uniform(rng) < 0.5 else state.level[g, parent]


@implements(child_log_ratio, GroupsLikelihood)
def _child_log_ratio(model: GroupsLikelihood, state: Record, parent: int, child: int) -> float:
    return split_log_ratio(model, state, parent, child)


@inline
def split_log_ratio(model: GroupsLikelihood, state: Record, parent: int, child: int) -> float:
    """log(g0 / q), with q = g0 / 4 + 3 near / 4. Both densities are of the log coordinates."""
    prior = model.prior
    exponent, factor, offset = 0.0, 1.0, prior.vectors[0]
    for g in range(prior.width):
        phi, spread = state.atom[g, child], state.root[g, g]
        if prior.width == 1:
            exponent, spread = phi / state.location[0], state.location[0] / (phi * ROOT_TWO_PI)
        else:
            offset[g] = distance = math.log(phi) - state.location[g]
            for h in range(g):
                offset[g] -= state.root[g, h] * offset[h]
            offset[g] /= spread
            exponent += 0.5 * offset[g] * offset[g]
            if _unseen(model, state, g, parent):
                exponent -= 0.5 * (distance / spread) ** 2
                continue
        root, width = math.sqrt(phi), _near_width(prior, state, g, parent)
        exponent -= 0.5 * ((root - math.sqrt(state.atom[g, parent])) / width) ** 2
        factor *= 0.5 * spread * root / width if phi > 0.0 else math.nan
        if state.levelled:
            level = state.level[g, child]
            factor *= 0.5 + 0.5 * (level == state.level[g, parent]) / level_chance(prior, level)
    return -math.log(0.25 + 0.75 * factor * math.exp(exponent))
