"""Life tables and registry counts, as users bring them."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_fit

DATA = pd.DataFrame({"time": np.linspace(0.5, 9, 20), "event": [1, 0] * 10, "age": 82.0, "sex": "female", "arm": "a"})
TABLE = pd.DataFrame({"age": [0, 1, 50, 85] * 2, "sex": list("FFFFMMMM"), "hazard": [0.004, 0.001, 0.01, 0.1] * 2})
TABLE.loc[4:, "hazard"] *= 2
COUNTS = pd.DataFrame({"start": [9, 10], "stop": [10, 11], "n": [50, 40], "survivors": [45, 30], "arm": "a"})


def fit_with(table=TABLE, data=DATA, **columns):
    return quick_fit(data, background=es.Background(table, **{"age": "age", "sex": "sex"} | columns), iterations=10)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE[::-1].rename(columns=str.title),
        TABLE.assign(age=["<1", "1-49", "50 to 84", "85+"] * 2),
        TABLE.assign(qx=-np.expm1(-TABLE["hazard"])).drop(columns="hazard"),
    ],
    ids=["plain", "reordered", "bands", "qx"],
)
def test_tables_that_mean_the_same(table, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False, sep=";", decimal=",")
    for source in (table, tmp_path / "table.csv"):
        fit = fit_with(source)
        gap = fit.cumulative_hazard(40)["estimate"] - fit.cumulative_hazard(40, part="excess")["estimate"]
        assert gap.item() == pytest.approx(3 * 0.01 + 37 * 0.1)
    assert "nearest rate carries on after age 85" in str(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": DATA.assign(sex=2)}, r"values 2.*sexes are 'F'.*'M'"),
        ({"data": DATA.assign(age=82 * 365.25)}, "in days"),
        ({"data": DATA.assign(age=82 * 12)}, "in months"),
        ({"data": DATA.assign(time=DATA["time"] * 365.25)}, "unit='days'"),
        ({"data": DATA.assign(age=[np.nan] + [70] * 19)}, "missing"),
        ({"table": TABLE.assign(age=TABLE["age"] * 365)}, "in days"),
        ({"table": TABLE.assign(hazard=TABLE["hazard"] * 1000)}, "each 1,000"),
        ({"table": TABLE.assign(hazard=TABLE["hazard"] * 1e5)}, "each 100,000"),
        ({"table": TABLE[:-1]}, "no row for age 85, sex 'M'"),
        ({"table": pd.concat([TABLE, TABLE])}, "one row for each"),
        ({"table": TABLE.rename(columns={"hazard": "lx"})}, "'hazard' or 'qx'"),
        ({"sex": None}, "rates by sex"),
    ],
)
def test_a_slip_is_named(options, message):
    with pytest.raises(es.DataError, match=message):
        fit_with(**options)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS.assign(survivors=[45, 41]), r"more survivors than n.*41"),
        (COUNTS.assign(arm=["a", "c"]), r"group that the data lack.*'c'"),
        (COUNTS.assign(stop=[10, 10]), "not after the start"),
        (COUNTS.assign(start=[3287, 3652], stop=[3652, 4018]), "one unit"),
        (COUNTS.drop(columns="arm"), "arm"),
    ],
)
def test_a_slip_in_the_counts_names_its_row(counts, message):
    with pytest.raises(es.DataError, match=f"In the external counts.*{message}"):
        quick_fit(DATA.assign(arm=list("aabb") * 5), group="arm", external=counts)


def test_counts_are_intervals_with_entry_and_weights():
    rows = pd.DataFrame({"entry": [9, 10] * 2, "time": [9, 10, 10, 11], "upper": [10, 11, np.inf, np.inf]})
    own = DATA[["time"]].assign(entry=0, upper=DATA["time"].where(DATA["event"] == 1, np.inf), w=1)
    rows = pd.concat([own, rows.assign(w=[5, 10, 45, 30])])
    direct = quick_fit(rows, event=None, time_upper="upper", entry="entry", weights="w", resolution=0)
    np.testing.assert_allclose(
        quick_fit(DATA, external=COUNTS, resolution=0).draws("survival", [3, 11]), direct.draws("survival", [3, 11])
    )
