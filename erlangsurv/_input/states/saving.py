"""A fit's states, to and from the saved format."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._contents import require
from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._input.states.scheme import CLOCKS, MAX_MOVES, MAX_STATES, Scheme
from erlangsurv._types import Level


def restore_scheme(notes: dict[str, Any], states: tuple[Level, ...]) -> Scheme:
    moves, living = tuple((source, target) for source, target in notes["moves"]), notes["living"]
    require(type(living) is int, all(type(index) is int for move in moves for index in move), notes["clock"] in CLOCKS)
    require(0 < living <= len(states) <= MAX_STATES, 0 < len(moves) <= MAX_MOVES, moves == tuple(sorted(set(moves))))
    require(*(0 <= source < living and 0 <= target < len(states) and source != target for source, target in moves))
    scheme = Scheme(states, living, moves, notes["clock"])
    require(scheme.clock == "forward" or scheme.in_order() is not None)
    return scheme


def check_states(data: Observations) -> None:
    scheme, state, since, move = data.scheme, data.state, data.since, data.cause
    require(scheme is not None, state is not None, since is not None, move is not None, data.subject is not None)
    assert scheme is not None and state is not None and since is not None and move is not None
    require(data.causes == scheme.labels, np.array_equal(np.unique(state), np.arange(scheme.living)))
    require(np.array_equal(np.union1d(move, -1), np.arange(-1, len(scheme.moves))))
    sources, targets = np.array(scheme.moves)[move].T
    require(((move < 0) | (sources == state)).all(), ((since >= 0) & (since <= data.entry)).all())
    require((data.exact == ((move >= 0) & (targets >= scheme.living))).all(), (data.exact | data.right_censored).all())


def with_death(data: Observations, death: Any) -> Observations:
    """For rows that already have their life table."""
    require((death is not None) == (data.people is not None and bool(data.causes)))
    if death is not None:
        require(type(death) is int, scheme_of(data).living <= death < len(scheme_of(data).states))
    return replace(data, death=death)
