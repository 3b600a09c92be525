"""Sharp features: the default against one scale in simulation, and real data that one scale finds hard."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.common import in_parallel, liver_seconds, machine, quiet_fit, replicates, show, survset, timed
from benchmarks.scenarios import SCENARIOS, SHARP
from tests.support import shared_file

_ALL = SHARP | SCENARIOS


def replicate(name: str, times: np.ndarray, seed: int) -> dict[str, object]:
    scenario = _ALL[name]
    data, row = scenario.simulate(np.random.default_rng([seed, list(_ALL).index(name)])), {"scenario": name}
    for scales, options in {"auto": {}, "1": {"scales": 1}, "smooth": {"baseline": "smooth"}}.items():
        start = time.process_time()
        fit = quiet_fit(data, group="arm", seed=seed, threads=1, **options)
        row[f"seconds {scales}"], row[f"fine {scales}"] = time.process_time() - start, fit.scales > 1
        table = pd.concat([fit.hazard(own).query(f"group == {arm}") for arm, own in enumerate(times)])
        true = np.concatenate([scenario.hazard(arm, own) for arm, own in enumerate(times)])
        row[f"error {scales}"] = np.mean(np.log(table["estimate"] / true) ** 2)
        row[f"covered {scales}"] = np.mean((table["lower"] <= true) & (true <= table["upper"]))
    return row


def simulation(count: int) -> None:
    """The log hazard at 20 quantiles of the events, so that a narrow peak counts by the events in it."""
    events = {name: each.simulate(np.random.default_rng(0), 50_000).query("event == 1") for name, each in _ALL.items()}
    probs = np.linspace(0.025, 0.975, 20)
    times = {
        name: np.array([x.quantile(probs) for _, x in rows.groupby("arm")["time"]]) for name, rows in events.items()
    }
    cases = [(name, times[name], seed) for name in _ALL for seed in range(count if name in SHARP else count // 3)]
    table = pd.DataFrame(in_parallel(replicate, cases))
    means = table.groupby(table["scenario"].where(table["scenario"].isin(SHARP), "the nine smooth ones"), sort=False)
    means = means.mean(numeric_only=True)
    figures = {
        "% with fine scales": 100 * means["fine auto"],
        "error": means["error auto"] ** 0.5,
        "error, `scales=1`": means["error 1"] ** 0.5,
        "% covered": 100 * means["covered auto"],
        "error, smooth": means["error smooth"] ** 0.5,
        "% covered, smooth": 100 * means["covered smooth"],
        "time over that of `scales=1`": means["seconds auto"] / means["seconds 1"],
    }
    show(f"The log hazard, in {count} replicates of each sharp shape", pd.DataFrame(figures).reset_index())


def hard_data() -> Iterator[tuple[str, pd.DataFrame, str]]:
    for name in ("hdfail", "rhc", "UnempDur", "zinc", "nwtco"):
        data, columns = survset(name)
        counts = (4,) if name == "nwtco" else (2, 3, 4)
        yield name, data, next(x for x in columns if x.startswith("fac_") and data[x].nunique() in counts)
    for name in ("checkmate057_pfs", "ipass"):
        yield name, pd.read_csv(shared_file(f"{name}.csv")).rename(columns={"status": "event"}), "arm"


def main() -> None:
    count, unit, rows = replicates(24, __doc__), liver_seconds(), []
    for name, data, group in hard_data():
        fits, seconds = zip(*(timed(quiet_fit, data, group=group, seed=seed) for seed in (1, 2, 3)), strict=True)
        model = [name, len(data), len(fits[0].groups), fits[0].power, fits[0].scales]
        rows.append(
            [*model, sum(x.converged for x in fits), np.median(seconds), max(seconds), np.median(seconds) / unit]
        )
    columns = [
        "data",
        "rows",
        "groups",
        "power",
        "scales",
        "converged, of 3 seeds",
        "median, s",
        "slowest, s",
        "liver fits",
    ]
    show(f"Default fits; a liver fit took {unit:.2f} s ({machine()})", pd.DataFrame(rows, columns=columns))
    simulation(count)


if __name__ == "__main__":
    main()
