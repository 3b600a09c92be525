"""A time that the command line is given as two columns of dates."""

import datetime

import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from erlangsurv._input.layout import Dates, Layout
from erlangsurv._input.reading import read_observations

BEGAN = pd.to_datetime(["2019-12-01", "2020-02-03", "1999-11-05"])
ENDED = pd.to_datetime(["2020-01-11", "2020-03-25", "2000-11-05"])
DAYS = [41, 51, 366]


def read(began, ended, order=None, more=None, **layout):
    data = {"began": began, "ended": ended} | (more or {})
    return read_observations(data, Layout(Dates("began", "ended", order), None, **layout))


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%d-%b-%y", "%B %d, %Y", "%m/%d/%Y %I:%M %p"],
)
def test_forms_of_dates(form):
    data = read(BEGAN.strftime(form), ENDED.strftime(form))
    assert data.lower.tolist() == DAYS and (data.time_name, data.unit) == ("ended - began", "days")


def test_dates_that_are_not_text(tmp_path):
    assert read(BEGAN.date, ENDED).lower.tolist() == DAYS
    assert read([20191201.0], [datetime.datetime(2019, 12, 2, 12)]).lower.tolist() == [1.5]
    frame = pd.DataFrame({"began": BEGAN, "ended": ENDED})
    frame.to_excel(tmp_path / "a.xlsx"), frame.to_stata(tmp_path / "a.dta")
    for name in ("a.xlsx", "a.dta"):
        assert read_observations(tmp_path / name, Layout(Dates("Began", "Ended"), None)).lower.tolist() == DAYS


def test_an_ambiguous_order_is_asked_for():
    began, ended = ["01/02/2020"], ["03/02/2020"]
    with pytest.raises(es.DataError, match=r"'01/02/2020' could be 1 February 2020 or 2 January 2020.*--date-order"):
        read(began, ended)
    assert [read(began, ended, order).lower[0] for order in ("dmy", "mdy")] == [2, 60]
    assert [read(["01/02/03"], ["03/02/04"], order).lower[0] for order in ("dmy", "mdy", "ymd")] == [367, 425, 731]


@pytest.mark.parametrize(
    ("began", "ended", "message"),
    [
        (["13/01/2020"], ["01/14/2020"], "not dates in the order.*--date-order"),
        (["2020-01-01"], ["2020-02-30"], "'ended' has values that are not dates.*'2020-02-30'"),
        ([43831], [43900], "not dates in row 0.*day numbers"),
        (["2020-01-01"] * 2, ["2020-01-02", "2019-01-01"], "'ended' has dates before 'began' in row 1"),
        (["2020-01-01", ""], ["2020-01-02"] * 2, "missing: column 'ended - began' in row 1"),
    ],
)
def test_a_slip_is_named(began, ended, message):
    with pytest.raises(es.DataError, match=message):
        read(began, ended)


def test_a_spreadsheet_that_swapped_the_early_days_is_noticed():
    with pytest.warns(es.DataWarning, match="swaps day and month"):
        read([datetime.datetime(2019, month, 1) for month in (3, 4, 5)], ["25/03/2020"] * 3)


def test_entry_and_upper_bounds_count_from_the_same_start():
    more = {"joined": BEGAN + pd.to_timedelta([0, 10, 20], "D"), "found": [ENDED[0] + pd.Timedelta(9, "D"), None, None]}
    data = read(BEGAN, ENDED, more=more, entry="joined", time_upper="found")
    assert data.entry.tolist() == [0, 10, 20] and data.upper.tolist() == [50, float("inf"), float("inf")]


def test_the_command_line(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("in,out,event\n01/02/2020,03/02/2020,1\n01/03/2020,11/03/2020,0\n")
    (tmp_path / "life.csv").write_text("age,year,hazard\n0,2000,0.01\n0,2020,0.02\n")
    start = ["fit", str(tmp_path / "a.csv"), *"--iterations 10 --power 1 --scales 1 --seed 1".split()]  # noqa: SIM905
    for flags, advice in [("--time out", "--dates START 'out'"), ("--dates in out", "--date-order dmy")]:
        assert main([*start, *flags.split()]) == 2 and advice in capsys.readouterr().err
    more = ["--background", str(tmp_path / "life.csv"), "--age", "60", "--year", "in", "--out", str(tmp_path / "out")]
    assert main([*start, "--dates", "in", "out", "--date-order", "dmy", *more]) == 0
    assert "day, month, year: '01/02/2020' is 2020-02-01" in capsys.readouterr().out
    data = es.load(tmp_path / "out" / "fit.erlangsurv")._result.data
    assert data.lower.tolist() == [2, 10] and data.people.places[:, 2] == pytest.approx([2020.085, 2020.164], abs=1e-3)
