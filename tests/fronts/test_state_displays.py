"""How a model of several states looks, in print and in its stacked plot."""

import pytest

from tests.state_truth import COLUMNS, simulate
from tests.support import quick_fit


@pytest.fixture(scope="module")
def fit():
    return quick_fit(simulate(100, "forward", 1), group="arm", censored="censored", **COLUMNS)


def test_the_summary_s_notes_line_up_after_long_intervals(fit):
    lines = [line for line in str(fit).splitlines() if line.startswith("  share in")]
    assert len(lines) == 6 and len({line.index("at time") for line in lines}) == 1
    assert any(line.index(")") - line.index("0.") >= 26 for line in lines)


def test_stacked_states_past_the_data_have_one_legend(fit):
    first, second = fit.plot("states", times=[0, 5, 20])
    assert {"well", "Past the data"} <= {text.get_text() for text in first.get_legend().get_texts()}
    assert first.patches[-1].get_hatch() and not first.patches[-1].get_fill()
    assert second.get_legend() is None
