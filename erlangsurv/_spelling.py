"""How messages spell values and code. They speak Python, unless another front has lent its own words."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np


class Language(NamedTuple):
    """`phrases` maps each template that is given to `code` to this language's own."""

    literal: Callable[[Any], str]
    phrases: Mapping[str, str]


_PYTHON = Language(repr, {})
_language: ContextVar[Language] = ContextVar("language", default=_PYTHON)


def literal(value: Any) -> str:
    """A value as the user would type it. Messages use this in place of repr."""
    return _language.get().literal(value.item() if isinstance(value, np.generic) else value)


def code(template: str, *values: Any) -> str:
    """Advice that names our calls or arguments, such as code("iterations={}", 500). Each {} takes a value."""
    return _language.get().phrases.get(template, template).format(*map(literal, values))


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)
