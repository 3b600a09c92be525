"""Bias and coverage of S(t) for times in whole years and months, under each rule, beside the exact times."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.common import compile_kernels, in_parallel, machine, quiet_fit, replicates, show

RULES = {"nearest": np.round, "up": np.ceil, "down": np.floor}
TRUTHS = {"exponential": stats.expon(scale=3), "Weibull": stats.weibull_min(1.6, scale=4)}
TIMES = np.array([1.0, 2.0, 3.0, 4.0])
_READINGS = [("exact", 0), *((rule, periods) for periods in (1, 12) for rule in RULES)]


def errors(truth: str, seed: int, rule: str, periods: int, n: int = 300) -> tuple[np.ndarray, np.ndarray, float]:
    """At `TIMES` years: the estimate's error, whether the interval covers, and its mean width."""
    rng = np.random.default_rng(seed)
    event, censoring = TRUTHS[truth].rvs(n, random_state=rng), rng.uniform(0, 8, n)
    seen = np.minimum(event, censoring)
    data = {"time": RULES[rule](seen * periods) if periods else seen, "event": event <= censoring}
    reading = {"rounding": rule, "censored_at": "within"} if periods else {}
    fit = quiet_fit(data, **reading, seed=seed, chains=2, draws=500, iterations=3000)
    table, expected = fit.survival(TIMES * (periods or 1)), TRUTHS[truth].sf(TIMES)
    covered = (table["lower"] < expected) & (expected < table["upper"])
    return table["estimate"].to_numpy() - expected, covered.to_numpy(), (table["upper"] - table["lower"]).mean()


def main() -> None:
    count, rows = replicates(100, __doc__), []
    compile_kernels()
    for truth in TRUTHS:
        for rule, periods in _READINGS:
            runs = in_parallel(errors, [(truth, seed, rule, periods) for seed in range(count)])
            error, covered, width = map(np.array, zip(*runs, strict=True))
            bias = error.mean(axis=0)
            rows.append(
                {
                    "truth": truth,
                    "times": {0: "exact", 1: f"years, {rule}", 12: f"months, {rule}"}[periods],
                    "largest bias": round(bias[np.abs(bias).argmax()], 4),
                    "coverage": covered.mean(),
                    "width": width.mean(),
                }
            )
    show(f"S(t) at 1 to 4 years, {count} replicates of 300 rows, on {machine()}", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
