"""Everything that a fit consists of. This is what is saved, and what every answer is computed from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._model.timescale import TimeScale


@dataclass(frozen=True, eq=False)
class Result:
    """`data` are the rows as the user gave them; `prior` and `draws` are on the mixture's time `scale`."""

    data: Observations
    rounding: Rounding
    scale: TimeScale
    prior: Hyperparameters
    draws: Draws
    run: Run
    diagnostics: tuple[Diagnostic, ...]

    @cached_property
    def fitted_data(self) -> Observations:
        """The rows as the likelihood read them, on the user's time scale: rounded times are intervals."""
        return self.rounding.apply(self.data)

    def thinned(self, most: int) -> "Result":
        """At most this many evenly spaced draws, for work that is costly and needs little precision."""
        if len(self.draws) <= most:
            return self
        return replace(self, draws=self.draws.take(np.linspace(0, len(self.draws) - 1, most).astype(np.int64)))

    def for_display(self) -> "Result":
        """Averaging over covariates is costly, so a regression's pictures and checks use fewer draws."""
        return self if self.data.covariates is None else self.thinned(1000)
