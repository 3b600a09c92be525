"""Reading clusters, sampling weights and recurrent events."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.layout import Layout
from erlangsurv._input.reading import read_observations
from erlangsurv._input.saving import pack_rows, unpack_rows
from erlangsurv._model.pieces import join_pieces

VISITS = pd.DataFrame(
    {
        "id": ["a", "a", "a", "b", "b", "c"],
        "entry": [0.0, 2, 2, 0, 3, 0],
        "time": [2.0, 2, 7, 3, 5, 4],
        "event": ["flare", "flare", "death", "none", "flare", "none"],
        "site": [1, 1, 1, 2, 2, 1],
        "w": [2.0, 2, 1, 3, 6, 4],
    }
)
REPEATED = {"id": "id", "entry": "entry", "censored": "none", "recurrent": "flare"}


def read(frame=VISITS, **options):
    return read_observations(frame, Layout(**options))


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [2, 5, 4, 1, 3, 0]])
def test_events_may_repeat_and_tie(order):
    data = read(VISITS.iloc[order], **REPEATED)
    assert dict(zip(data.causes, data.repeating, strict=True)) == {"flare": True, "death": False}
    assert data.cluster.tolist() == data.subject.tolist() and data.clustering.column is None
    assert "1 event comes at the very time" in data.record[-1].text
    flares, deaths = (join_pieces(data.of_cause(data.causes.index(cause)))[0] for cause in ("flare", "death"))
    assert flares.exact.sum() == 3 and (flares.lower - flares.entry).sum() == 16
    assert deaths.entry.tolist() == [0, 0, 0] and deaths.lower.tolist() == [7, 5, 4]


def test_sampling_weights_may_change_and_have_no_scale():
    data, scaled = (read(VISITS.assign(w=VISITS["w"] * k), **REPEATED, sampling_weights="w") for k in (1, 1e3 / 7))
    np.testing.assert_allclose(data.weight, VISITS["w"] / 3, rtol=1e-6)
    assert data.weight.tolist() == scaled.weight.tolist()
    assert len(join_pieces(data.of_cause(data.causes.index("death")))[0]) == 5


def test_clusters_whose_rows_follow_one_another_are_subjects():
    rows, layout = VISITS.drop(index=1), {"entry": "entry", "censored": "none"}
    with pytest.warns(es.DataWarning, match="each was read as one subject, whose events may repeat"):
        implied = read(rows, **layout, frailty="id")
    named = read(rows, **REPEATED, frailty="id")
    assert implied.repeating == named.repeating and implied.subject.tolist() == named.subject.tolist()
    side_by_side = read(rows, **layout, frailty="site")
    assert side_by_side.subject is None and "counted as another subject" in side_by_side.record[0].text


def test_a_missing_cluster_follows_the_rule_for_missing_values():
    frame = pd.DataFrame({"time": [1.0, 2, 3], "event": 1, "site": ["x", None, "y"]})
    with pytest.raises(es.DataError, match="column 'site'"):
        read(frame, frailty="site")
    with pytest.warns(es.DataWarning, match="Dropped 1 row"):
        assert read(frame, frailty="site", missing="drop").clustering.labels == ("x", "y")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recurrent": False, "entry": "early"}, "an event before its last row.*recurrent="),
        ({"recurrent": "death"}, "an event before its last row"),
        ({"recurrent": "none"}, "counts as censored"),
        ({"recurrent": "flares"}, "Did you mean 'flare'"),
        ({"recurrent": []}, "values of the events that may repeat"),
        ({"censored": None, "event_value": ["flare", "death"]}, "only some of those are recurrent"),
        ({"id": None}, "id="),
        ({"weights": "w"}, "weights that differ.*sampling_weights="),
        ({"cluster": "w"}, "more than one cluster"),
        ({"cluster": "site", "frailty": "site"}, "frailty cannot go with cluster"),
        ({"frailty": "site", "sampling_weights": "w"}, "frailty cannot go with sampling_weights"),
        ({"frailty": "site", "weights": "half"}, "must be whole"),
        ({"frailty": "sight"}, "Did you mean 'site'"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    frame = VISITS.assign(half=0.5, early=VISITS["entry"])
    with pytest.raises(es.DataError, match=message):
        read(frame.drop(index=1), **REPEATED | options)


def test_clusters_are_saved_and_checked():
    data = read(**REPEATED, frailty="site")
    contents = pack_rows(data)
    loaded = unpack_rows(contents)
    assert (loaded.clustering, loaded.repeating) == (data.clustering, data.repeating)
    contents.arrays["data/cluster"] = data.cluster + 1
    with pytest.raises(ValueError, match="do not fit"):
        unpack_rows(contents)
