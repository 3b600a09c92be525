"""One sweep of the groups' sampler, and the kernel that runs and records many."""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.references import refer, some_bool, some_int
from erlangsurv._kinds.groups.atom_moves import jump, relocate, swap
from erlangsurv._kinds.groups.joint_moves import Change, propose_birth_or_death, propose_nudge, refit
from erlangsurv._kinds.groups.likelihood import Groups, log_likelihood, rebuild
from erlangsurv._kinds.groups.recording import Sheet, record
from erlangsurv._kinds.groups.theta_moves import (
    enlist,
    propose_hop,
    propose_rebin,
    propose_stretch,
    reshape,
    settle,
)
from erlangsurv._sampling.chance import choose, lift_cap, log_uniform, set_cap
from erlangsurv._sampling.measure_moves import move_weights, renew_measure
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream, normal
from erlangsurv._sampling.tempering import Ladder, deposit, exchange


class Recipe(NamedTuple):
    """How often a sweep makes each move. From `relocate` to `hop`, that is for each group.

    A recipe of one move is reversible, except that the groups take turns: `backwards` is its reversal.
    """

    dilute: int = 0
    refresh: int = 0
    split_or_merge: int = 0
    reweight: int = 0
    relocate: int = 0
    jump: int = 0
    swap: int = 0
    stretch: int = 0
    rebin: int = 0
    hop: int = 0
    joint_nudge: int = 0
    joint_birth_or_death: int = 0
    joint_rebin: int = 0
    joint_hop: int = 0
    zoom: int = 0  # further rounds of the moves from `split_or_merge` to `swap`, among the lighter atoms
    backwards: int = 0


@inline
def _move_atoms(model: Groups, rng: Stream, state: Record, recipe: Recipe) -> None:
    """Picks by weight seldom reach a small atom, though in a large sample it matters. So further rounds have a cap."""
    prior = model.prior
    for zoom in range(1 + recipe.zoom):
        if zoom:
            set_cap(
                state,
                log_uniform(
                    rng,
                    min(0.1, 30.0 / (1.0 + state.heat * prior.rows)),
                    0.2,
                ),
            )
        if state.mass > 0.0:
            move_weights(model, rng, state, recipe)
            for turn in range(prior.width):
                for _ in range(recipe.relocate):
                    relocate(model, rng, state, _group_at(prior, recipe, turn))
                for _ in range(recipe.jump):
                    jump(model, rng, state, _group_at(prior, recipe, turn))
                for _ in range(recipe.swap):
                    swap(model, rng, state, _group_at(prior, recipe, turn))
    lift_cap(state)


@inline
def _group_at(prior: Record, recipe: Recipe, turn: int) -> int:
    return prior.width - 1 - turn if recipe.backwards else turn


@inline
def _move_theta(model: Groups, rng: Stream, state: Record, recipe: Recipe, g: int, finest: float) -> None:
    count = enlist(model, rng, state, log_uniform(rng, finest * finest, finest)) if recipe.hop else 0
    for k in range(recipe.stretch + recipe.rebin + recipe.hop):
        if k < recipe.stretch:
            shift, log_ratio = propose_stretch(model, rng, state, g, finest)
        elif k < recipe.stretch + recipe.rebin:
            shift, log_ratio = propose_rebin(model, rng, state, g, finest)
        else:
            shift, log_ratio, _ = propose_hop(model, rng, state, g, count, 0.5, finest)
        if settle(model, rng, state, g, shift, log_ratio):
            state.location[g] = model.proposal.location[g]


@inline
def _move_jointly(model: Groups, rng: Stream, state: Record, recipe: Recipe, finest: float) -> None:
    local = recipe.joint_nudge + recipe.joint_birth_or_death
    for k in range(local + recipe.joint_rebin + recipe.joint_hop):
        g, threshold = (
            choose(rng, model.prior.width),
            finest * log_uniform(rng, 0.25, 4.5),
        )
        count = enlist(model, rng, state, threshold)
        if count == 0:
            continue
        copy_state(state, model.proposal, model.prior.width)
        if k < recipe.joint_nudge:
            change = propose_nudge(model, rng, state, g, count)
        elif k < local:
            change = propose_birth_or_death(model, rng, state, count)
        elif k < local + recipe.joint_rebin:
            shift = normal(rng) * log_uniform(rng, 0.015, 0.2)
            change = Change(reshape(model, rng, state, g, count, shift, some_int(-1), 0.0), shift, 0, 0, 0.0, -1)
        else:
            shift, log_ratio, anchor = propose_hop(model, rng, state, g, count, 0.08, finest)
            change = Change(log_ratio, shift, 0, 0, 0.0, anchor)
        if refit(model, rng, state, g, count, threshold, change):
            rebuild(model, state, some_bool(True))


@kernel
def run(
    model: Groups, rng: Stream, ladder: Ladder, recipe: Recipe, adapt: bool, draws: int, thin: int, sheet: Sheet
) -> None:
    """Make `draws * thin` sweeps of every rung, and record the posterior's after each `thin`."""
    _run(refer(model), rng, refer(ladder), recipe, adapt, draws, thin, refer(sheet))


@step
def _run(
    model: Groups, rng: Stream, ladder: Ladder, recipe: Recipe, adapt: bool, draws: int, thin: int, sheet: Sheet
) -> None:
    prior = model.prior
    for sweep in range(draws * thin):
        for rung in range(ladder.order.size):
            state = ladder.states[ladder.order[rung]]
            state.rung, state.heat = rung, ladder.heats[rung]
            finest = 1.0 / math.sqrt(4.0 + state.heat * prior.rows / prior.width)
            rebuild(model, state, sweep == 0 or ladder.order.size > 1)
            renew_measure(model, rng, state, recipe)
            _move_atoms(model, rng, state, recipe)
            _move_jointly(model, rng, state, recipe, finest)
            for turn in range(prior.width):
                _move_theta(model, rng, state, recipe, _group_at(prior, recipe, turn), finest)
            ladder.log_likelihood[ladder.order[rung]] = log_likelihood(model, state)
            if adapt and rung > 0:
                deposit(model.penalty, model.book.longest, state, prior.rows)
        exchange(rng, ladder, model.penalty, model.book.longest)
        if (sweep + 1) % thin == 0:
            cold = ladder.order[0]
            record(prior, ladder.states[cold], ladder.log_likelihood[cold], sheet, sweep // thin)
