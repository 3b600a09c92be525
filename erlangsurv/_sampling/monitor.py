"""The quantities that decide whether a run has converged."""

from typing import NamedTuple


class Diagnostic(NamedTuple):
    """Convergence of one scalar. `group` indexes the levels, or is -1; `time` is the user's, or NaN.

    Only those that are `decisive` (theta and the curves) enter the stopping rule.
    """

    quantity: str
    group: int
    time: float
    decisive: bool
    mean: float
    sd: float
    mcse: float
    ess_bulk: float
    ess_tail: float
    r_hat: float
