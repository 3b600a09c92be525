"""The old home of `Problem`, which tests/hazard_truth.py still names."""

from erlangsurv._sampling.problem import Problem

__all__ = ["Problem"]
