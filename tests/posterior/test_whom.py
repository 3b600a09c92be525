"""Tables, plots and sentences say whom they are about."""

import pandas as pd
import pytest

from erlangsurv._fronts.cli import main
from tests.posterior.test_averages import TABLE, fitted, patients
from tests.posterior.test_changing_covariates import OPTIONS, relapses
from tests.support import quick_regress


def words(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


def test_a_table_names_its_subjects_and_what_they_survived():
    fit = fitted("hazards, causes", 2.0)
    everyone = "averaged over the 60 subjects in the data"
    assert fit.incidence(4).attrs["population"] == f"{everyone}; among those event-free at time 2"
    assert fit.survival(4, given=3).attrs["population"] == f"{everyone}; among those event-free at time 3"
    assert fit.hazard(4, newdata={"x": 0}).attrs["population"].startswith("a subject with each row's covariates")
    assert "set to each value" in fit.contrast("rmst", 4, group={"x": 1}, reference={"x": 0}).attrs["population"]
    assert "over the 60 subjects" in words(fit.plot("incidence"))


def test_marginal_and_conditional_ratios_are_told_apart():
    fit = quick_regress(patients(0.0), "x", group="arm", draws=50)
    assert "marginal" in str(fit.proportional_hazards()) and "conditional" in fit.effects().attrs["population"]
    assert "lower to the upper quartile" in " ".join(str(fit).split())


def test_rows_of_a_dict_are_labelled_with_their_place_in_the_life_table():
    table = quick_regress(patients(0.0), "x", background=TABLE, draws=10).survival(5, newdata={"x": 0, "age": [50, 85]})
    assert table["age"].tolist() == [50, 85] and table["estimate"][0] > table["estimate"][1]


def test_a_curve_with_frozen_covariates_says_so():
    fit, frozen = (
        quick_regress(relapses(100)[0], "relapsed + age", **OPTIONS),
        "relapsed held at each subject's first row",
    )
    assert frozen in fit.survival(2).attrs["population"] and frozen in fit.transitions(1, 2).attrs["population"]
    assert frozen in words(fit.plot())
    gap = fit.contrast("rmst", 2, group={"relapsed": 1}, reference={"relapsed": 0})
    assert "relapsed held constant" in gap.attrs["frozen"]
    assert "relapsed held constant" in words(fit.plot(newdata={"relapsed": [0, 1], "age": 0}))


@pytest.mark.filterwarnings("ignore::erlangsurv.ConvergenceWarning")
def test_so_does_the_command_lines_file(tmp_path):
    relapses(100)[0].to_csv(tmp_path / "rows.csv", index=False)
    flags = [
        "--formula",
        "relapsed",
        "--entry",
        "start",
        "--id",
        "id",
        "--times",
        "2",
        "--seed",
        "1",
        "--iterations",
        "100",
        "--draws",
        "50",
    ]
    main(["regress", str(tmp_path / "rows.csv"), *flags, "--out", str(tmp_path / "out")])
    assert pd.read_csv(tmp_path / "out" / "curves.csv")["population"].str.contains("relapsed held").all()
