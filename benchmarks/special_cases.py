"""What each of the mixture's special cases for large or strained data gains: the same fits with it and without.

Name the cases to run, or none for all. Needs R.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.common import compile_kernels, quiet_fit, show
from benchmarks.scale import SHAPES, real_samples
from benchmarks.sharp import hard_data
from erlangsurv._sampling import tuning

Fits = list[Callable[..., Any]]


def simulated(rows: int, seeds: int) -> Fits:
    samples = [each.simulate(np.random.default_rng(seed), rows) for each in SHAPES.values() for seed in range(seeds)]
    return [partial(quiet_fit, data) for data in samples]


def large() -> Fits:
    return 2 * [partial(quiet_fit, data) for _, data in real_samples()] + simulated(10_000, 2) + simulated(50_000, 1)


def huge() -> Fits:
    return simulated(10**6, 2)


def large_and_sharp() -> Fits:
    return [partial(quiet_fit, data, group=group) for _, data, group in hard_data() if 1500 < len(data) < 10_000]


def sharp() -> Fits:
    return 2 * [partial(quiet_fit, data, group=group) for _, data, group in hard_data() if len(data) < 10_000]


# The data that each case is for, and the numbers that turn it off.
CASES: dict[str, tuple[Callable[[], Fits], dict[str, Any]]] = {
    "tempering": (large, {"INVERSE_TEMPERATURES": (1.0,)}),
    "joint moves": (large, {"JOINT_ROWS": np.inf}),
    "light rounds": (sharp, {"LIGHT_ROUND_ROWS": ()}),
    "joint moves alone": (huge, {"ONLY_JOINT_ROWS": np.inf}),
    "untempered pilot": (large_and_sharp, {"UNTEMPERED_PILOT_ROWS": np.inf}),
}


@cache
def outcomes(fits: Callable[[], Fits], *changes: tuple[str, Any]) -> pd.DataFrame:
    rows = []
    with patch.dict(vars(tuning), changes):
        for seed, fit in enumerate(fits()):
            start = time.process_time()
            rows.append((fit(seed=seed, threads=1).converged, time.process_time() - start))
    return pd.DataFrame(rows, columns=["converged", "seconds"])


def main() -> None:
    compile_kernels()
    rows = []
    for name in sys.argv[1:] or CASES:
        fits, changes = CASES[name]
        usual, without = outcomes(fits), outcomes(fits, *changes.items())
        ratio = np.exp(np.log(without["seconds"] / usual["seconds"]).mean())
        rows.append([name, len(usual), usual["converged"].sum(), without["converged"].sum(), ratio])
    columns = ["special case", "fits", "converged", "converged without", "CPU time without, over that with"]
    show("Geometric means", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
