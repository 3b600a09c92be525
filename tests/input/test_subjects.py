"""Strata, subjects with several rows, and each regression model's limits."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.arguments import reject_unknown
from erlangsurv._input.formulas.limits import HAZARD_LIMITS, LINEAR_LIMITS
from erlangsurv._input.reading import Layout, read_observations

# Bob's rows are out of order, and Cy is not at risk from 2 to 4.
ROWS = pd.DataFrame(
    {
        "who": ["bob", "ann", "bob", "cy", "cy", "di"],
        "start": [3.0, 0, 0, 0, 4, 1],
        "time": [5.0, 2, 3, 2, 6, 7],
        "event": [1, 1, 0, 0, 0, 1],
        "dose": [2.0, 1, 1, 0, 3, 5],
        "site": ["y", "x", "y", "x", "x", "y"],
        "w": [2, 1, 2, 1, 1, 3],
    }
)


def read(data=ROWS, limits=HAZARD_LIMITS, **layout):
    return read_observations(data, Layout(**layout), limits)


def changed(name, row, value):
    return ROWS.assign(**{name: ROWS[name].mask(ROWS.index == row, value)})


def test_subjects_and_their_first_rows():
    data = read(id="who", entry="start", weights="w", group="site")
    assert data.subject.tolist() == [1, 0, 1, 2, 2, 3] and data.first_rows.tolist() == [1, 2, 3, 5]
    assert data.lower.tolist() == ROWS["time"].tolist()
    assert data.of_group(1).subject.tolist() == [0, 0, 1] and data.of_group(1).first_rows.tolist() == [1, 2]
    assert read().subject is None and read().first_rows.tolist() == list(range(6))
    assert read(ROWS.drop([0, 4]), id="who").subject.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("data", "layout", "message"),
    [
        (changed("start", 0, 2.5), {}, "'bob' of column 'who' has rows that overlap in time: see rows 0, 2"),
        (pd.concat([ROWS, ROWS.tail(1)]), {}, "'di'.*overlap"),
        (changed("event", 3, 1), {}, "'cy'.*event before its last row.*recurrent=.*state="),
        (changed("w", 4, 2), {"weights": "w"}, "'cy'.*weights that differ"),
        (ROWS, {"entry": None}, "'bob'.*no entry column.*same holds for 'cy'"),
        (changed("site", 0, "x"), {"group": "site"}, "'bob'.*more than one level of the group 'site'"),
        (changed("who", 1, None), {}, "missing: column 'who' in row 1"),
    ],
)
def test_errors_name_the_subject(data, layout, message):
    with pytest.raises(es.DataError, match=message):
        read(data, **{"id": "who", "entry": "start"} | layout)


def test_with_covariates_a_group_may_change():
    data = read(changed("site", 0, "x"), id="who", entry="start", group="site", covariates="dose")
    assert data.covariates.variables["site"].values.tolist() == [0, 0, 1, 0, 0, 1]


def test_strata():
    data = read(ROWS.assign(arm=list("aabbab")), covariates="dose", strata="site", group="arm")
    assert (data.strata_name, data.levels, data.group.tolist()) == ("site", ("x", "y"), [1, 0, 1, 0, 0, 1])
    assert data.group_name == "arm" and data.covariates.names == ("arm[T.b]", "dose")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({}, "strata needs covariates.*group='site'"),
        ({"covariates": "dose + site"}, "'site' is both"),
        ({"covariates": "dose", "group": "site"}, "'site' is both"),
        ({"covariates": "dose + beds"}, "'beds' is constant within every stratum of 'site'"),
        ({"covariates": "ward"}, r"'ward\[T.c\]' is constant within every stratum"),
        ({"covariates": "dose", "strata": "event"}, "outcome's event"),
    ],
)
def test_strata_errors(layout, message):
    data = ROWS.assign(beds=ROWS["site"].map({"x": 10, "y": 90}), ward=list("cacbbc"))
    with pytest.raises(es.DataError, match=message):
        read(data, **{"strata": "site"} | layout)


def noise(rows, columns):
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("g")
    return genes.assign(time=rng.exponential(size=rows), event=1), list(genes)


def test_more_columns_than_rows():
    data, names = noise(30, 45)
    assert read(data, covariates=names).covariates.design.shape == (30, 45)
    with pytest.raises(es.DataError, match=r"45 columns, and 30 rows are too few.*regress"):
        read(data, LINEAR_LIMITS, covariates=names)


@pytest.mark.parametrize(
    ("shape", "limits", "message"),
    [
        ((50_001, 1), LINEAR_LIMITS, "at most 50,000 rows.*regress"),
        ((99, 50), LINEAR_LIMITS, "50 columns, and the limit is 49.*regress"),
        ((9, 201), HAZARD_LIMITS, "201 columns, and the limit is 200"),
        ((2_000_001, 1), HAZARD_LIMITS, "at most 2,000,000 rows"),
    ],
)
def test_limits(shape, limits, message):
    data, names = noise(*shape)
    with pytest.raises(es.DataError, match=message):
        read(data, limits, covariates=names)


def test_a_large_design_is_built_in_little_memory_and_a_larger_one_is_refused_first():
    data, names = noise(600_000, 8)
    data["site"] = np.arange(len(data)) % 190
    tracemalloc.start()
    try:
        with pytest.raises(es.DataError, match="rows times columns"):
            read(data, covariates="C(site)")
        design = read(data, covariates=names).covariates.design
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(design[:, 7], (data["g7"] - data["g7"].mean()) / data["g7"].std(ddof=0), atol=1e-12)
    assert peak < 6 * design.nbytes


def test_near_twins_come_from_different_variables():
    data, _ = noise(200, 3)
    data = data.assign(near=0.05 * data["g1"] - data["g0"], year=2000 + data["g2"])
    assert read(data, covariates="g0 + near + year + I(year**2)").covariates.near_twins == (("g0", "near"),)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("duration_col", "time"), ("cluster_col", "cluster"), ("formula", "covariates"), ("ratetable", "background")],
)
def test_a_peer_s_argument_is_answered_with_ours(theirs, ours):
    with pytest.raises(es.DataError, match=f"Did you mean '{ours}'"):
        reject_unknown("fit", [theirs], ["data", "time", "id", "cluster", "covariates", "background"])
    with pytest.raises(es.DataError) as caught:
        reject_unknown("fit", [theirs], ["zzz"])
    assert repr(ours) not in str(caught.value)
