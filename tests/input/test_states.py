"""Reading rows with states, and making them from a trial's two endpoints."""

import numpy as np
import pandas as pd
import pytest

from erlangsurv import DataError, DataWarning
from erlangsurv._input.layout import Layout
from erlangsurv._input.reading import read_observations
from erlangsurv._input.saving import pack_rows, unpack_rows
from erlangsurv._input.states.illness_death import illness_death
from erlangsurv._input.states.rows import transition_rows

ROWS = [
    ("a", 0, 2, "well", "ill"),
    ("a", 2, 3, "ill", "censored"),
    ("a", 3, 7, "ill", "dead"),
    ("b", 0, 4, "well", "dead"),
    ("c", 0, 5, "well", "censored"),
]
ENDPOINTS = {"illness": ("pfs", "progressed"), "death": ("os", "died")}


def frame(*more):
    return pd.DataFrame([*ROWS, *more], columns=["id", "entry", "time", "state", "event"])


def read(rows, **options):
    return read_observations(rows, Layout(**{"state": "state", "id": "id", "entry": "entry"} | options))


def told(data):
    return " ".join(remark.text for remark in data.record)


def test_only_a_final_state_is_an_event_in_any_row_order():
    data = read(frame().iloc[::-1])
    assert data.scheme.states == ("well", "ill", "dead")
    assert data.causes == ("well -> ill", "well -> dead", "ill -> dead")
    assert data.cause[::-1].tolist() == [0, -1, 2, 1, -1] and data.since[::-1].tolist() == [0, 2, 2, 0, 0]
    assert data.exact[::-1].tolist() == [False, False, True, True, False]
    assert unpack_rows(pack_rows(data)).scheme == data.scheme


@pytest.mark.parametrize(("clock", "spans"), [("forward", [[2, 3], [3, 7]]), ("reset", [[0, 1], [1, 5]])])
def test_a_transition_has_the_rows_of_its_state_on_its_clock(clock, spans):
    rows = transition_rows(read(frame(), clock=clock), 2)
    assert np.column_stack([rows.entry, rows.lower]).tolist() == spans and rows.exact.tolist() == [False, True]
    assert transition_rows(read(frame(), clock=clock), 0).exact.tolist() == [True, False, False]


def test_an_arm_that_never_reaches_a_state_has_no_time_at_risk_there():
    rows = transition_rows(read(frame().assign(arm=list("xxxyy")), group="arm"), 2)
    assert rows.group.tolist() == [0, 0, 1] and (rows.lower - rows.entry).tolist() == [1, 4, 0]


def test_two_moves_at_one_time_are_one():
    data = read(frame(("d", 6, 6, "ill", "dead"), ("d", 0, 6, "well", "ill")))
    assert len(data) == 6 and data.causes[data.cause[-1]] == "well -> dead"
    assert "1 move came at the same time" in told(data)


def test_numbers_as_states_need_the_censoring_value():
    rows = frame().map(lambda value: {"well": 1, "ill": 2, "dead": 3, "censored": 0}.get(value, value))
    assert read(rows, censored=0).scheme.states == (1, 2, 3)
    with pytest.raises(DataError, match="censored="):
        read(rows)


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ([("c", 5, 6, "ill", "dead")], {}, "Subject 'c' .* last in the state 'well', but the next row starts in 'ill'"),
        ([("d", 0, 1, "ill", "well")], {"clock": "reset"}, "no state may be visited twice"),
        ([("c", 4, 6, "well", "dead")], {}, "overlap"),
        ([], {"id": None}, "id="),
        ([], {"group": "state"}, "another role"),
        ([], {"death": "dead"}, "background="),
        ([], {"state": None, "clock": "reset"}, "state="),
    ],
)
def test_refusals(more, options, message):
    with pytest.raises(DataError, match=message):
        read(frame(*more), **options)


def test_a_reset_clock_warns_of_an_unknown_start():
    with pytest.warns(DataWarning, match="1 subject was first seen after time 0"):
        assert read(frame(("d", 3, 6, "ill", "dead")), clock="reset").since[-1] == 3


def test_a_trials_endpoints_are_read_as_meant():
    trial = pd.DataFrame(
        [(2, 1, 5, 1), (4, 1, 4, 1), (3, 0, 6, 1), (7, 1, 7, 0), (0, 1, 2, 0), (8, 1, 6, 0)],
        columns=["pfs", "progressed", "os", "died"],
    ).assign(time=list("uvwxyz"))
    rows = illness_death(trial, **ENDPOINTS)
    assert list(rows.itertuples(index=False, name=None)) == [
        (1, 0, 2, "well", "ill", "u"),
        (1, 2, 5, "ill", "dead", "u"),
        (2, 0, 4, "well", "dead", "v"),
        (3, 0, 6, "well", "dead", "w"),
        (4, 0, 7, "well", "ill", "x"),
        (5, 0, 2, "ill", "censored", "y"),
        (6, 0, 8, "well", "ill", "z"),
    ]
    assert rows.columns[-1] == "time_" and told(read(rows)).count("Of the subjects, 1 ") == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [({"pfs": [9, 1]}, "illness after death"), ({"died": [2, 1]}, "third item"), ({"id": [1, 1]}, "repeats")],
)
def test_endpoints_that_cannot_be_read(change, message):
    with pytest.raises(DataError, match=message):
        illness_death({"pfs": [1, 2], "progressed": [1, 0], "os": [3, 4], "died": [1, 1]} | change, **ENDPOINTS)
