"""Smooth survival, hazard and density curves from Bayesian nonparametric Erlang mixtures."""

from importlib import import_module
from typing import Any

from erlangsurv._errors import ConvergenceWarning, DataError, DataWarning, FitWarning
from erlangsurv._version import __version__

# Names load on first use, so that importing the package costs neither numba nor matplotlib.
_HOMES = {
    "ErlangMixtureFitter": "_fronts.fitter",
    "Fit": "_fronts.fitted",
    "Prior": "_model.prior",
    "compare": "_fronts.comparison",
    "fit": "_fronts.fitting",
    "load": "_fronts.fitted",
    "sample_prior": "_fronts.prior_draws",
    "simulate": "_fronts.examples",
}
_SUBMODULES = ("datasets", "rbridge")

__all__ = ["ConvergenceWarning", "DataError", "DataWarning", "FitWarning", "__version__", "datasets"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES})
