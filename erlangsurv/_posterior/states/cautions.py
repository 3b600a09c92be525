"""The reasons to doubt a fit that come from its states."""

from erlangsurv._posterior.result import Result
from erlangsurv._spelling import literal


def never_left(result: Result) -> list[str]:
    scheme = result.data.scheme
    if scheme is None:
        return []
    table = ", but for deaths by the life table" * (result.data.people is not None)
    return [
        f"Subjects were followed in the state {literal(scheme.states[state])}, but nobody was seen to leave it, so in "
        f"the model nobody ever does{table}. If it is a final state, leave out the rows that start in it."
        for state in range(scheme.living)
        if not scheme.exits(state)
    ]
