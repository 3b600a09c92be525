"""What the benchmarks share: timing, printing, and running many fits."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

import erlangsurv as es

RELEASE = "b0a7268"


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start


def quiet_fit(*args: Any, function: Callable[..., es.Fit] = es.fit, **options: Any) -> es.Fit:
    """A fit without its warnings. The benchmarks report `converged` themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*args, progress=False, **options)


def quiet_regress(*args: Any, **options: Any) -> es.Fit:
    return quiet_fit(*args, function=es.regress, **options)


def compile_kernels(regression: bool = False) -> None:
    """So that no timing includes a compilation, and no two workers make the same one."""
    quiet_fit(es.simulate(1, 30, seed=0), iterations=10, seed=0)
    if regression:
        quiet_fit(es.datasets.load_liver(), covariates="age", iterations=10, seed=0)


def liver_seconds() -> float:
    """The median time of a default fit to the liver data: the unit that speed targets are stated in."""
    return statistics.median(timed(quiet_fit, es.datasets.load_liver(), seed=seed)[1] for seed in range(9))


def survset(name: str) -> tuple[pd.DataFrame, list[str]]:
    """One of SurvSet's data sets and its covariates. A missing number gets the median, and a missing label a level."""
    from SurvSet.data import SurvLoader

    data = SurvLoader().load_dataset(name)["df"]
    numbers, factors = ([column for column in data if column.startswith(kind)] for kind in ("num_", "fac_"))
    data[numbers] = data[numbers].fillna(data[numbers].median())
    data[factors] = data[factors].astype(str).astype("category")
    return data[["time", "event", *numbers, *factors]], numbers + factors


def in_parallel(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    return joblib.Parallel(n_jobs=-1)(joblib.delayed(function)(*case) for case in cases)


def replicates(default: int, description: str | None) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=default)
    return int(parser.parse_args().replicates)


def show(title: str, table: pd.DataFrame) -> None:
    """Print a Markdown table, as the docs hold it."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
        return ("yes" if value else "no") if isinstance(value, bool) else str(value)

    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy().tolist()]
    print(f"\n{title}\n", *(f"| {' | '.join(map(cell, row))} |" for row in rows), sep="\n", flush=True)


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder with the source of the first release, from git. Python that runs there imports that."""
    root = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name) / "release").mkdir()
        (folder.parent / "shared").symlink_to(root.parent / "shared")
        archive = subprocess.run(["git", "archive", RELEASE], cwd=root, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def machine() -> str:
    """NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= holds the kernels to AVX2."""
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1] for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    )
    processor = (names or [platform.processor()])[0].strip()
    wide = info.exists() and "avx512f" in info.read_text() and "NUMBA_CPU_NAME" not in os.environ
    vectors = "AVX-512" if wide else "no AVX-512"
    return f"{joblib.cpu_count()} cores of {processor} with {vectors}, Python {platform.python_version()}"


def peak_megabytes(program: str, environment: dict[str, str] | None = None) -> tuple[float, str]:
    """The peak resident memory of a new Python process on Linux, and what it printed."""
    program += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", program], env=environment, check=True, capture_output=True, text=True)
    *output, peak = done.stdout.splitlines()
    return int(peak) / 1024, "\n".join(output)
