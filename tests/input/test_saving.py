"""The rows of a fit come back whole from their saved form, and rows that no fit could have are refused."""

import json

import numpy as np
import pytest

from erlangsurv._contents import Contents
from erlangsurv._input.saving import pack_rows, unpack_rows
from tests.input.test_subjects import ROWS, read


@pytest.fixture
def data():
    rows = ROWS.assign(arm=list("aabbab"), event=[2, 1, 0, 0, 0, 2])
    layout = {"group": "arm", "strata": "site", "id": "who", "entry": "start", "censored": 0}
    return read(rows, covariates="maximum(dose, 1, start)", **layout)


def saved(data):
    notes, arrays = pack_rows(data)
    return Contents(json.loads(json.dumps(notes)), arrays)


def test_everything_comes_back(data):
    back = unpack_rows(saved(data))
    np.testing.assert_equal(back.columns, data.columns)
    np.testing.assert_array_equal(back.covariates.design, data.covariates.design)
    assert (back.strata_name, back.levels, back.coding) == ("site", ("x", "y"), ("event", ("1", "2"), ("0",)))
    assert back.causes == (1, 2) and back.cause.tolist() == [1, 0, -1, -1, -1, 1]
    assert back.subject.tolist() == [1, 0, 1, 2, 2, 3]


def test_format_1_keeps_its_reading_of_a_formula_even_when_saved_again():
    contents = saved(read(covariates="maximum(dose, 1, start)"))
    del contents.notes["encoder"], contents.notes["data"]["strata_name"], contents.notes["data"]["coding"]
    del contents.notes["data"]["causes"]
    old = np.maximum(ROWS["dose"], 1)
    for back in (unpack_rows(contents), unpack_rows(saved(unpack_rows(contents)))):
        np.testing.assert_allclose(back.covariates.design[:, 0], (old - old.mean()) / old.std(ddof=0))
        assert back.subject is None and back.coding is None


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("data/lower", lambda x: x + 9),
        ("data/lower", lambda x: x[:, None]),
        ("data/upper", lambda x: x * np.nan),
        ("data/entry", lambda x: x - 1),
        ("data/weight", lambda x: x * 0),
        ("data/weight", lambda x: x.astype(str)),
        ("data/group", lambda x: x + 1),
        ("data/group", lambda x: x + 0.0),
        ("data/subject", lambda x: x * 10**17),
        ("data/subject", lambda x: x - 1),
        ("data/subject", lambda x: x[1:]),
        ("data/cause", lambda x: x * 2),
        ("data/cause", np.abs),
        ("covariates/0", lambda x: x * 2),
        ("covariates/0", lambda x: x / 2),
        ("covariates/1", lambda x: x + np.inf),
        ("covariates/1", lambda x: x[1:]),
    ],
)
def test_unsound_arrays_are_refused(data, name, change):
    contents = saved(data)
    contents.arrays[name] = change(contents.arrays[name])
    with pytest.raises(ValueError, match="do not fit together"):
        unpack_rows(contents)


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("data", "levels", ["x"]),
        ("data", "levels", ["x", "x"]),
        ("data", "levels", "xy"),
        ("data", "causes", []),
        ("data", "strata_name", None),
        ("data", "unit", ["days"]),
        ("data", "coding", {"column": "event", "events": [[]], "censored": []}),
        ("encoder", "kind", "os.system"),
        ("encoder", "text", "arm + other"),
        ("encoder", "legacy", "no"),
    ],
)
def test_unsound_notes_are_refused(data, part, key, value):
    contents = saved(data)
    contents.notes[part][key] = value
    with pytest.raises(ValueError, match=r"its |label|name"):
        unpack_rows(contents)
