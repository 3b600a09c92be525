"""Whom an answer is about, in words. Tables, plots and sentences all take theirs from here."""

from typing import Any, NamedTuple

import pandas as pd

from erlangsurv._posterior.cohorts.observed import changing_variables
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result


class Whom(NamedTuple):
    """Phrases, any of which may be empty."""

    subjects: str  # whose curves they are
    condition: str  # what they are known to have survived
    frozen: str  # the covariates that change in the data, and not in these curves

    @property
    def text(self) -> str:
        return "; ".join(filter(None, self))


def whom(result: Result, newdata: Any = None, given: float | None = None, compared: bool = False) -> Whom:
    """`compared` says that the curves are those of two choices, as in a contrast."""
    data, scope = result.data, result.scope
    if scope.paths is not None:
        subjects = "a subject whose covariates follow the path, and stay as in its last row"
    elif newdata is not None:
        subjects = "a subject with each row's covariates"
    elif result.cohort.variables:
        subjects = averaged_over(result) + _set_to(result, compared)
        subjects = f"adjusted: {subjects}" if _set_to(result, compared) else subjects
    else:
        subjects = "each group's own subjects" if result.cohort.levels else "the subjects in the data"
    if data.has_frailty:
        subjects += ", in a new cluster" + " unless the row names a fitted one" * (newdata is not None)
    given = scope.given if given is None and isinstance(scope.given, float) else given
    start = data.origin if given is None else given
    who = "event-free" if result.all_causes.data.scheme is None else "still followed"
    condition = f"among those {who} at time {figure(start)}" if start else ""
    condition = f"each {who} at its own given time" if scope.each_given else condition
    frozen = ""
    if scope.paths is None and (changing := changing_variables(data)):
        may_be_set = newdata is not None or compared or result.arms or data.group_name in changing
        held = "constant" if may_be_set else "at each subject's first row"
        frozen = f"{', '.join(changing)} held {held}, unlike in the data"
    return Whom(subjects, condition, frozen)


def averaged_over(result: Result) -> str:
    data, (within, over, *_) = result.data, result.scope
    if over is not None:
        count = over.size
    else:
        count = data.counts[data.first_rows].sum() if data.digest is None else data.digest.subjects
    everyone = f"the {figure(count)} subjects {'in the data' if over is None else 'given'}"
    return f"averaged over {everyone}" + f", within each level of {' and '.join(within)}" * bool(within)


def _set_to(result: Result, compared: bool) -> str:
    if compared or result.arms:
        return ", with all of them set to each value"
    name = result.data.group_name
    by_group = result.cohort.levels and name not in result.scope.within
    return f", with all of them set to each value of {name}" if by_group else ""


def effects_told(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """A table of hazard ratios, which says whom they are averaged over if the user chose that."""
    if result.scope.averages_anew:
        table.attrs["population"] += f"; their logs are {averaged_over(result)}"
    return table


def told(table: pd.DataFrame, about: Whom) -> pd.DataFrame:
    """The table, with whom it is about in `attrs["population"]`, and any warning in that again in `attrs["frozen"]`."""
    table.attrs["population"] = about.text
    if about.frozen:
        table.attrs["frozen"] = about.frozen
    return table


def describes_cohort(result: Result) -> bool:
    """Whether the summary follows the rows as they were observed, because no curve of fixed covariates would."""
    return result.data.scheme is None and not result.data.from_format_2 and bool(changing_variables(result.data))


def changing_sentences(result: Result) -> list[str]:
    changing = ", ".join(changing_variables(result.data))
    if not changing:
        return []
    frozen = "hold each subject at their first row, as if nothing changed, so they are not the cohort's survival"
    if not describes_cohort(result):
        return [f"Within subjects, {changing} changed. The medians, means and curves {frozen}."]
    return [
        f"Within subjects, {changing} changed. The summary's times and shares are the cohort's as observed: from "
        f"the fitted hazards of the rows at risk at each time, unadjusted. Curves and contrasts {frozen}."
    ]
