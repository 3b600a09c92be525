"""Moves on G that are the same for every model.

G is kept explicitly: atoms with weights that sum to 1. Under the Dirichlet process, the weights and atoms have
the intensity prod(alpha g0(atom) / weight). "Pick" means with probability equal to the weight, and LR is the
likelihood ratio to the power `state.inverse_temperature`. Under a cap, only the lighter atoms are picked, in
proportion to their weights: a move must then leave them light, and w in its ratio is a share of their mass.

A model is a named tuple that implements the generic functions.
"""

import math
from typing import Any

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import generic, inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._sampling.chance import accepts, gamma, lift_cap, log_uniform, pick
from erlangsurv._sampling.state import Record, copy_atom, copy_parameters, copy_state
from erlangsurv._sampling.stream import Stream, exponential, uniform


@generic
def try_transfer(model: Any, state: Record, source: int, target: int, mass: float) -> Any:
    """The change in log L if `mass` went from one atom to another."""


@generic
def keep_transfer(model: Any) -> None:
    """Make the last transfer tried the current likelihood."""


@generic
def try_state(model: Any, proposal: Record) -> Any:
    """The change in log L if G were the proposal's."""


@generic
def keep_state(model: Any) -> None:
    """Make the last state tried the current likelihood."""


@generic
def draw_atoms(model: Any, rng: Stream, state: Record, first: int) -> None:
    """Draw the state's atoms from `first` on from the base measure g0."""


@generic
def draw_base(model: Any, rng: Stream, state: Record) -> None:
    """Draw the base measure's parameters given the state's atoms."""


@generic
def draw_child(model: Any, rng: Stream, state: Record, parent: int, child: int) -> None:
    """Draw the atom that a split adds, from a proposal q."""


@generic
def child_log_ratio(model: Any, state: Record, parent: int, child: int) -> Any:
    """log(g0 / q) of the child."""


@step
def reweight(model: Any, rng: Stream, state: Record, finest: float) -> None:
    """Pick two atoms and share their sum anew, by a symmetric step that reflects at the ends.

    Accept with LR: the chance of the picks cancels the intensity's 1 / weight.
    """
    i, j = pick(rng, state), pick(rng, state)
    if i == j:
        return
    both = state.weight[i] + state.weight[j]
    reach = min(both, finest * math.sqrt(both) * (1.0 + 8.0 * uniform(rng)))
    weight = abs(state.weight[j] + reach * (2.0 * uniform(rng) - 1.0))
    weight = min(weight, 2.0 * both - weight)
    gain = try_transfer(model, state, i, j, weight - state.weight[j])
    if max(0.0, both - state.cap) < weight < min(both, state.cap) and accepts(rng, state.inverse_temperature * gain):
        keep_transfer(model)
        state.weight[i], state.weight[j] = both - weight, weight


@step
def split(model: Any, rng: Stream, state: Record) -> None:
    """Pick an atom of weight w, and give a uniform share of it to a child. Accept with LR alpha w g0 / q."""
    parent, child = pick(rng, state), state.size
    if child == MAX_ATOMS - 1:
        return
    weight = state.weight[parent]
    share = weight * uniform(rng)
    draw_child(model, rng, state, parent, child)
    log_ratio = math.log(state.alpha * weight / state.mass) + child_log_ratio(model, state, parent, child)
    if accepts(rng, log_ratio + state.inverse_temperature * try_transfer(model, state, parent, child, share)):
        keep_transfer(model)
        state.weight[parent], state.weight[child], state.size = weight - share, share, child + 1


@step
def merge(model: Any, rng: Stream, state: Record) -> None:
    """Pick two atoms; the first absorbs the second. Accept with LR / (alpha w g0 / q), w being their sum."""
    parent, child = pick(rng, state), pick(rng, state)
    weight = state.weight[parent] + state.weight[child]
    if parent == child or weight >= state.cap:
        return
    log_ratio = -math.log(state.alpha * weight / state.mass) - child_log_ratio(model, state, parent, child)
    if accepts(
        rng, log_ratio + state.inverse_temperature * try_transfer(model, state, child, parent, state.weight[child])
    ):
        keep_transfer(model)
        state.weight[parent] = weight
        state.size -= 1
        copy_atom(state, state.size, state, child, model.prior.width)


@step
def refresh(model: Any, rng: Stream, state: Record) -> None:
    """Redraw alpha, the base measure and all the small atoms from their conditional prior. Accept with LR.

    Each atom is kept with probability 1 - exp(-weight / e), for a random threshold e. Given the k kept atoms,
    which leave the mass r, alpha is Ga(a + k, rate 1 / b - log r), and the rest of G is r times a new Dirichlet
    process. The chance that none of the rest is kept, exp(-r / e), is the same before and after.
    """
    prior, proposal = model.prior, model.proposal
    threshold = log_uniform(rng, min(0.05, 1.0 / (1.0 + state.inverse_temperature * prior.rows)), 0.2)
    copy_parameters(state, proposal, prior.width)
    kept, rest = 0, 0.0
    for i in range(state.size):
        if state.weight[i] > threshold * exponential(rng):
            copy_atom(state, i, proposal, kept, prior.width)
            kept += 1
        else:
            rest += state.weight[i]
    if rest == 0.0:
        return
    proposal.size = kept
    proposal.alpha = gamma(rng, prior.alpha[0] + kept) / (1.0 / prior.alpha[1] - math.log(min(rest, 1.0)))
    draw_base(model, rng, proposal)
    break_sticks(model, rng, proposal, rest)
    decide(model, rng, state, state.inverse_temperature * try_state(model, proposal))


@step
def decide(model: Any, rng: Stream, state: Record, log_ratio: float) -> None:
    """Accept or reject `model.proposal`, which was the last state tried."""
    if accepts(rng, log_ratio):
        keep_state(model)
        copy_state(model.proposal, state, model.prior.width)


@inline
def _log_stick_left(rng: Stream, state: Record) -> float:
    """The log of the share that one stick of the prior leaves: Beta(alpha, 1)."""
    return -min(exponential(rng) / state.alpha, 200.0)


@step
def break_sticks(model: Any, rng: Stream, state: Record, rest: float) -> None:
    """Add atoms from the prior that share the mass `rest`. The last one takes what is left below `dust`."""
    first, last, log_left, end = state.size, state.size, 0.0, math.log(model.prior.dust / rest)
    state.weight[first] = 0.0
    while (log_left >= end or last == first) and last < MAX_ATOMS - 2 and rest >= 1e-200:
        last, log_left = last + 1, log_left + _log_stick_left(rng, state)
        state.weight[last] = log_left
    for i in range(first, last + 1, LANES):
        store(state.weight, i, exp(load(state.weight, i)) * rest)
    for i in range(first, last):
        state.weight[i] -= state.weight[i + 1]
    state.size = last + (rest > 0.0)
    draw_atoms(model, rng, state, first)


@step
def dilute(model: Any, rng: Stream, state: Record) -> None:
    """Put a new first stick before all of G, or pick an atom and take it away. Both keep the prior: accept with LR.

    Under delayed entry the data cannot see mass that lies before the entries, and it may be nearly all of G. This
    adds or removes such mass in one step, and keeps the atoms that the data do see, however small they become.
    """
    prior, proposal = model.prior, model.proposal
    copy_state(state, proposal, prior.width)
    if uniform(rng) < 0.5:
        if state.size >= MAX_ATOMS - 2:
            return
        left = math.exp(_log_stick_left(rng, state))
        for i in range(state.size):
            proposal.weight[i] *= left
        proposal.weight[state.size], proposal.size = 1.0 - left, state.size + 1
        draw_atoms(model, rng, proposal, state.size)
    elif not _remove(model, rng, proposal, pick(rng, state)):
        return
    decide(model, rng, state, state.inverse_temperature * try_state(model, proposal))


@step
def _remove(model: Any, rng: Stream, state: Record, atom: int) -> bool:
    """Scale the other atoms up. The smallest stands for the dust, so if it grows past that, it is broken further."""
    state.size -= 1
    copy_atom(state, state.size, state, atom, model.prior.width)
    rest, smallest = 0.0, 0
    for i in range(state.size):
        rest += state.weight[i]
        smallest = i if state.weight[i] < state.weight[smallest] else smallest
    if rest == 0.0:
        return False
    for i in range(state.size):
        state.weight[i] /= rest
    dust = state.weight[smallest]
    if dust * rest < model.prior.dust < dust:
        state.size -= 1
        copy_atom(state, state.size, state, smallest, model.prior.width)
        break_sticks(model, rng, state, dust)
    return True


@inline
def renew_measure(model: Any, rng: Stream, state: Record, moves: Any) -> None:
    """Make each move on all of G as often as `moves` says. A sweep starts with this."""
    lift_cap(state)
    for _ in range(moves.dilute):
        dilute(model, rng, state)
    for _ in range(moves.refresh):
        refresh(model, rng, state)


@inline
def move_weights(model: Any, rng: Stream, state: Record, moves: Any) -> None:
    """Splits and merges are tried equally often, as their ratios assume."""
    finest = 1.0 / math.sqrt(4.0 + state.inverse_temperature * model.prior.rows)
    for _ in range(moves.split_or_merge):
        if uniform(rng) < 0.5:
            split(model, rng, state)
        else:
            merge(model, rng, state)
    for _ in range(moves.reweight):
        reweight(model, rng, state, finest)
