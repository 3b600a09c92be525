"""Each form that users' data take gives the right fit, or an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import assert_same_fit, fact, quick_fit

BASE = es.simulate(3, 40, censoring=0.3, seed=2)
DEAD = BASE["event"] == 1


@pytest.fixture(scope="module")
def plain():
    return quick_fit(BASE)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (DEAD, None),
        (DEAD * 1.0, None),
        (DEAD.astype("boolean"), None),
        (DEAD.astype("Int64"), None),
        (DEAD.astype("category"), None),
        (DEAD.map({True: "TRUE", False: "false"}), None),
        (DEAD.map({True: " Yes", False: "no"}).astype("string"), None),
        (DEAD + 1, 2),
        (DEAD + 1.0, "2"),
        (1 - DEAD, 0),
        (DEAD.map({True: "Dead", False: "alive"}), "dead"),
        (np.where(DEAD, 1 + np.arange(40) % 2, 0), [1, 2]),
    ],
)
def test_event_codings(plain, column, value):
    fit = quick_fit(BASE.assign(event=column), event_value=value)
    assert_same_fit(plain, fit)
    assert fact(fit, "events") + fact(fit, "censored") == [DEAD.sum(), 40 - DEAD.sum()]


def changed(name, row, value):
    column = BASE[name].astype(object)
    column[row] = value
    return BASE.assign(**{name: column})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (BASE.assign(event=DEAD + 1), {}, r"'event'.*values are 1, 2.*event_value"),
        (changed("event", 3, 2), {}, r"row 3.*0, 1, 2.*event_value"),
        (BASE.assign(event=DEAD.map({True: "dead", False: "alive"})), {}, "'alive', 'dead'.*event_value"),
        (BASE, {"event_value": 2}, "never occurs"),
        (changed("time", 7, -1), {}, "'time' has negative times in row 7"),
        (changed("time", 7, -1).set_axis(range(100, 140)), {}, r"row 7 \(counting from 0; index 107\)"),
        (changed("time", 7, np.inf), {}, "'time' has infinite times in row 7"),
        (changed("time", 7, ">12"), {}, "row 7: '>12'.*censored"),
        (changed("time", 7, "#DIV/0!"), {}, "row 7: '#DIV/0!'. Mend those cells"),
        (changed("time", 7, None), {}, "column 'time' in row 7.*missing='drop'"),
        (changed("event", 8, np.nan), {}, "column 'event' in row 8"),
        (changed("group", 9, None), {"group": "group"}, "column 'group' in row 9"),
        (BASE.assign(time=pd.Timestamp("2020-01-01")), {}, "dates.*Subtract"),
        (BASE.assign(time="01/02/2020"), {}, "dates.*Subtract"),
        (BASE.assign(time=DEAD), {}, "true and false"),
        (BASE.assign(time=0), {}, "no time scale"),
        (BASE, {"time": "tiem"}, "Did you mean 'time'"),
        (BASE, {"time": BASE["time"]}, "name of a column"),
        (BASE, {"grup": "group"}, "Did you mean 'group'"),
        (BASE, {"group": "time"}, "covariates="),
        (BASE, {"missing": "dorp"}, "Did you mean 'drop'"),
        (BASE, {"chains": 2.5}, "chains must be a whole number"),
        (BASE, {"power": 0}, "power"),
        (BASE, {"resolution": "weeks"}, "resolution"),
        (BASE.assign(e=BASE["time"]), {"entry": "e"}, "'e' has entry at or after exit in rows 0, 1"),
        (BASE.assign(u=BASE["time"] - 1), {"time_upper": "u"}, "'u' has upper bounds below"),
        (BASE.assign(w=-1), {"weights": "w"}, "'w' has negative"),
        (BASE.assign(w=0), {"weights": "w"}, "every weight is 0"),
        (BASE.assign(e=pd.Timedelta("1h")), {"entry": "e"}, "timedeltas"),
        (BASE.head(0), {}, "no rows"),
        (pd.concat([BASE, BASE["time"]], axis=1), {}, "2 columns named 'time'"),
        ({"time": [1, 2], "event": [1]}, {}, "differ in length"),
        ({"time": BASE["time"], "event": BASE["event"][::-1]}, {}, "different indexes"),
        ([1, 2, 3], {}, "must be a DataFrame"),
        (pd.concat([BASE] * 10).assign(g=np.arange(400) % 51), {"group": "g"}, "at most 50 groups"),
    ],
)
def test_errors_name_the_cause(data, options, message):
    with pytest.raises(es.DataError, match=message):
        es.fit(data, **options)


def test_missing_rows_are_dropped_with_their_count():
    with pytest.warns(es.DataWarning, match="Dropped 1 row ") as caught:
        fit = quick_fit(changed("time", 7, np.nan), missing="drop")
    assert caught[0].filename.endswith("support.py")
    assert_same_fit(quick_fit(BASE.drop(7)), fit)


def test_containers_and_indexes(plain):
    class Foreign:
        def to_pandas(self):
            return BASE

    for data in (
        BASE.to_dict("list"),
        dict(BASE.items()),
        Foreign(),
        BASE.set_axis([5] * 40),
        BASE.set_axis(range(40, 0, -1)),
    ):
        assert_same_fit(plain, quick_fit(data))


@pytest.mark.parametrize("kind", ["timedelta64[ns]", "timedelta64[us]", object])
def test_timedeltas_are_days(plain, kind):
    fit = quick_fit(BASE.assign(time=pd.to_timedelta(BASE["time"], unit="D").astype(kind)))
    assert_same_fit(plain, fit)
    assert "in days" in str(fit) and fit.survival(pd.Timedelta(hours=36))["time"].tolist() == [1.5]


def test_weights(plain):
    assert_same_fit(quick_fit(pd.concat([BASE, BASE])), quick_fit(BASE.assign(w=2), weights="w"))
    assert_same_fit(plain, quick_fit(pd.concat([BASE, BASE]).assign(w=0.5), weights="w"))
    ignored = pd.concat([BASE.assign(w=1), pd.DataFrame({"time": [1e9, np.nan], "event": 1, "w": 0})])
    assert_same_fit(plain, quick_fit(ignored, weights="w"))


def test_bounds(plain):
    for beyond in (np.inf, np.nan):
        assert_same_fit(
            plain, quick_fit(BASE.assign(u=BASE["time"].where(DEAD, beyond)), time_upper="u", event="absent")
        )
    assert_same_fit(plain, quick_fit(BASE.assign(e=0), entry="e"))


def test_current_status_data_have_no_exact_time():
    rng = np.random.default_rng(1)
    visit, times = rng.uniform(0, 3, 600), rng.exponential(size=600)
    data = {"time": np.where(times < visit, 0, visit), "u": np.where(times < visit, visit, np.inf)}
    table = es.fit(data, time_upper="u", seed=1).survival([0.5, 1, 2])
    assert (np.abs(table["estimate"] - np.exp(-table["time"])) < 3 * table["sd"]).all() and table["sd"].max() < 0.05


def test_labels_and_their_order():
    order = pd.Categorical(BASE["group"], ["T", "unused", "C"])
    assert quick_fit(BASE.assign(group=order), group="group").groups == ("T", "C")
    numbered = quick_fit(BASE.assign(group=BASE["group"].map({"C": 10, "T": 9})), group="group")
    assert numbered.survival(1)["group"].tolist() == [9, 10]
    with pytest.warns(es.DataWarning, match="'C', 'c '"):
        quick_fit(changed("group", 0, "c "), group="group")


@pytest.mark.parametrize(
    "data", [{"time": [5.0], "event": [1]}, {"time": [0, 0, 1, 2.5], "event": [1, 0, 1, 0]}, BASE.assign(event=1)]
)
def test_small_samples_converge(data):
    assert es.fit(data, seed=1).converged


def test_equal_times_give_a_narrow_peak():
    table = quick_fit({"time": [3.0] * 20}, event=None, power="auto", iterations=1000).survival([2, 4])
    assert table["estimate"][0] > 0.9 > 0.1 > table["estimate"][1]


@pytest.mark.slow
def test_no_events_leave_it_to_the_prior():
    with pytest.warns(es.DataWarning, match="no events. .*prior decides"):
        assert es.fit(BASE.assign(event=0), seed=1).survival(100)["estimate"][0] > 0.9
    with pytest.warns(es.DataWarning, match="no events in group 'T'"):
        assert "0 events" in str(es.fit(BASE.assign(event=DEAD & (BASE["group"] == "C")), group="group", seed=1))


def test_half_censored_on_the_closing_day():
    rng = np.random.default_rng(0)
    times = np.where(rng.random(400) < 0.5, np.inf, rng.weibull(2, 400))
    fit = es.fit({"time": np.minimum(times, 10), "event": times < 10}, seed=1)
    np.testing.assert_allclose(
        fit.survival([1, 5, 10])["estimate"], [(times > t).mean() for t in (1, 5, 10)], atol=0.02
    )
