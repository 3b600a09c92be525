"""Whole periods follow Kaplan-Meier, a reading that matters is named, and one more row never moves an answer far."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._model.period_choice import choose_rounding, warn_of_other_readings
from erlangsurv._posterior.nonparametric import estimate
from tests.support import quick_fit, slow_but_for

MONTHS = np.arange(1.0, 13)


def tenures(n, seed=1, shape=1.0, late=0.0, rule=np.ceil, closing=False):
    """Months until leaving, seen for up to 12. The share `late` enter after 1 to 4."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(1, 5, n) * (rng.random(n) < late)
    event, end = rule(9 * rng.weibull(shape, n)), np.where(closing, 12, rng.integers(entry + 1, 13))
    rows = pd.DataFrame({"entry": entry, "time": np.minimum(event, end), "event": event <= end, "id": np.arange(n)})
    return rows[(rows["time"] > rows["entry"]) | (entry == 0)].astype({"entry": float})


def in_pieces(rows):
    pieces = rows.loc[rows.index.repeat(np.maximum(rows["time"] - rows["entry"], 1).astype(int))]
    entry = pieces["entry"] + pieces.groupby(level=0).cumcount()
    time = np.minimum(entry + 1, pieces["time"])
    return pieces.assign(entry=entry, time=time, event=pieces["event"] & (time == pieces["time"]))


def kaplan_meier(rows):
    return KaplanMeierFitter().fit(rows["time"], rows["event"], entry=rows["entry"]).predict(MONTHS).to_numpy()


def told(rows, rounding=None, censored_at=None, **layout):
    data = read_observations(rows, Layout(entry="entry", **layout))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_other_readings(data, choose_rounding(data, None, False, rounding, censored_at), rounding, censored_at)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::erlangsurv.DataWarning")
@pytest.mark.parametrize(
    ("shape", "late", "pieces", "named"),
    [(1, 0, False, None), (3, 0, False, None), (1, 0.3, False, None), (1, 0.3, True, None), (1, 0.3, True, "id")],
)
def test_the_default_curve_follows_kaplan_meier(shape, late, pieces, named):
    rows = tenures(20_000, shape=shape, late=late)
    fit = quick_fit(in_pieces(rows) if pieces else rows, entry="entry", id=named, iterations=400)
    table = fit.survival(MONTHS)
    assert (fit.rounding, fit.censored_at) == ("up", "end")
    assert (np.abs(table["estimate"] - kaplan_meier(rows)) < 2 * table["sd"] + 0.002).all()


def test_a_line_called_kaplan_meier_is_that_and_a_life_table_is_called_one():
    rows = tenures(500)
    ax = quick_fit(rows).plot()
    time, value = ax.lines[1].get_data()
    assert "Kaplan-Meier" in ax.get_legend_handles_labels()[1]
    for lag in (1e-6, 0.9):
        np.testing.assert_allclose(np.interp(MONTHS + lag, time, value), kaplan_meier(rows))
    fit = quick_fit(rows, censored_at="within")
    assert fit.plot().get_legend_handles_labels()[1][-1] == "Life table" and set(fit.check()["method"]) == {
        "Life table"
    }


def test_a_reading_that_matters_is_warned_of_until_it_is_named(tmp_path):
    many = tenures(20_000)
    assert "censored_at='within'" in told(many) and "rounding=" not in told(many)
    assert told(many, censored_at="end") == told(tenures(100)) == told(tenures(20_000, closing=True)) == ""
    assert "rounding='nearest'" in told(tenures(2000, shape=3)) and "rounding=" not in told(
        tenures(2000, shape=3), "up"
    )
    assert "rounding='down'" in told(tenures(2000, rule=np.floor))
    assert "id=" in told(in_pieces(tenures(500)), censored_at="within")
    assert told(in_pieces(tenures(500)), censored_at="within", id="id") == ""
    assert "was not used" in told(es.simulate(1, 50, seed=1).assign(entry=0), censored_at="within")
    loaded = es.load(quick_fit(many).save(tmp_path / "fit"))
    assert loaded.censored_at == "end" and "- Warning: Those censored in a period" in str(loaded)


# The entry, the time and the event of a row that is unlike the others.
ODD_ROWS = [(0, 0, 1), (0, 0, 0), (0, 2.5, 1), (0, 2.5, 0), (3, 4, 1), (2.4, 7, 0), (0, 12, 1), (0, 13, 0), (11, 12, 0)]


def life_table(rows, censored_at, **layout):
    """Survival, and its standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", es.DataWarning)
        data = read_observations(rows, Layout(entry="entry", **layout))
    rounding = choose_rounding(data, None, False, None, censored_at)
    steps, times = estimate(rounding.life_table(data), data.origin), MONTHS + 0.6
    variance = np.append(0.0, steps.variance)[np.searchsorted(steps.times, times)]
    return steps.at(times), steps.at(times) * np.sqrt(variance)


@pytest.mark.parametrize("seed", slow_but_for(range(8), range(40)))
def test_one_more_row_hardly_moves_the_reading(seed):
    """The life table is what the likelihood is given. A row's own pull is well under half a standard error."""
    rng = np.random.default_rng(seed)
    rule, censored_at = rng.choice([np.ceil, np.round, np.floor]), rng.choice([None, "end", "within"])
    shape = rng.choice([0.7, 1, 1.5])
    rows = tenures(3000, seed, shape, rng.choice([0, 0.3, 1]), rule, closing=rng.random() < 0.3)
    rows = in_pieces(rows) if rng.random() < 0.5 else rows
    layout = [{}, {"id": "id"}, {"weights": "count"}][rng.integers(3)]
    rows = rows.drop(columns="id").value_counts().reset_index() if "weights" in layout else rows
    before, error = life_table(rows, censored_at, **layout)
    for entry, time, event in ODD_ROWS:
        row = pd.DataFrame([{"entry": entry, "time": time, "event": bool(event), "id": -1, "count": 1}])
        after = life_table(pd.concat([rows, row[rows.columns]]), censored_at, **layout)[0]
        assert (np.abs(after - before) < error / 2 + 1 / 1000).all(), (entry, time, event)


@pytest.mark.parametrize("counts", [(30, 0), (30, 2)], ids=["alone", "with events"])
@pytest.mark.parametrize("rule", slow_but_for(["nearest"], ["nearest", "down"]))
def test_a_heap_becomes_a_closing_day_by_degrees(counts, rule):
    usual, events = counts
    watched = []
    for heap in range(usual, 8 * usual):
        rows = {"time": [3, 3, 4, 4, 5], "event": [1, 0, 1, 0, 0], "n": [40, usual, events, heap, usual]}
        data = read_observations(rows, Layout(weights="n"))
        watched.append(heap * (choose_rounding(data, 1, False, rule).apply(data).lower[-2] - 4))
    assert np.abs(np.diff(watched)).max() < 2 and abs(watched[-1]) < usual


@pytest.mark.parametrize(
    ("start", "row"),
    [(5, (0, 9, 0)), (5, (0, 1, 1)), (0.3, (0.1, 9, 0)), (0, (0, 9999, 0)), (0, (0, 55, 0)), (0, (0, 200, 1))],
    ids=["early entrant", "early death", "early landmark", "far code", "late censoring", "far event"],
)
def test_one_early_or_far_row_hardly_moves_the_fit(start, row):
    time = np.random.default_rng(1).exponential(5, 600)
    rows = pd.DataFrame({"entry": start, "time": start + np.minimum(time, 12), "event": time < 12})
    more = pd.concat([rows, pd.DataFrame([row], columns=rows.columns).astype({"event": bool})])
    times = start + np.array([1.0, 4, 10])
    before, after = (quick_fit(data, entry="entry", iterations=500).survival(times) for data in (rows, more))
    assert (np.abs(after["estimate"] - before["estimate"]) < before["sd"]).all()
    assert (np.abs(after["estimate"] - np.exp(-(times - start) / 5)) < 3 * after["sd"]).all()


def test_where_events_at_zero_turn_the_rule_both_sides_are_warned_of():
    rows, rules = tenures(3000).value_counts(["entry", "time", "event"]).reset_index(), set()
    for count in (30, 50):
        more = pd.concat([rows, pd.DataFrame([{"entry": 0, "time": 0, "event": True, "count": count}])])
        rules.add(choose_rounding(read_observations(more, Layout(weights="count")), None, False).rule)
        assert all(f"rounding={rule!r}" in told(more, weights="count") for rule in ("up", "nearest"))
    assert rules == {"up", "nearest"}
