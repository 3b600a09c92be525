"""Frailties, robust intervals and recurrent events: calibration, coverage, agreement with coxph, and speed.

Name the parts to run, or none for all. The last two need R's survival package, and use coxme if it is installed.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import in_parallel, liver_seconds, machine, quiet_regress, show, timed
from tests import cluster_cases, cluster_truth, truth
from tests.cluster_truth import EFFECTS, population_survival

# The clusters' sizes, and the correlation of their members' normal scores.
_CLUSTERS = {
    "150 pairs": (np.full(150, 2), 0.6),
    "50 centres of 5 to 54": (np.arange(5, 55), 0.2),
    "15 centres of 60": (np.full(15, 60), 0.2),
    "8 centres of 60": (np.full(8, 60), 0.2),
}
_TIMES, _HORIZON = [1.0, 2.0, 4.0], 4.0
_OPTIONS: dict[str, Any] = {"chains": 2, "draws": 500, "iterations": 500, "threads": 1}


def calibration(count: int) -> None:
    rows = {}
    for kind in cluster_truth.DESIGNS:
        cluster_truth.calibration_ranks(kind, 0)
        rows[kind] = truth.uniformity(
            in_parallel(cluster_truth.calibration_ranks, ((kind, 10_000 + i) for i in range(count)))
        )
    table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="design"))
    show(f"Frailties: p-values for uniform ranks, in {count} replicates", table.round(3).reset_index())
    print(
        f"\nThe smallest of {table.size} is {table.min().min():.3g}; Bonferroni's 5% limit is {0.05 / table.size:.2g}"
    )


def _covers(table: pd.DataFrame, true: Any) -> float:
    return float(((table["lower"] <= true) & (true <= table["upper"])).mean())


def _verdicts(fit: es.Fit, rows: pd.DataFrame, weight: Any = None) -> dict[str, float]:
    """The true curves are averaged over these rows' covariates, as the fit's are."""
    effects = fit.effects().set_index("term")
    found = {f"ratio: {name}": _covers(effects.loc[[name]], np.exp(slope)) for name, slope in EFFECTS.items()}
    times = np.append(_TIMES, _HORIZON * (np.arange(100) + 0.5) / 100)
    curves = np.array([np.average(population_survival(rows.assign(arm=arm), times), 0, weight) for arm in (0, 1)])
    found["survival"] = _covers(fit.survival(_TIMES), curves[:, : len(_TIMES)].ravel())
    rmst = _HORIZON * curves[:, len(_TIMES) :].mean(axis=1)
    found["rmst difference"] = _covers(fit.contrast("rmst", _HORIZON), rmst[1] - rmst[0])
    return found | {"varies": effects["varies"].mean(), "bends": effects["bends"].drop("arm").mean()}


def clustered(design: str, seed: int) -> dict[str, float]:
    rows = cluster_truth.population_rows(*_CLUSTERS[design], np.random.default_rng([seed, 1]))
    return _verdicts(quiet_regress(rows, "size + x", group="arm", cluster="centre", seed=seed, **_OPTIONS), rows)


def weighted(design: str, seed: int) -> dict[str, float]:
    """A survey that takes those with early events up to five times as often as the rest."""
    rng = np.random.default_rng([seed, 2])
    rows = cluster_truth.population_rows(np.ones(1500, dtype=int), 0.0, rng)
    chance = np.where(rows["event"] & (rows["time"] < 1.5), 0.6, np.where(rows["x"] > 0, 0.3, 0.12))
    rows = rows.assign(w=1 / chance)[rng.random(len(rows)) < chance]
    fit = quiet_regress(rows, "size + x", group="arm", sampling_weights="w", seed=seed, **_OPTIONS)
    return _verdicts(fit, rows, rows["w"])


def recurrent(design: str, seed: int) -> dict[str, float]:
    death_rate = 0.15 * ("death" in design)
    rows = cluster_truth.recurrent_rows(150, 1.0, death_rate, np.random.default_rng([seed, 3]))
    layout = {"entry": "entry", "id": "id", "censored": "none", "recurrent": "flare"}
    fit = quiet_regress(rows, group="arm", **layout, seed=seed, **_OPTIONS)
    effects, counts = (
        fit.effects(cause="flare" if death_rate else None),
        cluster_truth.true_mean_count(np.arange(2), death_rate, 3.0),
    )
    return {
        "ratio: arm": _covers(effects, np.exp(-0.5)),
        "mean count": _covers(fit.mean_count(3.0), counts),
        "count difference": _covers(fit.contrast("mean_count", 3.0), counts[1] - counts[0]),
        "varies": effects["varies"].mean(),
    }


def coverage(count: int) -> None:
    studies = dict.fromkeys(_CLUSTERS, clustered) | {"a survey of 500": weighted}
    studies |= dict.fromkeys(["150 with recurrences", "150 with recurrences and death"], recurrent)
    rows = {}
    for design, study in studies.items():
        study(design, 0)
        rows[design] = pd.DataFrame(in_parallel(study, ((design, seed) for seed in range(count)))).mean()
    table = pd.DataFrame(rows).T.rename_axis("design").reset_index()
    show(f"Robust 95% intervals: coverage, and false flags, in {count} replicates", table)


def agreement(count: int) -> None:
    rows, liver = [], liver_seconds()
    for name, case in cluster_cases.CASES.items():
        data, (estimates, errors) = case.rows(), case.by_coxph()
        logs = cluster_cases.log_ratios(case.fit(data, varying=False, smooth=False))
        fit, seconds = timed(case.fit, data)
        gap, ratios = np.abs(logs.mean(axis=0) - estimates) / errors, logs.std(axis=0) / errors
        rows.append((name, gap.max(), ratios.min(), ratios.max(), fit.converged, seconds / liver))
    columns = ["data", "largest gap, in SEs", "least sd / SE", "most sd / SE", "default converged", "liver fits"]
    show(f"Against coxph, on {machine()}", pd.DataFrame(rows, columns=columns))


def _seconds_in_r(rows: pd.DataFrame, call: str, limit: float = 1200) -> float:
    """NaN if the package is absent, and infinite if it takes longer than the limit."""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(Path(folder) / "rows.csv", index=False)
        program = f"library(survival); d <- read.csv('rows.csv'); cat(system.time({call})[['elapsed']])"
        try:
            done = subprocess.run(["Rscript", "-e", program], cwd=folder, capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return np.inf
    return np.nan if done.returncode else float(done.stdout)


def speed(count: int, sizes: tuple[int, ...] = (1000, 10_000, 100_000)) -> None:
    table, liver, terms = [], liver_seconds(), "arm + size + x"
    for n in sizes:
        rows = cluster_truth.population_rows(np.full(n // 5, 5), 0.3, np.random.default_rng(n)).astype({"event": int})
        line: dict[str, Any] = {"rows": n, "clusters": n // 5}
        for argument in ("frailty", "cluster"):
            quiet_regress(rows[:200], terms, **{argument: "centre"}, iterations=10)
            fit, seconds = timed(quiet_regress, rows, terms, **{argument: "centre"}, seed=1)
            line |= {
                f"{argument}=": seconds,
                f"{argument}=, liver fits": seconds / liver,
                f"{argument}= converged": fit.converged,
            }
        calls = {
            "coxph frailty()": f"coxph(Surv(time, event) ~ {terms} + frailty(centre), d)",
            "coxme": f"coxme::coxme(Surv(time, event) ~ {terms} + (1 | centre), d)",
            "coxph cluster": f"coxph(Surv(time, event) ~ {terms}, d, cluster = centre)",
        }
        table.append(line | {name: _seconds_in_r(rows, call) for name, call in calls.items()})
    show(f"Seconds, on {machine()}", pd.DataFrame(table))


def main() -> None:
    parts = {part.__name__: part for part in (calibration, coverage, agreement, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--replicates", type=int, default=400)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.replicates)


if __name__ == "__main__":
    main()
