import subprocess

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from data.export import export
from erlangsurv import rbridge
from tests.support import ROOT, assert_same_fit, need_r, quick_fit


@pytest.fixture
def r():
    need_r()
    from rpy2 import robjects

    return robjects.r


def test_the_bundled_data_are_rs(r, tmp_path):
    pd.testing.assert_frame_equal(rbridge.load_liver(), es.datasets.load_liver(), check_exact=True)
    export(tmp_path)
    assert all((ROOT / "data" / file.name).read_bytes() == file.read_bytes() for file in tmp_path.iterdir())
    assert (len(es.datasets.load_liver()), es.datasets.load_liver()["event"].sum()) == (622, 622 - 259)


def test_missing_values_and_units_survive(r):
    frame = rbridge.from_r(
        r("""data.frame(l = c(TRUE, NA), i = c(1L, NA), s = c("NA", NA),
                        f = factor(c("\\u00e9", NA), c("z", "\\u00e9")),
                        d = as.difftime(c(2, NA), units = "weeks"))""")
    )
    assert frame.iloc[1].isna().all() and frame.iloc[0].tolist() == [True, 1, "NA", "é", pd.Timedelta(days=14)]
    assert frame["f"].cat.categories.tolist() == ["z", "é"]


def test_fit_takes_data_frames_and_surv_objects(r):
    lung = rbridge.load_dataset("lung", "survival")
    plain = quick_fit(lung, event="status", event_value=2)
    assert_same_fit(plain, quick_fit(r("survival::lung"), event="status", event_value=2))
    for surv in (
        "Surv(time, status)",
        "Surv(0 * time, time, status)",
        "Surv(time, ifelse(status == 2, time, NA), type = 'interval2')",
    ):
        assert_same_fit(plain, quick_fit(r(f"with(survival::lung, survival::{surv})")))
    left = rbridge.from_r(r("survival::Surv(c(2, 3), c(0, 1), type = 'left')"))
    assert left.to_numpy().tolist() == [[0, 2], [3, 3]]


def test_plain_r_reads_the_rds(r, gastric, tmp_path):
    odd = pd.DataFrame({"group": [10, 9], "big": [2**40, 1], "gap": [np.nan, 1], "text": ["é", None]})
    path = rbridge.save_rds({"curve": gastric.survival(300), "odd": odd}, tmp_path / "tables.rds")
    code = f"""x <- readRDS("{path}"); stopifnot(is.data.frame(x$curve), is.logical(x$curve$extrapolated),
        identical(levels(x$odd$group), c("10", "9")), x$odd$big[1] == 2^40, identical(x$odd$gap, c(NA, 1)),
        is.na(x$odd$text[2]), utf8ToInt(x$odd$text[1]) == 233); cat(sprintf("%a", x$curve$estimate))"""
    output = subprocess.run(
        ["Rscript", "--vanilla", "-"], input=code, capture_output=True, text=True, check=True
    ).stdout
    assert [float.fromhex(word) for word in output.split()] == gastric.survival(300)["estimate"].tolist()


def test_compares_cox_curves_honour_delayed_entry(r):
    rows = rbridge.load_dataset("channing", "KMsurv").query("age > ageentry")
    ours = es.compare(quick_fit(rows, "age", "death", entry="ageentry", group="gender"), [1000]).table["cox"]
    theirs = r("""data(channing, package = "KMsurv"); rows <- subset(channing, age > ageentry)
        cox <- survival::coxph(survival::Surv(ageentry, age, death) ~ gender, rows)
        summary(survival::survfit(cox, data.frame(gender = 1:2), ctype = 1), times = 1000)$surv""")
    np.testing.assert_allclose(ours, np.array(theirs).ravel(), rtol=1e-3)


def test_unknown_names(r):
    with pytest.raises(es.DataError, match="no data set 'lungs'"):
        rbridge.load_dataset("lungs", "survival")
    with pytest.raises(es.DataError, match=r"install\.packages"):
        rbridge.load_dataset("x", "notInstalledAnywhere")


def test_small_cell_says_how_to_get_it(monkeypatch):
    def absent(*_):
        raise ImportError

    monkeypatch.setattr(rbridge, "load_dataset", absent)
    with pytest.raises(es.DataError, match="emplik"):
        es.datasets.load_small_cell()


def test_missing_dates_stay_missing():
    dates = es.rbridge.load_dataset("udca", "survival")["death.dt"]
    assert dates.notna().sum() == 16 and dates.min().year > 1987
