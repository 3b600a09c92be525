"""The hazard that a life table gives people as they age, on the fit's time scale."""

import numpy as np

from erlangsurv._distinct import distinct_rows
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import AGE, SEX, YEAR, People
from erlangsurv._input.outside.rates import OLDEST
from erlangsurv._input.outside.registry import line_people
from erlangsurv._model.grids import batches
from erlangsurv._model.likelihood import is_point
from erlangsurv._types import FloatArray

_MOST_PEOPLE = 2000


def rate(people: People, times: FloatArray) -> FloatArray:
    """At `times` of shape (person, time)."""
    table, places = people.table, people.places[:, :, None]
    # The margin puts a birthday that rounding has moved a little early on its right side.
    age, year = (
        np.maximum(np.searchsorted(starts, (places[:, k] + times / table.per_year) * (1 + 1e-13), side="right") - 1, 0)
        for k, starts in ((AGE, table.ages), (YEAR, table.years))
    )
    return table.rates[places[:, SEX].astype(np.int64), age, year] / table.per_year


def steps(people: People) -> FloatArray:
    """(person, step): 0, and the times from which each person's rate may change, in order."""
    table, places = people.table, people.places
    years = np.hstack([0 * places[:, :1], table.ages[1:] - places[:, [AGE]], table.years[1:] - places[:, [YEAR]]])
    return np.sort(np.maximum(years, 0.0), axis=1) * table.per_year


def cumulative(people: People, times: FloatArray) -> FloatArray:
    """Up to `times` of shape (time,) or (person, time)."""
    times = np.broadcast_to(times, (len(people.places), times.shape[-1]))
    totals = np.empty(times.shape)
    for rows in batches(len(times), max(times.shape[1], people.table.ages.size + people.table.years.size)):
        some, wanted = people.take(rows), times[rows]
        starts = steps(some)
        rates = rate(some, starts)
        sums = np.cumsum(np.pad(rates[:, :-1] * np.diff(starts), ((0, 0), (1, 0))), axis=1)
        # One search serves all the people, each shifted past the one before.
        last = starts.max() + 1
        shift = 2 * last * np.arange(len(starts))[:, None]
        at = np.searchsorted((starts + shift).ravel(), np.minimum(wanted, last) + shift, side="right") - 1
        totals[rows] = sums.ravel()[at] + rates.ravel()[at] * (wanted - starts.ravel()[at])
    return totals


def mean_curve(people: People, share: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Times, and minus the log of the people's mean survival there. It is straight between them and after them."""
    places, index = np.unique(people.places, axis=0, return_inverse=True)
    people, share = People(people.table, people.columns, places), np.bincount(index.ravel(), share) / share.sum()
    if len(places) == 1:
        times = np.unique(steps(people))
        times = np.append(times, 2 * times[-1] + people.table.per_year)
        return times, cumulative(people, times)[0]
    if len(places) > _MOST_PEOPLE:
        order = np.lexsort((places[:, AGE], places[:, SEX]))
        chosen = np.searchsorted(np.cumsum(share[order]), (np.arange(_MOST_PEOPLE) + 0.5) / _MOST_PEOPLE)
        people, share = people.take(order[np.minimum(chosen, share.size - 1)]), np.full(_MOST_PEOPLE, 1 / _MOST_PEOPLE)
    times = np.append(np.arange(0, 30, 1 / 12), np.arange(30, OLDEST, 1 / 4)) * people.table.per_year
    totals = cumulative(people, times)
    lowest = totals.min(axis=0)
    return times, np.append(0.0, (lowest - np.log(share @ np.exp(lowest - totals)))[1:])


def along(curve: tuple[FloatArray, FloatArray], times: FloatArray) -> FloatArray:
    """The value of a `mean_curve`."""
    nodes, totals = curve
    slope = (totals[-1] - totals[-2]) / (nodes[-1] - nodes[-2])
    return np.interp(times, nodes, totals) + slope * np.maximum(times - nodes[-1], 0.0)


def at_events(people: People, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """For each row: the rate at its exact time, its sum over its interval, or 0 if it is censored."""
    known, point = np.zeros(lower.size), is_point(lower, upper)
    known[point] = rate(people.take(point), lower[point, None])[:, 0]
    wide = ~point & np.isfinite(upper)
    known[wide] = np.diff(cumulative(people.take(wide), np.column_stack([lower, upper])[wide]))[:, 0]
    return known


def in_registry(data: Observations) -> FloatArray:
    """The sum over each line of the registry, for those whom it counts."""
    registry = data.registry
    assert registry is not None
    bounds, known = np.column_stack([registry.start, registry.stop]), np.zeros(registry.n.size)
    places = np.zeros((known.size, 0)) if registry.people is None else np.nan_to_num(registry.people.places)
    firsts, alike = distinct_rows(np.column_stack([registry.group, places]))
    for k, line in enumerate(firsts):
        lines = alike == k
        known[lines] = np.diff(along(mean_curve(*line_people(data, line)), bounds[lines]))[:, 0]
    return known


def outside_table(people: People, last_seen: FloatArray) -> list[str]:
    """In words, the ends of the table that the people pass during the follow-up."""
    table, found = people.table, []
    for k, name, starts in ((AGE, "age" if people.by_age else "time", table.ages), (YEAR, "year", table.years)):
        if starts.size > 1:
            first = people.places[:, k]
            found += [f"after {name} {starts[-1]:g}"] * bool(
                (first + last_seen / table.per_year > starts[-1] + 1).any()
            )
            found += [f"before {name} {starts[0]:g}"] * bool((first < starts[0]).any())
    return found
