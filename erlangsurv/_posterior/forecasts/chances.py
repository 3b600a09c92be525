"""Each subject's expected events from its own time on, under any kind of model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from erlangsurv._distinct import distinct_rows
from erlangsurv._errors import DataError
from erlangsurv._input.outside.people import AGE, YEAR
from erlangsurv._model.grids import batches, cell_of
from erlangsurv._posterior.forecasts.outstanding import Outstanding
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.many_rows import Enquiry, stacked_subjects, tables_of
from erlangsurv._posterior.populations import population_of
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.quadrature import mean_decay
from erlangsurv._posterior.recurrence import only_repeats, repeating_causes
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.questions import with_states
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, IntArray

# A curve that is asked about more times than this is read from a table at so many of them.
_MOST_TIMES = 300


class Chances(NamedTuple):
    """For these `rows`, as (row, cell, draw): what each cell of time adds to the mean count N, without dropout.

    `pairs` is what it adds to the mean of N (N - 1), if events can repeat.
    """

    rows: IntArray
    events: FloatArray
    pairs: FloatArray | None = None


def counts_repeats(result: Result) -> bool:
    """With recurrent events, it is they that are counted, unless the result is about a cause that ends follow-up."""
    return any(result.data.repeating)


def is_tabulated(result: Result, who: Outstanding) -> bool:
    """Whether the model answers for all these subjects at once."""
    if result.all_causes.data.repeating or tables_of(result) is None:
        return False
    return all(who.subject(kind).plain for kind in np.unique(who.kind))


def each_chance(result: Result, who: Outstanding, times: FloatArray, take: Callable[[Chances], None]) -> None:
    """Hand `take` some rows at a time, from any thread. `times` (row, node) start at each row's origin."""
    subjects = {kind: who.subject(kind) for kind in np.unique(who.kind).tolist()}
    tables = None if result.all_causes.data.repeating else tables_of(result)
    together = np.array([tables is not None and subjects[kind].plain for kind in who.kind.tolist()])
    if tables is not None and (rows := np.flatnonzero(together)).size:
        cause = result.position

        def finish(some: IntArray, values: FloatArray) -> None:
            chance = -np.expm1(-values) if cause is None else values
            take(Chances(rows[some], np.maximum(np.diff(chance, axis=1), 0.0)))

        enquiry = Enquiry("cumulative_hazard" if cause is None else "incidence", who.origin[rows], times[rows], cause)
        tables.answer(stacked_subjects([subjects[kind] for kind in who.kind[rows].tolist()]), enquiry, finish)
    rest = np.flatnonzero(~together)
    for rows in _alike(rest, who.kind, who.state):
        find = _of_hazards if result.all_causes.data.scheme is None else _of_states
        for chances in find(result, subjects[int(who.kind[rows[0]])], who, times, rows):
            take(chances)


def _alike(rows: IntArray, *columns: np.ndarray) -> list[IntArray]:
    """The rows, in sets that agree in all the columns."""
    if not rows.size:
        return []
    index = distinct_rows(np.column_stack(columns)[rows])[1]
    return np.split(rows[np.argsort(index, kind="stable")], np.cumsum(np.bincount(index))[:-1])


def _of_hazards(
    result: Result, subject: Subjects, who: Outstanding, times: FloatArray, rows: IntArray
) -> Iterator[Chances]:
    own = population_of(result, subject)
    if not counts_repeats(result):
        return _integrated([own.lifetimes], own.event_free, times[rows], rows, len(result.model))
    rates = [population_of(each, subject).lifetimes for each in repeating_causes(result)]
    ending = None if only_repeats(result.all_causes) else own.event_free
    # In a new cluster the frailty is unknown, and its second moment is 1 + v.
    spread: FloatArray = np.ones(1)
    if result.data.has_frailty and subject.cluster is None:
        spread = 1 + repeating_causes(result)[0].model.parameters["frailty_variance"].ravel()
    return _integrated(rates, ending, times[rows], rows, len(result.model), spread)


def _integrated(
    counted: list[Lifetimes],
    ending: Lifetimes | None,
    times: FloatArray,
    rows: IntArray,
    draws: int,
    spread: FloatArray | None = None,
) -> Iterator[Chances]:
    """The integral of the `counted` hazards, times the chance that follow-up has not ended. Events repeat if the
    frailty's second moment is given, as `spread`.
    """
    nodes = np.unique(times)
    if nodes.size > _MOST_TIMES:
        ranks = np.linspace(0, nodes.size - 1, _MOST_TIMES).astype(np.int64)
        nodes = np.union1d(nodes[ranks], np.geomspace(nodes[1], nodes[-1], _MOST_TIMES // 5)[1:-1])
    own = -np.sum([each.log_survival(nodes) for each in counted], axis=0)
    total = own if counted == [ending] else 0 * own if ending is None else -ending.log_survival(nodes)
    for some in batches(rows.size, times.shape[1] * draws):
        steps = _increments(nodes, own, times[some])
        drops = steps if total is own else _increments(nodes, total, times[some])
        alive = np.exp(-np.cumsum(np.pad(drops[:, :-1], ((0, 0), (1, 0), (0, 0))), axis=1))
        events = alive * mean_decay(drops) * steps
        pairs = None if spread is None else spread * events * (2 * np.cumsum(steps, axis=1) - steps)
        yield Chances(rows[some], events, pairs)


def _increments(nodes: FloatArray, totals: FloatArray, times: FloatArray) -> FloatArray:
    """(row, cell, draw), of a cumulative hazard (draw, node) that is straight between its nodes."""
    if nodes.size == 1:
        return np.zeros((len(times), times.shape[1] - 1, len(totals)))
    cell, totals = np.minimum(cell_of(nodes, times), nodes.size - 2), np.minimum(totals.T, 1e100)
    share = ((times - nodes[cell]) / np.diff(nodes)[cell])[..., None]
    return np.maximum(np.diff(totals[cell] + share * np.diff(totals, axis=0)[cell], axis=1), 0.0)


def _of_states(
    result: Result, subject: Subjects, who: Outstanding, times: FloatArray, rows: IntArray
) -> Iterator[Chances]:
    """The moves into a final state, or one transition, for subjects who are alike and in one state."""
    whole, state = result.all_causes, int(who.state[rows[0]])
    scheme, move = whole.data.scheme, result.position
    assert scheme is not None
    exits = scheme.exits(state)
    if move is not None and scheme.moves[move][1] < scheme.living and scheme.in_order() is None:
        raise DataError(f"{literal(result.cause)} can happen to a subject again. Forecast a move into a final state.")
    last_state = bool(exits) and all(scheme.moves[k][1] >= scheme.living for k in exits)
    if move is not None and move not in exits and last_state:
        yield Chances(rows, np.zeros((rows.size, times.shape[1] - 1, len(result.model))))
    elif last_state or (move in exits and scheme.in_order() is not None):
        yield from _out_of_state(result, whole.by_cause[exits[0]], subject, who, times, rows)
    else:
        if scheme.restarts(state) and (who.since[rows] < who.origin[rows]).any():
            raise DataError(
                f"With the clock reset, those who are partway through {literal(scheme.states[state])} can be followed "
                f"for one move only. Forecast a move out of that state, or fit with {code('clock={}', 'forward')}."
            )
        ending = [k for k, (_, target) in enumerate(scheme.moves) if target >= scheme.living]
        ending += range(len(scheme.moves), len(scheme.moves) + scheme.living)
        for same in _alike(rows, who.origin):
            origin, horizon = float(who.origin[same[0]]), float(times[same].max())
            nodes, _, flows = with_states(whole).course(subject, origin, horizon, state, flows=True)
            totals = np.cumsum(np.pad(flows[ending if move is None else [move]].sum(axis=0), ((1, 0), (0, 0))), axis=0)
            with np.errstate(all="ignore"):
                curve = PchipInterpolator(nodes, totals)
            for some in batches(same.size, times.shape[1] * len(result.model)):
                reached = curve(np.minimum(times[same[some]], nodes[-1]))
                yield Chances(same[some], np.maximum(np.diff(reached, axis=1), 0.0))


def _out_of_state(
    result: Result, way_out: Result, subject: Subjects, who: Outstanding, times: FloatArray, rows: IntArray
) -> Iterator[Chances]:
    """Where only the next move counts, the state's own hazards serve, on its own clock."""
    scheme = result.all_causes.data.scheme
    assert scheme is not None
    shift = who.since * scheme.restarts(int(who.state[rows[0]]))
    for same in [rows] if subject.people is None else _alike(rows, shift):
        people = subject.people
        if people is not None:
            years = np.isin(np.arange(3), [AGE, YEAR]) * shift[same[0]] / people.table.per_year
            people = replace(people, places=people.places + years)
        own = population_of(way_out if result.position is None else result, subject._replace(people=people))
        counted = own.event_free if result.position is None else own.lifetimes
        yield from _integrated([counted], own.event_free, times[same] - shift[same, None], same, len(result.model))
