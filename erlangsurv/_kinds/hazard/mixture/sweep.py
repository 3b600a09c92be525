"""One iteration of the hazard regression's sampler, and the kernel that runs and records many."""

import math

from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.references import refer
from erlangsurv._kinds.groups.baseline import record_draw
from erlangsurv._kinds.hazard.mixture.baseline_moves import MixtureBaseline, move_baseline, set_counts
from erlangsurv._kinds.hazard.mixture.effect_moves import hamiltonian_step, redraw_blocks
from erlangsurv._kinds.hazard.mixture.effects import Effects
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS, draw_linear_scales
from erlangsurv._sampling.moves import HazardMoves
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._types import FloatArray

_TARGET_ACCEPTANCE, _MOST_LEAPFROG_STEPS = 0.75, 12.0


@kernel
def iterate(
    baseline: MixtureBaseline,
    effects: Effects,
    rng: Stream,
    moves: HazardMoves,
    adapt: bool,
    thin: int,
    coefficients: FloatArray,
) -> None:
    """Make `thin` iterations for each row of `coefficients`, and record them there, and the baseline in its chain."""
    _iterate(refer(baseline), refer(effects), rng, moves, adapt, thin, coefficients)


@step
def _iterate(
    baseline: MixtureBaseline,
    effects: Effects,
    rng: Stream,
    moves: HazardMoves,
    adapt: bool,
    thin: int,
    coefficients: FloatArray,
) -> None:
    scalars = effects.scalars
    for i in range(len(coefficients) * thin):
        scalars.iteration += adapt and not moves.initial_sweeps
        gain = 1.0 / (5.0 + 0.25 * scalars.iteration) if adapt else 0.0
        if moves.initial_sweeps or moves.sweeps or moves.exchange:
            set_counts(baseline, effects, 1.0 if moves.initial_sweeps else 0.5 * gain)
        move_baseline(baseline, effects, rng, moves, adapt)
        _move_effects(effects, rng, moves, gain)
        if (i + 1) % thin == 0:
            record_draw(baseline.cold, scalars.value, i // thin)
            for j in range(coefficients.shape[1]):
                coefficients[i // thin, j] = effects.vectors[COEFFICIENTS, j]


@step
def _move_effects(effects: Effects, rng: Stream, moves: HazardMoves, gain: float) -> None:
    """In warm-up, `gain` steers the number of blocks and of leapfrog steps towards one rate of acceptance."""
    scalars, blocks = effects.scalars, effects.quadratic.blocks.order.size
    for _ in range(moves.linear_scales):
        scalars.sigma2 = draw_linear_scales(effects.vectors, effects.shrunk, scalars.sigma2, rng)
    for _ in range(moves.redraws if blocks else 0):
        accepted = redraw_blocks(effects, rng, min(int(scalars.batch + uniform(rng)), blocks))
        scalars.batch = min(max(scalars.batch * math.exp(3.0 * gain * (accepted - 0.6)), 1.0), blocks)
    for _ in range(moves.trajectories):
        # Now and then a short turn, which gets through where the posterior is much steeper than the quadratic.
        angle = (0.3 if uniform(rng) < 0.05 else 1.0) * (1.2 + 0.7 * uniform(rng))
        accepted = hamiltonian_step(effects, rng, int(scalars.leapfrog_steps + uniform(rng)), angle)
        scalars.leapfrog_steps = min(
            max(scalars.leapfrog_steps * math.exp(2.0 * gain * (_TARGET_ACCEPTANCE - accepted)), 1.0),
            _MOST_LEAPFROG_STEPS,
        )
