"""One sweep of the groups' sampler, and the kernel that runs and records many."""

import math

from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.references import refer, some_bool, some_int
from erlangsurv._kinds.groups.atom_moves import jump, relocate, swap
from erlangsurv._kinds.groups.joint_moves import Change, propose_birth_or_death, propose_nudge, refit
from erlangsurv._kinds.groups.likelihood import GroupsLikelihood, log_likelihood, rebuild
from erlangsurv._kinds.groups.recording import DrawBuffer, record
from erlangsurv._kinds.groups.theta_moves import (
    accept_theta,
    propose_hop,
    propose_rebin,
    propose_stretch,
    reshape,
    select_members,
)
from erlangsurv._sampling.chance import choose, lift_cap, log_uniform, set_cap
from erlangsurv._sampling.measure_moves import move_weights, renew_measure
from erlangsurv._sampling.moves import GroupMoves
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream, normal
from erlangsurv._sampling.tempering import Replicas, deposit, exchange


@inline
def _move_atoms(model: GroupsLikelihood, rng: Stream, state: Record, moves: GroupMoves) -> None:
    """A pick by weight seldom reaches a small atom, so further rounds pick only those under a random cap."""
    prior = model.prior
    for capped in range(1 + moves.light_rounds):
        if capped:
            lowest = min(0.1, 30.0 / (1.0 + state.inverse_temperature * prior.rows))
            set_cap(state, log_uniform(rng, lowest, 0.2))
        if state.mass > 0.0:
            move_weights(model, rng, state, moves)
            for turn in range(prior.width):
                for _ in range(moves.relocate):
                    relocate(model, rng, state, _group_at(prior, moves, turn))
                for _ in range(moves.jump):
                    jump(model, rng, state, _group_at(prior, moves, turn))
                for _ in range(moves.swap):
                    swap(model, rng, state, _group_at(prior, moves, turn))
    lift_cap(state)


@inline
def _group_at(prior: Record, moves: GroupMoves, turn: int) -> int:
    return prior.width - 1 - turn if moves.backwards else turn


@inline
def _move_theta(model: GroupsLikelihood, rng: Stream, state: Record, moves: GroupMoves, g: int, finest: float) -> None:
    count = select_members(model, rng, state, log_uniform(rng, finest * finest, finest)) if moves.hop else 0
    for k in range(moves.stretch + moves.rebin + moves.hop):
        if k < moves.stretch:
            shift, log_ratio = propose_stretch(model, rng, state, g, finest)
        elif k < moves.stretch + moves.rebin:
            shift, log_ratio = propose_rebin(model, rng, state, g, finest)
        else:
            shift, log_ratio, _ = propose_hop(model, rng, state, g, count, 0.5, finest)
        if accept_theta(model, rng, state, g, shift, log_ratio):
            state.location[g] = model.proposal.location[g]


@inline
def _move_jointly(model: GroupsLikelihood, rng: Stream, state: Record, moves: GroupMoves, finest: float) -> None:
    local = moves.joint_nudge + moves.joint_birth_or_death
    for k in range(local + moves.joint_rebin + moves.joint_hop):
        g, threshold = choose(rng, model.prior.width), finest * log_uniform(rng, 0.25, 4.5)
        count = select_members(model, rng, state, threshold)
        if count == 0:
            continue
        copy_state(state, model.proposal, model.prior.width)
        if k < moves.joint_nudge:
            change = propose_nudge(model, rng, state, g, count)
        elif k < local:
            change = propose_birth_or_death(model, rng, state, count)
        elif k < local + moves.joint_rebin:
            shift = normal(rng) * log_uniform(rng, 0.015, 0.2)
            change = Change(reshape(model, rng, state, g, count, shift, some_int(-1), 0.0), shift, 0, 0, 0.0, -1)
        else:
            shift, log_ratio, anchor = propose_hop(model, rng, state, g, count, 0.08, finest)
            change = Change(log_ratio, shift, 0, 0, 0.0, anchor)
        if refit(model, rng, state, g, count, threshold, change):
            rebuild(model, state, some_bool(True))


@kernel
def run(
    model: GroupsLikelihood,
    rng: Stream,
    replicas: Replicas,
    moves: GroupMoves,
    adapt: bool,
    draws: int,
    thin: int,
    buffer: DrawBuffer,
) -> None:
    """Make `draws * thin` sweeps of every replica, and record the posterior's after each `thin`."""
    run_sweeps(refer(model), rng, refer(replicas), moves, adapt, draws, thin, refer(buffer))


@step
def run_sweeps(
    model: GroupsLikelihood,
    rng: Stream,
    replicas: Replicas,
    moves: GroupMoves,
    adapt: bool,
    draws: int,
    thin: int,
    buffer: DrawBuffer,
) -> None:
    prior = model.prior
    for sweep in range(draws * thin):
        for replica in range(replicas.order.size):
            state = replicas.states[replicas.order[replica]]
            state.replica, state.inverse_temperature = replica, replicas.inverse_temperatures[replica]
            finest = 1.0 / math.sqrt(4.0 + state.inverse_temperature * prior.rows / prior.width)
            rebuild(model, state, sweep == 0 or replicas.order.size > 1)
            renew_measure(model, rng, state, moves)
            _move_atoms(model, rng, state, moves)
            _move_jointly(model, rng, state, moves, finest)
            for turn in range(prior.width):
                _move_theta(model, rng, state, moves, _group_at(prior, moves, turn), finest)
            replicas.log_likelihood[replicas.order[replica]] = log_likelihood(model, state)
            if adapt and replica > 0:
                deposit(model.penalty, model.workspace.longest, state, prior.rows)
        exchange(rng, replicas, model.penalty, model.workspace.longest)
        if (sweep + 1) % thin == 0:
            cold = replicas.order[0]
            record(prior, replicas.states[cold], replicas.log_likelihood[cold], buffer, sweep // thin)
