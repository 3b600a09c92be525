"""The urn's updates of the latent atoms: each subject's allocation, then each cluster's value.

The state's atoms are the distinct values, and its weights are their counts. This sampler computes its own
Erlang terms, so that it checks the fast one's.
"""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.groups.base import conditional
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, exponential, normal, uniform
from erlangsurv._types import FloatArray, IntArray


class Urn(NamedTuple):
    """Subjects are sorted by group, and group g has those from `starts[g]` to `starts[g + 1]`."""

    time: FloatArray
    log_time: FloatArray
    event: IntArray
    starts: IntArray
    label: IntArray  # each subject's cluster
    components: IntArray  # M for each group
    longest: FloatArray  # the last time in each group
    table: FloatArray  # (subject, shape - 1): the density times theta, or the survival function
    mass: FloatArray  # (group, shape - 1): G0's marginal mass in each bin
    work: FloatArray  # three rows of scratch, as long as the largest M
    log_factorial: FloatArray
    tuning: FloatArray  # the adaptive proposal for log theta: its mean, its covariance, and the step sizes


@inline
def shape_of(phi: float, theta: float, count: int) -> int:
    return int(min(phi / theta, count - 1)) + 1


@inline
def depth(urn: Urn, state: Record, g: int) -> int:
    """The number of columns filled. In the last, as in all later ones, densities are 0 and survival is 1."""
    rate = urn.longest[g] / state.theta[g]
    return int(rate + 7.0 * math.sqrt(rate)) + 13


@step
def tabulate(urn: Urn, state: Record, g: int) -> None:
    columns = depth(urn, state, g)
    for j in range(columns):
        urn.work[0, j] = 1.0 / (j + 1)
    for i in range(urn.starts[g], urn.starts[g + 1]):
        rate = urn.time[i] / state.theta[g]
        term, carry, below = math.exp(-rate), 1.0 - urn.event[i], 0.0
        for j in range(columns):
            below = carry * below + term
            urn.table[i, j] = below
            term = term * (rate * urn.work[0, j]) + 1e-290


@step
def bin_masses(mass: FloatArray, count: int, theta: float, centre: float, sd: float) -> None:
    """The mass in each bin of Exp(centre) if `sd` is 0, and else of LN(centre, sd)."""
    above, decay = 1.0, math.exp(-theta / centre)
    for m in range(1, count):
        beyond = above * decay if sd == 0.0 else 0.5 * math.erfc((math.log(m * theta) - centre) / (sd * 2**0.5))
        mass[m - 1], above = above - beyond, beyond
    mass[count - 1] = above


@step
def _truncated_normal(rng: Stream, low: float, high: float) -> float:
    """By rejection: from a uniform if the interval is short, an exponential in a tail, else the normal."""
    sign = 1.0
    if high < -low:
        low, high, sign = -high, -low, -1.0
    nearest = max(low, 0.0)
    while True:
        if (high - low) * (1.0 + nearest) < 2.0:
            x = low + (high - low) * uniform(rng)
            cost = 0.5 * (x * x - nearest * nearest)
        elif low > 0.5:
            x = low + exponential(rng) / low
            cost = 0.5 * (x - low) ** 2
        else:
            x, cost = normal(rng), 0.0
        if low <= x <= high and exponential(rng) > cost:
            return sign * x


@step
def _draw_in_bin(rng: Stream, j: int, count: int, theta: float, centre: float, sd: float) -> float:
    """From the same two distributions as `bin_masses`, within bin j + 1."""
    low, high = j * theta, (j + 1) * theta if j + 1 < count else math.inf
    if sd == 0.0:
        return low - centre * math.log1p(uniform(rng) * math.expm1((low - high) / centre))
    bounds = (math.log(max(low, 1e-300)) - centre) / sd, (math.log(high) - centre) / sd
    return math.exp(centre + sd * _truncated_normal(rng, bounds[0], bounds[1]))


@step
def categorical(rng: Stream, weights: FloatArray, count: int) -> int:
    left = 0.0
    for j in range(count):
        left += weights[j]
    left *= uniform(rng)
    for j in range(count):
        left -= weights[j]
        if left < 0.0:
            return j
    return count - 1


@inline
def marginal_sd(prior: Record, state: Record, g: int) -> float:
    variance = 0.0
    for h in range(g + 1):
        variance += state.root[g, h] ** 2
    return math.sqrt(variance) if prior.width > 1 else 0.0


@step
def _new_atom(urn: Urn, rng: Stream, prior: Record, state: Record, g: int, i: int, slot: int) -> None:
    """Subject i's own coordinate from its marginal times the likelihood, then the others given it."""
    count, last, sd = urn.components[g], depth(urn, state, g) - 1, marginal_sd(prior, state, g)
    for j in range(count):
        urn.work[0, j] = urn.mass[g, j] * urn.table[i, min(j, last)]
    own = _draw_in_bin(rng, categorical(rng, urn.work[0], count), count, state.theta[g], state.location[g], sd)
    if prior.width > 1:
        # A joint draw, moved along its regression on coordinate g, has the conditional distribution.
        noise, gap = prior.vectors[0], math.log(own) - state.location[g]
        for h in range(prior.width):
            noise[h] = normal(rng)
            gap -= state.root[g, h] * noise[h] if h <= g else 0.0
        for h in range(prior.width):
            noise[h] += state.root[g, h] * gap / (sd * sd) if h <= g else 0.0
            value = state.location[h]
            for k in range(h + 1):
                value += state.root[h, k] * noise[k]
            state.atom[h, slot] = math.exp(value)
    state.atom[g, slot] = own


@step
def allocate(urn: Urn, rng: Stream, prior: Record, state: Record, g: int) -> None:
    """Each subject joins cluster j in proportion to n_j q_j, or starts one in proportion to alpha q_0."""
    count, theta, last = urn.components[g], state.theta[g], depth(urn, state, g) - 1
    columns, beyond, chances, column = min(count, last), 0.0, urn.work[1], urn.work[2]
    for j in range(columns, count):
        beyond += urn.mass[g, j]
    for c in range(state.size):
        column[c] = min(shape_of(state.atom[g, c], theta, count) - 1, last)
    for i in range(urn.starts[g], urn.starts[g + 1]):
        state.weight[urn.label[i]] -= 1.0
        fresh, slot = beyond * urn.table[i, last], state.size
        for j in range(columns):
            fresh += urn.mass[g, j] * urn.table[i, j]
        for c in range(state.size):
            chances[c] = state.weight[c] * urn.table[i, int(column[c])]
            slot = c if state.weight[c] == 0.0 else slot
        chances[state.size] = state.alpha * fresh if slot < MAX_ATOMS // 2 else 0.0
        chosen = categorical(rng, chances, state.size + 1)
        if chosen == state.size:
            chosen, state.size = slot, max(state.size, slot + 1)
            _new_atom(urn, rng, prior, state, g, i, slot)
            state.weight[slot], column[slot] = 0.0, min(shape_of(state.atom[g, slot], theta, count) - 1, last)
        urn.label[i] = chosen
        state.weight[chosen] += 1.0


@step
def drop_empty(urn: Urn, prior: Record, state: Record) -> None:
    kept = 0
    for c in range(state.size):
        urn.work[0, c] = kept
        if state.weight[c] > 0.0:
            state.weight[kept] = state.weight[c]
            for g in range(prior.width):
                state.atom[g, kept] = state.atom[g, c]
            kept += 1
    state.size = kept
    for i in range(urn.label.size):
        urn.label[i] = int(urn.work[0, urn.label[i]])


@step
def cluster_profile(urn: Urn, state: Record, g: int, c: int, count: int, result: FloatArray) -> None:
    """The log likelihood of cluster c's subjects in group g under each shape up to `count`, less a constant."""
    columns, product = min(count, depth(urn, state, g)), urn.work[2]
    events, log_rates, pending = 0, 0.0, 0
    for j in range(columns):
        result[j], product[j] = 0.0, 1.0
    for i in range(urn.starts[g], urn.starts[g + 1] + 1):
        if pending == 32 or (pending > 0 and i == urn.starts[g + 1]):
            for j in range(columns):
                result[j], product[j] = result[j] + math.log(product[j] + 1e-300), 1.0
            pending = 0
        if i < urn.starts[g + 1] and urn.label[i] == c:
            if urn.event[i]:
                events, log_rates = events + 1, log_rates + urn.log_time[i]
            else:
                pending += 1
                for j in range(columns):
                    product[j] *= urn.table[i, j]
    log_rates -= events * math.log(state.theta[g])
    for j in range(count):
        result[j] = (result[j] if j < columns else 0.0) + j * log_rates - events * urn.log_factorial[j]


@step
def exponentiate(values: FloatArray, count: int) -> None:
    """Logs become weights, of which the largest is 1."""
    top = -math.inf
    for j in range(count):
        top = max(top, values[j])
    for j in range(count):
        values[j] = math.exp(values[j] - top) if values[j] > top - 200.0 else 0.0


@step
def redraw_atoms(urn: Urn, rng: Stream, prior: Record, state: Record, g: int) -> None:
    """Each cluster's coordinate from its full conditional, which is g0 reweighted bin by bin."""
    count, theta, weights = urn.components[g], state.theta[g], urn.work[0]
    for c in range(state.size):
        centre, sd, mass = state.location[g], marginal_sd(prior, state, g), urn.mass[g]
        if prior.width > 1:
            given, precision = conditional(prior, state, g, c)
            if given != centre:
                centre, sd, mass = given, 1.0 / math.sqrt(precision), urn.work[1]
                bin_masses(mass, count, theta, centre, sd)
        cluster_profile(urn, state, g, c, count, weights)
        exponentiate(weights, count)
        for j in range(count):
            weights[j] *= mass[j]
        state.atom[g, c] = _draw_in_bin(rng, categorical(rng, weights, count), count, theta, centre, sd)
