"""What a fit keeps of its rows when it is saved without them, and what stands in their place."""

from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from erlangsurv._errors import DataError
from erlangsurv._record import Record
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray

# The ranks at which each variable's quantiles are kept, and the event times'.
VALUE_RANKS = np.array([0.0, *np.linspace(0.05, 0.45, 5), 0.5, *np.linspace(0.55, 0.95, 5), 1.0])
EVENT_RANKS = np.sort(np.append((np.arange(20) + 0.5) / 20, [0.02, 0.98]))


class Told(NamedTuple):
    """The summary as it was told. Each of its rows has the index of its group or -1, a quantity and a note."""

    rows: tuple[tuple[int, str, str], ...]
    figures: FloatArray  # (row, 4): the estimate, sd, lower and upper
    record: Record
    assumptions: tuple[str, ...]
    cautions: tuple[str, ...]


class Digest(NamedTuple):
    """Facts about all the rows together. `parts` has those of each cause or transition, and the whole is `told`.

    `at_risk` has (2, span) the spans of time at risk: under (None, -1) of all rows, under (None, g) of a group or
    stratum, and under (name, code) of a factor's level.
    """

    origin: float
    follow_up: float
    reach: float  # the end of the follow-up with a registry's
    subjects: float
    events: float
    starts_late: bool
    event_times: FloatArray  # at the `EVENT_RANKS`
    at_risk: dict[tuple[str | None, float], FloatArray]
    quartiles: dict[str, FloatArray]
    fixed_by_strata: dict[str, FloatArray]
    changing: tuple[str, ...]
    columns: FloatArray  # (column of the design, 3): its two quartiles, and the comparison that it is or -1
    mean_waves: FloatArray  # over the event times, of the cosines by which hazard ratios change; or empty
    parts: tuple["Digest", ...] = ()
    told: Told | None = None


def refuse_without_rows(*_: Any, **__: Any) -> NoReturn:
    raise DataError(
        f"This needs the fitted rows, and the fit was saved without them ({code('rows={}', False)}). It still has "
        f"its summary and effects, and curves for its groups, for {code('newdata=')} or averaged over the rows in "
        f"{code('over=')}. For the rest, use the whole fit."
    )


class Withheld(NDArrayOperatorsMixin):
    """In place of an array with a value for each row. Any use of it says that the rows are needed."""

    __array__ = __array_ufunc__ = __array_function__ = refuse_without_rows
    __getitem__ = __iter__ = __len__ = __index__ = refuse_without_rows


for _name in dir(np.ndarray):
    if not _name.startswith("_"):
        setattr(Withheld, _name, property(refuse_without_rows))

NO_ROWS: Any = Withheld()
