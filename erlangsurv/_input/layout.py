"""Which column holds what."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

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
    frailty: Any = None
    cluster: Any = None
    sampling_weights: Any = None
    recurrent: Any = False
    state: Any = None
    clock: Any = "forward"
    death: Any = None

    @property
    def clustered_by(self) -> tuple[str, ...]:
        """The arguments given that make rows belong together, or call for robust intervals."""
        given = [name for name in ("frailty", "cluster", "sampling_weights") if getattr(self, name) is not None]
        once = self.recurrent is None or self.recurrent is False or self.recurrent is np.False_
        return tuple(given if once else [*given, "recurrent"])

    @property
    def cluster_column(self) -> Any:
        return self.cluster if self.frailty is None else self.frailty

    @property
    def weight_column(self) -> Any:
        return self.weights if self.sampling_weights is None else self.sampling_weights
