"""missing="indicator": the same fit as with the gaps filled and flagged by hand, and new rows with gaps."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from erlangsurv._input.reading import Layout, read_observations
from tests.support import quick_fit, quick_regress, warnings_of

RNG = np.random.default_rng(1)
DATA = pd.DataFrame(
    {
        "time": RNG.exponential(size=120),
        "event": RNG.uniform(size=120) < 0.8,
        "age": np.where(np.arange(120) < 25, np.nan, RNG.normal(60, 10, 120)),
        "stage": RNG.choice(np.array(["I", "II", None]), 120),
        "site": ["a"] * 90 + ["b"] * 30,
        "size": RNG.uniform(size=120),
    }
)
FORMULA = "log(age) + stage + site + size"
ROW = {"age": 50.0, "stage": "I", "site": "a", "size": 0.3}


def by_hand(rows):
    stage = pd.Categorical(rows["stage"].fillna("none"), ["I", "II", "none"])
    return rows.assign(age=rows["age"].fillna(DATA["age"].median()), stage=stage, gap=rows["age"].isna())


@pytest.fixture(scope="module")
def fit():
    return quick_regress(DATA, FORMULA, missing="indicator", iterations=30)


def survival(fit, **changes):
    return fit.draws("survival", [0.5, 1.5], newdata=ROW | changes)


def test_it_is_the_fit_with_gaps_filled_by_hand(fit, tmp_path):
    expected = quick_regress(by_hand(DATA), f"{FORMULA} + gap", iterations=30)
    rows = DATA[15:40]
    rows.to_csv(tmp_path / "new.csv")
    right = expected.survival(1, newdata=by_hand(rows))["estimate"]
    for each, newdata in [(fit, rows), (fit, tmp_path / "new.csv"), (es.load(fit.save(tmp_path / "fit")), rows)]:
        np.testing.assert_allclose(each.survival(1, newdata=newdata)["estimate"], right, rtol=1e-6)
    assert fit.effects()["term"].tolist() == ["age", "stage", "stage", "site", "size", "age (missing)"]


def test_the_summary_says_what_was_done_and_that_it_is_not_for_inference(fit):
    text = " ".join(str(fit).split())
    assert "effects are not for inference: 25 rows without 'age' got its median" in text
    assert f"{DATA['stage'].isna().sum()} rows without 'stage' got the level '(missing)'" in text


@pytest.mark.parametrize("level", ["new", None])
def test_a_level_that_was_never_seen_is_an_average(fit, level):
    with pytest.warns(es.DataWarning, match="'site' has a level that the fit has not seen in row 0.*average"):
        found = survival(fit, site=level)
    np.testing.assert_allclose(found, 0.75 * survival(fit, site="a") + 0.25 * survival(fit, site="b"), atol=1e-4)


def test_only_the_rows_with_an_unseen_level_are_averaged(fit):
    rows = pd.DataFrame([ROW, ROW | {"site": "new", "stage": "IV"}, ROW | {"site": "b"}])
    with pytest.warns(es.DataWarning, match="not seen in row 1"):
        found = fit.survival(1, newdata=rows)
    shares = DATA["stage"].value_counts(normalize=True, dropna=False)
    each = [
        share * weight * fit.survival(1, newdata=ROW | {"stage": stage, "site": site})["estimate"][0]
        for stage, share in shares.items()
        for site, weight in {"a": 0.75, "b": 0.25}.items()
    ]
    assert found["estimate"][1] == pytest.approx(sum(each), abs=1e-4) and found["site"].tolist() == ["a", "new", "b"]
    np.testing.assert_allclose(found["estimate"][::2], fit.survival(1, newdata=rows[::2])["estimate"], atol=1e-6)


def test_a_number_that_was_never_missing_gets_its_median(fit):
    with pytest.warns(es.DataWarning, match="'size' is missing in row 0.*median"):
        found = survival(fit, size=np.nan)
    np.testing.assert_allclose(found, survival(fit, size=np.sort(DATA["size"])[59]))


def test_setting_a_number_for_everyone_clears_its_flag(fit):
    assert dict(fit._result.cohort.choose({"age": 50}).values) == {"age": 50, "age (missing)": 0}


def test_variables_that_are_missing_together_share_one_effect():
    lost = DATA["age"].isna()
    data = DATA.assign(size=DATA["size"].mask(lost), stage=DATA["stage"].fillna("I").mask(lost))
    data = data.assign(time=data["time"] / np.where(lost, 10, 1), event=True)
    options = {"missing": "indicator", "iterations": 200}
    for each in (
        quick_regress(data, "age + size + stage", **options),
        quick_fit(data, covariates="age + size", **options),
    ):
        found = each.survival(0.1, newdata=data[:1])
        assert abs(found["estimate"][0] - (data["time"][lost] > 0.1).mean()) < 2 * found["sd"][0] < 0.25


def test_groups_and_what_cannot_be_filled():
    assert read_observations(DATA, Layout(group="stage", missing="indicator")).levels == ("I", "II", "(missing)")
    for data, message in [(DATA.assign(time=DATA["age"]), "Only a covariate's"), (DATA.assign(size=None), "every row")]:
        with pytest.raises(es.DataError, match=message):
            read_observations(data, Layout(covariates="size", missing="indicator"))


def test_the_command_line(tmp_path, capsys):
    DATA.to_csv(tmp_path / "a.csv")
    flags = "--missing indicator --iterations 10 --power 1 --scales 1 --seed 1"
    assert main(["regress", str(tmp_path / "a.csv"), "age + stage", *flags.split()]) == 0
    assert "120 observations" in (said := capsys.readouterr().out) and "age (missing)" in said


def test_a_rare_gap_is_not_a_level_to_merge():
    liver = es.datasets.load_liver().head(100)
    rows = liver.assign(age=liver["age"].mask(liver.index < 2))
    said = warnings_of(es.regress, rows, "age", missing="indicator", iterations=20)[1]
    assert "has only 2 subjects" in said and "who lack those values" in said and "merging" not in said
