"""Who had the event, of which cause, and how many each row stands for. Any warning that is not expected fails."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations


def read(status, name="event", more=None, **layout):
    data = {"time": np.arange(1.0, len(status) + 1), name: status} | (more or {})
    return read_observations(data, Layout(event=name, **layout))


def events(data):
    return (~data.right_censored).astype(int).tolist()


@pytest.mark.parametrize(
    ("status", "value", "expected", "coding"),
    [
        (list("FNF"), "F", [1, 0, 1], (("F",), ("N",))),
        (list("FNY"), "N", [0, 1, 0], (("N",), ("F", "Y"))),
        (list("TYC"), "t", [1, 0, 0], (("T",), ("C", "Y"))),
        (["Y", "yes", "No"], "Y", [1, 1, 0], (("Y", "yes"), ("No",))),
        (["Y", 1, "N", 0], True, [1, 1, 0, 0], (("1", "Y"), ("0", "N"))),
        ([0.0, 1.0, 2.0], 1, [0, 1, 0], (("1",), ("0", "2"))),
        ([True, False], None, [1, 0], (("True",), ("False",))),
        ([5.397605346934028e-79, 1.0], 0, [1, 0], (("0",), ("1",))),
    ],
)
def test_values_and_their_record(status, value, expected, coding):
    data = read(status, event_value=value)
    assert events(data) == expected and data.coding == ("event", *coding)


@pytest.mark.parametrize(
    ("status", "layout", "message", "expected"),
    [
        (["1.1", "1.10", "2"], {"event_value": "1.1"}, "'1.1', '1.10' were read as the same", [1, 1, 0]),
        (list("FNY"), {}, "'F', 'N' were read as the same", [0, 0, 1]),
        (["dead", "alive", "Unknown"], {"event_value": "dead"}, "'Unknown' in row 2.*as censored", [1, 0, 0]),
        (["dead", "[Not Available]", "alive"], {"event_value": "dead", "missing": "drop"}, "Dropped 1", [1, 0]),
        (["dead", "alive", "died"], {"event_value": "dead"}, "'died' in row 2", [1, 0, 0]),
        ([1, 2, 99], {"event_value": 2}, "99 in row 2", [0, 1, 0]),
        (["dead", "alive", "?"], {"censored": "alive"}, "counted as events", [1, 0, 1]),
        ([0, 1, 2], {"name": "CNSR"}, "CDISC", [1, 0, 0]),
        ([0, 1, 12], {"name": "CNSR"}, r"with event_value=0\.$", [1, 0, 0]),
        ([0, 1, 2], {"name": "CNSR", "censored": 1}, "0, 2 counted as competing causes", [1, 0, 1]),
        (["dead", "alive", "Censored"], {"censored": "alive"}, "'Censored' counted as an event", [1, 0, 1]),
        ([0, 1], {"name": "pfs_cnsr"}, "CDISC", [1, 0]),
        *(([0, 1], {"name": n}, "event_value=0", [0, 1]) for n in ("censored", "isCensored", "OS.censor", "alive")),
    ],
)
def test_doubtful_readings_warn(status, layout, message, expected):
    with pytest.warns(es.DataWarning, match=message):
        assert events(read(status, **layout)) == expected


def test_a_plain_or_confirmed_reading_is_quiet():
    for name in ("uncensored", "not_censored", "1 - CNSR", "census", "dead_or_alive"):
        assert events(read([0, 1], name)) == [0, 1]
    assert events(read([0, 1], "CNSR", event_value=1)) == [0, 1] and events(read([0, 1], "CNSR", censored=1)) == [1, 0]
    assert events(read(["d", "a", "unknown"], event_value="d", censored=["a", "unknown"])) == [1, 0, 0]


@pytest.mark.parametrize(
    ("status", "censored", "causes", "cause"),
    [
        ([2.0, 0, 10, 2], "0", (2, 10), [0, -1, 1, 0]),
        (["relapse", "lost", "death", "Death ", "alive"], ["alive", "lost"], ("Death ", "relapse"), [1, -1, 0, 0, -1]),
        (pd.Categorical(list("azz"), ["none", "z", "unused", "a"]), "none", ("z", "a"), [1, 0, 0]),
        (["b", None, "a", ""], "", ("a", "b"), [1, -1, 0, -1]),
    ],
)
def test_competing_causes(status, censored, causes, cause):
    data = read(status, censored=censored)
    assert (data.causes, data.cause.tolist()) == (causes, cause) and events(data) == [int(c >= 0) for c in cause]


def test_causes_follow_the_rows():
    more = {"g": list("aabb"), "w": [1, 1, 1, 0]}
    data = read([1, 0, 2, 3], more=more, censored=0, group="g", weights="w")
    assert data.causes == data.of_group(1).causes == (1, 2) and data.of_group(1).cause.tolist() == [1]
    single = read([1, 2], censored=1)
    assert single.cause is None and single.causes == () and events(single) == [0, 1]


@pytest.mark.parametrize(
    ("status", "layout", "message"),
    [
        ([0, 1, 2], {}, "event_value.*censored="),
        ([0, 1, 2], {"censored": 3}, "censored=3 never occurs.*0, 1, 2.$"),
        ([1, 2], {"name": "CNSR"}, "only 0 is an event, so it holds none"),
        (["dead", "", "#REF!"], {"censored": ""}, "spreadsheet errors in row 2"),
        ([10, 11], {"event_value": 1}, "10, 11.$"),
        ([0, 1, 2], {"censored": 0, "event_value": 1}, "Neither event_value nor censored names 2"),
        ([0, 1], {"censored": 0, "event_value": 0}, "both name 0"),
        ([0, 1], {"censored": 0, "time_upper": "time"}, "cannot go with time_upper"),
        (range(22), {"censored": 0}, "21 values.*limit is 20"),
        ([1, None], {}, "if an empty cell means that, pass censored=''"),
        ([1, 0], {"more": {"time": [1, None]}}, "biases survival"),
        ([1, 0], {"more": {"e": [0.5, None]}, "entry": "e"}, "the entry is 0"),
    ],
)
def test_errors(status, layout, message):
    with pytest.raises(es.DataError, match=message):
        read(status, **layout)


def test_an_event_column_beside_upper_bounds():
    def upper(status, bounds, name="status", **layout):
        return read(status, name, {"u": bounds}, time_upper="u", **layout).upper.tolist()

    assert upper([1, 0, 1], [2, 2, 3]) == upper([2, 1, 2], [2, 2, 3], event_value=2) == [2, np.inf, 3]
    assert upper([0, 0, 1], [2, None, 3]) == [2, np.inf, 3]  # lifelines marks the exact times.
    with pytest.warns(es.DataWarning, match="disagree.*rows 1, 2"):
        assert upper([1, 0, 1], [2, 99, None]) == [2, np.inf, 3]
    with pytest.warns(es.DataWarning, match="bounds were followed"):
        assert upper([1, 0, 1], [2, 2, 3], "event") == [2, 2, 3]
    with pytest.warns(es.DataWarning, match="was not read"):
        assert upper([3, 0, 1], [2, None, 3]) == [2, np.inf, 3]


def test_an_empty_lower_bound_is_left_censoring():
    data = {"time": [None, 3, None], "u": [3, None, None]}
    with pytest.warns(es.DataWarning, match="Dropped 1 row .* row 2"):
        rows = read_observations(data, Layout(time_upper="u", missing="drop"))
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([0, 3], [3, np.inf])


def test_sampling_weights_are_told_from_counts():
    rng = np.random.default_rng(0)
    times, large = rng.exponential(size=100), rng.uniform(500, 3000, 100)

    def fit(time, weight, name="w"):
        return read([1] * 100, more={"time": time, name: weight}, weights=name)

    for arguments in [(times, large), (times, large.round()), (times, 1 / rng.uniform(0.2, 0.8, 100))]:
        with pytest.warns(es.DataWarning, match="sampling weights.*100 rows"):
            fit(*arguments)
    with pytest.warns(es.DataWarning, match="400 people, where their effective size is 100.*sampling_weights="):
        fit(times, [4] * 100, "svy_wt")
    for time, weight in [(np.arange(100), large.round()), (times, rng.integers(1, 9, 100)), (times, large / 2000)]:
        assert fit(time, weight).weight.tolist() == weight.tolist()


def test_stabilised_weights_are_sampling_weights():
    rng = np.random.default_rng(0)
    chance = 1 / (1 + np.exp(2.5 - rng.normal(size=2000)))
    treated = rng.uniform(size=2000) < chance
    weight = np.where(treated, treated.mean() / chance, (1 - treated.mean()) / (1 - chance))
    more = {"treated": treated, "w": weight, "iptw": weight}
    assert weight @ weight / weight.sum() < 1.3
    for layout in ({"group": "treated"}, {"covariates": "treated"}, {"weights": "iptw"}):
        with pytest.warns(es.DataWarning, match="sampling_weights="):
            read([1] * 2000, more=more, **{"weights": "w"} | layout)
