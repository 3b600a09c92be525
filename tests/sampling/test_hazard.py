"""The hazard regression's sampler: its likelihood, each move by itself, the prior, and calibration."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from erlangsurv._kinds.groups.sweep import run
from erlangsurv._kinds.hazard.mixture.chain import HazardChain, Pilot
from erlangsurv._kinds.hazard.mixture.effects import new_quadratic
from erlangsurv._kinds.hazard.mixture.problem import GridSizes, HazardProblem
from erlangsurv._kinds.hazard.prior import TAU_CHANCES, TAU_SCALE, TAUS
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS, SD
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.convergence import assess
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.moves import HazardMoves
from erlangsurv._sampling.plans import plain_settings
from erlangsurv._sampling.problem import Problem
from tests import hazard_truth, truth
from tests.sampling.test_moves import put


def problem_of(true, data, design, sizes=(8, 32, 24)):
    """Its intervals are matched to a poor guess, as any must do."""
    problem = HazardProblem(Problem(data), design, true.basis, TimeScale(), GridSizes(*sizes))
    return problem.matched(np.full(true.basis.size, 0.5), -0.5 * problem.nodes.ravel())


def as_draws(true):
    mixtures = []
    for s in range(len(true.basis.offset)):
        theta, shapes = true.baseline.mixture(s)
        mixtures.append(
            Mixtures(np.array([theta]), np.array([0, shapes.size]), shapes.astype(int), true.baseline.weight)
        )
    return Draws({"alpha": np.ones(1), "coefficients": true.coefficients[None]}, tuple(mixtures))


def plain_log_likelihood(true, data, design):
    total = 0.0
    for x, s, entry, lower, upper in zip(design, data.group, data.entry, data.lower, data.upper, strict=True):
        hazard = np.vectorize(
            lambda t, x=x, s=s: true.baseline.hazard(s, t) * np.exp(true.log_ratio(x[None], [s], np.array([t])).item())
        )
        total -= integrate.fixed_quad(hazard, entry, lower, n=24)[0]
        if lower == upper:
            total += np.log(hazard(lower))
        elif np.isfinite(upper):
            total += np.log(-np.expm1(-integrate.fixed_quad(hazard, lower, upper, n=24)[0]))
    return total


@pytest.mark.parametrize("kind", ["right", "changing", "interval, entry and strata"])
def test_the_likelihood_and_its_gradient(kind):
    true, data, design, _, rng = hazard_truth.case(kind, 0, 18)
    true.coefficients = rng.normal(0, 0.25, true.coefficients.size)
    problem, expected = problem_of(true, data, design, (40, 64, 200)), plain_log_likelihood(true, data, design)
    assert problem.log_likelihood(as_draws(true))[0] == pytest.approx(expected, abs=2e-3)
    assert problem._exact(as_draws(true))[0] == pytest.approx(expected, abs=2e-3)
    steps = 1e-5 * np.eye(true.coefficients.size)
    mass = problem.masses(-0.3 * problem.nodes.ravel())
    up, down = (problem.at(mass, true.coefficients + sign * steps)[0] for sign in (1, -1))
    np.testing.assert_allclose(problem.at(mass, true.coefficients[None])[1][0], (up - down) / 2e-5, atol=1e-5)


def chain_at(true, problem, prior, rng, settings):
    """A chain in the true state. Its quadratic and its usual baseline are poor on purpose: any must do."""
    hessian = 0.3 * len(problem.data) * (0.6 * np.eye(true.sd.size) + 0.1) * problem.data.weight[0]
    pilot = Pilot(true.coefficients, -0.5 * problem.nodes.ravel(), new_quadratic(hessian, 3, true.sd.size))
    chain = HazardChain(problem, prior, pilot, settings, HazardMoves(), rng, 0.5)
    put(true.baseline, chain.baseline.cold.replicas.states[0])
    chain.effects.vectors[SD, : true.sd.size], chain.effects.scalars["sigma2"] = true.sd, true.sigma2
    # An initial sweep with no moves hands the baseline to the coefficients, and changes nothing else.
    usual, moves = chain.baseline.typical_mass.copy(), chain.baseline.cold.moves[0].copy()
    chain.baseline.cold.moves[0] = chain.baseline.tempered.moves[0] = 0
    chain.run(HazardMoves(initial_sweeps=1), False, 1, 1)
    chain.baseline.typical_mass[:] = usual
    chain.baseline.cold.moves[0] = chain.baseline.tempered.moves[0] = moves
    return chain


def statistics(chain):
    effects, state = chain.effects, chain.baseline.cold.replicas.states[0]
    values, sd = effects.vectors[COEFFICIENTS, :15], effects.vectors[SD, :15]
    hazards = np.log(0.01 - chain.baseline.nodes[0, [8, 16, 28]])
    return [
        *np.arctan([effects.scalars["value"] / 30]),
        *np.log([effects.scalars["sigma2"], sd[0], sd[3], sd[7], sd[11], state["theta"][0], state["alpha"]]),
        *(values[[0, 2, 3, 7]] / sd[[0, 2, 3, 7]]),
        *((values / sd)[part] @ (values / sd)[part] for part in (slice(2), slice(2, 3), slice(3, 7), slice(7, 15))),
        *hazards,
        *hazards**2,
        np.arctan(effects.vectors[1, :15] @ (values * np.minimum(1, 0.2 / sd)) / 5),
    ]


@cache
def replicates(kind):
    cases = [hazard_truth.case(kind, seed, 24) for seed in range(500)]
    return [(true, problem_of(true, data, design), prior) for true, data, design, prior, _ in cases]


@pytest.mark.slow
@pytest.mark.xdist_group("hazard moves")
@pytest.mark.parametrize(
    ("kind", "move"),
    [("right", move) for move in ("sweeps", "linear_scales", "redraws", "trajectories")]
    + [("interval, entry and strata", move) for move in ("sweeps", "exchange", "trajectories")],
)
def test_each_move_leaves_the_posterior_where_it_is(kind, move):
    """Parameters from the prior are an exact posterior draw for data that are simulated from them."""
    rng, changes = np.random.default_rng(5), []
    for true, problem, prior in replicates(kind):
        settings = plain_settings(len(true.basis.offset))
        chain = chain_at(
            true,
            problem,
            prior,
            rng,
            settings._replace(inverse_temperatures=(1.0, 0.5) if move == "exchange" else (1.0,)),
        )
        before = statistics(chain)
        if move == "exchange":
            # The replicas must be at their own equilibrium, which they reach while the cold state stays.
            upper = chain.baseline.tempered
            run(upper.model, chain._rng, upper.replicas, settings.moves, False, 1, 80, upper.scratch)
        chain.run(HazardMoves(**{move: 1}), False, 1, 12)
        changes.append(np.subtract(statistics(chain), before))
    changes = np.array(changes)
    assert np.abs(changes).mean(axis=0).max() > 0.2, "the move must move"
    assert np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-9)).max() < 4


@pytest.mark.slow
def test_without_a_likelihood_the_prior_comes_back():
    true, data, design, prior, rng = hazard_truth.case("right", 0, 16)
    problem = problem_of(true, replace(data, weight=1e-12 * data.weight), design)
    chain, found = chain_at(true, problem, prior, rng, plain_settings(1)), []

    def describe(sigma2, sd, values):
        return [
            np.log(sigma2),
            np.log(sd[0]),
            np.log(sd[3]),
            np.log(sd[7]) ** 2,
            *np.log(np.abs(values[[0, 2, 4, 11]])),
        ]

    for _ in range(6000):
        values = chain.run(HazardMoves(sweeps=1, linear_scales=1, redraws=1, trajectories=1), False, 1, 2)[0]
        found.append(describe(chain.effects.scalars["sigma2"], chain.effects.vectors[SD], values))
    exact = np.array(
        [describe(t.sigma2, t.sd, t.coefficients) for t in (hazard_truth.draw_truth(1, rng) for _ in found)]
    )
    ours = assess(np.array(found).T.reshape(-1, 4, 1500))
    assert np.abs((ours["mean"] - exact.mean(axis=0)) / np.hypot(ours["mcse"], stats.sem(exact))).max() < 4


def test_the_grid_of_scales_is_a_half_t():
    np.testing.assert_allclose(
        np.cumsum(TAU_CHANCES)[8:], 2 * stats.t.cdf(TAUS[8:] * 1.12 / TAU_SCALE, 3) - 1, atol=0.03
    )


@pytest.mark.parametrize("kind", [kind for kind in hazard_truth.KINDS if "," not in kind])
@pytest.mark.slow
def test_calibration(kind):
    """benchmarks/calibration.py runs many more replicates."""
    assert truth.uniformity([hazard_truth.calibration_ranks(kind, seed) for seed in range(50)]).min() > 2e-4


@pytest.mark.parametrize("seed", [55064, 55110, 55139, 55183, 55285, 55321])
def test_a_cure_with_a_life_table_does_not_trap_the_baseline(seed):
    """Without the hazard added at the tangent, these chains build a spike with theta at its floor, and stop moving."""
    kind = "cure and background"
    true, data, design, prior, _ = hazard_truth.case(kind, seed, 40)
    theta = hazard_truth.posterior(kind, true, data, design, prior, Request(1, 49, 392, seed)).parameters["theta"]
    assert np.unique(theta).size > 20 and np.median(theta) > data.follow_up / 300


@pytest.mark.parametrize("seed", [10363, 10434, 10916, 11024])
def test_events_that_were_all_but_certain_do_not_pin_the_baseline(seed):
    """With each interval at its full weight in the sweeps, these chains refuse three moves in four, or more."""
    true, data, design, prior, _ = hazard_truth.case("interval", seed, 40)
    draws = hazard_truth.posterior("interval", true, data, design, prior, Request(1, 600, 600, seed))
    assert (np.diff(draws.parameters["alpha"]) != 0).mean() > 0.5
