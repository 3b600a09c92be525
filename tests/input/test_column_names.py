import pandas as pd

from erlangsurv._input.layout import Layout
from erlangsurv._input.reading import read_observations
from erlangsurv._input.saving import pack_rows, unpack_rows


def test_the_outcomes_columns_are_recorded_and_saved():
    frame = pd.DataFrame({"stop": [3.5, 4.0, 9.0], 7: [1, 0, 1], "start": [0.0, 1.0, 2.0], "n": [2, 1, 1]})
    data = read_observations(frame, Layout("stop", 7, entry="start", weights="n"))
    expected = {"time": "stop", "event": 7, "entry": "start", "weights": "n"}
    assert data.column_names == unpack_rows(pack_rows(data)).column_names == expected
    assert read_observations(frame, Layout("start", time_upper="stop")).column_names.keys() == {"time", "time_upper"}
