"""With `id`, rows are pieces of subjects: a fit of the pieces is the fit of the whole."""

import numpy as np
import pandas as pd
import pytest

from erlangsurv._fronts.cli import main
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._model.period_choice import choose_rounding
from tests.support import assert_same_fit, fact, quick_fit

RNG = np.random.default_rng(2)
WHOLE = pd.DataFrame({"time": RNG.exponential(4, 80), "event": RNG.random(80) < 0.7, "x": RNG.normal(size=80)})
WHOLE = WHOLE.assign(entry=0.0, who=np.arange(80))


def in_pieces(whole, at=2.0):
    long = whole[whole["time"] > at]
    rows = [whole[whole["time"] <= at], long.assign(time=at, event=False), long.assign(entry=at)]
    return pd.concat(rows).sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.mark.filterwarnings("ignore:Over 5%")
@pytest.mark.parametrize(
    ("rounded", "options"), [(False, {}), (False, {"sampler": "urn"}), (True, {"rounding": "nearest"})]
)
def test_pieces_give_the_fit_counts_and_scores_of_the_whole(rounded, options):
    whole = WHOLE.assign(time=WHOLE["time"].round()) if rounded else WHOLE
    first, second = quick_fit(whole, **options), quick_fit(in_pieces(whole), entry="entry", id="who", **options)
    assert_same_fit(first, second)
    pd.testing.assert_frame_equal(first.summary(), second.summary())
    pd.testing.assert_frame_equal(first.check(), second.check())
    np.testing.assert_allclose(first.loo().pointwise, second.loo().pointwise, atol=1e-6)
    assert second.to_arviz().log_likelihood["event_time"].shape[2] == 80 and "80 subjects" in str(second)


def test_averages_take_each_subjects_first_row():
    rows = in_pieces(WHOLE)
    fit = quick_fit(rows.assign(x=rows["x"] + rows["entry"]), entry="entry", id="who", covariates="x")
    each = fit.draws("survival", 3, newdata=WHOLE[["x"]])
    np.testing.assert_allclose(fit.draws("survival", 3)[:, :, 0], each.mean(axis=2))
    assert fact(fit, "n") == [80] and fact(fit, "censored") == [(~WHOLE["event"]).sum()]


@pytest.mark.parametrize("rule", ["nearest", "up", "down"])
def test_rounded_pieces_still_abut(rule):
    rows = in_pieces(WHOLE.assign(time=np.ceil(WHOLE["time"]), site=np.arange(80) % 2))
    data = read_observations(rows, Layout(entry="entry", id="who", covariates="x", strata="site"))
    fitted = choose_rounding(data, 1, True, rule).apply(data)
    assert fitted.covariates is data.covariates and np.array_equal(fitted.group, data.group)
    table = pd.DataFrame({"who": fitted.subject, "entry": fitted.entry, "end": fitted.lower}).sort_values("entry")
    later = table.assign(before=table.groupby("who")["end"].shift()).dropna()
    assert len(later) == len(rows) - 80 and (later["before"] == later["entry"]).all()


def test_the_command_line_takes_id(tmp_path, capsys):
    in_pieces(WHOLE).to_csv(tmp_path / "a.csv", index=False)
    assert main(["fit", str(tmp_path / "a.csv"), "--entry", "entry", "--id", "who", "--iterations", "50"]) == 0
    assert "80 subjects" in capsys.readouterr().out
