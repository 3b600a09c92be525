"""Keeping the last few populations' lifetimes, which are costly to make and often asked about again."""

import hashlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from erlangsurv._posterior.protocols import Subjects

_KEPT = 4
Answer = TypeVar("Answer")


def cached(function: Callable[[Subjects], Answer]) -> Callable[[Subjects], Answer]:
    answers: dict[bytes, Answer] = {}

    def from_cache(subjects: Subjects) -> Answer:
        nonlocal answers
        arrays = [
            *subjects[:3],
            np.array([subjects.start, subjects.as_one]),
            *([] if subjects.frailty is None else [subjects.frailty]),
            *([subjects.people.places] if subjects.people else []),
        ]
        key = hashlib.sha1(b"".join(np.ascontiguousarray(x).tobytes() for x in arrays), usedforsecurity=False).digest()
        # The dict is replaced whole, so threads can share it.
        known = answers
        answer = known[key] if key in known else function(subjects)
        answers = dict([*[item for item in known.items() if item[0] != key][1 - _KEPT :], (key, answer)])
        return answer

    return from_cache
