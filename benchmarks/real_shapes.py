"""The hazard's error on real shapes: fit 300 rows of a large data set, and score on the rest. Needs R's mgcv.

The rest give the hazard in 15 cells of equal numbers of events, up to the events' 95% quantile. Their own sampling
variance, one over each cell's events, is taken off the squared error of the log.
"""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks import rivals
from benchmarks.common import compile_kernels, in_parallel, quiet_fit, replicates, show, survset

SETS = ["Dialysis", "nwtco", "rhc", "rott2", "scania", "LeukSurv"]
_ROWS, _CELLS = 300, 15


@cache
def outcomes(name: str) -> pd.DataFrame:
    return survset(name)[0][["time", "event"]].assign(arm=0)


def replicate(name: str, seed: int) -> dict[str, object]:
    data = outcomes(name)
    times = data["time"][data["event"] > 0]
    edges = np.unique(np.append(0, times.quantile(np.linspace(0, 0.95, _CELLS + 1)[1:], interpolation="lower")))
    chosen = np.isin(
        np.arange(len(data)), np.random.default_rng([seed, SETS.index(name)]).permutation(len(data))[:_ROWS]
    )
    few, rest = data[chosen], data[~chosen]
    moments, events = np.unique(rest["time"][rest["event"] > 0], return_counts=True)
    at_risk = len(rest) - np.searchsorted(np.sort(rest["time"]), moments)
    cell = np.searchsorted(edges[1:], moments)
    with np.errstate(divide="ignore"):
        seen, counts = (np.bincount(cell, x)[: edges.size - 1] for x in (-np.log1p(-events / at_risk), events))
    curves = {"mgcv": rivals.mgcv(few, edges[None, 1:], edges[-1])["survival"][0, :, 0]}
    for baseline in ("mixture", "smooth"):
        curves[baseline] = quiet_fit(few, baseline=baseline, seed=seed, threads=1).survival(edges[1:])["estimate"]
    fitted = {method: np.diff(-np.log(np.append(1, curve))) for method, curve in curves.items()}
    return {"data": name} | {method: np.mean(np.log(x / seen) ** 2 - 1 / counts) for method, x in fitted.items()}


def main() -> None:
    count = replicates(20, __doc__)
    compile_kernels()
    squares = pd.DataFrame(in_parallel(replicate, ((name, seed) for name in SETS for seed in range(count))))
    table = squares.groupby("data", sort=False).mean() ** 0.5
    for baseline in ("mixture", "smooth"):
        table[f"{baseline} over mgcv"] = table[baseline] / table["mgcv"]
    table.loc["mean"] = table.mean()
    show(f"Root mean squared error of the log hazard, in {count} samples of {_ROWS} rows", table.reset_index())


if __name__ == "__main__":
    main()
