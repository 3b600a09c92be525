"""A check that a discount rate is for the fit's own unit of time."""

import numpy as np

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.life_tables import PER_YEAR
from erlangsurv._input.observations import Observations
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray

# Agencies ask for yearly rates of up to 10%, and the lowest in use, 1.5%, is over this if it is applied to months.
_MOST_YEARLY = 0.15
# The rate times the horizon: 10% over a whole century.
_MOST_IN_ALL = 10.0


def warn_of_discount(data: Observations, rate: float, horizons: FloatArray) -> None:
    """Without a known unit, a rate is suspect if it leaves nothing of most of the horizon."""
    per_year = _units_per_year(data)
    horizon = max(data.follow_up, horizons[np.isfinite(horizons)].max(initial=0.0))
    if per_year is not None and rate * per_year > _MOST_YEARLY:
        found = f"takes off {-np.expm1(-rate * per_year):.0%} a year"
        advice = f"For 3.5% a year, use {code('discount={}', float(f'{np.log(1.035) / per_year:.3g}'))}."
    elif per_year is None and rate * horizon > _MOST_IN_ALL:
        found = f"halves the value every {np.log(2) / rate:.3g} units of time, out of {horizon:g}"
        advice = "If it is a yearly rate, divide it by 12 for times in months, or by 365.25 for days."
    else:
        return
    warn(f"The discount is for each unit of the fit's time, so {rate:g} {found}. {advice}", DataWarning)


def _units_per_year(data: Observations) -> float | None:
    if data.people is not None and data.people.by_age:
        return data.people.table.per_year
    return PER_YEAR.get(data.unit or "")
