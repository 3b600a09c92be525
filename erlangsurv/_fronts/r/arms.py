"""A result whose curves are split by covariates' values, as if those were groups."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from erlangsurv._posterior.result import Result


def by_arms(result: Result, arms: Mapping[str, Any]) -> Result:
    """`arms` maps each curve's label to a choice, such as the values that everyone is given."""
    return replace(result, arms=arms)
