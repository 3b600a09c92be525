"""The summary says how the data were read, in each front's own spelling."""

import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from tests.support import assert_same_fit, quick_fit

DATA = es.simulate(2, 60, seed=1).assign(event=[0, 1, 2] * 20)


def test_the_summary_and_the_report_name_the_coding(gastric, tmp_path):
    assert "In column 'event', 1 counted as an event; 0 counted as censored.\n" in str(gastric)
    fit = quick_fit(DATA, event_value=1)
    for text in (str(fit), fit.report(tmp_path / "page.html").read_text("utf-8")):
        assert "0, 2 counted as censored" in text and "censored=" in text
    assert "counted as" not in str(quick_fit(DATA, event=None))


def test_censored_names_the_other_side():
    assert_same_fit(quick_fit(DATA, event_value=1), quick_fit(DATA, censored=[0, 2]))
    assert "censored=" not in str(quick_fit(DATA.query("event < 2"), censored=0))


def test_the_command_line_names_its_flags_and_takes_given(tmp_path, capsys):
    DATA.to_csv(tmp_path / "a.csv", index=False)
    options = ["--event-value", "1", "--iterations", "20", "--times", "50", "--given", "50", "--out", str(tmp_path)]
    assert main(["fit", str(tmp_path / "a.csv"), *options]) == 0 and "--censored" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "curves.csv")["estimate"][0] == pytest.approx(1)


def test_a_saved_fit_keeps_the_record_of_its_own_data_alone(tmp_path):
    rows = DATA.assign(event=DATA["event"] > 0, n=[0] + [1] * 59, time=DATA["time"].mask(DATA.index == 5))
    with pytest.warns(es.DataWarning, match="Dropped 1 row") as caught:
        fit = quick_fit(rows, weights="n", missing="drop")
    loaded = es.load(fit.save(tmp_path / "a.erlangsurv"))
    assert f"- Warning: {caught[0].message}" in str(loaded) and "- Left out for a weight of 0: row 0." in str(loaded)
    page = loaded.report(tmp_path / "page.html").read_text("utf-8")
    assert '<p class="warning">Dropped 1 row' in page and "<li>Left out for a weight of 0" in page
    assert "Dropped" not in str(quick_fit(rows[6:]))
