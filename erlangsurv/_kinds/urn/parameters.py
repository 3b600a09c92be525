"""The urn's updates of M, theta and alpha, given the allocations."""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.urn.clusters import Urn, categorical, cluster_profile, exponentiate, shape_of
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._sampling.chance import accepts, gamma
from erlangsurv._sampling.linear import cholesky
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal, uniform


@inline
def count_range(prior: Record, g: int, theta: float) -> tuple[int, int]:
    return math.ceil(prior.support[g, 0] / theta), math.ceil(prior.support[g, 1] / theta)


@step
def draw_count(urn: Urn, rng: Stream, prior: Record, state: Record, g: int) -> None:
    """M from its categorical full conditional. Only clusters beyond its lowest value have a say."""
    low, high = count_range(prior, g, state.theta[g])
    profile, weights = urn.work[0], urn.work[1]
    for k in range(high - low + 1):
        weights[k] = 0.0
    for c in range(state.size):
        shape = shape_of(state.atom[g, c], state.theta[g], high)
        if shape > low:
            cluster_profile(urn, state, g, c, shape, profile)
            for k in range(high - low + 1):
                weights[k] += profile[min(shape, low + k) - 1]
    exponentiate(weights, high - low + 1)
    urn.components[g] = low + categorical(rng, weights, high - low + 1)


@step
def log_target(urn: Urn, prior: Record, state: Record, g: int, theta: float, count: int) -> float:
    """log of theta p(theta) p(M | theta) L. The paper leaves out p(M | theta)."""
    low, high = count_range(prior, g, theta)
    if not low <= count <= high or urn.longest[g] > MAX_LAMBDA * theta or high > urn.work.shape[1]:
        return -math.inf
    log_theta = math.log(theta)
    result = prior.theta[g, 0] * log_theta - theta / prior.theta[g, 1] - math.log(high - low + 1)
    for i in range(urn.starts[g], urn.starts[g + 1]):
        shape, rate = shape_of(state.atom[g, urn.label[i]], theta, count), urn.time[i] / theta
        if urn.event[i]:
            result += (shape - 1) * urn.log_time[i] - shape * log_theta - rate - urn.log_factorial[shape - 1]
        elif shape < rate + 7.0 * math.sqrt(rate) + 13.0:
            series = 1.0
            for j in range(shape - 1, 0, -1):
                series = 1.0 + series * (rate / j)
            result += math.log(series) - rate
    return result


@step
def _count_proposal(urn: Urn, prior: Record, theta: float, centre: int) -> float:
    """Fill in 1 / ((j - centre)^2 + 1) over the range of M that `theta` gives, and return their sum."""
    low, high = count_range(prior, 0, theta)
    norm = 0.0
    for k in range(high - low + 1):
        urn.work[0, k] = 1.0 / ((low + k - centre) ** 2 + 1.0)
        norm += urn.work[0, k]
    return norm


@step
def draw_single_theta(urn: Urn, rng: Stream, prior: Record, state: Record, rate: float) -> None:
    """Appendix A: a random walk on log theta, then a joint step with M. `rate` adapts their step sizes."""
    steps, current = urn.tuning[-1], log_target(urn, prior, state, 0, state.theta[0], urn.components[0])
    for joint in range(2):
        theta, count, log_ratio = state.theta[0] * math.exp(steps[joint] * normal(rng)), urn.components[0], 0.0
        low, high = count_range(prior, 0, theta)
        if joint and high <= urn.work.shape[1]:
            log_ratio = math.log(_count_proposal(urn, prior, theta, count))
            count = low + categorical(rng, urn.work[0], high - low + 1)
            log_ratio -= math.log(_count_proposal(urn, prior, state.theta[0], count))
        proposed = log_target(urn, prior, state, 0, theta, count)
        accepted = accepts(rng, log_ratio + proposed - current)
        if accepted:
            state.theta[0], urn.components[0], current = theta, count, proposed
        steps[joint] *= math.exp(rate * (accepted - 0.44))


@step
def draw_joint_theta(urn: Urn, rng: Stream, prior: Record, state: Record, rate: float) -> None:
    """Appendix B: adaptive Metropolis on all the log thetas. `rate` adapts the covariance."""
    width, mean, root, noise, theta = prior.width, urn.tuning[0], prior.matrices[0], prior.vectors[0], prior.vectors[1]
    fixed = uniform(rng) < 0.05
    for g in range(width):
        noise[g] = math.log(state.theta[g]) - mean[g]
        mean[g] += rate * noise[g]
        for h in range(g + 1):
            urn.tuning[1 + g, h] += rate * (noise[g] * noise[h] - urn.tuning[1 + g, h])
            root[g, h] = (0.01 * (g == h) if fixed else 2.38**2 * urn.tuning[1 + g, h] + 1e-8 * (g == h)) / width
    cholesky(root, width)
    log_ratio = 0.0
    for g in range(width):
        noise[g], shift = normal(rng), 0.0
        for h in range(g + 1):
            shift += root[g, h] * noise[h]
        theta[g] = state.theta[g] * math.exp(shift)
        log_ratio += log_target(urn, prior, state, g, theta[g], urn.components[g])
        log_ratio -= log_target(urn, prior, state, g, state.theta[g], urn.components[g])
    if accepts(rng, log_ratio):
        for g in range(width):
            state.theta[g] = theta[g]


@step
def draw_alpha(rng: Stream, prior: Record, state: Record, subjects: int) -> None:
    """Escobar and West's mixture of two gammas, given an auxiliary Beta(alpha + 1, n)."""
    first = gamma(rng, state.alpha + 1.0)
    rate = 1.0 / prior.alpha[1] - math.log(first / (first + gamma(rng, float(subjects))))
    shape = prior.alpha[0] + state.size - 1.0
    state.alpha = gamma(rng, shape + (uniform(rng) * (subjects * rate + shape) < shape)) / rate
