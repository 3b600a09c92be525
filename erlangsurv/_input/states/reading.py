"""The columns `state` and `event` become each row's state and move."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing, one_of, suggestion
from erlangsurv._input.columns.outcome import Bounds
from erlangsurv._input.columns.status_values import StatusValues, spelling
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels
from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.layout import Layout
from erlangsurv._input.observations import Observations
from erlangsurv._input.states.illness_death import NOTES
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._input.states.scheme import CLOCKS, MAX_MOVES, MAX_STATES, Scheme
from erlangsurv._record import note
from erlangsurv._spelling import code, literal
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

_CENSORED = ("censored", "censor", "cens")
# As a value of `event` that is no row's state, one of these may mean censored, or be a final state.
_DOUBTFUL = (0.0, "none", "alive", "no event", "lost", "ltfu")


class Journeys(NamedTuple):
    """For the rows that are `kept`: the index of the state, that of the move or -1, and when the state was entered."""

    kept: BoolArray
    scheme: Scheme
    state: IntArray
    move: IntArray
    since: FloatArray

    def added_to(self, data: Observations) -> Observations:
        final = np.array([target >= self.scheme.living for _, target in self.scheme.moves] + [False])[self.move]
        columns: dict[str, Any] = {"state": self.state, "since": self.since, "cause": self.move}
        upper = np.where(final, data.lower, np.inf)
        return replace(data, **columns, upper=upper, scheme=self.scheme, causes=self.scheme.labels)


def checked_layout(table: Table, layout: Layout, covariates: Sequence[Any]) -> Layout:
    """With `state`, the value that means censored may go unsaid if it is that word."""
    if layout.state is None:
        if one_of("clock", layout.clock, CLOCKS) == "reset":
            raise DataError(f"The clock is reset on entering a state. Name the column of those with {code('state=')}.")
        return layout
    one_of("clock", layout.clock, CLOCKS)
    for name in ("event_value", "time_upper"):
        if getattr(layout, name) is not None:
            raise DataError(f"{name} cannot go with state: each row ends at a known time, in a move or censored.")
    if layout.id is None or layout.event is None:
        raise DataError(
            f"A model of states follows each subject through their rows. It needs an event column, {code('id=')}, and "
            f"{code('entry=')} for the start of each row."
        )
    if layout.state in (layout.event, layout.group, layout.strata, layout.id, *covariates):
        raise DataError(
            f"Column {layout.state!r} holds the states, and cannot have another role too. Each move between them "
            "already has its own hazard and effects."
        )
    for text in table.frame.attrs.get(NOTES, ()):
        note(str(text))
    return layout if layout.censored is not None else replace(layout, censored=_censored_values(table, layout))


def _censored_values(table: Table, layout: Layout) -> list[Any]:
    events, states = (StatusValues(table.column(getattr(layout, role), role)) for role in ("event", "state"))
    others = [(key, value) for key, value in zip(events.keys, events.values, strict=True) if key not in states.keys]
    if found := [value for key, value in others if key in _CENSORED]:
        return found
    if events.blank[events.codes].any() or any(key in _DOUBTFUL for key, _ in others):
        raise DataError(
            f"Column {events.column.name!r} has the values {events.listed()}. Say which means that a row ended without "
            f"a move, with {code('censored=')}."
        )
    return []


def read_journeys(
    table: Table, layout: Layout, bounds: Bounds, kept: BoolArray, subjects: Variable, starts: Variable
) -> Journeys:
    """`subjects` and `starts` have the id and the state of all the table's rows."""
    names, state, target = _states(table, bounds, kept, starts)
    entry, end, subject = bounds.entry, bounds.lower, subjects.values
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((_hops(state, target)[rows], end[rows], entry[rows], subject[rows]))]
    if layout.entry is not None:
        _check_continuity(table, layout, rows, subjects, names, state, target)
        rows = _without_instants(table, rows, subject, entry, end, state, target)
    staying = kept & (target == state)
    if staying.any():
        note(f"A move to the row's own state counted as no move, in {table.rows(staying)}.")
    target = np.where(staying, -1, target)
    ordered = isinstance(table.column(layout.state, "state").dtype, pd.CategoricalDtype)
    scheme, place = _scheme(names, state[rows], target[rows], None if ordered else entry[rows], layout)
    state, target = place[state], np.where(target < 0, -1, place[target])
    move, since, kept = np.full(len(kept), -1), np.zeros(len(kept)), np.isin(np.arange(len(kept)), rows)
    for k, (source, reached) in enumerate(scheme.moves):
        move[(state == source) & (target == reached)] = k
    since[rows] = _entered(scheme, subject[rows], entry[rows], end[rows], state[rows])
    return Journeys(kept, scheme, state[kept], move[kept], since[kept])


def _states(table: Table, bounds: Bounds, kept: BoolArray, starts: Variable) -> tuple[list[Level], IntArray, IntArray]:
    """All the labels of both columns, and each row's index among them at its start and after its move, or -1."""
    assert bounds.status is not None
    moved = kept & bounds.status.happened
    codes, reached = read_labels(table, bounds.status.values.column[moved])
    names: dict[Any, Level] = {}
    for label in (*starts.levels, *reached):
        names.setdefault(spelling(label), int(label) if isinstance(label, float) and label.is_integer() else label)
    index = {key: i for i, key in enumerate(names)}
    first, second = (np.array([index[spelling(x)] for x in labels], np.int64) for labels in (starts.levels, reached))
    target = np.full(len(kept), -1)
    target[moved] = second[codes]
    return list(names.values()), first[np.nan_to_num(starts.values).astype(np.int64)], target


def _hops(state: IntArray, target: IntArray) -> IntArray:
    """How many moves can lead up to each row's state. It orders a subject's rows that share both their times."""
    depth, moves = np.zeros(max(state.max(), target.max()) + 1, dtype=np.int64), target >= 0
    pairs = np.unique(np.column_stack([state, target])[moves & (state != target)], axis=0)
    for _ in range(min(depth.size, MAX_STATES)):
        np.maximum.at(depth, pairs[:, 1], depth[pairs[:, 0]] + 1)
    return depth[state]


def _check_continuity(
    table: Table,
    layout: Layout,
    rows: IntArray,
    subjects: Variable,
    names: list[Level],
    state: IntArray,
    target: IntArray,
) -> None:
    before, after, subject = rows[:-1], rows[1:], subjects.values
    reached = np.where(target < 0, state, target)
    wrong = np.flatnonzero((subject[before] == subject[after]) & (reached[before] != state[after]))
    if wrong.size:
        last, row = before[wrong[0]], after[wrong[0]]
        first, *others = (subjects.levels[int(i)] for i in np.unique(subject[after[wrong]]))
        more = f" The same holds for {listing(others, 5)}." if others else ""
        raise DataError(
            f"Subject {literal(first)} of column {layout.id!r} was last in the state {literal(names[reached[last]])}, "
            f"but the next row starts in {literal(names[state[row]])}: see "
            f"{table.rows(np.isin(np.arange(len(table)), [last, row]))}.{more} Each row starts in the state that the "
            f"one before reached, and {layout.event!r} names the state that a row moves to."
        )


def _without_instants(
    table: Table,
    rows: IntArray,
    subject: FloatArray,
    entry: FloatArray,
    end: FloatArray,
    state: IntArray,
    target: IntArray,
) -> IntArray:
    """Two moves at one time are one, straight to the later state. `target` is changed to say so."""
    same = np.diff(subject[rows]) == 0
    instant = (entry[rows] == end[rows]) & ((entry[rows] > 0) | np.append(same, False) | np.append(False, same))
    # A subject with no other row keeps the first, if that is at time 0.
    lasting = np.isin(subject[rows], subject[rows][~instant])
    instant &= lasting | np.append(False, same) | (entry[rows] > 0)
    merged = np.zeros(len(table), dtype=bool)
    for i in np.flatnonzero(instant & np.append(False, same))[::-1]:
        row, last = rows[i], rows[i - 1]
        if target[row] >= 0 and end[last] == entry[row]:
            merged[row], target[last] = True, target[row]
    if count := int(merged.sum()):
        note(
            f"{count:,} move{'s' * (count > 1)} came at the same time as the one before. Such a pair counts as one "
            f"move, straight to the later state: {table.rows(merged)}."
        )
    if (empty := np.isin(np.arange(len(table)), rows[instant]) & ~merged).any():
        note(f"Left out for having no time at risk: {table.rows(empty)}.")
    return rows[~instant]


def _scheme(
    names: list[Level], state: IntArray, target: IntArray, entry: FloatArray | None, layout: Layout
) -> tuple[Scheme, IntArray]:
    """With the new index of each name. Given `entry`, states with words for names go by when they are occupied."""
    pairs = np.unique(np.column_stack([state, target])[target >= 0], axis=0)
    living = np.unique(state).tolist()
    final = np.setdiff1d(pairs[:, 1], living).tolist()
    if len(living) + len(final) > MAX_STATES or len(pairs) > MAX_MOVES:
        raise DataError(
            f"Columns {layout.state!r} and {layout.event!r} have {len(living) + len(final):,} states and "
            f"{len(pairs):,} kinds of move, and the limits are {MAX_STATES} and {MAX_MOVES}. Merge the rare ones."
        )
    if not len(pairs):
        raise DataError(f"No row moves to another state. Column {layout.event!r} must name the state that is reached.")
    if entry is not None and any(isinstance(name, str) for name in names):
        living.sort(key=lambda s: (-np.mean(entry[state == s] == entry.min()), np.median(entry[state == s])))
    place = np.zeros(len(names), dtype=np.int64)
    place[living + final] = np.arange(len(living) + len(final))
    moves = tuple(sorted((int(source), int(reached)) for source, reached in place[pairs]))
    scheme = Scheme(tuple(names[s] for s in living + final), len(living), moves, layout.clock)
    if scheme.clock == "reset" and scheme.in_order() is None:
        raise DataError(
            f"With the clock reset no state may be visited twice, but the moves are {listing(scheme.labels, 12)}. Use "
            f"{code('clock={}', 'forward')}, or give a second visit a name of its own."
        )
    return scheme, place


def _entered(scheme: Scheme, subject: FloatArray, entry: FloatArray, end: FloatArray, state: IntArray) -> FloatArray:
    """When each row's state was entered, for rows in order."""
    first = np.append(True, np.diff(subject) != 0)
    opens = first | np.append(True, np.diff(state) != 0)
    enterable = np.array([scheme.can_enter(s) for s in range(scheme.living)])[state]
    unknown = first & enterable & (entry > 0)
    if scheme.clock == "reset" and (count := int(unknown.sum())):
        warn(
            f"{count:,} subject{'s were' if count > 1 else ' was'} first seen after time 0, in a state that is reached "
            "from another. The clock was started at that row's entry. If the state was reached earlier, use "
            f"{code('clock={}', 'forward')}, which does not need to know when.",
            DataWarning,
        )
    times = np.where(first, entry * unknown, np.minimum(np.append(0.0, end[:-1]), entry))
    return times[np.flatnonzero(opens)][np.cumsum(opens) - 1]


def death_of(data: Observations, given: Any) -> int | None:
    """The index of the state that a life table's hazard leads to."""
    if data.people is None or not data.causes:
        if given is not None:
            raise DataError(
                f"{code('death=')} says which of several causes or states a life table's hazard leads to. It needs "
                f"those, and {code('background=')}."
            )
        return None
    scheme, noun = scheme_of(data), "cause" if data.scheme is None else "final state"
    final = scheme.states[scheme.living :]
    if not final:
        raise DataError("A life table adds to the moves into death, but rows start in every state, so none is final.")
    if given is None and len(final) > 1:
        raise DataError(
            f"A life table adds its hazard to the {noun} that is death. Say which of {listing(final, 20)} that is, "
            f"with {code('death=')}."
        )
    found = [s for s, label in enumerate(final) if given is None or spelling(label) == spelling(given)]
    if not found:
        raise DataError(
            f"There is no {noun} {literal(given)}.{suggestion(given, final)} They are {listing(final, 20)}."
        )
    note(f"The life table's hazard adds to the moves into {literal(final[found[0]])}.")
    return scheme.living + found[0]
