"""Moves on the baseline, given the coefficients: the groups' sweeps, with the counts that the exposures give.

For exact and right-censored times those counts make the whole likelihood. An interval's term is not linear in H0, so
the sweeps see its tangent at a typical baseline. They are then a proposal, and `confirm` accepts or rejects it.
"""

from typing import NamedTuple

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.references import some_bool
from erlangsurv._kinds.groups.baseline import (
    BaselineChain,
    coldest_state,
    copy_baseline,
    log_likelihood_gain,
    move_counts,
    read_log_survival,
    sweep,
    sweep_reversibly,
)
from erlangsurv._kinds.hazard.mixture.effects import Effects, accept_proposal, try_proposal
from erlangsurv._kinds.hazard.mixture.likelihood import evaluate, gather_counts, spread
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS, NEW_GRADIENT, propose_same
from erlangsurv._sampling.chance import accepts
from erlangsurv._sampling.moves import HazardMoves
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream
from erlangsurv._types import FloatArray

# The rows of `MixtureBaseline.nodes`.
LOGS, NEW_LOGS, COUNTS = range(3)


class MixtureBaseline(NamedTuple):
    """The `cold` chain has the posterior's one state. The `tempered` one, which may have none, sees typical counts."""

    cold: BaselineChain
    tempered: BaselineChain
    saved: Record  # the cold state before a proposal
    nodes: FloatArray  # log S0 now and as proposed, and the exposures' counts
    typical_mass: FloatArray  # each piece's baseline hazard where the tangent is taken
    added_mass: FloatArray  # the part of that which keeps the tangent from being too steep


@step
def set_counts(baseline: MixtureBaseline, effects: Effects, share: float) -> None:
    """Give the cold chain the counts of the current coefficients. What is typical moves this `share` towards now."""
    spans, vectors, typical, counts = effects.spans, effects.vectors, baseline.typical_mass, baseline.nodes[COUNTS]
    if share > 0.0:
        for piece in range(effects.mass.size):
            mass = max(effects.mass[piece], 0.0) + baseline.added_mass[piece]
            typical[piece] += share * (mass - typical[piece])
    evaluate(spans, effects.scratch, vectors[COEFFICIENTS], typical, vectors[NEW_GRADIENT], some_bool(True))
    gather_counts(spans, effects.scratch, counts)
    move_counts(baseline.cold, spans.events, counts, 1.0)
    move_counts(baseline.tempered, spans.events, counts, share)


@step
def move_baseline(baseline: MixtureBaseline, effects: Effects, rng: Stream, moves: HazardMoves, adapt: bool) -> None:
    """Sweep the tempered replicas, offer the coldest to the posterior's chain, and then sweep that chain."""
    cold, tempered, saved = baseline.cold, baseline.tempered, baseline.saved
    state, sweeps = coldest_state(cold), moves.initial_sweeps + moves.sweeps
    certain = moves.initial_sweeps > 0 or not effects.spans.intervals
    if (moves.initial_sweeps or moves.exchange) and tempered.replicas.order.size:
        sweep(tempered, rng, adapt, moves.initial_sweeps + moves.exchange)
    # Where acceptance is certain, the sweeps' own confirmation serves an exchange too.
    unconfirmed = moves.exchange > 0 and _offer_exchange(baseline, rng) and not (certain and sweeps)
    if unconfirmed and not confirm(baseline, effects, rng, certain):
        copy_baseline(cold, state, coldest_state(tempered))
        copy_baseline(cold, saved, state)
    if not sweeps:
        return
    if certain:
        sweep(cold, rng, adapt, sweeps)
    else:
        copy_baseline(cold, state, saved)
        sweep_reversibly(cold, rng, sweeps)
    if not confirm(baseline, effects, rng, certain):
        copy_baseline(cold, saved, state)


@step
def _offer_exchange(baseline: MixtureBaseline, rng: Stream) -> bool:
    """Swap the posterior's state and the coldest replica's. Accept with the product of their likelihood ratios."""
    cold, tempered = baseline.cold, baseline.tempered
    here, there = coldest_state(cold), coldest_state(tempered)
    if not accepts(rng, log_likelihood_gain(tempered, there, here) + log_likelihood_gain(cold, here, there)):
        return False
    copy_baseline(cold, here, baseline.saved)
    copy_baseline(cold, there, here)
    copy_baseline(cold, baseline.saved, there)
    return True


@step
def confirm(baseline: MixtureBaseline, effects: Effects, rng: Stream, certain: bool) -> bool:
    """Hand the cold chain's new baseline to the coefficients. On a rejection the caller restores the old state.

    Unless `certain`, accept with the exact likelihood ratio over the ratio that the counts gave.
    """
    nodes = baseline.nodes
    read_log_survival(baseline.cold, nodes[NEW_LOGS])
    spread(effects.spans, effects.scratch, nodes[NEW_LOGS], effects.mass)
    propose_same(effects.vectors)
    value = try_proposal(effects)
    if not (certain or accepts(rng, value - effects.scalars.value - _counted_change(nodes))):
        spread(effects.spans, effects.scratch, nodes[LOGS], effects.mass)
        return False
    accept_proposal(effects, value)
    for node in range(nodes.shape[1]):
        nodes[LOGS, node] = nodes[NEW_LOGS, node]
    return True


@inline
def _counted_change(nodes: FloatArray) -> float:
    change = 0.0
    for node in range(nodes.shape[1]):
        change += nodes[COUNTS, node] * (nodes[NEW_LOGS, node] - nodes[LOGS, node])
    return change
