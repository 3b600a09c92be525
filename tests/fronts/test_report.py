"""The report answers at the times that were asked for, and shows every warning."""

import html
import re

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._fronts import report
from erlangsurv._fronts.asked import Asked
from erlangsurv._posterior.figures import figure
from tests.support import quick_fit


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(report, "png", lambda *_: b"")


def rows_under(page, heading):
    table = page.split(f"<h3>{heading}")[1].split("</table>")[0]
    return [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr>")[2:]]


def test_its_tables_are_at_the_times_asked(gastric, tmp_path):
    times, options = [1826, 14610], {"given": 365, "discount": 1e-4}
    page = gastric.report(tmp_path / "page.html", times, **options).read_text()
    for heading, table in (
        ("Survival", gastric.survival(times, given=365)),
        ("Restricted mean, discounted", gastric.rmst(times, **options)),
    ):
        expected = [[row.group, figure(row.time), figure(row.estimate)] for row in table.itertuples()]
        assert [row[:3] for row in rows_under(page, heading)] == expected
    gain = figure(gastric.contrast("rmst", times, **options)["estimate"][1])
    assert ["discounted rmst difference", "14,610", gain] in [row[:3] for row in rows_under(page, "Chemotherapy+")]
    assert "no event by time 365" in page and "Up to time 14,610" in page


def test_a_long_list_of_times_is_thinned_and_keeps_the_horizon(liver):
    page = report.page(liver._result, liver.summary(), Asked(np.arange(1, 200), horizon=480))
    rows = rows_under(page, "Survival")
    assert (len(rows), rows[0][0], rows[-1][0]) == (40, "1", "480") and "Of the 200 times" in page


def test_each_warning_is_shown_once():
    data = es.datasets.load_gastric()
    with pytest.warns(es.DataWarning, match="Dropped") as caught:
        fit = quick_fit(data.assign(time=data["time"].mask(data.index == 4)), missing="drop")
    dropped = str(caught[0].message)
    page = report.page(fit._result, fit.summary(), Asked(), [dropped, "Raised <later>.", "Raised <later>."])
    shown = [html.unescape(text) for text in re.findall(r'class="warning">(.*?)</p>', page)]
    assert shown.count(dropped) == shown.count("Raised <later>.") == 1 and "<later>" not in page
    assert any("converged" in text for text in shown)
