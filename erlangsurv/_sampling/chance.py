"""The random choices that every move makes."""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, exponential, normal, uniform

# The normal density's constant.
ROOT_TWO_PI = math.sqrt(2 * math.pi)


@step
def gamma(rng: Stream, shape: float) -> float:
    """Marsaglia and Tsang's method, at unit scale. Numba's own takes seconds longer to compile."""
    boost = 1.0
    if shape < 1.0:
        boost, shape = math.exp(-exponential(rng) / shape), shape + 1.0
    d = shape - 1.0 / 3.0
    while True:
        x = normal(rng)
        v = 1.0 + x / math.sqrt(9.0 * d)
        if v > 0.0 and -exponential(rng) < 0.5 * x * x + d * (1.0 - v * v * v + 3.0 * math.log(v)):
            return max(boost * d * v * v * v, 1e-300)


@inline
def accepts(rng: Stream, log_ratio: float) -> bool:
    """Metropolis's rule. A NaN rejects."""
    return log_ratio > -exponential(rng)


@inline
def choose(rng: Stream, count: int) -> int:
    return int(uniform(rng) * count)


@inline
def log_uniform(rng: Stream, low: float, high: float) -> float:
    """Step sizes are drawn like this for every proposal, so that nothing has to be tuned."""
    return low * math.exp(uniform(rng) * math.log(high / low))


@inline
def stride(rng: Stream, low: float, high: float) -> float:
    """A step either way, of a size that is uniform between these. A step near 0 would cost as much and do nothing."""
    share = 2.0 * uniform(rng) - 1.0
    return math.copysign(low, share) + share * (high - low)


@inline
def pick(rng: Stream, state: Record) -> int:
    """An atom below the cap, with probability proportional to its weight."""
    left = uniform(rng) * state.mass
    for i in range(state.size):
        left -= state.weight[i] if state.weight[i] < state.cap else 0.0
        if left < 0.0:
            return i
    return 0


@step
def set_cap(state: Record, cap: float) -> None:
    state.cap, state.mass = cap, 0.0
    for i in range(state.size):
        state.mass += state.weight[i] if state.weight[i] < cap else 0.0


@inline
def lift_cap(state: Record) -> None:
    state.cap, state.mass = math.inf, 1.0
