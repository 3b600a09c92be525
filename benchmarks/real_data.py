"""The defaults on public and on awkward simulated data: convergence, time, and the gap to Kaplan-Meier. Needs R."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lifelines
import numpy as np
import pandas as pd
from lifelines import datasets

import erlangsurv as es
from benchmarks import scenarios
from benchmarks.common import compile_kernels, machine, quiet_fit, show, timed
from erlangsurv.rbridge import load_dataset

Case = tuple[str, pd.DataFrame]
# package, name, time, event, the value of an event, group
_FROM_R = [
    ("survival", "lung", "time", "status", 2, None),
    ("survival", "veteran", "time", "status", 1, "celltype"),
    ("survival", "ovarian", "futime", "fustat", 1, None),
    ("survival", "aml", "time", "status", 1, "x"),
    ("survival", "pbc", "time", "status", 2, None),
    ("survival", "colon", "time", "status", 1, "rx"),
    ("survival", "kidney", "time", "status", 1, None),
    ("survival", "mgus2", "futime", "death", 1, None),
    ("survival", "myeloid", "futime", "death", 1, "trt"),
    ("survival", "stanford2", "time", "status", 1, None),
    ("survival", "retinopathy", "futime", "status", 1, "trt"),
    ("survival", "flchain", "futime", "death", 1, None),
    ("survival", "rotterdam", "dtime", "death", 1, None),
    ("survival", "nwtco", "edrel", "rel", 1, None),
    ("KMsurv", "bfeed", "duration", "delta", 1, None),
    ("KMsurv", "bmt", "t2", "d3", 1, "group"),
    ("KMsurv", "burn", "T3", "D3", 1, None),
    ("KMsurv", "kidtran", "time", "delta", 1, None),
    ("KMsurv", "larynx", "time", "delta", 1, None),
    ("KMsurv", "pneumon", "chldage", "hospital", 1, None),
    ("KMsurv", "std", "time", "rinfct", 1, None),
    ("KMsurv", "tongue", "time", "delta", 1, "type"),
]
_FROM_LIFELINES = [
    ("gbsg2", "time", "cens", None),
    ("rossi", "week", "arrest", None),
    ("waltons", "T", "E", "group"),
    ("dd", "duration", "observed", None),
    ("leukemia", "t", "status", "Rx"),
]
_TRIALS = [
    ("smallcell", "survival", "indicator", "arm"),
    ("checkmate057_os", "time", "event", "arm"),
    ("checkmate057_pfs", "time", "event", "arm"),
    ("ipass", "time", "status", "arm"),
    ("e1684", "FAILTIME", "FAILCENS", "TRT"),
]
_SIMULATED = {
    "log-normal, sd 2": scenarios.Scenario((scenarios.lognormals([(1, 0, 2)]),), 500),
    "Weibull, shape 0.5": scenarios.Scenario((scenarios.weibull(0.5),), 500),
    "Weibull, shape 10": scenarios.Scenario((scenarios.weibull(10),), 500),
    "bathtub": scenarios.Scenario((scenarios.bathtub,), 500, (2, 10)),
    "cure plateau": scenarios.Scenario((scenarios.cure,), 500, (4, 10)),
}


def _tidy(frame: pd.DataFrame, time: str, event: str, group: str | None, value: Any = 1) -> pd.DataFrame:
    return pd.DataFrame({"time": frame[time], "event": frame[event] == value, "group": frame[group] if group else 0})


def cases() -> Iterator[Case]:
    yield "liver", _tidy(es.datasets.load_liver(), "time", "event", None)
    yield "gastric", es.datasets.load_gastric()
    for package, name, time, event, value, group in _FROM_R:
        yield f"{package}::{name}", _tidy(load_dataset(name, package), time, event, group, value)
    for name, time, event, group in _FROM_LIFELINES:
        yield f"lifelines {name}", _tidy(getattr(datasets, f"load_{name}")(), time, event, group)
    folder = Path(os.environ.get("ERLANGSURV_TRIALS", Path(__file__).parents[2] / "shared" / "data"))
    for name, time, event, group in _TRIALS:
        if (folder / f"{name}.csv").exists():
            yield name, _tidy(pd.read_csv(folder / f"{name}.csv"), time, event, group)
    for name, scenario in _SIMULATED.items():
        yield name, _tidy(scenario.simulate(np.random.default_rng(1)), "time", "event", None)


def largest_gaps(fit: es.Fit, data: pd.DataFrame) -> dict[str, float]:
    """In Greenwood standard errors, at every event time from the 5% to the 95% quantile of each group's.

    Kaplan-Meier on rounded times estimates survival at the ends of their intervals. Where events heap on a few
    days, no smooth curve can match the foot of each jump, and anywhere within the jump is a match.
    """
    gaps = []
    for g, level in enumerate(fit.groups):
        rows = data[data["group"] == level]
        km = lifelines.KaplanMeierFitter().fit(rows["time"], rows["event"])
        table, survival = km.event_table, km.survival_function_.to_numpy()[:, 0]
        left = (table["at_risk"] - table["observed"]).replace(0, np.nan)
        se = survival * np.sqrt((table["observed"] / (table["at_risk"] * left)).cumsum().to_numpy())
        low, high = rows.loc[rows["event"] == 1, "time"].quantile([0.05, 0.95])
        at = np.flatnonzero((table["observed"] > 0) & (table.index >= low) & (table.index <= high) & (se > 0))
        times, before = km.timeline[at], np.append(1.0, survival)[at]
        to_end = fit.resolution * {"nearest": 0.5, "up": 0, "down": 1}[fit.rounding]
        here, end = (fit.draws("survival", times + s)[:, :, g].mean(axis=(0, 1)) for s in (0, to_end))
        gaps.append(np.abs([end - survival[at], here - np.clip(here, survival[at], before)] / se[at]).max(axis=1))
    return dict(zip(["strict", "within jumps"], np.max(gaps, axis=0), strict=True))


def main() -> None:
    compile_kernels()
    rows = []
    for name, data in cases():
        fit, seconds = timed(quiet_fit, data, group="group", seed=1)
        gaps = largest_gaps(fit, data)
        notes = [f"rounded ({fit.rounding}): at interval ends"] * bool(fit.resolution)
        notes += [f"{gaps['within jumps']:.1f} allowing for tied jumps"] * int(gaps["strict"] > 2.5)
        notes += ["FitWarning"] * ("Warning: " in str(fit) and fit.converged)
        figures = [fit.power, fit.resolution, fit.converged, round(seconds, 1), round(gaps["strict"], 2)]
        rows.append([name, len(data), len(fit.groups), *figures, "; ".join(notes)])
    columns = ["data", "rows", "groups", "power", "resolution", "converged", "seconds", "largest gap, SE", "notes"]
    table = pd.DataFrame(rows, columns=columns)
    show(f"The defaults beside Kaplan-Meier ({machine()})", table)
    print(f"\n{(table['converged'] & (table['largest gap, SE'] <= 2.5)).sum()} of {len(table)} converge within 2.5 SE")


if __name__ == "__main__":
    main()
