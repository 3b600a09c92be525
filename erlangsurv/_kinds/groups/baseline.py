"""The groups' sampler as a part of another model's, whose baselines are the groups' mixtures.

The other model writes the counts of the survival terms, which it calls nodes, asks for sweeps, and reads log S at the
nodes. This is all that it needs to know of the groups' sampler.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import some_bool, some_int
from erlangsurv._compiler.vectors import LANES
from erlangsurv._kinds.groups.chain import GroupsChain, sweep_cost
from erlangsurv._kinds.groups.likelihood import GroupsLikelihood, log_likelihood, rebuild
from erlangsurv._kinds.groups.recording import DrawBuffer, new_buffer, read_buffer, record
from erlangsurv._kinds.groups.sweep import run_sweeps
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.moves import ChainSettings, GroupMoves
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream, new_stream, uniform
from erlangsurv._sampling.tempering import Replicas, new_replicas
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray, IntArray

_BACKWARDS = GroupMoves._fields.index("backwards")


class BaselineChain(NamedTuple):
    model: GroupsLikelihood
    replicas: Replicas
    moves: IntArray  # rows of `GroupMoves`: the whole sweep, and then each of its moves by itself
    scratch: DrawBuffer
    recorded: DrawBuffer


def new_baseline_chain(
    blocks: list[Block], rows: float, prior: Hyperparameters, settings: ChainSettings, rng: Generator, spread: float
) -> BaselineChain:
    """The arguments are a `GroupsChain`'s."""
    chain, moves = GroupsChain(blocks, rows, prior, settings, rng, spread), settings.moves
    model, scratch = chain.model, new_buffer(chain.model.prior, 1)
    alone = [GroupMoves(**{name: n}) for name, n in moves._asdict().items() if n and name != "light_rounds"]
    new_stream(rng)  # Unused, but every seeded fit's draws depend on the generator's moving on here.
    table = np.array([moves, *alone], dtype=np.int64)
    return BaselineChain(model, chain.replicas, table, scratch, new_buffer(model.prior, chain.batch))


def without_replicas(chain: BaselineChain) -> BaselineChain:
    """A chain of the same type that has no state, and costs nothing."""
    return chain._replace(replicas=new_replicas(np.zeros(0)))


def cost_of_sweep(chain: BaselineChain) -> float:
    return sweep_cost(chain.model, chain.replicas, GroupMoves._make(chain.moves[0].tolist()))


def recorded_draws(chain: BaselineChain, count: int) -> Draws:
    return read_buffer(chain.recorded, chain.model.prior, count)


@inline
def record_draw(chain: BaselineChain, log_likelihood: float, draw: int) -> None:
    record(chain.model.prior, coldest_state(chain), log_likelihood, chain.recorded, draw)


@inline
def coldest_state(chain: BaselineChain) -> Record:
    return chain.replicas.states[chain.replicas.order[0]]


@inline
def copy_baseline(chain: BaselineChain, source: Record, target: Record) -> None:
    copy_state(source, target, chain.model.prior.width)


@step
def move_counts(chain: BaselineChain, fixed: FloatArray, varying: FloatArray, share: float) -> None:
    """Move each node's count this share of the way to the sum of its entries in `fixed` and `varying`."""
    edges, terms, node = chain.model.workspace.edges, chain.model.terms, 0
    for g in range(chain.model.prior.width):
        for u in range(edges[3 * g + 1], edges[3 * g + 2]):
            goal = fixed[node] + varying[node]
            terms[2, u] = goal if share == 1.0 else terms[2, u] + share * (goal - terms[2, u])
            node += 1


@step
def read_log_survival(chain: BaselineChain, logs: FloatArray) -> None:
    """At every node, for the state that was last swept or last given to `log_likelihood_gain`."""
    model, node = chain.model, 0
    for g in range(model.prior.width):
        for u in range(model.workspace.edges[3 * g + 1], model.workspace.edges[3 * g + 2], LANES):
            store(logs, node, log(load(model.mixed, (model.workspace.mixed_side[g], u))))
            node += LANES


@step
def log_likelihood_gain(chain: BaselineChain, old: Record, new: Record) -> float:
    """From one state to another, under the chain's counts and at its coldest temperature."""
    gain = 0.0
    for sign, state in ((-1.0, old), (1.0, new)):
        rebuild(chain.model, state, some_bool(True))
        gain += sign * log_likelihood(chain.model, state)
    return chain.replicas.inverse_temperatures[0] * gain


@inline
def sweep(chain: BaselineChain, rng: Stream, adapt: bool, sweeps: int) -> None:
    _sweep_with(chain, rng, chain.moves[0], adapt, sweeps)


@step
def sweep_reversibly(chain: BaselineChain, rng: Stream, sweeps: int) -> None:
    """Sweeps that can serve as a Metropolis proposal.

    Each move is reversible by itself, so a sequence of them is if it runs backwards half the time.
    """
    kinds, backwards = len(chain.moves) - 1, uniform(rng) < 0.5
    for k in range(sweeps * kinds):
        moves = chain.moves[kinds - k % kinds if backwards else 1 + k % kinds]
        moves[_BACKWARDS] = backwards
        _sweep_with(chain, rng, moves, some_bool(False), some_int(1))


@step
def _sweep_with(chain: BaselineChain, rng: Stream, n: IntArray, adapt: bool, sweeps: int) -> None:
    moves = GroupMoves(
        n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10], n[11], n[12], n[13], n[14], n[15]
    )
    run_sweeps(chain.model, rng, chain.replicas, moves, adapt, some_int(1), sweeps, chain.scratch)
