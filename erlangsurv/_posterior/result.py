"""Everything that a fit consists of. This is what is saved, and what every answer is computed from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.protocols import Cohort, Model


@dataclass(frozen=True, eq=False)
class Result:
    """`data` are the rows as the user gave them, but that the censored times in `outliers` were cut back."""

    data: Observations
    rounding: Rounding
    model: Model
    run: Run
    diagnostics: tuple[Diagnostic, ...]
    outliers: tuple[float, ...] = ()

    @cached_property
    def fitted_data(self) -> Observations:
        """The rows as the likelihood read them, on the user's time scale: rounded times are intervals."""
        return self.rounding.apply(self.data)

    @cached_property
    def cohort(self) -> Cohort:
        return self.model.cohort(self.data)

    @cached_property
    def hazard_effects(self) -> list[Effect]:
        return self.model.hazard_effects(self)

    def thinned(self, most: int) -> "Result":
        """At most this many evenly spaced draws, for work that is costly and needs little precision."""
        if len(self.model) <= most:
            return self
        return replace(self, model=self.model.take(np.linspace(0, len(self.model) - 1, most).astype(np.int64)))

    def for_display(self) -> "Result":
        return self if len(self.model) <= self.cohort.draws_shown else self._shown

    @cached_property
    def _shown(self) -> "Result":
        return self.thinned(self.cohort.draws_shown)
