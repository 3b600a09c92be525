"""What a formula's calls learnt from the fitted rows, such as knots and centres, as plain JSON and back."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from erlangsurv._input.formulas.evaluation import States


def saved_states(states: States, pieces: Iterable[ast.expr]) -> list[Any]:
    """One for each call, in the order of the syntax trees."""
    return [_plain(states.get(call, {})) for call in _calls(pieces)]


def restored_states(saved: list[Any], pieces: Iterable[ast.expr]) -> States:
    return {call: dict(_restored(state)) for call, state in zip(_calls(pieces), saved, strict=True)}


def _calls(pieces: Iterable[ast.expr]) -> list[ast.AST]:
    return [node for tree in pieces for node in ast.walk(tree) if isinstance(node, ast.Call)]


def _plain(value: Any) -> Any:
    """A dict's keys may be numbers, so it goes as pairs. Formulaic's mark for "not given" becomes None."""
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, Mapping):
        return {"pairs": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | str) else None


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], dtype=float)
    return {key: _restored(item) for key, item in value["pairs"]}
