"""Everything that a fit consists of. This is what is saved, and what every answer is computed from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, one_of, suggestion
from erlangsurv._input.observations import Observations
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.protocols import Cohort, Model
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level


class Among(NamedTuple):
    """Which of the causes in `data` a result is about, and the `model` of them all."""

    cause: int
    data: Observations
    model: Model


@dataclass(frozen=True, eq=False)
class Result:
    """`data` are the rows as the user gave them, but that the censored times in `outliers` were cut back.

    `focus` makes a result about one cause `among` several, or about the `excess` over a background hazard. Every table
    and plot then serves those as it serves the whole.
    """

    data: Observations
    rounding: Rounding
    model: Model
    run: Run
    diagnostics: tuple[Diagnostic, ...]
    outliers: tuple[float, ...] = ()
    among: Among | None = None
    excess: bool = False

    @cached_property
    def fitted_data(self) -> Observations:
        """The rows as the likelihood read them, on the user's time scale: rounded times are intervals."""
        if self.among is None:
            return self.rounding.apply(self.data)
        return self.rounding.apply(self.among.data).of_cause(self.among.cause)

    @cached_property
    def cohort(self) -> Cohort:
        return self.model.cohort(self.data)

    @cached_property
    def hazard_effects(self) -> list[Effect]:
        return [
            replace(effect, cause=self.cause) if self.among else effect for effect in self.model.hazard_effects(self)
        ]

    @property
    def cause(self) -> Level | None:
        return None if self.among is None else self.among.data.causes[self.among.cause]

    @cached_property
    def by_cause(self) -> list["Result"]:
        """Empty without competing causes."""
        return [
            replace(
                self, data=self.data.of_cause(k), model=self.model.of_cause(k), among=Among(k, self.data, self.model)
            )
            for k in range(len(self.data.causes))
        ]

    def focus(self, cause: Any = None, part: Any = "overall") -> "Result":
        if one_of("part", part, ["overall", "excess"]) == "excess":
            if self.data.people is None:
                raise DataError(f"There is no excess hazard without a life table. Fit with {code('background=')}.")
            return replace(self.focus(cause), excess=True)
        causes = self.data.causes
        if cause is None:
            return self
        if not causes:
            raise DataError(f"This fit has no competing causes. To declare them, fit with {code('censored=')}.")
        for spell in (lambda value: value, str):
            for label, result in zip(causes, self.by_cause, strict=True):
                if np.ndim(cause) == 0 and spell(label) == spell(cause):
                    return result
        raise DataError(
            f"There is no cause {literal(cause)}.{suggestion(cause, causes)} They are {listing(causes, 20)}."
        )

    def thinned(self, most: int) -> "Result":
        """At most this many evenly spaced draws, for work that is costly and needs little precision."""
        if len(self.model) <= most:
            return self
        draws = np.linspace(0, len(self.model) - 1, most).astype(np.int64)
        among = self.among and self.among._replace(model=self.among.model.take(draws))
        return replace(self, model=self.model.take(draws), among=among)

    def for_display(self) -> "Result":
        return self if len(self.model) <= self.cohort.draws_shown else self._shown

    @cached_property
    def _shown(self) -> "Result":
        return self.thinned(self.cohort.draws_shown)
