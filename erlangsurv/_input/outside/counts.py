"""Counts from outside the trial: of `n` who were event-free at `start`, `survivors` still were at `stop`."""

from dataclasses import dataclass, replace

import numpy as np

from erlangsurv._input.formulas.encoder import Variables
from erlangsurv._input.outside.people import People
from erlangsurv._types import FloatArray, IntArray

COUNTS = ("start", "stop", "n", "survivors")


@dataclass(frozen=True, eq=False)
class Registry:
    """`group` indexes the data's groups or strata.

    `people` has each line's place in a life table. Where that is NaN, or without it, a line has the trial's mix.
    """

    start: FloatArray
    stop: FloatArray
    n: FloatArray
    survivors: FloatArray
    group: IntArray
    variables: Variables
    people: People | None

    @property
    def sources(self) -> IntArray:
        """For each row that the counts add to the likelihood, the line of the table that it stands for."""
        return np.flatnonzero(np.append(self.n - self.survivors, self.survivors) > 0) % self.n.size

    def people_of(self, line: int, trial: People, weight: FloatArray) -> tuple[People, FloatArray]:
        """Whom a line counts, and their shares: the `trial`'s subjects, with what the line says of age, sex or year."""
        own = np.full(3, np.nan) if self.people is None else self.people.places[line]
        places, index = np.unique(np.where(np.isnan(own), trial.places, own), axis=0, return_inverse=True)
        return replace(trial, places=places), np.bincount(index.ravel(), weight) / weight.sum()
