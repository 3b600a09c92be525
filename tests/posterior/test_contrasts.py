import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_fit, shared_file


def test_contrasts_come_from_joint_draws(gastric):
    first, second = np.moveaxis(gastric.draws("rmst", 730).reshape(4000, 2), 1, 0)
    difference = gastric.contrast("rmst", 730, group=gastric.groups[0], reference=gastric.groups[1]).iloc[0]
    expected = [(first - second).mean(), np.quantile(first - second, 0.025), (first > second).mean()]
    assert difference[["estimate", "lower", "prob_greater"]].tolist() == pytest.approx(expected)
    assert gastric.contrast("rmst", 730, kind="ratio")["estimate"][0] == pytest.approx(np.median(second / first))
    assert gastric.contrast("median")["estimate"][0] == pytest.approx(np.diff(gastric.quantile()["estimate"])[0])
    with pytest.raises(es.DataError, match="Did you mean 'Chemotherapy'"):
        gastric.contrast("rmst", 730, group="chemotherapy", reference=gastric.groups[1])


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("kind", ["difference", "ratio"])
def test_contrasts_are_never_nan(kind, power):
    fit = quick_fit(es.datasets.load_gastric(), group="group", power=power)
    for quantity in ("survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life"):
        assert fit.contrast(quantity, [0, 100, 1e9], kind=kind).notna().all().all(), quantity


def test_adjusted_contrasts_average_over_the_other_covariates(regression, patients):
    old, young = (regression.survival(12, newdata=patients.assign(age=age))["estimate"].mean() for age in (70, 40))
    assert regression.contrast("survival", 12, group={"age": 70}, reference={"age": 40})["estimate"][
        0
    ] == pytest.approx(old - young)
    by_label = regression.contrast("hazard", 12, group="m", reference="f", kind="ratio")
    pd.testing.assert_frame_equal(
        by_label, regression.contrast("hazard", 12, group={"sex": "m"}, reference={"sex": "f"}, kind="ratio")
    )


@pytest.mark.slow
def test_effects_are_ratios_of_median_times():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"arm": rng.choice(["a", "b"], 300), "x": rng.uniform(0, 2, 300)})
    data["time"] = rng.weibull(2, 300) * np.exp(0.7 * (data["arm"] == "b") - 0.4 * data["x"])
    effects = es.fit(data, event=None, covariates="arm + x", seed=1).summary().query("note == 'ratio of median times'")
    assert effects["quantity"].str.startswith(("arm: b vs a", "x: ")).all()
    truth = np.exp([0.7, -0.4 * np.ptp(data["x"].quantile([0.25, 0.75]))])
    assert (np.abs(effects["estimate"] - truth) < 3 * effects["sd"]).all() and (effects["sd"] < 0.1 * truth).all()


def test_gastric_hazards_are_not_proportional(gastric):
    verdict = gastric.proportional_hazards()
    assert not verdict.proportional and "does not describe" in str(verdict)
    assert verdict.early_ratio[1] > 1 > verdict.late_ratio[0] and 200 < verdict.hazards_cross_at[0] < 700


def test_checkmate_curves_cross_near_seven_months():
    verdict = es.fit(shared_file("checkmate057_os.csv"), group="arm", seed=1).proportional_hazards()
    assert not verdict.proportional and verdict.prob_survival_cross > 0.9 and 4 < verdict.survival_cross_at[0] < 9


@pytest.mark.slow
def test_proportional_trials_are_seldom_flagged():
    flagged = 0
    for seed in range(60):
        rng, arm = np.random.default_rng(seed), np.arange(200) % 2
        times, limits = (rng.exponential(size=200) / 0.6**arm) ** (1 / 1.3), rng.uniform(1, 4, 200)
        data = {"time": np.minimum(times, limits), "event": times < limits, "arm": arm}
        flagged += not quick_fit(data, group="arm", chains=1, iterations=2000).proportional_hazards().proportional
    assert flagged <= 6
