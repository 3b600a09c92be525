"""Subgroups, paths and forecasts: coverage against simulated truths, two real trials cut short, and speed.

python -m benchmarks.forecasts [whom] [trials] [real] [speed] [--replicates N]
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import in_parallel, liver_seconds, machine, peak_megabytes, quiet_fit, quiet_regress, show

TIMES = np.array([0.5, 1.0, 2.0])
SHAPE = 1.3


def _rate(rows: pd.DataFrame) -> np.ndarray:
    """The cumulative hazard is this times t^SHAPE. The treatment works better in women."""
    return np.asarray(0.4 * np.exp(0.5 * rows["x"] + 0.2 * rows["sex"] - rows["arm"] * (0.2 + 0.5 * rows["sex"])))


def _survival(rows: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    return np.exp(-_rate(rows)[:, None] * times**SHAPE)


def _covered(table: pd.DataFrame, truth: Any) -> float:
    return float(((table["lower"] <= np.ravel(truth)) & (np.ravel(truth) <= table["upper"])).mean())


def covered_for_whom(seed: int, **options: Any) -> dict[str, float]:
    """The share of one simulated cohort's 95% intervals that hold the truth, for each way to say whom."""
    rng, n = np.random.default_rng(seed), 500
    rows = pd.DataFrame({"x": rng.normal(size=n), "sex": rng.integers(0, 2, n)})
    rows["arm"] = (rng.random(n) < 1 / (1 + np.exp(-rows["x"]))) * 1
    time, end = (rng.exponential(size=n) / _rate(rows)) ** (1 / SHAPE), rng.uniform(1, 4, n)
    data = rows.assign(time=np.minimum(time, end), event=(time < end) * 1)
    fit = quiet_regress(data, "arm * sex + x", seed=seed, **options)
    sides: dict[str, Any] = {"group": {"arm": 1}, "reference": {"arm": 0}}
    gain = _survival(rows.assign(arm=1), TIMES) - _survival(rows.assign(arm=0), TIMES)
    sexes, treated = [rows["sex"] == sex for sex in (0, 1)], rows["arm"] == 1
    others, reached = rows.assign(x=0.5 + rows["x"] / 2), np.linspace(0.1, 1.5, 6)
    path = pd.DataFrame({"entry": [0, 0.7], "time": [0.7, 3], "arm": [0, 1], "sex": seed % 2, "x": 0.3})
    spans = np.array([np.minimum(TIMES, 0.7) ** SHAPE, np.maximum(TIMES, 0.7) ** SHAPE - 0.7**SHAPE])
    tables = {
        "within: survival": (fit.survival(TIMES, within="sex"), [_survival(rows[x], TIMES).mean(0) for x in sexes]),
        "within: contrast": (fit.contrast("survival", TIMES, within="sex", **sides), [gain[x].mean(0) for x in sexes]),
        "within: hazard ratio": (fit.effects(within="sex").query("term == 'arm'"), np.exp([-0.2, -0.7])),
        "over: survival": (fit.survival(TIMES, over=others), _survival(others, TIMES).mean(0)),
        "over: contrast": (fit.contrast("survival", TIMES, over=rows[treated], **sides), gain[treated].mean(0)),
        "given": (
            fit.survival(2, newdata=rows[:6], given=reached),
            np.exp(-_rate(rows[:6]) * (2**SHAPE - reached**SHAPE)),
        ),
        "path": (fit.survival(TIMES, path=path), np.exp(-_rate(path) @ spans)),
    }
    return {name: _covered(*pair) for name, pair in tables.items()}


def _trial(rng: np.random.Generator, delayed: bool, dropout: float) -> pd.DataFrame:
    """500 patients over 24 months, with a median of 12 on control. The ratio of 0.6 may begin only at 6 months."""
    n, rate, delay = 500, np.log(2) / 12, 6.0 * delayed
    arm, unit = rng.integers(0, 2, n), rng.exponential(size=n) / rate
    time = np.where((arm == 1) & (unit > delay), delay + (unit - delay) / 0.6, unit)
    lost = rng.exponential(size=n) / max(dropout, 1e-12)
    return pd.DataFrame(
        {"enrolled": rng.uniform(0, 24, n), "arm": arm, "time": np.minimum(time, lost), "event": (time < lost) * 1}
    )


def cut_at(whole: pd.DataFrame, now: float) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The data as they stood, those followed or yet to join with their time so far, and when later events came."""
    so_far, ended = now - whole["enrolled"], whole["enrolled"] + whole["time"]
    data = whole.assign(time=np.minimum(whole["time"], so_far), event=whole["event"] * (ended <= now))[so_far > 0]
    later = np.sort(ended[(ended > now) & (whole["event"] == 1)] - now)
    return data, whole.assign(so_far=so_far)[ended > now], later


def covered_in_trial(
    seed: int, now: float, delayed: bool, dropout: float, model: str, draws: int = 250
) -> dict[str, float]:
    data, waiting, later = cut_at(_trial(np.random.default_rng(seed), delayed, dropout), now)
    options: dict[str, Any] = {"seed": seed, "threads": 1, "draws": draws}
    fit = quiet_regress(data, "arm", **options) if model == "regress" else quiet_fit(data, group="arm", **options)
    whom: dict[str, Any] = {"newdata": waiting, "given": "so_far", "dropout": dropout}
    times, counts = np.array([3.0, 6.0, 12.0]), np.array([25, 75])
    events, until = fit.forecast(times, **whom), fit.forecast(counts=counts, **whom)
    came = np.searchsorted(later, times)
    found = {f"events in {time:g} months": _covered(events[k : k + 1], came[k]) for k, time in enumerate(times)}
    found |= {f"time to {n} more": _covered(until[k : k + 1], later[n - 1]) for k, n in enumerate(counts)}
    return found | {"width at 12 months": float((events["upper"] - events["lower"])[2])}


def whom(replicates: int) -> None:
    covered = pd.DataFrame(in_parallel(covered_for_whom, [(seed,) for seed in range(replicates)]))
    table = pd.DataFrame({"interval": covered.columns, "coverage": covered.mean(), "standard error": covered.sem()})
    show(f"95% intervals in {replicates} cohorts of 500 (target: at least 0.92)", table)


def trials(replicates: int) -> None:
    cases = {
        "enrolment open": (15.0, False, 0.0),
        "enrolment open, delayed effect, dropout": (15.0, True, 0.01),
        "enrolment closed, delayed effect": (24.0, True, 0.0),
    }
    rows = []
    for model in ("regress", "fit"):
        for name, case in cases.items():
            found = pd.DataFrame(in_parallel(covered_in_trial, [(seed, *case, model) for seed in range(replicates)]))
            rows.append({"trial": name, "model": model} | found.mean().to_dict())
    show(f"Coverage of 95% forecast intervals in {replicates} trials each (target: at least 0.90)", pd.DataFrame(rows))


def _days(dates: pd.Series) -> pd.Series:
    return (dates - pd.Timestamp(0)).dt.days


def real_trials() -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Each with its `enrolled` dates in days since 1970, and the dates to cut it at. udca's event is any failure."""
    udca, first, jasa = (es.rbridge.load_dataset(name, "survival") for name in ("udca", "udca1", "jasa"))
    udca = pd.DataFrame({"enrolled": _days(udca["entry.dt"]), "time": first["futime"], "event": first["status"]})
    jasa = pd.DataFrame({"enrolled": _days(jasa["accept.dt"]), "time": jasa["futime"], "event": jasa["fustat"]})
    return {"udca": (udca, ["1990-07-01", "1991-07-01"]), "jasa": (jasa, ["1970-01-01", "1972-01-01"])}


def real() -> None:
    """Those who joined later are taken as known. Dropout is the rate seen by the cut."""
    rows = []
    for name, (whole, dates) in real_trials().items():
        for date in dates:
            data, waiting, later = cut_at(whole, (pd.Timestamp(date) - pd.Timestamp(0)).days)
            lost = (data["event"] == 0) & ~data.index.isin(waiting.index)
            fit = quiet_fit(data, seed=1)
            table = fit.forecast(
                [182, 365, 730], newdata=waiting, given="so_far", dropout=lost.sum() / data["time"].sum()
            )
            table = table.assign(followed=np.searchsorted(later, table["time"], side="right")).drop(columns="sd")
            rows.append(pd.DataFrame({"data": name, "cut": date, "events by then": data["event"].sum(), **table}))
    show("Forecasts from an earlier date, in days, beside what followed", pd.concat(rows))


_TIMED = """
import time, erlangsurv as es
fit = es.load({path!r})
fit.forecast(1, newdata={{"x": 0, "sex": 0, "arm": 0}}, given=0)
start = time.perf_counter()
fit.forecast({question})
print(time.perf_counter() - start)
"""


def speed(subjects: int = 50_000) -> None:
    rng, n, unit, rows = np.random.default_rng(1), subjects * 2, liver_seconds(), []
    data = pd.DataFrame({"x": rng.normal(size=n), "sex": rng.integers(0, 2, n), "arm": rng.integers(0, 2, n)})
    time, end = (rng.exponential(size=n) / _rate(data)) ** (1 / SHAPE), rng.uniform(0, 3, n)
    data = data.assign(time=np.minimum(time, end), event=(time < end) * 1)
    data = data[(data["event"] == 0).cumsum() <= subjects]
    fits = {"regression": quiet_regress(data, "arm * sex + x", seed=1), "groups": quiet_fit(data, group="arm", seed=1)}
    with tempfile.TemporaryDirectory() as folder:
        for name, fit in fits.items():
            path = str(fit.save(Path(folder) / name))
            for question in ("[0.25, 0.5, 1]", "dropout=0.1", f"counts=[{subjects // 50}, {subjects // 5}]"):
                megabytes, seconds = peak_megabytes(_TIMED.format(path=path, question=question))
                rows.append({"model": name, "forecast": question, "liver fits": float(seconds) / unit, "MB": megabytes})
    show(f"{subjects:,} subjects still followed (targets: 30 liver fits, 1,000 MB), on {machine()}", pd.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["whom", "trials", "real", "speed"])
    parser.add_argument("--replicates", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", es.DataWarning)
    parts = {"whom": lambda: whom(arguments.replicates), "trials": lambda: trials(arguments.replicates)}
    for name in arguments.parts:
        (parts | {"real": real, "speed": speed})[name]()


if __name__ == "__main__":
    main()
