"""A fit from a large CSV, against reading its three columns with pandas and fitting the frame. Needs Linux."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import compile_kernels, machine, peak_megabytes, show

_PROGRAM = """
import time, pandas as pd, erlangsurv as es
from benchmarks.common import compile_kernels, quiet_fit
compile_kernels()
path, start, cpu = {path!r}, time.perf_counter(), time.process_time()
quiet_fit({data}, group="arm", seed=1, iterations={iterations})
print(time.perf_counter() - start, time.process_time() - cpu)
"""
_WAYS = {
    "file": "path",
    "pandas": "pd.read_csv(path, usecols=['time', 'event', 'arm'])",
}


def registry(rows: int, whole_days: bool) -> pd.DataFrame:
    """31 columns: the three that are fitted, numbers, codes, and text that needs quotation marks."""
    rng = np.random.default_rng(0)
    times, limits = 900 * rng.weibull(1.3, rows), rng.uniform(0, 3000, rows)
    seen = np.minimum(times, limits)
    columns = {f"x{i}": rng.normal(size=rows).round(3) for i in range(18)}
    columns |= {f"code{i}": rng.integers(0, 1000, rows) for i in range(9)}
    columns["site"] = rng.choice(["Leeds", "Cork, city"], rows)
    columns["time"] = np.ceil(seen).astype(int) if whole_days else seen.round(6)
    return pd.DataFrame(columns).assign(event=(times <= limits) * 1, arm=rng.choice(["A", "B"], rows))


def cost(path: Path, way: str, iterations: int) -> list[float]:
    peak, printed = peak_megabytes(_PROGRAM.format(path=str(path), data=_WAYS[way], iterations=iterations))
    return [*map(float, printed.split()), peak]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--iterations", type=int, default=20, help="fewer give the reading a larger share")
    options, table = parser.parse_args(), []
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "registry.csv"
        for times in ("whole days", "continuous"):
            registry(options.rows, times == "whole days").to_csv(path, index=False)
            costs = [[cost(path, way, options.iterations) for way in _WAYS] for _ in range(options.repeats)]
            ours, theirs = np.median(costs, axis=0)
            for measure, a, b in zip(["time, s", "CPU time, s", "peak memory, MB"], ours, theirs, strict=True):
                table.append([times, measure, a, b, a / b])
    columns = ["times", "measure", "from the file", "through pandas", "ratio"]
    title = f"A CSV of {options.rows:,} rows and 31 columns, {options.iterations} sweeps ({machine()})"
    show(title, pd.DataFrame(table, columns=columns))


if __name__ == "__main__":
    main()
