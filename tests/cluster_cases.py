"""Data sets of R's survival package with clusters, as we fit them and as `coxph` does."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import erlangsurv as es
from tests.support import r_data, r_numbers

_PROPENSITY = "fitted(glm(hormon ~ age + meno + size + grade + nodes + pgr + er, binomial, rotterdam))"
_WEIGHT = f"with(rotterdam, 1 / abs(1 - hormon - {_PROPENSITY}))"


class Case(NamedTuple):
    """`outcome` has the columns of `Surv`, and `extra` follows the terms in the call of `coxph`."""

    name: str
    outcome: tuple[str, ...]
    terms: str
    options: dict[str, Any]
    extra: str

    def rows(self):
        data = r_data(self.name)
        return data.assign(w=r_numbers(_WEIGHT)) if "sampling_weights" in self.options else data

    def fit(self, data, **options):
        *entry, time, event = self.outcome
        options = self.options | {"entry": next(iter(entry), None), "seed": 1, "progress": False} | options
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", es.FitWarning)
            return es.regress(data, self.terms, time, event, **options)

    def by_coxph(self):
        """The log hazard ratios, and their standard errors."""
        call = f"coxph(Surv({', '.join(self.outcome)}) ~ {self.terms}{self.extra}, data = {self.name})"
        return r_numbers(f"f <- suppressWarnings({call}); c(coef(f), sqrt(diag(vcov(f))))").reshape(2, -1)


def log_ratios(fit):
    """(draw, term)."""
    return np.column_stack([effect.mean for effect in fit._result.hazard_effects])


_ONE, _EYES, _ROWS = ("time", "status"), ("futime", "status"), ("tstart", "tstop", "status")
_AGAIN = {"id": "id", "recurrent": True}
CASES = {
    "kidney, frailty": Case("kidney", _ONE, "age + sex", {"frailty": "id"}, " + frailty(id)"),
    "rats, frailty": Case("rats", _ONE, "rx + sex", {"frailty": "litter"}, " + frailty(litter)"),
    "retinopathy, frailty": Case("retinopathy", _EYES, "trt + risk", {"frailty": "id"}, " + frailty(id)"),
    "cgd, frailty": Case("cgd", _ROWS, "sex + treat", _AGAIN | {"frailty": "id"}, " + frailty(id)"),
    "retinopathy, robust": Case("retinopathy", _EYES, "trt + risk", {"cluster": "id"}, ", cluster = id"),
    "bladder2, robust": Case("bladder2", ("start", "stop", "event"), "rx + number + size", _AGAIN, ", cluster = id"),
    "cgd, robust": Case("cgd", _ROWS, "sex + treat + age", _AGAIN, ", cluster = id"),
    "rotterdam, weighted": Case(
        "rotterdam", ("dtime", "death"), "hormon", {"sampling_weights": "w"}, f", weights = {_WEIGHT}, robust = TRUE"
    ),
}
