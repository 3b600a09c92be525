"""A life table's figures become yearly hazards, after checks that they are what their column's name says."""

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._record import note
from erlangsurv._types import FloatArray

OLDEST = 130
# Rough limits of the yearly hazard in human populations, from the longest-lived of today to those of a century ago.
_AGES = (40, 60, 70, 80, 90, 100)
_LOWEST = (0.0005, 0.0024, 0.0058, 0.018, 0.08, 0.28)
_HIGHEST = (0.03, 0.07, 0.12, 0.25, 0.45, 0.9)
# About this share of people dies each year between 40 and 70.
_MIDDLE_AGED = 0.008
# Only the handful who reach a great age can show a hazard above this.
_WILD_HAZARD, _GREAT_AGE = 5, 95


def likely_age_unit(oldest: float) -> str:
    return "months" if oldest < 12 * OLDEST else "days"


def yearly_hazards(ages: FloatArray, values: FloatArray, kind: str, mx: FloatArray | None) -> FloatArray:
    """`values` are (sex, age, year), from the column named `kind`. `mx` is the death rate beside them, if any."""
    _check_units(ages, values, kind)
    if kind in ("hazard", "mx"):
        return values
    widths = np.diff(ages, append=2 * ages[-1] - ages[-2]) if ages.size > 1 else np.ones(1)
    if kind == "qx" and (widths >= 2).any():
        spanned = np.nan if mx is None else _years_spanned(values[:, widths >= 2], mx[:, widths >= 2])
        if mx is not None and spanned > 1.5:
            note("The life table's qx is for whole bands of ages, as its mx shows, so mx was read as the hazard.")
            return np.where(np.isfinite(mx), mx, _from_chances(values, widths))
        if not spanned > 0.5:
            _check_yearly(ages, values)
    return _from_chances(values, widths if kind == "nqx" else np.ones(ages.size))


def _check_units(ages: FloatArray, values: FloatArray, kind: str) -> None:
    if ages[-1] > 1.5 * OLDEST:
        raise DataError(
            f"The life table's ages reach {ages[-1]:g}: are they in {likely_age_unit(ages[-1])}? Give years."
        )
    middle, rate = values[:, (ages >= 40) & (ages <= 70)], kind in ("hazard", "mx")
    typical = float(np.median(middle if middle.size else values))
    wild = values.max(axis=(0, 2)) > (_WILD_HAZARD if rate else 1)
    if typical > 1 or (wild.any() and typical > 10 * _MIDDLE_AGED and wild.sum() > 1):
        per = min((100, 1000, 100_000), key=lambda per: abs(np.log(typical / per / _MIDDLE_AGED)))
        raise DataError(
            f"The life table's {kind} reaches {values.max():g}: is it for each {per:,} people? Divide by that, to "
            "give it for one person."
        )
    if wild.any():
        found = f"The life table's {kind} is {values[:, wild.argmax()].max():g} at age {ages[wild.argmax()]:g}"
        if not rate or ages[wild.argmax()] < _GREAT_AGE:
            raise DataError(f"{found}, which is too high for one person. Mend that row.")
        note(f"{found}, where few are left to measure it. It was used as it is.")
    if middle.size and 1e-6 < typical < 1e-4:
        warn(
            f"The life table's {kind} in middle age is {typical:.2g}. If it is daily, multiply it by 365.25.",
            DataWarning,
        )


def _years_spanned(chances: FloatArray, mx: FloatArray) -> float:
    """A chance over n years is 1 - exp(-n mx). This is the typical n."""
    telling = (chances < 1) & (mx > 0)
    return float(np.median(-np.log1p(-chances[telling]) / mx[telling])) if telling.any() else np.nan


def _check_yearly(ages: FloatArray, chances: FloatArray) -> None:
    """Abridged tables call the chance over a band qx too. Populations differ least in old age, so that tells best."""
    widths, typical = np.diff(ages), np.median(chances, axis=(0, 2))[:-1]
    middles = ages[:-1] + widths / 2
    bands = (widths >= 2) & (middles >= _AGES[0]) & (middles <= _AGES[-1]) & (typical < 1)
    if not bands.any():
        return
    hazard = -np.log1p(-typical[bands])
    lowest, highest = (np.exp(np.interp(middles[bands], _AGES, np.log(limit))) for limit in (_LOWEST, _HIGHEST))
    if (hazard / widths[bands] < lowest)[-1]:
        return
    doubt = (
        f"The life table's qx is {typical[bands][-1]:.2g} from age {ages[:-1][bands][-1]:g}, which looks like the "
        "chance of dying within a whole band of ages, and not within a year. If so, name that column 'nqx'."
    )
    if hazard[-1] > highest[-1]:
        raise DataError(doubt)
    warn(f"{doubt} It was read as yearly: to confirm that, give -log(1 - qx) in a column 'hazard'.", DataWarning)


def _from_chances(chances: FloatArray, widths: FloatArray) -> FloatArray:
    """A table closes with a chance of 1, which is no rate. The one before it carries on instead."""
    rates = -np.log1p(-np.minimum(chances, 0.999)) / widths[:, None]
    for a in range(1, widths.size):
        rates[:, a] = np.where(chances[:, a] == 1, rates[:, a - 1], rates[:, a])
    return rates
