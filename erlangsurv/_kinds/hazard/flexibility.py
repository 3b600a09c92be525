"""Which of a design's columns may bend, and which may change over time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._spelling import code, literal
from erlangsurv._types import BoolArray, IntArray

# A number needs so many distinct values to bend by default, and to bend at all.
_ENOUGH, _FEWEST = 6, 3


class Flexibility(NamedTuple):
    """The variables that `varying` and `smooth` name, or None for all that can."""

    varying: tuple[str, ...] | None
    smooth: tuple[str, ...] | None

    @staticmethod
    def checked(varying: Any, smooth: Any) -> "Flexibility":
        return Flexibility(_names("varying", varying), _names("smooth", smooth))

    def columns(self, covariates: Covariates, group: str | None) -> tuple[BoolArray, IntArray, IntArray]:
        """Which linear terms are shrunk, and the columns with a bend and with a departure."""
        known = list(covariates.variables)
        for argument, names in self._asdict().items():
            for name in names or ():
                if name not in known:
                    raise DataError(
                        f"{argument} names {literal(name)}, which is not a variable of the formula."
                        f"{suggestion(name, known)} They are {listing(known, 30)}."
                    )
        sources, free = covariates.sources, set(known if self.varying is None else self.varying)
        shrunk = np.array([self != ((), ()) and used != (group,) for used in sources])
        varying = [c for c, used in enumerate(sources) if free.issuperset(used)]
        bent = [self._bent_column(covariates, name) for name in known if self.smooth is None or name in self.smooth]
        return shrunk, np.array(sorted(c for c in bent if c >= 0), dtype=np.int64), np.array(varying, dtype=np.int64)

    def _bent_column(self, covariates: Covariates, name: str) -> int:
        """The variable's one column of its own, or -1 if it is not to bend."""
        own = [c for c, used in enumerate(covariates.sources) if used == (name,)]
        if covariates.variables[name].levels:
            reason = "it is a factor"
        elif len(own) != 1:
            reason = "the formula already gives it several columns" if own else "it has no term of its own"
        elif np.unique(covariates.design[:, own[0]]).size < (_ENOUGH if self.smooth is None else _FEWEST):
            reason = "its term takes only two values"
        else:
            return own[0]
        if self.smooth is not None:
            raise DataError(f"The effect of {literal(name)} cannot bend: {reason}. Leave it out of {code('smooth=')}.")
        return -1


def _names(argument: str, value: Any) -> tuple[str, ...] | None:
    if isinstance(value, bool | np.bool_) or value is None:
        return None if value else ()
    if isinstance(value, str):
        return None if value == "auto" else (value,)
    names = tuple(value) if isinstance(value, Iterable) else (value,)
    if not all(isinstance(name, str) for name in names):
        raise DataError(
            f"{argument} must be {literal('auto')}, {literal(False)} or names of variables, not {literal(value)}."
        )
    return names
