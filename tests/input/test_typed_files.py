"""Stata, SAS and Parquet files. R's haven writes the SAS ones."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.columns.table import Table
from erlangsurv._input.reading import Layout, read_observations
from tests.input.test_files import assert_clean
from tests.support import r_numbers

TYPED = pd.DataFrame({"AVAL": [12.5, 3, 1040.25, 7], "status": [1, 0, 1, 1], "arm": ["Témoin", "B", "B", "Témoin"]})


def read(path, **options):
    return read_observations(path, Layout("aval", "status", **{"group": "arm"} | options))


def stata(tmp_path, labels=None, version=118, **columns):
    TYPED.assign(**columns).to_stata(tmp_path / "trial.dta", version=version, value_labels=labels)
    return tmp_path / "trial.dta"


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path = stata(tmp_path, {"status": {0: "alive", 1: "dead"}, "age": {99: "unknown"}}, version, age=[50, 60, 99, 70])
    for options in ({}, {"event_value": "dead"}, {"event_value": 1}, {"censored": "0"}):
        assert_clean(read(path, **options))
    with pytest.raises(es.DataError, match="'age' has text among its numbers in row 2"):
        read(path, covariates="age")
    with pytest.raises(es.DataError, match="Did you mean 'age'"):
        read(path, covariates="agee")


def test_labels_that_turn_a_status_round_are_not_overruled(tmp_path):
    with pytest.raises(es.DataError, match=r"'alive', 'dead'.*event_value"):
        read(stata(tmp_path, {"status": {0: "dead", 1: "alive"}}))


def test_a_labelled_status_is_named_by_number_or_by_label(tmp_path):
    path = stata(tmp_path, {"status": {0: "none", 1: "relapse", 2: "death"}}, status=[2, 0, 1, 1])
    assert read(path, censored=0).causes == read(path, censored="none").causes == ("relapse", "death")
    path = stata(tmp_path, {"status": {0: "alive", 1: "dead", 2: "dead"}}, status=[2, 0, 1, 1])
    assert_clean(read(path, event_value="dead"))
    assert read(path, event_value=1, group=None).exact.tolist() == [False, False, True, True]


def test_labels_do_not_hide_numbers(tmp_path):
    labels = {"nodes": {0: "None"}, "stage": {1: "Early", 2: "Early", 3: "Late"}, "AVAL": {3: "At the first visit"}}
    path = stata(tmp_path, labels, nodes=[0, 0, 2, 5], stage=[1, 2, 3, 3], AVAL=[12, 3, 40, 7])
    data = read(path, group=None, covariates="nodes + stage")
    nodes, stage = data.covariates.variables.values()
    assert nodes.values.tolist() == [0, 0, 2, 5] and not nodes.levels and data.lower.tolist() == [12, 3, 40, 7]
    assert stage.values.tolist() == [0, 0, 1, 1] and stage.levels == ("Early", "Late")
    assert "'nodes' was read as numbers, its labelled values too: 0 (None)" in str(data.record)


@pytest.mark.parametrize("version", [114, 117])
def test_stata_s_code_page(tmp_path, version):
    def stored(text):
        return text.encode("cp1251").decode("latin-1")

    path = stata(tmp_path, {"k": {0: stored("до"), 1: stored("после")}}, version, arm=stored("Да"), k=[0, 1, 0, 1])
    assert read(path, encoding="cp1251").levels == ("Да",)
    assert read(path, encoding="cp1251", group="k").levels == ("до", "после")
    assert "Windows-1252" in str(read(path).record)


def test_old_text_in_a_file_that_stata_converted_to_unicode(tmp_path):
    path = stata(tmp_path, arm="QQ")
    path.write_bytes(path.read_bytes().replace(b"QQ", "Да".encode("cp1251")))
    assert read(path, encoding="cp1251").levels == ("Да",)


def test_single_precision_loses_its_noise(tmp_path):
    frame = TYPED.assign(AVAL=np.float32([0.7, 1.1, 16777218, 2.3]), arm=np.float32([0.1, 0.3, 0.3, 0.1]))
    frame.to_stata(tmp_path / "stata")
    frame.to_parquet(tmp_path / "parquet")
    for name in ("stata", "parquet"):
        data = read(tmp_path / name, covariates="C(arm)")
        assert data.lower.tolist() == [0.7, 1.1, 16777218, 2.3]
        assert data.covariates.variables["arm"].levels == (0.1, 0.3)
        assert data.covariates.read(frame)["arm"].values.tolist() == [0, 1, 1, 0]


def test_parquet(tmp_path):
    for frame in (TYPED, TYPED.set_index("arm"), TYPED.set_axis([7, 7, 2, 1])):
        frame.to_parquet(tmp_path / "trial")
        assert_clean(read(tmp_path / "trial"))


@pytest.fixture(scope="module")
def sas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sas")
    r_numbers(f"""
        at <- function(name) file.path("{folder.as_posix()}", name)
        trial <- data.frame(AVAL = c(12.5, 3, 1040.25, 7), status = c(1, 0, 1, 1), arm = "B")
        trial$arm[c(1, 4)] <- "T\\u00e9moin"
        haven::write_xpt(trial, at("5"), version = 5, name = "ADTTE")
        more <- data.frame(x = c(-0.1, 0, NA, pi * 1e20), day = as.Date("2015-03-01") + 0:3)
        more$instant <- as.POSIXct("2015-03-01 12:00", tz = "UTC")
        more$month <- structure(c(0, 31, NA, 60), format.sas = "MONYY7")
        haven::write_xpt(more, at("more"), version = 5, name = "ADSL")
        haven::write_sas(cbind(trial, more), at("sas7bdat"))
        trial$a_name_that_is_long <- structure(1:4, label = strrep("long ", 20))
        haven::write_xpt(trial, at("8"), version = 8, name = "A_LONGER_NAME")
        for (n in 1:10) {{
          padded <- data.frame(x = seq_len(n), arm = rep_len(c(strrep("x", 25), "y"), n))
          haven::write_xpt(padded, at(paste0("rows", n)), version = 5, name = "D")
          haven::write_xpt(padded[1], at(paste0("short", n)), version = 8, name = "D")
        }}
        0
    """)
    return folder


@pytest.mark.parametrize("name", ["5", "8", "sas7bdat"])
def test_sas(sas, name):
    assert_clean(read(sas / name))


def test_version_8_has_long_names(sas):
    assert read(sas / "8", weights="a_name_that_is_long").weight.tolist() == [1, 2, 3, 4]


def test_every_row_is_read_however_the_last_record_is_filled(sas):
    for n in range(1, 11):
        for name in (f"rows{n}", f"short{n}"):
            assert Table(sas / name).frame["x"].tolist() == list(range(1, n + 1))


def test_sas_numbers_and_dates(sas):
    frame = Table(sas / "more").frame
    np.testing.assert_array_equal(frame["x"], [-0.1, 0, np.nan, np.pi * 1e20])
    assert frame.loc[1, ["day", "instant", "month"]].tolist() == [
        pd.Timestamp(text) for text in ("2015-03-02", "2015-03-01 12:00", "1960-02-01")
    ]
    for name in ("more", "sas7bdat"):
        with pytest.raises(es.DataError, match="holds dates, such as 2015-03-01"):
            read_observations(sas / name, Layout("day", None))


def test_several_data_sets(sas, tmp_path):
    trial, more, path = (sas / "5").read_bytes(), (sas / "more").read_bytes(), tmp_path / "both.xpt"
    library = 240
    for content in (trial + more[library:], more + trial[library:], trial + more):
        path.write_bytes(content)
        assert_clean(data := read(path))
        assert "Of the 2 data sets in both.xpt, 'ADTTE' was read." in str(data.record)
    path.write_bytes(trial + trial[library:].replace(b"ADTTE", b"OTHER"))
    with pytest.raises(es.DataError, match=r"data sets 'ADTTE', 'OTHER'.*all hold these columns"):
        read(path)


def test_a_transport_file_that_is_cut_short(sas, tmp_path):
    for lost in (80, 200, 700):
        (tmp_path / "cut").write_bytes((sas / "5").read_bytes()[:-lost])
        with pytest.raises(es.DataError, match=r"cut short|no whole data set"):
            read(tmp_path / "cut")
