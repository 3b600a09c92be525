"""Clustered fits on the command line, in the report and in plots."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from tests import cluster_truth
from tests.support import quick_fit

FLARES = cluster_truth.recurrent_rows(60, 0.7, 0.2, np.random.default_rng(0)).assign(centre=lambda d: d["id"] % 12)
SHORT = ["--entry", "entry", "--id", "id", "--group", "arm", "--iterations", "40", "--chains", "2", "--seed", "1"]


def written(folder, command, *flags):
    FLARES.to_csv(folder / "rows.csv", index=False)
    assert main([command, str(folder / "rows.csv"), *SHORT, *flags, "--times", "1", "3", "--out", str(folder)]) == 0
    curves = pd.read_csv(folder / "curves.csv")
    return es.load(folder / "fit.erlangsurv"), curves, (folder / "report.html").read_text()


@pytest.mark.slow
def test_a_frailty_and_a_terminal_event_on_the_command_line(tmp_path):
    flags = "--censored", "none", "--recurrent", "flare", "--frailty", "centre"
    fit, curves, report = written(tmp_path, "regress", *flags)
    np.testing.assert_allclose(curves.query("quantity == 'mean_count'")["estimate"], fit.mean_count([1, 3])["estimate"])
    np.testing.assert_allclose(pd.read_csv(tmp_path / "frailties.csv")["estimate"], fit.frailties()["estimate"])
    assert set(pd.read_csv(tmp_path / "effects.csv")["ratios"]) == {"within a cluster"}
    assert "<h2>Clusters</h2>" in report and "Mean count: 1 against 0" in report


@pytest.mark.slow
def test_events_that_only_repeat_have_no_survival_on_the_command_line(tmp_path):
    _, curves, report = written(tmp_path, "fit", "--event-value", "flare", "--recurrent")
    assert set(curves["quantity"]) == {"mean_count", "hazard"} and "for the population" in report


def test_the_plots_show_the_tables():
    from matplotlib.figure import Figure

    fit = quick_fit(FLARES, entry="entry", id="id", event_value="flare", recurrent=True, frailty="centre")
    curve, steps = fit.plot(ax=Figure().subplots(), times=[1, 3]).lines[:2]
    np.testing.assert_allclose(curve.get_ydata(), fit.mean_count([1, 3])["estimate"])
    at_risk = [(FLARES.groupby("id")["time"].max() >= t).sum() for t in FLARES.query("event == 'flare'")["time"]]
    assert steps.get_ydata()[-1] == pytest.approx((1 / np.array(at_risk)).sum())
    labels = [int(label.get_text()) for label in fit.plot("frailties", ax=Figure().subplots()).get_yticklabels()]
    assert labels == fit.frailties().sort_values("estimate")["cluster"].tolist()
