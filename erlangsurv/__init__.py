"""Smooth survival, hazard and density curves from Bayesian nonparametric Erlang mixtures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from erlangsurv._errors import ConvergenceWarning, DataError, DataWarning, FitWarning
from erlangsurv._version import __version__

if TYPE_CHECKING:
    from erlangsurv import datasets
    from erlangsurv._fronts.comparison import compare
    from erlangsurv._fronts.examples import simulate
    from erlangsurv._fronts.fitted import Fit, load
    from erlangsurv._fronts.fitter import ErlangMixtureFitter
    from erlangsurv._fronts.fitting import fit
    from erlangsurv._fronts.imputations import pool
    from erlangsurv._fronts.prior_draws import sample_prior
    from erlangsurv._fronts.regressing import regress
    from erlangsurv._fronts.regressor import ErlangSurvivalRegressor
    from erlangsurv._input.life_tables import Background
    from erlangsurv._input.states.illness_death import illness_death
    from erlangsurv._model.prior import Prior
    from erlangsurv._model.tail import Tail

# Names load on first use, so that importing the package costs neither numba nor matplotlib.
_HOMES = {
    "Background": "_input.life_tables",
    "ErlangMixtureFitter": "_fronts.fitter",
    "ErlangSurvivalRegressor": "_fronts.regressor",
    "Fit": "_fronts.fitted",
    "Prior": "_model.prior",
    "Tail": "_model.tail",
    "compare": "_fronts.comparison",
    "fit": "_fronts.fitting",
    "illness_death": "_input.states.illness_death",
    "load": "_fronts.fitted",
    "pool": "_fronts.imputations",
    "regress": "_fronts.regressing",
    "sample_prior": "_fronts.prior_draws",
    "simulate": "_fronts.examples",
}
_SUBMODULES = ("datasets", "rbridge")

__all__ = [
    "Background",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "ErlangMixtureFitter",
    "ErlangSurvivalRegressor",
    "Fit",
    "FitWarning",
    "Prior",
    "Tail",
    "__version__",
    "compare",
    "datasets",
    "fit",
    "illness_death",
    "load",
    "pool",
    "regress",
    "sample_prior",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES})
