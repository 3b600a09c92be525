"""The hazard regression's speed in fitting and in predicting, beside lifelines' Cox model and mgcv's."""

import json
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter

from benchmarks.common import liver_seconds, machine, peak_megabytes, quiet_regress, show, survset, timed
from benchmarks.hazard_prediction import SETS
from benchmarks.regression_speed import eight_covariates
from erlangsurv._fronts.regressor import _useful
from erlangsurv.rbridge import to_r

# Each number has a spline, each column an effect that varies, and time is cut into 30 cells of equal events.
_MGCV = """function(data, method, numbers) {
  suppressMessages({library(survival); library(mgcv)})
  cuts <- unique(quantile(data$time[data$event == 1], 1:29 / 30))
  rows <- survSplit(Surv(time, event) ~ ., data, cut = cuts, episode = "cell")
  rows$t <- c(0, cuts)[rows$cell]
  terms <- c("s(t)", sprintf("s(%s, k = 5)", numbers), sprintf("s(t, by = %s, k = 5)", head(names(data), -2)))
  formula <- reformulate(c(terms, "offset(log(time - tstart))"), "event")
  system.time(suppressWarnings(
    if (method == "bam") bam(formula, poisson, rows, discrete = TRUE) else gam(formula, poisson, rows, method = "REML")
  ))[["elapsed"]]
}"""
_LARGE = """
import json
from benchmarks.common import quiet_regress, timed
from benchmarks.regression_speed import eight_covariates
quiet_regress(eight_covariates(50, "gamma"), "a", iterations=10)
fit, seconds = timed(quiet_regress, eight_covariates({}, "Weibull"), list("abcdefgh"), seed=1)
print(json.dumps([fit.converged, seconds]))
"""


def churn(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Whole months, 13 numbers, 40 plans of unequal size, and four times the hazard in each twelfth month."""
    x, months, sizes = rng.normal(size=(n, 13)), np.arange(1, 61), 1 / np.arange(3, 43)
    plan = rng.choice(40, n, p=sizes / sizes.sum())
    ratio = np.exp(x @ np.linspace(-0.3, 0.3, 13) + rng.normal(0, 0.3, 40)[plan])
    cumulative = np.cumsum(0.03 * months**-0.2 * np.where(months % 12, 1, 4))
    time, limit = np.searchsorted(cumulative, rng.exponential(size=n) / ratio) + 1, rng.integers(1, 61, n)
    outcome = {"time": np.minimum(time, limit), "event": (time <= limit) * 1}
    return pd.DataFrame(x).add_prefix("x").assign(plan=[f"plan {k}" for k in plan], **outcome)


def as_numbers(name: str) -> pd.DataFrame:
    data, terms = survset(name)
    x = pd.get_dummies(data[terms], drop_first=True).astype(float)
    x = x[_useful(x)]
    return x.set_axis([f"x{j}" for j in range(x.shape[1])], axis=1).assign(time=data["time"], event=data["event"])


def cox_seconds(data: pd.DataFrame, repeats: int = 3) -> float:
    with warnings.catch_warnings(action="ignore"):
        return float(np.median([timed(CoxPHFitter().fit, data, "time", "event")[1] for _ in range(repeats)]))


def beside_cox(name: str, data: pd.DataFrame) -> list[Any]:
    terms = list(data.columns[:-2])
    fits, seconds = zip(*(timed(quiet_regress, data, terms, seed=seed) for seed in (1, 2, 3)), strict=True)
    return [name, len(data), len(terms), all(fit.converged for fit in fits), np.median(seconds), cox_seconds(data)]


def fitting(unit: float) -> None:
    rows = [beside_cox(name, as_numbers(name)) for name in SETS]
    rows += [beside_cox("simulated", eight_covariates(n, "Weibull")) for n in (10_000, 100_000)]
    megabytes, output = peak_megabytes(_LARGE.format(10**6))
    rows.append([f"simulated, in {megabytes:,.0f} MB", 10**6, 8, *json.loads(output), np.nan])
    data = churn(50_000, np.random.default_rng(0))
    fit, seconds = timed(quiet_regress, data, list(data.columns[:-2]), seed=1)
    rows.append(["churn", len(data), 52, fit.converged, seconds, np.nan])
    table = pd.DataFrame(rows, columns=["data", "rows", "columns", "converged", "seconds", "lifelines' Cox, s"])
    table["over Cox"], table["liver fits"] = table["seconds"] / table["lifelines' Cox, s"], table["seconds"] / unit
    show(f"Default fits; a liver fit took {unit:.2f} s ({machine()})", table)
    print(f"\nThe median over Cox on the twelve sets is {table['over Cox'][: len(SETS)].median():.2f}.")
    hazards = fit.hazard(np.add.outer([11.5, 23.5, 35.5, 47.5], [-1, 0, 1]).ravel(), newdata=data.head(1))["estimate"]
    before, during, after = hazards.to_numpy().reshape(-1, 3).T
    print("The spikes, where the truth is 4:", np.round(2 * during / (before + after), 2))


def peers() -> None:
    from rpy2 import robjects

    data = as_numbers("GBSG2")
    terms = list(data.columns[:-2])
    numbers = robjects.StrVector([name for name in terms if data[name].nunique() > 5])
    seconds = {
        "`regress`": np.median([timed(quiet_regress, data, terms, seed=seed)[1] for seed in range(5)]),
        "on the mixture": np.median([timed(quiet_regress, data, terms, baseline="mixture")[1] for _ in range(3)]),
        "lifelines' Cox": cox_seconds(data),
        "mgcv's `bam`": np.median([robjects.r(_MGCV)(to_r(data), "bam", numbers)[0] for _ in range(3)]),
    }
    show("GBSG2", pd.DataFrame({"method": list(seconds), "seconds": list(seconds.values())}))


def predicting(unit: float) -> None:
    fit, rows = quiet_regress(eight_covariates(2000, "Weibull"), list("abcdefgh"), seed=1), []
    questions: dict[str, Callable[..., Any]] = {
        "survival at five times": partial(fit.survival, [0.3, 0.7, 1.2, 2, 3]),
        "the median": fit.quantile,
        "the residual life": partial(fit.mean_residual_life, 1.0),
    }
    few, many = eight_covariates(1000, "Weibull"), eight_covariates(50_000, "Weibull")
    for name, ask in questions.items():
        ask(newdata=few.head(30))
        rows.append([name, timed(ask, newdata=few)[1] / unit, timed(ask, newdata=many, level=None)[1] / unit])
    show(
        "Predictions, in liver fits", pd.DataFrame(rows, columns=["quantity", "1,000 rows", "50,000 with `level=None`"])
    )


def main() -> None:
    quiet_regress(eight_covariates(50, "gamma"), "a", iterations=10, seed=0)
    unit = liver_seconds()
    fitting(unit)
    predicting(unit)
    peers()


if __name__ == "__main__":
    main()
