"""Priors on hazard ratios, and the ratios' draws."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_regress

DRAWS = 2000


def trial(n, seed=0):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"arm": rng.choice(["a", "b"], n), "age": rng.normal(60, 10, n), "stage": np.arange(n) % 3})
    time = rng.exponential(np.exp(0.6 * (rows["arm"] == "b") - 0.03 * (rows["age"] - 60)))
    return rows.assign(time=np.minimum(time, 3), event=time < 3)


def fitted(rows, formula="arm + age", **options):
    return quick_regress(rows, formula, baseline="smooth", iterations=DRAWS // 2, **options)


def moments(fit, term):
    logs = np.log(fit.draws("hazard_ratio", term=term))
    return logs.mean(axis=(0, 1)), logs.std(axis=(0, 1))


def test_with_next_to_no_data_the_posterior_is_the_prior():
    """A default prior that was left in place would pull the wide one towards 0."""
    rows = trial(60).assign(weight=1e-7)
    priors = {"arm": (2.0, 3.0), "age": (0.05, 0.01), "stage": (-0.4, 0.2)}
    fit = fitted(rows, "arm + age + C(stage)", weights="weight", effect_prior=priors)
    for term, (mean, sd) in priors.items():
        found = moments(fit, term)
        np.testing.assert_allclose(found[0], mean, atol=4 * sd / np.sqrt(DRAWS / 4))
        np.testing.assert_allclose(found[1], sd, rtol=4 / np.sqrt(DRAWS / 2))


@pytest.mark.parametrize("options", [{}, {"cluster": "centre"}], ids=["plain", "robust"])
def test_with_much_data_the_posterior_is_the_precision_weighted_mean(options):
    rows = trial(1000).assign(centre=np.arange(1000) // 5)
    (mean,), (sd,) = moments(fitted(rows, effect_prior={"arm": (0, 10)}, **options), "arm")
    (both,), (narrower,) = moments(fitted(rows, effect_prior={"arm": (-0.3, 0.08)}, **options), "arm")
    precision = sd**-2 + 0.08**-2
    assert both == pytest.approx((mean / sd**2 - 0.3 / 0.08**2) / precision, abs=0.02)
    assert narrower == pytest.approx(precision**-0.5, rel=0.1)


@pytest.fixture(scope="module")
def informed():
    return fitted(trial(150), "arm + age + C(stage)", effect_prior={"stage: 2 vs 0": (1.0, 0.001)})


def test_one_comparison_gets_its_prior_and_the_summary_says_so(informed, tmp_path):
    means, sds = moments(informed, "stage")
    assert means[1] == pytest.approx(1.0, abs=0.001) and sds[1] == pytest.approx(0.001, rel=0.15) and sds[0] > 0.1
    for fit in (informed, es.load(informed.save(tmp_path / "fit"))):
        assert "effect_prior: stage: 2 vs 0, mean 1 and sd 0.001" in " ".join(str(fit).split())


def test_draws_are_those_behind_the_effects(informed):
    draws = informed.draws("hazard_ratio")
    np.testing.assert_allclose(np.median(draws, axis=(0, 1)), informed.effects()["estimate"], rtol=1e-9)
    over_time = informed.draws("hazard_ratio", [0.5, 2], term="arm")
    assert over_time.shape == (2, DRAWS // 2, 1, 2)
    np.testing.assert_allclose(np.median(over_time, axis=(0, 1))[0], informed.hazard_ratio("arm", [0.5, 2])["estimate"])


def test_arviz_names_the_ratios(informed):
    posterior = informed.to_arviz().posterior
    assert posterior["term"].to_numpy().tolist() == ["arm", "age", "stage: 1 vs 0", "stage: 2 vs 0"]
    assert np.array_equal(posterior["hazard_ratio"], informed.draws("hazard_ratio")) and "coefficients" in posterior


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effect_prior": (0, 1)}, "must name each variable"),
        ({"effect_prior": {"arm": (0, 0)}}, "positive sd"),
        ({"effect_prior": {"arm": 0.3}}, "two finite numbers"),
        ({"effect_prior": {"arms": (0, 1)}}, "Did you mean 'arm'"),
        ({"effect_prior": {"age": (1.05, 0.1)}}, "for one unit"),
        ({"effect_prior": {"arm": (0, 1), "arm: b vs a": (0, 1)}}, "follow from the others"),
        ({"effect_prior": {"arm": (0, 1)}, "baseline": "mixture"}, "effect_prior needs the smooth one"),
    ],
)
def test_bad_priors_are_refused(options, message):
    with pytest.raises(es.DataError, match=message):
        es.regress(trial(60), "arm + age", **options)
