"""What it means to average over rows of the data. Every cohort's averages are made here."""

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.roster import Roster
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._types import FloatArray, IntArray


def average_of(data: Observations, roster: Roster, rows: IntArray, weight: FloatArray, design: FloatArray) -> Subjects:
    """The subjects of these rows of the roster, as they stood at the data's origin.

    Where all entered late they are already the survivors, so none is weighed again by the chance of surviving.
    """
    start, people = 0.0 if data.from_format_2 else data.origin, roster.people and roster.people.take(rows)
    subjects = Subjects(roster.group[rows], design, weight / weight.sum(), (), people, start, rows)
    fitted = data.covariates is not None and roster.variables is data.covariates.variables
    members = None if roster.members is None else roster.members[rows]
    return subjects._replace(as_one=data.from_format_2, variables=None if fitted else roster.variables, members=members)


def subject_in(roster: Roster, row: int) -> Subjects:
    values = tuple((name, variable.values[row]) for name, variable in roster.variables.items())
    return Subjects(
        roster.group[[row]], roster.design[[row]], np.ones(1), values, roster.people and roster.people.take([row])
    )


def evenly_spaced(weight: FloatArray, most: int) -> tuple[IntArray, FloatArray]:
    """The indices of a systematic sample of at most so many, and weights with the same sum."""
    if weight.size <= most:
        return np.arange(weight.size), weight
    places = np.searchsorted(np.cumsum(weight), weight.sum() * (np.arange(most) + 0.5) / most)
    chosen, count = np.unique(np.minimum(places, weight.size - 1), return_counts=True)
    return chosen, count * weight.sum() / most
