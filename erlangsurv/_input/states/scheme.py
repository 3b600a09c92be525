"""The states of a multi-state model, and the moves between them."""

from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._types import Level

CLOCKS = ("forward", "reset")
MAX_STATES, MAX_MOVES = 21, 60
EVENT_FREE = "event-free"


def move_label(move: Any) -> Any:
    """A pair of states, as tables name the move between them. Anything else is left as it is."""
    is_pair = np.ndim(np.array(move, dtype=object)) == 1 and len(move) == 2
    return "{} -> {}".format(*move) if is_pair else move


class Scheme(NamedTuple):
    """Subjects were followed in the first `living` of the `states`. The others are final.

    Each of the `moves` is a pair of indices. With the `clock` "reset", its hazard goes by the time in its state.
    """

    states: tuple[Level, ...]
    living: int
    moves: tuple[tuple[int, int], ...]
    clock: str = "forward"

    @classmethod
    def of_causes(cls, causes: tuple[Level, ...]) -> "Scheme":
        """Competing causes are final states, reached from one starting state."""
        start = EVENT_FREE
        while start in causes:
            start += "_"
        return cls((start, *causes), 1, tuple((0, k + 1) for k in range(len(causes))))

    @property
    def labels(self) -> tuple[str, ...]:
        """The moves' names in tables."""
        return tuple(move_label((self.states[source], self.states[target])) for source, target in self.moves)

    @property
    def has_final_state(self) -> bool:
        return self.living < len(self.states)

    def exits(self, state: int) -> list[int]:
        return [k for k, (source, _) in enumerate(self.moves) if source == state]

    def can_enter(self, state: int) -> bool:
        return any(target == state for _, target in self.moves)

    def restarts(self, state: int) -> bool:
        """Whether this state's clock differs from the time since the start."""
        return self.clock == "reset" and self.can_enter(state)

    def in_order(self) -> list[int] | None:
        """The living states, each after all that lead to it. None if one can be visited twice."""
        before = {state: [source for source, target in self.moves if target == state] for state in range(self.living)}
        try:
            return list(TopologicalSorter(before).static_order())
        except CycleError:
            return None
