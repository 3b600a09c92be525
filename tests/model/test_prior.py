import numpy as np
import pytest
from scipy import stats

import erlangsurv as es
from tests.support import assert_same_fit, quick_fit

GASTRIC = es.datasets.load_gastric()


def test_defaults_follow_the_papers_rules(liver):
    (shape, scale), (first, second) = liver.prior.theta, liver.prior.support
    assert first > es.datasets.load_liver()["time"].max() and second == pytest.approx(3 * first)
    assert 10 <= first / scale / (shape - 1) <= 50 + 1e-9


def test_a_fits_prior_repeats_it():
    fit = quick_fit(GASTRIC, group="group", prior=es.Prior(sigma_df=6))
    assert_same_fit(fit, quick_fit(GASTRIC, group="group", prior=fit.prior))
    assert fit.draws("sigma").shape == (2, 100, 2, 2)


def test_a_prior_by_group_reaches_that_group():
    theta = quick_fit(GASTRIC, group="group", prior=es.Prior(theta={"Chemotherapy+Radiation": (1e4, 0.005)})).draws(
        "theta"
    )
    assert np.abs(theta[..., 1] - 50).max() < 3 < theta[..., 0].std()


def test_a_prior_in_time_units_fixes_the_power():
    data = {"time": np.random.default_rng(0).lognormal(0, 2, 300)}
    assert quick_fit(data, event=None, power="auto", prior=es.Prior(alpha=(2, 1))).power < 1
    assert quick_fit(data, event=None, power="auto", prior=es.Prior(theta=(2, 1))).power == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 2}, "pair"),
        ({"theta": (2, -1)}, "positive"),
        ({"support": (3, 2)}, "M1 <= M2"),
        ({"support": (1, 1e9)}, "time unit"),
        ({"alpha": (1000, 1)}, "at most"),
        ({"sigma": [[1, 2], [2, 1]]}, "positive definite"),
        ({"sigma": np.eye(3)}, "2 by 2"),
        ({"mu_mean": (1, 2, 3)}, "2 values"),
        ({"sigma_df": 1}, "above 1"),
        ({"zeta": (3, 1)}, "does not apply"),
        ({"theta": {"Radio": (2, 1)}}, "Radio"),
        ({"alhpa": (2, 1)}, "Did you mean 'alpha'"),
    ],
)
def test_bad_priors(options, message):
    with pytest.raises(es.DataError, match=message):
        es.fit(GASTRIC, group="group", prior=es.Prior(**options))


def test_fixed_prior_draws_have_dirichlet_weights():
    prior = es.sample_prior(fixed={"alpha": 10, "theta": 0.5, "M": 50, "zeta": 5}, draws=2000, seed=1)
    mass = 1 - np.exp(-0.5 / 5)
    first = prior.draws("density", 0)[0, :, 0, 0] * 0.5
    assert stats.kstest(first, stats.beta(10 * mass, 10 * (1 - mass)).cdf).pvalue > 0.001
    with pytest.raises(es.DataError, match="time scale"):
        es.sample_prior()


def test_simulate_gives_the_papers_examples():
    times = es.simulate(1, 4000, seed=1)["time"]
    assert (
        stats.kstest(np.log(times), lambda x: 0.4 * stats.norm.cdf(x, 1, 0.4) + 0.6 * stats.norm.cdf(x, 2, 0.2)).pvalue
        > 0.001
    )
    assert 1 - es.simulate("lognormal", 20_000, censoring=0.335, seed=1)["event"].mean() == pytest.approx(
        0.335, abs=0.012
    )
    logs = np.log(es.simulate(3, 20_000, seed=1).set_index("group")["time"]).groupby("group").mean()
    assert logs.to_dict() == pytest.approx({"C": 5, "T": 5.6}, abs=0.025)
