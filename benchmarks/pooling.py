"""Multiple imputation: the coverage of pooled intervals, the cost of pooling, and the size of a fit without its rows.

In the simulation a covariate is missing at random in 30% of the rows, more often after an event. It is imputed from the
other covariate, the event and the Nelson-Aalen hazard (White and Royston, 2009).
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import erlangsurv as es
from benchmarks.common import in_parallel, liver_seconds, machine, quiet_regress, replicates, show, timed
from erlangsurv.rbridge import load_dataset

_SLOPES, _SHAPE, _IMPUTATIONS = {"x": 0.5, "z": -0.5}, 1.3, 10
_NEW, _TIMES = pd.DataFrame({"x": [-1.0, 1.0], "z": [0, 1]}), np.array([0.4, 1.0])
_PBC = ["age", "edema", "bili", "albumin", "protime", "copper", "chol", "platelet"]


def simulate(n: int, rng: np.random.Generator) -> pd.DataFrame:
    z = rng.integers(0, 2, n)
    x = rng.normal(0.5 * z)
    time = (rng.exponential(size=n) * np.exp(-_SLOPES["x"] * x - _SLOPES["z"] * z)) ** (1 / _SHAPE)
    end = rng.uniform(0.5, 2.5, n)
    missing = rng.random(n) < expit(-1.95 + 0.8 * z + 0.9 * (time < end))
    return pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "x": np.where(missing, np.nan, x), "z": z})


def impute(data: pd.DataFrame, columns: list[str], rng: np.random.Generator) -> pd.DataFrame:
    """Chained normal regressions, each drawn from its posterior."""
    ordered = data.sort_values("time")
    hazard = (ordered["event"] / np.arange(len(data), 0, -1)).cumsum()[data.index]
    gaps, values = data[columns].isna().to_numpy(), data[columns].fillna(data[columns].mean()).to_numpy(copy=True)
    for j in np.tile(np.flatnonzero(gaps.any(axis=0)), 5):
        design = np.column_stack([np.ones(len(data)), np.delete(values, j, axis=1), data["event"], hazard])
        known, y = design[~gaps[:, j]], values[~gaps[:, j], j]
        inverse = np.linalg.inv(known.T @ known)
        slopes = inverse @ known.T @ y
        sd = np.sqrt(np.sum((y - known @ slopes) ** 2) / rng.chisquare(len(y) - len(slopes)))
        slopes += sd * np.linalg.cholesky(inverse) @ rng.normal(size=len(slopes))
        values[gaps[:, j], j] = rng.normal(design[gaps[:, j]] @ slopes, sd)
    return data.assign(**dict(zip(columns, values.T, strict=True)))


def replicate(seed: int) -> list[dict[str, object]]:
    rng = np.random.default_rng(seed)
    data = simulate(300, rng)
    short = {"chains": 1, "iterations": 400, "threads": 1}
    completed = [impute(data, list(_SLOPES), rng) for _ in range(_IMPUTATIONS)]
    fits = [quiet_regress(rows, "x + z", seed=100 * seed + k, **short) for k, rows in enumerate(completed)]
    survival = np.exp(-np.outer(np.exp(_NEW @ pd.Series(_SLOPES)), _TIMES**_SHAPE)).ravel()
    return [
        {
            "intervals": name,
            "% missing": 100 * data["x"].isna().mean(),
            "% covered, ratio": _covered(fit.effects().query("term == 'x'"), np.exp(_SLOPES["x"])),
            "% covered, survival": _covered(fit.survival(_TIMES, newdata=_NEW), survival),
        }
        for name, fit in (("pooled", es.pool(fits)), ("one imputation", fits[0]))
    ]


def _covered(table: pd.DataFrame, true: np.ndarray) -> float:
    return float(100 * np.mean((table["lower"] <= true) & (true <= table["upper"])))


def coverage(count: int) -> pd.DataFrame:
    rows = [row for each in in_parallel(replicate, ((seed,) for seed in range(count))) for row in each]
    return pd.DataFrame(rows).groupby("intervals", sort=False, as_index=False).mean()


def cost() -> pd.DataFrame:
    pbc, rng = load_dataset("pbc", "survival"), np.random.default_rng(0)
    data = np.log(pbc[_PBC].astype(float) + 1).assign(time=pbc["time"], event=pbc["status"] == 2)
    completed = [impute(data, _PBC, rng) for _ in range(20)]
    fits, fitting = timed(lambda: [quiet_regress(rows, _PBC, seed=k) for k, rows in enumerate(completed)])
    (pooled, pooling), unit = timed(es.pool, fits), liver_seconds()
    seconds = {"fitting": fitting, "pooling": pooling, "both (target 20)": fitting + pooling}
    seconds["printing"] = timed(str, pooled)[1]
    return pd.DataFrame([{name: value / unit for name, value in seconds.items()} | {"converged": pooled.converged}])


def size(columns: int, n: int = 50_000) -> dict[str, object]:
    rng = np.random.default_rng(columns)
    data = pd.DataFrame(rng.normal(size=(n, columns))).add_prefix("x")
    time = rng.weibull(_SHAPE, n) * np.exp(data @ rng.normal(0, 0.2, columns))
    fit = quiet_regress(data.assign(time=np.minimum(time, 2), event=time < 2), list(data), seed=1)
    with tempfile.TemporaryDirectory() as folder:
        whole, bare = (fit.save(Path(folder) / str(rows), rows=rows) for rows in (True, False))
        same = es.load(bare).survival(_TIMES, newdata=data[:50]).equals(fit.survival(_TIMES, newdata=data[:50]))
        megabytes = {"MB, whole": whole.stat().st_size / 1e6, "MB, without rows (target 2)": bare.stat().st_size / 1e6}
    return {"covariates": columns, **megabytes, "same predictions": same}


if __name__ == "__main__":
    count = replicates(400, __doc__)
    print(machine())
    quiet_regress(es.datasets.load_liver(), "age", seed=0)
    show(f"95% intervals in {count} samples of 300, with {_IMPUTATIONS} imputations", coverage(count))
    show("Twenty imputations of pbc, in liver fits", cost())
    show("A default regression of 50,000 rows", pd.DataFrame([size(columns) for columns in (5, 20, 35)]))
