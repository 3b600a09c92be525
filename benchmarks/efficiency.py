"""Effective draws for each CPU second on the paper's five problems: the default sampler against the paper's urn."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import RELEASE, first_release, machine, quiet_fit, show
from erlangsurv._sampling.convergence import ess_bulk
from tests import problems

_SWEEPS = 80_000


def smallest_ess(fit: es.Fit, name: str) -> float:
    """Over theta, and S(t) and h(t) at the reference times."""
    table = problems.reference(name).query("quantity in ['theta', 'survival', 'hazard']")
    return float(ess_bulk(problems.draws_like(fit, table)).min())


def measure(name: str, sampler: str, iterations: int) -> tuple[float, float, float]:
    """ESS, ESS for each CPU second of the whole call to `fit`, and the largest error against the reference."""
    options = problems.as_in_paper(name) | {"sampler": sampler, "seed": 1, "threads": 1}
    quiet_fit(**options, iterations=10)
    start = time.process_time()
    fit = quiet_fit(**options, iterations=iterations, draws=10_000)
    seconds = time.process_time() - start
    ess = smallest_ess(fit, name)
    return ess, ess / seconds, float(np.abs(problems.errors(fit, name)).max())


def rate_in(folder: Path, name: str) -> float:
    """ESS for each CPU second, by the package in this folder."""
    program = f"from benchmarks.efficiency import measure; print(measure({name!r}, 'auto', {_SWEEPS})[1])"
    return float(subprocess.run([sys.executable, "-c", program], cwd=folder, check=True, capture_output=True).stdout)


def against_the_release() -> pd.DataFrame:
    """The two take turns, so that a change in the machine's speed falls on both."""
    with first_release() as release:
        folders = {"ESS/s": Path(__file__).parents[1], f"{RELEASE}, ESS/s": release}
        rows = [
            {"problem": name} | {label: rate_in(folder, name) for label, folder in folders.items()}
            for name in ("crossing", "small_cell") * 3
        ]
    table = pd.DataFrame(rows).groupby("problem").median()
    return table.assign(ratio=table.iloc[:, 0] / table.iloc[:, 1]).reset_index()


def main() -> None:
    show(f"Two groups, the median of three runs ({machine()})", against_the_release())
    rows = []
    for name in problems.PRIORS:
        fast, urn = measure(name, "auto", _SWEEPS), measure(name, "urn", 100_000)
        rows.append([name, fast[1], urn[1], fast[1] / urn[1], urn[0], fast[2], urn[2]])
    columns = ["problem", "default, ESS/s", "urn, ESS/s", "ratio", "urn's ESS", "default, error", "urn, error"]
    table = pd.DataFrame(rows, columns=columns)
    show(f"Smallest bulk ESS for each CPU second; errors are in Monte Carlo errors ({machine()})", table)
    print(f"\nGeometric mean of the ratios: {np.exp(np.log(table['ratio']).mean()):.0f}")


if __name__ == "__main__":
    main()
