"""Who had the event, and of which cause."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.columns.numerals import means_unknown
from erlangsurv._input.columns.status_values import StatusValues, meaning, named, spelling
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, refuse_error_cells
from erlangsurv._input.observations import Coding
from erlangsurv._record import note
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, IntArray, Level

MAX_CAUSES = 20
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Not "cens", which in R's data sets marks the events.
_NO_EVENT = re.compile(r"(is|right)?(cnsr|censor|censored|censoring|censure|alive|living)|survived|zensiert")
_TURNING = {"not", "non", "no", "un", "dead", "death", "died", "event", "or", "inv", "inverted", "flipped", "rev"}
_DEATH = {"dead", "died", "death", "deceased"}
_EVENT_FREE = re.compile(
    r"(right.?)?censor(ed|ing)?|cens\.?|(still )?(alive|living)|no.?event|event.?free|lost( to follow.?up)?|ltfu"
)


class Status(NamedTuple):
    """`events` and `absent` mark values: those that mean an event, and those that count as missing."""

    values: StatusValues
    events: BoolArray
    absent: BoolArray

    @property
    def happened(self) -> BoolArray:
        return (self.events & ~self.absent)[self.values.codes]

    @property
    def missing(self) -> BoolArray:
        return self.absent[self.values.codes]

    def coding(self, kept: BoolArray) -> Coding:
        used = np.zeros_like(self.events)
        used[self.values.codes[kept]] = True
        sides = [np.flatnonzero(used & ~self.absent & side) for side in (self.events, ~self.events)]
        texts = ({"(empty)" if self.values.blank[i] else _text(self.values.values[i]) for i in side} for side in sides)
        return Coding(str(self.values.column.name), *(tuple(sorted(side)) for side in texts))

    def causes(self, table: Table, kept: BoolArray) -> tuple[IntArray | None, tuple[Level, ...]]:
        """The kept rows' codes, -1 if censored, and the causes. None and nothing, unless there are two or more."""
        rows = kept & self.happened
        codes, labels = read_labels(table, self.values.column[rows])
        used = {i: _whole(labels[i]) for i in np.unique(codes)}
        first: dict[Any, Level] = {}
        for label in used.values():
            first.setdefault(spelling(label), label)
        if len(first) > MAX_CAUSES:
            raise DataError(
                f"Column {self.values.column.name!r} has {len(first):,} values besides those that mean censored, and "
                f"the limit is {MAX_CAUSES} causes. Merge the rare ones, or name one event with event_value."
            )
        if len(first) < 2 or {meaning(key) for key in first} in ({0.0}, {1.0}):
            return None, ()
        place, cause = np.zeros(len(labels), dtype=np.int64), np.full(len(rows), -1)
        place[list(used)] = [list(first).index(spelling(label)) for label in used.values()]
        cause[rows] = place[codes]
        return cause[kept], tuple(first.values())


def read_status(table: Table, column: pd.Series, event_value: Any, censored: Any, drop: bool) -> Status:
    """With `drop`, a value such as "unknown" counts as missing, unless an argument names it."""
    if column.name in table.codes:
        column, event_value, censored = _labels_or_codes(column, table.codes[column.name], event_value, censored)
    values = StatusValues(column)
    if event_value is None and censored is None:
        return Status(values, _by_convention(table, values), values.blank)
    none = np.zeros_like(values.blank)
    events = none if event_value is None else values.chosen("event_value", event_value)
    without = none if censored is None else values.chosen("censored", censored)
    rest = ~(events | without | values.blank)
    if (without & values.blank).any():
        refuse_error_cells(table, column)
    if (events & without).any():
        raise DataError(f"event_value and censored both name {values.listed(events & without)}. Give one of the two.")
    unknown = rest & [isinstance(value, str) and means_unknown(value) for value in values.values]
    absent = (values.blank & ~without) | (unknown & drop)
    rest &= ~absent
    if event_value is not None and censored is not None and rest.any():
        raise DataError(
            f"Neither event_value nor censored names {values.listed(rest)} in column {column.name!r}. Give event_value "
            "alone to count all else as censored, or censored alone to make all else competing causes."
        )
    _warn_of_strays(table, values, rest, unknown, events)
    if event_value is None:
        _warn_of_event_free(values, rest)
    return Status(values, rest if event_value is None else events, absent)


def _labels_or_codes(labels: pd.Series, codes: pd.Series, *given: Any) -> tuple[pd.Series, Any, Any]:
    """Which to read of a labelled column, and `event_value` and `censored` in its terms. They may name either."""
    pairs = pd.DataFrame({"code": codes, "label": labels}).dropna().drop_duplicates("code").sort_values("code")
    label_of = dict(zip(pairs["code"].astype(float), pairs["label"], strict=True))
    texts = {spelling(label) for label in label_of.values() if isinstance(label, str)}
    asked = {spelling(value) for argument in given if argument is not None for value in named(argument)}
    if asked and len(set(label_of.values())) == len(label_of):
        shown: dict[Any, Any] = {key: label for key, label in label_of.items() if key not in texts}
        event_value, censored = (
            None if argument is None else [shown.get(spelling(value), value) for value in named(argument)]
            for argument in given
        )
        return labels, event_value, censored
    # Where 1 is labelled "alive", the numbers would mislead.
    turned = _is_event_free(spelling(label_of.get(1.0))) or spelling(label_of.get(0.0)) in _DEATH
    plain = _is_cnsr(labels.name) or (set(label_of) <= {0.0, 1.0} and not turned and not is_binary(labels))
    by_codes = asked.isdisjoint(texts) if asked else plain
    if by_codes:
        meanings = ", ".join(f"{key:g} is {label!r}" for key, label in list(label_of.items())[:6])
        note(f"Column {labels.name!r} was read by its numbers: {meanings}.")
    return codes if by_codes else labels, *given


def _is_event_free(key: Any) -> bool:
    return isinstance(key, str) and _EVENT_FREE.fullmatch(key) is not None


def _words(name: Any) -> set[str]:
    """Those of a column's name, or none if they may turn its meaning round, as in "not_censored"."""
    words = {word.casefold() for word in _WORDS.findall(str(name))} if re.fullmatch(r"[\w .]+", str(name)) else set()
    return set() if words & _TURNING else words


def _is_cnsr(name: Any) -> bool:
    return "cnsr" in _words(name)


def _warn_of_event_free(values: StatusValues, events: BoolArray) -> None:
    """`events` marks the values that counted as events only because `censored` did not name them."""
    if (odd := events & list(map(_is_event_free, values.keys))).any():
        warn(
            f"In column {values.column.name!r}, {values.listed(odd)} counted as an event, though the name suggests "
            f"none. To count it as censored, use {code('censored=')}.",
            DataWarning,
        )
    elif _is_cnsr(values.column.name) and events.sum() > 1 and (events & values.among(0.0)).any():
        warn(
            f"In column {values.column.name!r}, {values.listed(events)} counted as competing causes. As CDISC defines "
            "CNSR, only 0 is an event, and all else is a reason for censoring. To read it so, pass event_value=0.",
            DataWarning,
        )


def is_binary(column: pd.Series) -> bool:
    return bool(StatusValues(column).among(0.0, 1.0, None).all())


def _by_convention(table: Table, values: StatusValues) -> BoolArray:
    name = str(values.column.name)
    counts = all(key is None or (isinstance(key, float) and key.is_integer() and key >= 0) for key in values.keys)
    if _is_cnsr(name) and counts and (0.0 in values.keys or not values.among(1.0, None).all()):
        turned = ", or pass event_value=1 if you have turned it round" * bool(values.among(0.0, 1.0, None).all())
        if 0.0 not in values.keys:
            raise DataError(
                f"Column {name!r} has the values {values.listed()}. As CDISC defines CNSR, only 0 is an event, so it "
                "holds none. If it is coded otherwise, say which value means an event with event_value."
            )
        warn(
            f"Column {name!r} was read as CDISC defines CNSR: 0 is an event, and all else is censored. Confirm that "
            f"with event_value=0{turned}.",
            DataWarning,
        )
        return values.among(0.0)
    remedy = f"Its values are {values.listed()}. Say which one means an event with event_value"
    if (~values.blank).sum() > 2:
        remedy += ", or for competing causes, which one means censored with censored="
    odd = ~values.among(0.0, 1.0, None)
    table.refuse(odd[values.codes], values.column, "values other than 0 and 1", remedy + ".")
    for side in (0.0, 1.0):
        values.warn_if_merged(values.among(side))
    if any(map(_NO_EVENT.fullmatch, _words(name))):
        warn(
            f"The name of column {name!r} suggests that 1 or true marks those without an event, but it was read as an "
            "event. If it does mark them, pass event_value=0. If not, confirm with event_value=1.",
            DataWarning,
        )
    return values.among(1.0)


def _warn_of_strays(table: Table, values: StatusValues, rest: BoolArray, unknown: BoolArray, events: BoolArray) -> None:
    """`rest` marks the values that no argument names, and that so fell to the other side."""
    keys = values.keys
    sentinels = (-1, -9, -99, -999, 99, 999, 9999, *([] if {7.0, 8.0} & set(keys) else [9]))
    odd = unknown | (values.among(*sentinels) & (rest.sum() > 1))
    if any(keys[i] in _DEATH for i in np.flatnonzero(events)):
        odd |= values.among(*_DEATH)
    if (odd := odd & rest).any():
        warn(
            f"Column {values.column.name!r} has {values.listed(odd)} in {table.rows(odd[values.codes])}, which counted "
            f"as {'censored' if events.any() else 'events'}. If that is not meant, recode those cells, or empty them "
            "and pass missing='drop'.",
            DataWarning,
        )


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float | np.floating) and float(value).is_integer() else value


def _text(value: Any) -> str:
    return str(_whole(value)).strip()
