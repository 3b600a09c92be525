"""Everyday costs on the liver data: importing, compiling, fitting, threads, curves and the command line."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import RELEASE, first_release, machine, peak_megabytes, quiet_fit, show, timed

_FIT = "import erlangsurv as es; es.fit(es.datasets.load_liver(), seed=1, progress=False)"
_CURVES = ("survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life")


def main() -> None:
    liver, figures = es.datasets.load_liver(), {}
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"ERLANGSURV_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)

        def process(*arguments: str, repeats: int = 3, cwd: Path | None = None) -> float:
            command = [sys.executable, *arguments]
            return min(
                timed(subprocess.run, command, env=environment, cwd=cwd, check=True, capture_output=True)[1]
                for _ in range(repeats)
            )

        figures["python -c 'import erlangsurv', s"] = process("-c", "import erlangsurv")
        figures["the same, with `fit` and all it imports, s"] = process("-c", "from erlangsurv import fit")
        figures["a first fit, with the compilation, s"] = process("-c", _FIT, repeats=1)
        with first_release() as release:
            figures[f"the same in {RELEASE}, s"] = process("-c", _FIT, repeats=1, cwd=release)
        figures["a new process that fits, s"] = process("-c", _FIT)
        liver.to_csv(Path(folder) / "liver.csv", index=False)
        figures["`erlangsurv fit --out`, with the report, s"] = process(
            "-m", "erlangsurv", "fit", f"{folder}/liver.csv", "--out", folder
        )
        figures["peak memory of a process that fits, MB"] = peak_megabytes(_FIT, environment)[0]
    quiet_fit(liver, seed=0)
    fits, seconds = zip(*(timed(quiet_fit, liver, seed=seed) for seed in range(20)), strict=True)
    figures[f"the default fit, median of 20 seeds ({sum(fit.converged for fit in fits)} converged), s"] = np.median(
        seconds
    )
    figures["the slowest of those, s"] = max(seconds)
    for name, options in (("the default fit", {}), ("40,000 sweeps", {"iterations": 40_000})):
        one, two = (sum(timed(quiet_fit, liver, seed=s, threads=k, **options)[1] for s in range(5)) for k in (1, 2))
        figures[f"two threads against one, {name}"] = one / two
    times = np.linspace(0.1, 48, 200)
    for power in (1, 0.5, 1.5):
        fit = quiet_fit(liver, power=power, seed=1)
        costs = [min(timed(getattr(fit, name), times, band="simultaneous")[1] for _ in range(3)) for name in _CURVES]
        figures[f"the slowest curve on 200 times from 4,000 draws, power {power}, s"] = max(costs)
    show(f"Speed ({machine()})", pd.DataFrame(figures.items(), columns=["what", "figure"]))


if __name__ == "__main__":
    main()
