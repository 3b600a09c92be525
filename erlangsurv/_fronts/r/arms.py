"""A result whose curves are split by covariates' values, as if those were groups. It is never saved."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from erlangsurv._posterior.result import Result
from erlangsurv._types import Level


@dataclass(frozen=True, eq=False)
class _ByArms(Result):
    arms: Any = None

    @cached_property
    def cohort(self) -> Any:
        return _Arms(self.model.cohort(self.data), self.arms)


@dataclass
class _Arms:
    """A `Cohort` whose groups are the given choices."""

    cohort: Any
    arms: Mapping[str, Any]

    @property
    def levels(self) -> tuple[Level, ...]:
        return tuple(self.arms)

    def choices(self) -> list[Any]:
        return list(self.arms.values())

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cohort, name)


def by_arms(result: Result, arms: Mapping[str, Any]) -> Result:
    """`arms` maps each curve's label to a choice, such as the values that everyone is given."""
    return _ByArms(**{field.name: getattr(result, field.name) for field in fields(Result)}, arms=arms)
