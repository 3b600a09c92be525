"""Writing states down as draws: each group's atoms become the weights of its Erlang components."""

from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.jit import step
from erlangsurv._kinds.groups.levels import fine_bin, fine_reach
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._sampling.state import Record, components
from erlangsurv._sampling.table import DEPTH
from erlangsurv._types import FloatArray, IntArray

# In the buffer, a shape holds its level in the bits above these.
_SHAPE_BITS = 32


class DrawBuffer(NamedTuple):
    """Room for draws. The mixtures stand draw by draw, and within a draw group by group."""

    alpha: FloatArray
    log_likelihood: FloatArray
    by_group: FloatArray  # (draw, 3, group): theta, M, and zeta or mu
    root: FloatArray  # (draw, group, group), the factor of Sigma; empty unless that has a prior
    offsets: IntArray
    shape: IntArray
    weight: FloatArray


def new_buffer(prior: Record, draws: int) -> DrawBuffer:
    width = int(prior["width"])
    side, room = width if prior["sigma_df"] > 0 else 0, draws * width * MAX_ATOMS
    return DrawBuffer(
        np.zeros(draws),
        np.zeros(draws),
        np.zeros((draws, 3, width)),
        np.zeros((draws, side, side)),
        np.zeros(draws * width + 1, dtype=np.int64),
        np.empty(room, dtype=np.int64),
        np.empty(room),
    )


@step
def record(prior: Record, state: Record, log_likelihood: float, buffer: DrawBuffer, draw: int) -> None:
    buffer.alpha[draw], buffer.log_likelihood[draw] = state.alpha, log_likelihood
    for g in range(prior.width):
        count = components(prior, g, state.theta[g], state.place[g])
        buffer.by_group[draw, 0, g], buffer.by_group[draw, 1, g] = state.theta[g], count
        buffer.by_group[draw, 2, g] = state.location[g]
        for h in range(min(g + 1, buffer.root.shape[1])):
            buffer.root[draw, g, h] = state.root[g, h]
        start = stop = buffer.offsets[draw * prior.width + g]
        for i in range(state.size):
            shape = int(min(state.atom[g, i] / state.theta[g], count - 1)) + 1
            reach = count * state.theta[g]
            if state.level[g, i]:
                level, row = fine_bin(prior, g, state.atom[g, i], state.level[g, i])
                shape, reach = (level << _SHAPE_BITS) + row + 1, fine_reach(prior, g)
            # The cured get a shape that is beyond both M and the data.
            if prior.cure and state.atom[g, i] >= reach:
                shape = count + DEPTH
            at = start
            while at < stop and buffer.shape[at] < shape:
                at += 1
            if at == stop or buffer.shape[at] != shape:
                for k in range(stop, at, -1):
                    buffer.shape[k], buffer.weight[k] = buffer.shape[k - 1], buffer.weight[k - 1]
                buffer.shape[at], buffer.weight[at], stop = shape, 1e-300, stop + 1
            buffer.weight[at] += state.weight[i]
        buffer.offsets[draw * prior.width + g + 1] = stop


def read_buffer(buffer: DrawBuffer, prior: Record, draws: int) -> Draws:
    """A copy of the first `draws` in the buffer."""
    theta, count, location = buffer.by_group[:draws].transpose(1, 0, 2).copy()
    width = theta.shape[1]
    parameters = {"alpha": buffer.alpha[:draws].copy(), "theta": theta, "M": count}
    parameters |= {"zeta": location[:, 0]} if width == 1 else {"mu": location}
    if buffer.root.shape[1]:
        parameters["sigma"] = np.einsum("dik,djk->dij", buffer.root[:draws], buffer.root[:draws])
    every = Mixtures(theta.ravel(), buffer.offsets[: draws * width + 1], buffer.shape, buffer.weight)
    mixtures = [every.take(np.arange(draws) * width + g) for g in range(width)]
    if prior["scales"] > 1:
        for g, each in enumerate(mixtures):
            level, shape = np.divmod(each.shape, 1 << _SHAPE_BITS)
            mixtures[g] = each._replace(shape=shape, fine=prior["fine"][g, level])
    return Draws(parameters, tuple(mixtures))
