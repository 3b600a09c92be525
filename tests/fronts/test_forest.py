"""The forest plot's columns, and the axis of a ratio."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import erlangsurv as es
from erlangsurv._fronts.forest import effects_forest, ratio_ticks
from tests.support import quick_regress

LIVER = es.datasets.load_liver().head(240).assign(old=lambda x: np.where(x["age"] > 65, "$yes$", "no"))


def counts(rows):
    return f"{rows['event'].sum()}/{len(rows)}"


def test_columns_hold_the_ratio_its_interval_and_the_events():
    fit = quick_regress(LIVER, "old + sex + age")
    ax, effects = fit.plot("effects", level=0.9), fit.effects(0.9)
    texts = [text.get_text() for text in ax.texts]
    first, sides = effects.iloc[0], [counts(LIVER[LIVER["old"] == side]) for side in ("no", "$yes$")]
    assert texts[:2] == ["Hazard ratio", f"{first.estimate:.2f}"]
    assert texts[4:6] == ["90% interval", f"{first.lower:.2f} to {first.upper:.2f}"]
    sexes = [counts(LIVER[LIVER["sex"] == side]) for side in (2, 1)]
    assert texts[8:12] == ["Events / subjects", " vs ".join(sides), " vs ".join(sexes), counts(LIVER)]
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in [*ax.texts, *ax.get_yticklabels()] if text.get_text().strip()]
    assert all(ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max) for box in boxes)
    assert all(box.count_overlaps([*boxes, ax.bbox]) == 1 for box in boxes)


def test_events_are_those_of_the_subgroup_and_the_cause():
    data = LIVER.assign(status=LIVER["event"] * (1 + np.arange(240) % 2), n=1 + np.arange(240) % 3)
    fit = quick_regress(data, "C(sex) * old", event="status", censored=0, weights="n")
    table = effects_forest(fit._result, 0.95).set_index("label")
    rows = data.loc[data.index.repeat(data["n"])].eval("event = status == 2").query("old == 'no'")
    expected = " vs ".join(counts(rows[rows["sex"] == side]) for side in (2, 1))
    assert table.loc["sex: 2 vs 1, at old = no on cause 2", "events"] == expected


@given(st.floats(-12, 0), st.floats(0, 12), st.sampled_from([1e-4, 0.02, 0.2, 1]))
def test_ticks_are_few_and_reach_both_ends_and_one(low, high, scale):
    low, high = np.exp(scale * low), np.exp(scale * high)
    ticks = ratio_ticks(low, high)
    assert 2 <= ticks.size <= 7 and 1 in ticks and ticks[0] <= low * (1 + 1e-8) and ticks[-1] >= high * (1 - 1e-8)


@pytest.mark.parametrize(("ends", "expected"), [((0.62, 13), [0.5, 1, 2, 5, 10, 20]), ((0.85, 1.9), [0.8, 1, 1.2])])
def test_a_short_side_has_a_tick(ends, expected):
    assert ratio_ticks(*ends).tolist()[: len(expected)] == expected


def test_bold_headings_over_narrow_columns_stay_apart():
    ax = quick_regress(LIVER, "age").plot("effects")
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_weight() == "bold" and text.get_text().strip()]
    gaps = [(right.x0 - left.x1) * 72 / ax.figure.dpi for left, right in pairwise(boxes)]
    assert len(gaps) == 2 and min(gaps) > 10
