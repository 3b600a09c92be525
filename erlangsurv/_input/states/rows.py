"""The rows that one transition is fitted to."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._distinct import distinct_rows
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import AGE, YEAR
from erlangsurv._input.states.scheme import Scheme
from erlangsurv._types import BoolArray, IntArray


def scheme_of(data: Observations) -> Scheme:
    return data.scheme or Scheme.of_causes(data.causes)


def transition_rows(data: Observations, move: int) -> Observations:
    """Those in the move's starting state, with the other moves as censoring. Only death keeps the life table."""
    rows = rows_at_risk(data, move)
    return rows if data.people is None or scheme_of(data).moves[move][1] == data.death else replace(rows, people=None)


def rows_at_risk(data: Observations, move: int) -> Observations:
    """The `transition_rows`, with the life table whatever the move: its deaths compete with all of them."""
    if data.digest is not None:
        repeating = (True,) if data.repeating and data.repeating[move] else ()
        plain = replace(without_states(data), cause=None, causes=(), coding=None, death=None, repeating=repeating)
        return replace(plain, digest=data.digest.parts[move])
    rows = data if data.scheme is None else _rows_in(data.every_move(), data.scheme.moves[move][0])
    return replace(rows.of_cause(move), death=None)


def without_states(data: Observations) -> Observations:
    """The rows as those of one kind of event, which is the move into a final state."""
    if data.scheme is None:
        return data
    return replace(data, scheme=None, state=None, since=None, cause=None, causes=(), death=None)


def source_rows(data: Observations, move: int) -> IntArray:
    """For each of `transition_rows`, its index among the data's."""
    if data.scheme is None or data.state is None:
        return np.arange(len(data))
    inside = data.state == data.scheme.moves[move][0]
    return np.flatnonzero(inside | _stand_ins(data, inside))


def _rows_in(data: Observations, state: int) -> Observations:
    """Each visit to the state counts as a subject."""
    assert data.scheme is not None and data.state is not None and data.since is not None
    inside = data.state == state
    rows = np.flatnonzero(inside | _stand_ins(data, inside))
    own: dict[str, Any] = {name: values[rows] for name, values in data.columns.items()}
    inside, people = inside[rows], data.people and data.people.take(rows)
    shift = own["since"] * data.scheme.restarts(state)
    for name, unseen in (("entry", 0.0), ("lower", 0.0), ("upper", np.inf)):
        own[name] = np.where(inside, np.maximum(own[name] - shift, 0.0), unseen)
    own["cause"] = np.where(inside, own["cause"], -1)
    if data.subject is not None:
        visits = np.column_stack([own["subject"], own["since"], own["state"]])
        own["subject"] = distinct_rows(visits)[1]
    if people is not None:
        people.places[:, [AGE, YEAR]] += shift[:, None] / people.table.per_year
    covariates = data.covariates and data.covariates.take(rows)
    own["state"] = own["since"] = None
    return replace(data, **own, scheme=None, covariates=covariates, people=people)


def _stand_ins(data: Observations, inside: BoolArray) -> BoolArray:
    """Rows from other states, one for each group or level that this state lacks, and for each constant covariate.

    They are censored at time 0, so they add nothing to the likelihood, and the prior speaks for what they stand for.
    """
    chosen, labels = np.zeros(len(data), dtype=bool), [data.group]
    if data.covariates is not None:
        labels += [values.astype(np.int64) for values, levels in data.covariates.variables.values() if levels]
        for column in data.covariates.design.T:
            if not np.ptp(column[inside]):
                chosen[np.argmax(column != column[inside][0])] = True
    for codes in labels:
        for absent in np.setdiff1d(codes, codes[inside]):
            chosen[np.argmax(codes == absent)] = True
    return chosen
