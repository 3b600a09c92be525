"""States, for R."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.states.illness_death import NOTES, illness_death

# What survival calls the state that subjects start in, if they are given none.
_FIRST_STATE = "(s0)"


def rows_of(frame: pd.DataFrame, illness: list[str], death: list[str]) -> dict[str, Any]:
    """The column `id` counts the frame's rows from 1."""
    rows = illness_death(frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")), illness, death)
    return {"rows": rows.astype({"state": str, "event": str}), "notes": rows.attrs[NOTES]}


def state_column(frame: pd.DataFrame, options: Mapping[str, Any]) -> str | None:
    """That of `istate`. Without it, as in survival, subjects who go on after an event are in the state that it names.

    The frame then gets a column of those states.
    """
    if "istate" in options:
        return str(options["istate"])
    if not all(options.get(name) for name in ("id", "entry", "censored")) or options.get("recurrent"):
        return None
    rows = frame.reset_index(drop=True).sort_values([options["id"], options["entry"], options["time"]])
    events = rows[options["event"]].cat.remove_categories(options["censored"])
    subjects = rows[options["id"]].to_numpy()
    before = events.groupby(subjects, observed=True).ffill().groupby(subjects, observed=True).shift()
    if before.isna().all() or (before == events).any():
        return None
    labels = [_FIRST_STATE, *events.cat.categories]
    frame["(istate)"] = pd.Categorical.from_codes(np.asarray(before.cat.codes.sort_index()) + 1, labels)
    return "(istate)"
