"""Large samples and many groups with the defaults, each in a process of its own. Needs R."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks import scenarios
from benchmarks.common import compile_kernels, liver_seconds, machine, peak_megabytes, quiet_fit, show, timed

# None of these is an Erlang mixture on any power of time that "auto" tries.
SHAPES = {
    "log-normal": scenarios.Scenario((scenarios.lognormals([(1, 0, 0.7)]),), 0, (0, 6)),
    "Weibull 1.3": scenarios.Scenario((scenarios.weibull(1.3),), 0, (0, 5)),
    "early peak, late wear-out": scenarios.Scenario((scenarios.early_and_late,), 0, (2, 8)),
    "Example 1": scenarios.SCENARIOS["Example 1"],
}


def real_samples() -> Iterator[tuple[str, pd.DataFrame]]:
    from erlangsurv.rbridge import load_dataset

    for name, time, event in (
        ("flchain", "futime", "death"),
        ("rotterdam", "dtime", "death"),
        ("nwtco", "edrel", "rel"),
    ):
        frame = load_dataset(name, "survival")
        yield name, pd.DataFrame({"time": frame[time], "event": frame[event], "arm": 0})


def cases() -> Iterator[tuple[str, pd.DataFrame]]:
    yield from real_samples()
    arms = tuple(scenarios.weibull(0.8 + 0.15 * g, 1 + 0.1 * g) for g in range(10))
    yield "ten groups", scenarios.Scenario(arms, 200, (0, 6)).simulate(np.random.default_rng(2))
    for name, scenario in SHAPES.items():
        for n in (10**4, 10**6):
            yield name, scenario.simulate(np.random.default_rng(2), n)


def fit_file(path: str) -> None:
    compile_kernels()
    fit, seconds = timed(quiet_fit, pd.read_pickle(path), group="arm", seed=1)
    run = fit._result.run
    print(json.dumps([fit.power, fit.scales, run.nodes, run.sweeps, fit.converged, seconds]))


def smooth_baseline(unit: float) -> None:
    """The truth is set beside the 95% intervals at 20 times."""
    rows = []
    quiet_fit(es.simulate(1, 30, seed=0), baseline="smooth", iterations=10)
    for name, scenario in SHAPES.items():
        data, (times,) = scenario.simulate(np.random.default_rng(2), 10**6), scenario.grid()
        fit, seconds = timed(quiet_fit, data, baseline="smooth", seed=1)
        rows.append([name, fit.converged, seconds, seconds / unit])
        for table, true in (
            (fit.hazard(times), scenario.hazard(0, times)),
            (fit.survival(times), scenario.survival(0, times)),
        ):
            rows[-1] += [int(((table["lower"] <= true) & (true <= table["upper"])).sum())]
            rows[-1] += [np.abs((table["estimate"] - true) / table["sd"]).max()]
    columns = [
        "shape",
        "converged",
        "seconds",
        "liver fits",
        "h covered",
        "h: largest gap, sd",
        "S covered",
        "S: largest gap, sd",
    ]
    show(
        f"A million rows on the smooth baseline; a liver fit took {unit:.2f} s ({machine()})",
        pd.DataFrame(rows, columns=columns),
    )


def main() -> None:
    compile_kernels()
    unit, rows = liver_seconds(), []
    smooth_baseline(unit)
    with tempfile.TemporaryDirectory() as folder:
        for name, data in cases():
            data.to_pickle(path := Path(folder) / "data.pickle")
            memory, output = peak_megabytes(f"from benchmarks.scale import fit_file; fit_file({str(path)!r})")
            rows.append([name, f"{len(data):,}", *json.loads(output), memory])
    columns = ["data", "rows", "power", "scales", "terms", "sweeps", "converged", "seconds", "peak MB"]
    table = pd.DataFrame(rows, columns=columns)
    table.insert(len(columns) - 1, "liver fits", table["seconds"] / unit)
    show(f"Scale; a liver fit took {unit:.2f} s ({machine()})", table)


if __name__ == "__main__":
    main()
