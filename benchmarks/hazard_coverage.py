"""The hazard regression in simulation: how its intervals cover, and how often its flags fire."""

import numpy as np
import pandas as pd

from benchmarks.common import in_parallel, quiet_regress, replicates, show

SCENARIOS = ("proportional", "reversing", "U-shaped")
TERMS = ["arm", "x", "z", "noise", "flag"]
_GRID = np.linspace(0, np.sqrt(5), 801) ** 2
_MIDDLES = (_GRID[1:] + _GRID[:-1]) / 2
_TIMES = np.array([0.25, 0.5, 1.0, 1.5, 2.5, 3.5])


def arm_effect(scenario: str, times: np.ndarray) -> np.ndarray:
    """A hazard ratio of 0.6; or one that goes from 2.2 to 0.45, and passes 1 at time 1."""
    return 0.8 * np.tanh(1.5 * (1 - times)) / np.tanh(1.5) if scenario == "reversing" else np.full(times.shape, -0.5)


def cumulative(scenario: str, x: pd.DataFrame) -> np.ndarray:
    """On a Weibull baseline."""
    steady = 0.3 * x["z"] + 0.3 * x["flag"] + (0.3 * (x["x"] ** 2 - 1) if scenario == "U-shaped" else 0.4 * x["x"])
    ratios = np.exp(steady.to_numpy()[:, None] + np.outer(x["arm"], arm_effect(scenario, _MIDDLES)))
    return np.pad(np.cumsum(ratios * np.diff((_GRID / 2) ** 1.3), axis=1), ((0, 0), (1, 0)))


def subjects(n: int, rng: np.random.Generator) -> pd.DataFrame:
    numbers = dict(zip(["x", "z", "noise"], rng.normal(size=(3, n)), strict=True))
    return pd.DataFrame({"arm": rng.integers(0, 2, n), **numbers, "flag": (rng.random(n) < 0.3) * 1})


def simulate(scenario: str, n: int, rng: np.random.Generator) -> pd.DataFrame:
    x = subjects(n, rng)
    totals, limits = cumulative(scenario, x), np.minimum(rng.uniform(1, 8, n), 5)
    times = np.array([np.interp(rng.exponential(), row, _GRID, right=99) for row in totals])
    return x.assign(time=np.minimum(times, limits), event=(times <= limits) * 1)


def replicate(scenario: str, seed: int, **options: int) -> dict[str, object]:
    rng = np.random.default_rng([seed, SCENARIOS.index(scenario)])
    fit, new = quiet_regress(simulate(scenario, 700, rng), TERMS, seed=seed, threads=1, **options), subjects(20, rng)

    def covered(table: pd.DataFrame, true: np.ndarray) -> float:
        return float(np.mean((table["lower"] <= true) & (true <= table["upper"])))

    survival = np.exp(-np.array([np.interp(_TIMES, _GRID, row) for row in cumulative(scenario, new)]))
    flags = fit.effects().set_index("term")
    varying, bent = ["arm"] * (scenario == "reversing"), ["x"] * (scenario == "U-shaped")
    return {
        "scenario": scenario,
        "converged": fit.converged,
        "S(t given x) covered": covered(fit.survival(_TIMES, newdata=new), survival.ravel()),
        "hazard ratio covered": covered(fit.hazard_ratio("arm", _TIMES), np.exp(arm_effect(scenario, _TIMES))),
        "false varies": flags["varies"].drop(varying).mean(),
        "false bends": flags["bends"][["x", "z", "noise"]].drop(bent).mean(),
        "found": np.concatenate([flags["varies"][varying], flags["bends"][bent]]).mean() if varying + bent else np.nan,
    }


def main() -> None:
    count = replicates(100, __doc__)
    table = pd.DataFrame(in_parallel(replicate, ((name, 1000 + seed) for name in SCENARIOS for seed in range(count))))
    show(
        f"Per cent, in {count} replicates of 700 rows",
        (100 * table.groupby("scenario", sort=False).mean()).reset_index(),
    )


if __name__ == "__main__":
    main()
