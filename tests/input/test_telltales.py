"""Signs that a table is not what it was taken for: several endpoints, and codes for unknown values."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations

ADTTE = pd.DataFrame(
    {
        "USUBJID": list("abcd") * 2,
        "PARAMCD": ["OS"] * 4 + ["PFS"] * 4,
        "arm": list("xy") * 4,
        "time": [9, 8, 7, 6, 3, 8, 2, 1],
        "event": 1,
    }
)


def test_endpoints_are_not_pooled_in_silence(tmp_path):
    ADTTE.rename(columns=str.lower).to_csv(tmp_path / "adtte.csv")
    renamed = ADTTE.rename(columns={"USUBJID": "id", "PARAMCD": "etype"})
    for data in (ADTTE, tmp_path / "adtte.csv", ADTTE.drop(columns="USUBJID"), renamed):
        for layout in (Layout(), Layout(group="arm"), Layout(covariates="arm")):
            with pytest.warns(es.DataWarning, match="has the endpoints 'OS', 'PFS', and they were pooled"):
                read_observations(data, layout)
    for data in (ADTTE.drop(columns="PARAMCD"), ADTTE.assign(PARAMCD="OS")):
        with pytest.warns(es.DataWarning, match="'USUBJID', 3 of the values have several rows"):
            read_observations(data, Layout())


def test_endpoints_that_are_kept_apart_are_quiet():
    copies = pd.concat([ADTTE[:4]] * 2)
    for data, layout in [(ADTTE, Layout(group="PARAMCD")), (ADTTE, Layout(covariates="PARAMCD")), (copies, Layout())]:
        assert read_observations(data, layout).record == ()


def test_another_id_that_repeats_is_noted():
    (remark,) = read_observations(ADTTE.drop(columns="PARAMCD").rename(columns={"USUBJID": "ID"}), Layout()).record
    assert "'ID', 3 of the values" in remark.text and not remark.warned


def read(*values):
    x = np.concatenate([np.atleast_1d(part) for part in values])
    return read_observations({"time": np.resize([3, 1, 2], x.size), "x": x}, Layout(event=None, covariates="x"))


AGES = np.arange(30, 91, 2)


@pytest.mark.parametrize(
    ("codes", "others"),
    [([999], AGES), ([998, 999], AGES), ([-1], AGES), ([-99], AGES - 60), ([99.9], AGES / 2), ([9], [0, 1, 1])],
)
def test_a_code_for_unknown_is_not_a_measurement_in_silence(codes, others):
    with pytest.warns(es.DataWarning, match=f"'x' has {str(codes)[1:-1]} in rows? 0"):
        read(codes, others)


@pytest.mark.parametrize(
    "values",
    [[*AGES, 99], [0, 1, 3, 9], [-1, 0, 1], range(-9, 10), range(10), [*range(0, 900, 30), 999], [0, 99, 99]],
)
def test_true_values_that_look_like_codes_are_quiet(values):
    assert read(list(values)).record == ()
