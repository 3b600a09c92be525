"""Prior recovery, and a quick simulation-based calibration. benchmarks/calibration.py runs more replicates."""

import numpy as np
import pytest
from scipy import stats

import erlangsurv as es
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.groups.chain import GroupsChain
from erlangsurv._kinds.linear_ddp.chain import RegressionChain
from erlangsurv._kinds.linear_ddp.prior import complete_regression
from erlangsurv._model.prior import complete
from erlangsurv._sampling.convergence import assess
from erlangsurv._sampling.plans import ddp_moves, tempered_settings
from erlangsurv._sampling.terms import NO_TERMS, Block
from tests import truth
from tests.support import slow_but_for

REPLICATES = 120
# The two slowest designs are contained in others, and left to the benchmark.
QUICK = [
    d for d in truth.DESIGNS if d not in [("regression", "right"), ("groups", "cure, background, interval and entry")]
]


@pytest.mark.parametrize(("model", "kind", "sampler"), [(*d, "auto") for d in QUICK] + [("wishart", "right", "urn")])
@pytest.mark.slow
def test_calibration(model, kind, sampler):
    ranks = [truth.calibration_ranks(model, kind, seed, sampler=sampler) for seed in range(REPLICATES)]
    assert truth.uniformity(ranks).min() > 2e-4


def test_uniformity_test_has_power():
    too_narrow = stats.norm.cdf(np.random.default_rng(0).normal(0, 1.5, REPLICATES))
    assert truth.uniformity({"x": too_narrow}).min() < 2e-4


def describe(alpha, theta, location, sd, weight):
    return [
        alpha,
        np.log(alpha) ** 2,
        theta,
        theta**2,
        location,
        np.log(sd),
        weight @ weight,
        *(weight[:, None] > [0.01, 0.1]).sum(0),
    ]


@pytest.mark.parametrize(
    ("model", "scales"), slow_but_for([("one", 4)], [(model, 1) for model in truth.PRIORS] + [("one", 4)])
)
def test_without_a_likelihood_the_prior_comes_back(model, scales):
    rng, groups = np.random.default_rng(1), 2 if model in ("groups", "wishart") else 1
    ones = np.ones(groups)
    data = Observations(ones, ones, 0 * ones, ones, np.arange(groups), tuple(range(groups)))
    if model == "regression":
        prior = complete_regression(truth.PRIORS[model], data, 2)
        silent = Block(np.zeros(6), np.zeros(6), np.zeros(6), np.arange(6))
        moves = ddp_moves(2, bool(prior.sigma_df), delayed_entry=True)
        chain = RegressionChain([NO_TERMS, silent, NO_TERMS], truth.PATTERNS, 0, prior, moves, rng, 0.5)
        state = chain.state
    else:
        settings = tempered_settings(groups, 1e6)._replace(inverse_temperatures=(1.0,))
        chain = GroupsChain(
            [NO_TERMS] * 3 * groups, 0, complete(truth.PRIORS[model], data, scales=scales), settings, rng, 0.5
        )
        state = chain.replicas.states[0]
        state["root"][0, 0] = 1 if model == "one" else state["root"][0, 0]  # One sample has no Sigma.
    chain.advance(200, True)
    found, fine = [], []
    for _ in range(8000):
        chain.advance(3, False)
        weight = state["weight"][: state["size"]]
        found.append(describe(state["alpha"], state["theta"][0], state["location"][0], state["root"][0, 0], weight))
        fine.append(weight @ (state["level"][0, : weight.size] > 0))
    share = assess(np.reshape(fine, (1, 4, 2000)))["mcse"][0] if scales > 1 else 0
    assert np.mean(fine) == pytest.approx(0.2 * (scales > 1), abs=4 * share)
    exact = [truth.draw_truth(model, rng) for _ in range(8000)]
    exact = np.array([describe(t.alpha, t.theta[0], t.location[0], t.sigma[0, 0] ** 0.5, t.weight) for t in exact])
    ours = assess(np.array(found).T.reshape(-1, 4, 2000))
    error = np.hypot(ours["mcse"], exact.std(axis=0) / np.sqrt(len(exact))) + 1e-9
    assert np.abs((ours["mean"] - exact.mean(axis=0)) / error).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("model", ["one", "wishart"])
def test_sample_prior_matches_the_model_written_out(model):
    rng = np.random.default_rng(2)
    exact = [truth.draw_truth(model, rng).survival(0, 2.0) for _ in range(3000)]
    drawn = es.sample_prior(truth.PRIORS[model], draws=3000, seed=1).draws("survival", 2.0)[0, :, 0, 0]
    assert stats.ks_2samp(exact, drawn).pvalue > 0.001
