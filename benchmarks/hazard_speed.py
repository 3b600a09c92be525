"""The hazard regression's speed, beside the linear DDP, lifelines' Cox, and mgcv's piecewise-exponential model."""

import json

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter

from benchmarks.common import liver_seconds, machine, peak_megabytes, quiet_fit, quiet_regress, show, survset, timed
from benchmarks.hazard_prediction import SETS
from benchmarks.regression_speed import eight_covariates
from erlangsurv._fronts.regressor import _useful
from erlangsurv.rbridge import load_dataset, to_r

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
from benchmarks.hazard_speed import eight_covariates
fit, seconds = timed(quiet_regress, eight_covariates({}, "Weibull"), list("abcdefgh"), seed=1)
print(json.dumps([fit.converged, seconds, timed(str, fit)[1]]))
"""


def ours(name: str, data: pd.DataFrame, terms: list[str], seeds: int = 1, **options: str) -> list[object]:
    fits, seconds = zip(*(timed(quiet_regress, data, terms, seed=s + 1, **options) for s in range(seeds)), strict=True)
    columns, converged = len(fits[0].effects()), all(fit.converged for fit in fits)
    return [name, len(data), columns, converged, float(np.median(seconds)), timed(str, fits[0])[1]]


def own_times(unit: float) -> None:
    rows = [ours("simulated", eight_covariates(700, "Weibull"), list("abcdefgh"), 5)]
    rows.append(ours("simulated", eight_covariates(10_000, "Weibull"), list("abcdefgh")))
    megabytes, output = peak_megabytes(_LARGE.format(100_000))
    rows.append([f"simulated, in {megabytes:.0f} MB", 100_000, 8, *json.loads(output)])
    for name in SETS:
        data, terms = survset(name)
        x = pd.get_dummies(data[terms], drop_first=True).astype(float)
        rows.append(ours(name, x.assign(time=data["time"], event=data["event"]), _useful(x)))
    channing = load_dataset("channing", "KMsurv").query("age > ageentry")
    rows.append(ours("channing, by age", channing, ["gender"], time="age", event="death", entry="ageentry"))
    table = pd.DataFrame(rows, columns=["data", "rows", "hazard ratios", "converged", "seconds", "printing, s"])
    table.insert(5, "liver fits", table["seconds"] / unit)
    show(f"Default fits; a liver fit took {unit:.2f} s ({machine()})", table)


def peers() -> None:
    from rpy2 import robjects

    data, terms = survset("GBSG2")
    x = pd.get_dummies(data[terms], drop_first=True).astype(float)
    x.columns = [f"x{j}" for j in range(x.shape[1])]
    plain = x.assign(time=data["time"], event=data["event"])
    numbers = robjects.StrVector([name for name in x if x[name].nunique() > 5])
    seconds = {
        "`regress`": np.median([timed(quiet_regress, data, terms, seed=seed)[1] for seed in range(5)]),
        "the linear DDP": timed(quiet_fit, data, covariates=terms, seed=1)[1],
        "lifelines' Cox": timed(CoxPHFitter().fit, plain, "time", "event")[1],
        **{f"mgcv's `{name}`": robjects.r(_MGCV)(to_r(plain), name, numbers)[0] for name in ("bam", "gam")},
    }
    show("GBSG2", pd.DataFrame({"method": list(seconds), "seconds": list(seconds.values())}))


def main() -> None:
    quiet_regress(eight_covariates(50, "gamma"), "a", iterations=10, seed=0)
    quiet_fit(eight_covariates(50, "gamma"), covariates="a", iterations=10, seed=0)
    own_times(liver_seconds())
    peers()


if __name__ == "__main__":
    main()
