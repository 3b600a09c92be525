"""The regression's speed: the time to converge, and how a sweep's cost grows with the rows. Needs R."""

import time
from typing import Any

import numpy as np
import pandas as pd
from lifelines import datasets

from benchmarks.common import compile_kernels, machine, quiet_fit, show, timed
from erlangsurv.rbridge import load_dataset

_EIGHT = " + ".join("abcdefgh")


def eight_covariates(n: int, baseline: str) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    x = pd.DataFrame(np.hstack([rng.normal(size=(n, 5)), rng.random((n, 3)) < 0.4]), columns=list("abcdefgh"))
    times = rng.weibull(1.4, n) if baseline == "Weibull" else rng.gamma(2, 0.5, n)
    times, limits = times * np.exp(x.to_numpy() @ [0.4, -0.3, 0.2, 0, 0.1, 0.5, -0.3, 0]), rng.uniform(0, 5, n)
    return x.assign(time=np.minimum(times, limits), event=(times <= limits) * 1)


def convergence_time() -> None:
    gbsg = datasets.load_gbsg2().rename(columns={"cens": "event"})
    cases = {"GBSG2": (gbsg, " + ".join(gbsg.columns.drop(["time", "event"])))}
    cases |= {name: (eight_covariates(700, name), _EIGHT) for name in ("Weibull", "gamma")}
    rows = []
    for name, (data, terms) in cases.items():
        fits, seconds = zip(*(timed(quiet_fit, data, covariates=terms, seed=seed) for seed in range(1, 9)), strict=True)
        rows.append([name, len(data), sum(fit.converged for fit in fits), float(np.median(seconds)), max(seconds)])
    columns = ["8 covariates", "rows", "converged, of 8 seeds", "median, s", "slowest, s"]
    show(f"Time to converge ({machine()})", pd.DataFrame(rows, columns=columns))


def sweep_seconds(data: pd.DataFrame) -> tuple[float, float]:
    """The CPU time of a sweep, and the mean number of atoms.

    Two runs of one seed share their path until the shorter ends, so their difference is sweeps alone.
    """
    seconds = []
    for sweeps in (1000, 5000):
        start = time.process_time()
        fit = quiet_fit(data, covariates=_EIGHT, iterations=sweeps, draws=200, seed=1, power=1, threads=1)
        seconds.append(time.process_time() - start)
    draws = fit._result.model.baseline.draws
    return (seconds[1] - seconds[0]) / (4 * 4000), draws.atoms.weight.size / len(draws)


def sweep_cost() -> None:
    rows = []
    for baseline in ("gamma", "Weibull"):
        small, few = sweep_seconds(eight_covariates(700, baseline))
        large, many = sweep_seconds(eight_covariates(7000, baseline))
        rows.append([baseline, 1e6 * small, large / small, few, many])
    columns = ["baseline", "microseconds at 700", "7,000 over 700", "atoms at 700", "atoms at 7,000"]
    show("The cost of a sweep", pd.DataFrame(rows, columns=columns))


def public_data() -> dict[str, tuple[pd.DataFrame, str, dict[str, Any]]]:
    """The data, the formula, and the other arguments of `fit`."""
    veteran, pbc, colon, mgus, rotterdam = (
        load_dataset(name, "survival") for name in ("veteran", "pbc", "colon", "mgus2", "rotterdam")
    )
    pbc, mgus = pbc.dropna(subset="protime").assign(event=pbc["status"] == 2), mgus.dropna()
    channing = load_dataset("channing", "KMsurv").query("age > ageentry")
    status = {"event": "status"}
    return {
        "veteran": (veteran, "trt + celltype + karno + diagtime + age + prior", status),
        "pbc": (pbc, "age + edema + log(bili) + log(albumin) + log(protime)", {}),
        "Rossi": (
            datasets.load_rossi(),
            "fin + age + race + wexp + mar + paro + prio",
            {"time": "week", "event": "arrest"},
        ),
        "channing, by age": (channing, "gender", {"time": "age", "event": "death", "entry": "ageentry"}),
        "colon, deaths": (
            colon.query("etype == 2").dropna(),
            "rx + sex + age + obstruct + perfor + adhere + nodes + differ + extent + surg",
            status,
        ),
        "mgus2": (mgus, "age + sex + hgb + creat + mspike", {"time": "futime", "event": "death"}),
        "rotterdam": (
            rotterdam,
            "age + meno + size + grade + nodes + pgr + er + hormon + chemo",
            {"time": "dtime", "event": "death"},
        ),
    }


def public_times() -> None:
    rows = []
    for name, (data, terms, options) in public_data().items():
        fit, seconds = timed(quiet_fit, data, covariates=terms, seed=1, **options)
        rows.append([name, len(data), terms.count("+") + 1, fit.converged, seconds])
    show("Other public data", pd.DataFrame(rows, columns=["data", "rows", "covariates", "converged", "seconds"]))


if __name__ == "__main__":
    compile_kernels(regression=True)
    convergence_time()
    sweep_cost()
    public_times()
