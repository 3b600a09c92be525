"""The record of how the data were read: every rule applied, and every row dropped or changed.

A reader adds to it with `note`, and every `DataWarning` adds itself. The rows carry the record from then on, so the
summary, the report and the saved fit all have it.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Remark(NamedTuple):
    """A sentence or two for the user. `warned` says that it was also raised as a warning."""

    text: str
    warned: bool = False


Record = tuple[Remark, ...]
_open: ContextVar[list[Remark] | None] = ContextVar("record", default=None)


def note(text: str, warned: bool = False) -> None:
    """Add a remark to the record that is being kept, if any, unless it is there already."""
    remarks = _open.get()
    if remarks is not None and Remark(text, warned) not in remarks:
        remarks.append(Remark(text, warned))


def note_all(record: Iterable[Remark]) -> None:
    """Take over the record of something that was read earlier, such as a life table."""
    for remark in record:
        note(*remark)


@contextmanager
def recording() -> Iterator[list[Remark]]:
    """Keep a record of its own while the block runs."""
    remarks: list[Remark] = []
    token = _open.set(remarks)
    try:
        yield remarks
    finally:
        _open.reset(token)
