"""Which column holds what."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from erlangsurv._input.formulas.encoder import Encoder


class Dates(NamedTuple):
    """As `Layout.time`: the columns of two dates, and the order of day, month and year if it was given."""

    start: Any
    end: Any
    order: str | None = None


@dataclass(frozen=True)
class Layout:
    """Which column holds what, and how to read it: the data arguments of `fit`."""

    time: Any = "time"
    event: Any = "event"
    event_value: Any = None
    group: Any = None
    covariates: str | list[str] | tuple[str, ...] | Encoder | None = None
    time_upper: Any = None
    entry: Any = None
    weights: Any = None
    missing: str = "error"
    encoding: str | None = None
    decimal: str | None = None
    strata: Any = None
    id: Any = None
    censored: Any = None
    background: Any = None
    external: Any = None
    state: Any = None
    clock: Any = "forward"
    death: Any = None
