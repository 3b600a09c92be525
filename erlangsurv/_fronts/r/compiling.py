"""Compiling ahead of the first fit, and letting R say so when a fit has to compile after all."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import erlangsurv as es
from erlangsurv._compiler.jit import refusing_compilation


class MustCompile(BaseException):
    """Hands control back to R, which tells the user and asks again. R's handlers must never jump across Python."""


def compiling(allowed: bool) -> AbstractContextManager[Any]:
    return nullcontext() if allowed else refusing_compilation(MustCompile)


def compile_all() -> None:
    """Fit and ask of each kind of model, so that their kernels are in the cache."""
    gastric, liver = es.datasets.load_gastric(), es.datasets.load_liver()[:100]
    short: dict[str, Any] = {"iterations": 20, "seed": 1, "progress": False}
    with warnings.catch_warnings(action="ignore"):
        for fit in (
            es.fit(liver, **short),
            es.fit(gastric, group="group", **short),
            es.fit(liver, covariates="age", **short),
            es.regress(liver, "age + C(sex)", **short),
        ):
            repr(fit)
            for curve in (fit.survival, fit.hazard, fit.density, fit.rmst, fit.mean_residual_life):
                curve(10)
