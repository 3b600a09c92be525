"""Times in whole periods: the three rules, censoring and entry on the grid, and closing days."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from erlangsurv._input.observations import Observations
from erlangsurv._model.period_choice import choose_rounding
from tests.support import assert_same_fit, quick_fit, slow_but_for

RULES = {"nearest": np.round, "up": np.ceil, "down": np.floor}


def counts(rule, censoring, n=200_000, entry=0.0):
    """Exponential times of mean 3, as a table whose weights sum to 3,000, with hardly any sampling error."""
    rng = np.random.default_rng(0)
    start = rng.uniform(0, entry, n) * (rng.random(n) < 0.7)
    event, end = rng.exponential(3, n), start + censoring(rng, n)
    rows = pd.DataFrame(
        {"time": RULES[rule](np.minimum(event, end)), "event": event <= end, "entry": RULES[rule](start)}
    )
    rows = rows[(rows["time"] > rows["entry"]) | (start == 0)]
    if entry:
        rows = rows[(rows["entry"] > 0) | (start[rows.index] == 0)]
    return (rows.value_counts(normalize=True) * 3000).rename("n").reset_index()


@pytest.mark.filterwarnings("ignore::erlangsurv.DataWarning")
@pytest.mark.parametrize("rule", slow_but_for(["down"], RULES))
@pytest.mark.parametrize(
    ("censoring", "entry"),
    [
        (lambda rng, n: rng.uniform(0, 6, n), 0),
        (lambda rng, n: np.minimum(rng.exponential(15, n), 4), 0),
        (lambda rng, n: rng.exponential(5, n), 3),
    ],
    ids=["spread", "closing day", "entry"],
)
def test_survival_is_unbiased_under_each_rule(rule, censoring, entry):
    table = counts(rule, censoring, entry=entry)
    fit = quick_fit(table, weights="n", entry="entry", rounding=rule, censored_at="within", iterations=1000)
    times = np.array([1.0, 2, 3, 4])
    # The posterior's sd is about 0.01. Half a period's shift would be 0.1.
    np.testing.assert_allclose(fit.survival(times)["estimate"], np.exp(-times / 3), atol=0.008)
    check = fit.check().query("time <= 4")
    np.testing.assert_allclose(check["nonparametric"], np.exp(-check["time"] / 3), atol=0.008)
    time, value = fit.plot().lines[1].get_data()
    np.testing.assert_allclose(np.interp(check["time"], time, value), check["nonparametric"], atol=1e-6)


def renewals():
    rng = np.random.default_rng(1)
    event, end = rng.exponential(3, 120), rng.uniform(0, 7, 120)
    return pd.DataFrame({"time": np.ceil(np.minimum(event, end)), "event": event <= end})


def test_a_record_that_starts_at_one_is_read_as_rounded_up_and_can_be_passed_back():
    fit = quick_fit(renewals())
    assert (fit.rounding, fit.resolution, fit.censored_at) == ("up", 1, "end") and "rounded up" in str(fit)
    assert_same_fit(fit, quick_fit(renewals(), rounding="up", resolution=1, prior=fit.prior, power=fit.power))
    assert_same_fit(fit, quick_fit(renewals().eval("time = time - 1"), rounding="down", censored_at="end"))
    assert_same_fit(fit, quick_fit(renewals().value_counts().reset_index(), weights="count"))


def test_rows_cut_into_periods_give_the_same_life_table():
    whole = renewals()
    pieces = whole.loc[whole.index.repeat(whole["time"].astype(int))]
    period = pieces.groupby(level=0).cumcount() + 1
    pieces = pieces.assign(event=pieces["event"] & (period == pieces["time"]), time=period, entry=period - 1)
    first, second = (quick_fit(rows, entry="entry").check() for rows in (whole.assign(entry=0), pieces))
    np.testing.assert_allclose(first["nonparametric"], second["nonparametric"])


def test_intervals_keep_their_own_censoring_times():
    data = Observations([1, 1, 2, 2, 1], [1, 1, 2, np.inf, 3], [0] * 5, [1] * 5, [0] * 5)
    fitted = choose_rounding(data, 1, True, "down").apply(data)
    assert (fitted.lower.tolist(), fitted.upper.tolist()) == ([1, 1, 2, 2, 1], [2, 2, 3, np.inf, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounding": "floor"}, "'nearest'"),
        ({"censored_at": "start"}, "'within'"),
        ({"rounding": "up"}, "no grid"),
        ({"rounding": "up", "resolution": 0}, "exact"),
    ],
)
def test_a_rule_that_cannot_apply_is_refused(options, message):
    with pytest.raises(es.DataError, match=message):
        quick_fit(es.simulate(1, 30, seed=1), **options)


def test_the_command_line_takes_the_rule(tmp_path, capsys):
    renewals().to_csv(tmp_path / "a.csv", index=False)
    flags = ["--rounding", "down", "--censored-at", "end", "--iterations", "50", "--power", "1"]
    assert main(["fit", str(tmp_path / "a.csv"), *flags]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "rounded down" in printed and "survived all of it (--censored-at 'end')" in printed
