"""How the data were read, for the summary and the report: the rules that a fit holds, and the readers' remarks."""

from erlangsurv._input.observations import Observations
from erlangsurv._model.rounding import Rounding
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result
from erlangsurv._record import Remark
from erlangsurv._spelling import code

_RULES = {
    "nearest": "rounded to the nearest multiple of {}",
    "up": "rounded up: periods of length {}, counted from 1",
    "down": "rounded down: completed periods of length {}",
}
_CENSORING = {
    "end": "Those censored in a period survived all of it",
    "within": "Those censored in a period were seen for part of it",
}


def how_read(result: Result) -> list[Remark]:
    """The whole record, with the warnings last."""
    if result.told is not None:
        return list(result.told.record)
    data = result.data
    rules = [_coding(data), _times(result.rounding, data), _outliers(result), _origin(data)]
    remarks = [*(Remark(text) for text in rules if text), *data.record]
    return sorted(remarks, key=lambda remark: remark.warned)


def record_lines(result: Result) -> list[str]:
    return [f"Warning: {text}" if warned else text for text, warned in how_read(result)]


def _coding(data: Observations) -> str:
    """Which values of the event column were read as which."""
    if data.coding is None:
        return ""
    column, events, censored = data.coding

    def some(values: tuple[str, ...]) -> str:
        return ", ".join(values[:6]) + (f" and {len(values) - 6} more" if len(values) > 6 else "")

    kind = "an event" if data.scheme is None else "a move to that state"
    sides = [f"{some(values)} counted as {what}" for values, what in ((events, kind), (censored, "censored")) if values]
    advice = f" If some of those are competing events, name the rest with {code('censored=')}." * (len(censored) > 1)
    return f"In column {column!r}, {'; '.join(sides)}.{advice}"


def rounding_clause(rounding: Rounding) -> str:
    read = _RULES[rounding.rule].format(f"{rounding.unit:.4g}") if rounding.unit else "exact"
    read += f"; an event at 0 is one before {rounding.zero:.3g}" if rounding.zero else ""
    read += "; the first value takes in all before it" if rounding.from_one else ""
    return f"read as {read}"


def _times(rounding: Rounding, data: Observations) -> str:
    said = f"Times are {rounding_clause(rounding)}."
    if rounding.periodic and data.right_censored.any():
        said += f" {_CENSORING[rounding.censored_at]} ({code('censored_at={}', rounding.censored_at)})."
    return said


def _outliers(result: Result) -> str:
    if not result.outliers:
        return ""
    times = ", ".join(map(figure, result.outliers[:3])) + " and later" * (len(result.outliers) > 3)
    return f"Censoring at time {times} is brought back to {figure(result.data.follow_up)}."


def _origin(data: Observations) -> str:
    if not data.origin:
        return ""
    who = "Hardly anybody" if data.entry.min() < data.origin else "Nobody"
    return f"{who} was seen before time {figure(data.origin)}, so curves are conditional on survival to then."
