import formulaic
import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations
from tests.support import assert_same_fit, quick_fit


def test_covariates_are_standardised_inside(patients):
    first = quick_fit(patients, covariates="age")
    second = quick_fit(patients.assign(**{"born (s)": 1.7e9 + patients["age"] * 3e7}), covariates="`born (s)`")
    assert_same_fit(first, second)
    np.testing.assert_allclose(
        second.draws("hazard", 9, newdata={"born (s)": 3.2e9}), first.draws("hazard", 9, newdata={"age": 50})
    )


def test_factors_interactions_and_splines(patients):
    fit = quick_fit(patients, covariates="sex * np.log(age) + bs(dm, df=4) + C(anz, Treatment(1))")
    assert fit.draws("gamma").shape[-1] == 3 + 4 + 3
    whole, part = (fit.draws("survival", 9, newdata=rows) for rows in (patients, patients.iloc[[4]]))
    np.testing.assert_allclose(part[:, :, 0], whole[:, :, 4])
    assert np.isfinite(fit.survival(9, newdata=patients.head(1).assign(dm=25))["estimate"]).all()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + one", "'one' is constant"),
        ("age + dm + months", "'months' only repeats what is in 'age'"),
        ("agee", "Did you mean 'age'"),
        ("time ~ age", "right side"),
        ("age - 1", "intercept"),
        ("log(age - 60)", "not finite"),
        ("typo", "text among its numbers in row 0"),
        ("C(row)", "limit is 50"),
        ("print(age)", "may use columns"),
        ("I(age.real)", "no column 'age.real'"),
        ("I((age).real)", "may use columns"),
    ],
)
def test_bad_formulas(patients, formula, message):
    data = patients.assign(
        one=1, row=range(150), months=12 * patients["age"], typo=["6O", *map(str, patients["age"][1:])]
    )
    with pytest.raises(es.DataError, match=message):
        es.fit(data, covariates=formula)


def test_new_data(regression):
    new = pd.DataFrame({"name": ["x", "y"], "time": 1, "age": [70, 50], "sex": "m", "pt": 2})
    table = regression.survival([9, 3], newdata=new)
    assert table[["name", "time"]].to_numpy().tolist() == [["x", 9], ["x", 3], ["y", 9], ["y", 3]]
    with pytest.raises(es.DataError, match="known ones are 'f', 'm'"):
        regression.survival(9, newdata=new.assign(sex="M"))
    with pytest.raises(es.DataError, match="no column 'pt'"):
        regression.survival(9, newdata=new.drop(columns="pt"))
    with pytest.raises(es.DataError, match="Did you mean 'age'"):
        regression.contrast("survival", 9, group={"aeg": 1}, reference={"age": 2})


def test_the_design_is_standardised_to_the_last_bit_as_seeded_fits_expect():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.lognormal(size=(700, 4)), columns=["time", "w", "x", "y"]).assign(event=1)
    data["site"], data["w"] = rng.choice(list("abc"), 700), rng.uniform(0.5, 1.5, 700)
    raw = np.asfortranarray(formulaic.model_matrix("site + x * y", data).to_numpy(dtype=float))[:, 1:]
    raw = raw - np.average(raw, axis=0, weights=data["w"])
    expected = raw / np.sqrt(np.average(raw**2, axis=0, weights=data["w"]))
    design = read_observations(data, Layout(covariates="site + x * y", weights="w")).covariates.design
    np.testing.assert_array_equal(design, expected)


def test_numbers_with_a_code_for_missing_do_not_become_a_factor_in_silence():
    def read(cells, **layout):
        data = {"time": np.arange(1, 41) % 7 + 1, "psa": cells + ["[Not Available]"] * (40 - len(cells))}
        return read_observations(data, Layout(event=None, covariates="psa", **layout)).covariates.variables["psa"]

    for count in (15, 35):
        cells = [str(i / 2) for i in range(count)]
        with pytest.raises(es.DataError, match=r"text among its numbers.*missing='drop'"):
            read(cells)
        with pytest.warns(es.DataWarning, match=f"Dropped {40 - count} rows"):
            assert read(cells, missing="drop").values.tolist() == [i / 2 for i in range(count)]
    for cells in (["1", "2", "3"], ["1", "2", "3", "4", "<0.1"]):
        with pytest.warns(es.DataWarning, match="became a level"):
            assert len(read(cells).levels) == len(cells) + 1
    assert len(read(["0", "I", "II"]).levels) == 4


def test_a_list_of_columns_gets_backticks_only_where_needed():
    names = ["âge", "class", "C", "None", "born (s)"]
    data = pd.DataFrame(np.random.default_rng(0).random((20, 6)), columns=["time", *names])
    covariates = read_observations(data, Layout(event=None, covariates=names)).covariates
    assert covariates.formula == "âge + class + C + `None` + `born (s)`" and list(covariates.names) == names
