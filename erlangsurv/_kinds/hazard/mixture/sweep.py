"""One iteration of the hazard regression's sampler, and the kernel that runs and records many."""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.references import refer
from erlangsurv._kinds.groups.recording import Sheet, record
from erlangsurv._kinds.hazard.mixture.baseline_moves import (
    Baseline,
    confirm,
    offer_exchange,
    set_counts,
    sweep_reversibly,
    sweep_rungs,
)
from erlangsurv._kinds.hazard.mixture.effect_moves import draw_linear_scales, leap, redraw_blocks
from erlangsurv._kinds.hazard.mixture.effects import COEFFICIENTS, Effects
from erlangsurv._sampling.state import copy_state
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._types import FloatArray

_ACCEPTANCE, _MOST_LEAPS = 0.75, 12.0


class Plan(NamedTuple):
    """How often an iteration makes each move.

    `settle` is for the start: sweeps of the baseline that skip the correction for intervals, and set what is usual.
    Without intervals, the coefficients may sit out some iterations, which then make no pass over the rows.
    """

    settle: int = 0
    exchange: int = 0
    sweeps: int = 0
    linear_scales: int = 0
    redraws: int = 0
    leaps: int = 0
    sit_out: int = 0


@kernel
def iterate(
    baseline: Baseline,
    effects: Effects,
    rng: Stream,
    plan: Plan,
    adapt: bool,
    thin: int,
    sheet: Sheet,
    coefficients: FloatArray,
) -> None:
    """Make `thin` iterations for each row of `coefficients`, and record the state there and on the sheet."""
    _iterate(refer(baseline), refer(effects), rng, plan, adapt, thin, refer(sheet), coefficients)


@step
def _iterate(
    baseline: Baseline,
    effects: Effects,
    rng: Stream,
    plan: Plan,
    adapt: bool,
    thin: int,
    sheet: Sheet,
    coefficients: FloatArray,
) -> None:
    tally, cold = effects.tally, baseline.cold
    for i in range(len(coefficients) * thin):
        tally.iteration += adapt and not plan.settle
        gain = 1.0 / (5.0 + 0.25 * tally.iteration) if adapt else 0.0
        if (plan.settle or plan.sweeps or plan.exchange) and tally.turn == 0:
            set_counts(baseline, effects, 1.0 if plan.settle else 0.5 * gain)
        tally.turn = tally.turn + 1 if tally.turn < plan.sit_out else 0
        _move_baseline(baseline, effects, rng, plan, adapt)
        if tally.turn == 0:
            _move_effects(effects, rng, plan, gain)
        if (i + 1) % thin == 0:
            record(cold.model.prior, cold.ladder.states[0], tally.value, sheet, i // thin)
            for j in range(coefficients.shape[1]):
                coefficients[i // thin, j] = effects.vectors[COEFFICIENTS, j]


@step
def _move_baseline(baseline: Baseline, effects: Effects, rng: Stream, plan: Plan, adapt: bool) -> None:
    cold, upper, saved, recipes = baseline.cold, baseline.upper, baseline.saved, baseline.recipes
    state, width = cold.ladder.states[0], cold.model.prior.width
    certain, sweeps = plan.settle > 0 or not effects.spans.intervals, plan.settle + plan.sweeps
    if (plan.settle or plan.exchange) and upper.ladder.order.size:
        sweep_rungs(upper, rng, recipes[0], adapt, plan.settle + plan.exchange)
    # Where acceptance is certain, the sweeps' own confirmation serves an exchange too.
    unconfirmed = plan.exchange > 0 and offer_exchange(cold, upper, rng, saved) and not (certain and sweeps)
    if unconfirmed and not confirm(baseline, effects, rng, certain):
        copy_state(state, upper.ladder.states[upper.ladder.order[0]], width)
        copy_state(saved, state, width)
    if not sweeps:
        return
    if certain:
        sweep_rungs(cold, rng, recipes[0], adapt, sweeps)
    else:
        copy_state(state, saved, width)
        sweep_reversibly(cold, rng, recipes, sweeps)
    if effects.tally.turn == 0 and not confirm(baseline, effects, rng, certain):
        copy_state(saved, state, width)


@step
def _move_effects(effects: Effects, rng: Stream, plan: Plan, gain: float) -> None:
    """In warm-up, `gain` steers the number of blocks and of leapfrog steps towards one rate of acceptance."""
    tally, blocks = effects.tally, effects.order.size
    for _ in range(plan.linear_scales):
        draw_linear_scales(effects, rng)
    for _ in range(plan.redraws if blocks else 0):
        accepted = redraw_blocks(effects, rng, min(int(tally.batch + uniform(rng)), blocks))
        tally.batch = min(max(tally.batch * math.exp(3.0 * gain * (accepted - 0.6)), 1.0), blocks)
    for _ in range(plan.leaps):
        # Now and then a short turn, which gets through where the posterior is much steeper than the quadratic.
        angle = (0.3 if uniform(rng) < 0.05 else 1.0) * (1.2 + 0.7 * uniform(rng))
        accepted = leap(effects, rng, int(tally.leaps + uniform(rng)), angle)
        tally.leaps = min(max(tally.leaps * math.exp(2.0 * gain * (_ACCEPTANCE - accepted)), 1.0), _MOST_LEAPS)
