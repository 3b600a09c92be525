"""Moves on the baseline, given the coefficients: the groups' sweeps, with the counts that the exposures give.

For exact and right-censored times those counts make the whole likelihood. An interval's term is not linear in H0,
so the sweeps see its tangent at a usual baseline, and `confirm` accepts their outcome by what the tangent misses.
"""

from typing import NamedTuple

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import caller, some_bool, some_int, whole
from erlangsurv._compiler.vectors import LANES
from erlangsurv._kinds.groups.likelihood import Groups, log_likelihood, rebuild
from erlangsurv._kinds.groups.recording import Sheet
from erlangsurv._kinds.groups.sweep import Recipe, run
from erlangsurv._kinds.hazard.mixture.effects import (
    COEFFICIENTS,
    NEW_GRADIENT,
    Effects,
    keep_proposal,
    propose_same,
    try_proposal,
)
from erlangsurv._kinds.hazard.mixture.likelihood import evaluate, gather_counts, spread
from erlangsurv._sampling.chance import accepts
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._sampling.tempering import Ladder
from erlangsurv._types import FloatArray, IntArray

# The rows of `Baseline.nodes`.
LOGS, NEW_LOGS, COUNTS = range(3)
_MOVES = len(Recipe._fields)
_run = caller(run)


class Rungs(NamedTuple):
    """A chain of the groups' sampler."""

    model: Groups
    ladder: Ladder
    sheet: Sheet  # scratch
    run: int  # the address of its kernel


class Baseline(NamedTuple):
    """The `cold` chain has one state. The `upper` ladder, which may have none, keeps counts that are usual."""

    cold: Rungs
    upper: Rungs
    saved: Record
    recipes: IntArray  # the whole sweep, and then each of its moves by itself
    nodes: FloatArray  # log S0 now and as proposed, and the exposures' counts
    usual_mass: FloatArray
    cushion: FloatArray  # added to each piece's hazard where the tangent is taken


@step
def set_counts(baseline: Baseline, effects: Effects, blend: float) -> None:
    """Give the cold chain the counts of the current coefficients, and move the usual ones this share towards them."""
    spans, vectors, book = effects.spans, effects.vectors, baseline.cold.model.book
    if blend > 0.0:
        for piece in range(effects.mass.size):
            mass = max(effects.mass[piece], 0.0) + baseline.cushion[piece]
            baseline.usual_mass[piece] += blend * (mass - baseline.usual_mass[piece])
    evaluate(spans, effects.scratch, vectors[COEFFICIENTS], baseline.usual_mass, vectors[NEW_GRADIENT], some_bool(True))
    gather_counts(spans, effects.scratch, baseline.nodes[COUNTS])
    node, cold, upper = 0, baseline.cold.model.terms, baseline.upper.model.terms
    for s in range(spans.offset.size):
        for u in range(book.edges[3 * s + 1], book.edges[3 * s + 2]):
            cold[2, u] = spans.events[node] + baseline.nodes[COUNTS, node]
            upper[2, u] += blend * (cold[2, u] - upper[2, u])
            node += 1


@inline
def _as_tuple(x: IntArray) -> tuple[int, ...]:
    return x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13], x[14], x[15]


@step
def sweep_rungs(rungs: Rungs, rng: Stream, recipe: IntArray, adapt: bool, sweeps: int) -> None:
    moves = Recipe(*_as_tuple(recipe))
    _run(rungs.run, (whole(rungs.model), rng, whole(rungs.ladder), moves, adapt, 1, sweeps, whole(rungs.sheet)))


@step
def sweep_reversibly(rungs: Rungs, rng: Stream, recipes: IntArray, sweeps: int) -> None:
    """Each move is reversible by itself, so a sequence of them is if it runs backwards half the time."""
    moves, backwards = len(recipes) - 1, uniform(rng) < 0.5
    for k in range(sweeps * moves):
        recipe = recipes[moves - k % moves if backwards else 1 + k % moves]
        recipe[_MOVES - 1] = backwards
        sweep_rungs(rungs, rng, recipe, some_bool(False), some_int(1))


@step
def offer_exchange(cold: Rungs, upper: Rungs, rng: Stream, saved: Record) -> bool:
    """Offer the cold state and the ladder's lowest to each other. Accept by both chains' counts, as in tempering."""
    here, there = cold.ladder.states[0], upper.ladder.states[upper.ladder.order[0]]
    log_ratio = upper.ladder.heats[0] * _gain(upper.model, there, here) + _gain(cold.model, here, there)
    if not accepts(rng, log_ratio):
        return False
    copy_state(here, saved, cold.model.prior.width)
    copy_state(there, here, cold.model.prior.width)
    copy_state(saved, there, cold.model.prior.width)
    return True


@step
def _gain(model: Groups, old: Record, new: Record) -> float:
    """In the log likelihood. The model is left with the new state's."""
    gain = 0.0
    for sign, state in ((-1.0, old), (1.0, new)):
        rebuild(model, state, some_bool(True))
        gain += sign * log_likelihood(model, state)
    return gain


@step
def confirm(baseline: Baseline, effects: Effects, rng: Stream, certain: bool) -> bool:
    """Hand the cold chain's last likelihood to the coefficients. Unless `certain`, accept with the ratio of the exact
    likelihood to the counts', after over before; on a refusal the caller takes the move back.
    """
    model, nodes, node = baseline.cold.model, baseline.nodes, 0
    for s in range(model.prior.width):
        for u in range(model.book.edges[3 * s + 1], model.book.edges[3 * s + 2], LANES):
            store(nodes, (NEW_LOGS, node), log(load(model.mixed, (model.book.mixed_side[s], u))))
            node += LANES
    spread(effects.spans, effects.scratch, nodes[NEW_LOGS], effects.mass)
    propose_same(effects)
    value = try_proposal(effects)
    if not (certain or accepts(rng, value - effects.tally.value - _counted_change(nodes))):
        spread(effects.spans, effects.scratch, nodes[LOGS], effects.mass)
        return False
    keep_proposal(effects, value)
    for node in range(nodes.shape[1]):
        nodes[LOGS, node] = nodes[NEW_LOGS, node]
    return True


@inline
def _counted_change(nodes: FloatArray) -> float:
    change = 0.0
    for node in range(nodes.shape[1]):
        change += nodes[COUNTS, node] * (nodes[NEW_LOGS, node] - nodes[LOGS, node])
    return change
