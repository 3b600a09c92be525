"""Competing causes: the incidence in simulation, beside Aalen-Johansen's, and the cost of several causes."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

import erlangsurv as es
from benchmarks.common import compile_kernels, in_parallel, machine, quiet_fit, replicates, show, timed

# Each cause's Weibull shape and scale. The hazards cross within the follow-up.
SCENARIOS = {
    "falling and rising": [(0.7, 8.0), (2.5, 4.0)],
    "constant and rising": [(1.0, 6.0), (1.8, 4.5)],
    "three causes": [(0.8, 10.0), (1.4, 7.0), (3.0, 5.0)],
}
_TIMES = np.linspace(0.5, 5, 10)


def simulate(causes: list[tuple[float, float]], n: int, rng: np.random.Generator) -> pd.DataFrame:
    times = np.array([rng.uniform(2, 8, n), *(scale * rng.weibull(shape, n) for shape, scale in causes)])
    return pd.DataFrame({"time": times.min(axis=0), "event": times.argmin(axis=0)})


def true_incidence(causes: list[tuple[float, float]]) -> np.ndarray:
    grid = 5 * np.linspace(0, 1, 4001) ** 2
    totals = np.array([(grid / scale) ** shape for shape, scale in causes])
    alive = np.exp(-totals.sum(axis=0))
    return np.ravel([np.interp(_TIMES, grid, cumulative_trapezoid(alive, own, initial=0)) for own in totals])


def replicate(name: str, seed: int) -> dict[str, object]:
    data = simulate(SCENARIOS[name], 300, np.random.default_rng([seed, list(SCENARIOS).index(name)]))
    fit, true = quiet_fit(data, censored=0, seed=seed, threads=1), true_incidence(SCENARIOS[name])
    table = es.compare(fit, _TIMES).table
    return {
        "hazards": name,
        "% converged": 100.0 * fit.converged,
        "% covered": 100 * np.mean((table["lower"] <= true) & (true <= table["upper"])),
        "error": np.mean((table["estimate"] - true) ** 2),
        "Aalen-Johansen's": np.mean((table["aalen_johansen"] - true) ** 2),
    }


def cost(count: int) -> list[object]:
    data = simulate([(1 + k / 3, 4 + count) for k in range(count)], 1000, np.random.default_rng(count))
    together = sum(timed(quiet_fit, data, censored=0, seed=seed)[1] for seed in range(4))
    apart = sum(timed(quiet_fit, data, event_value=k + 1, seed=seed)[1] for seed in range(4) for k in range(count))
    return [count, together / 4, together / apart * count]


def main() -> None:
    count = replicates(80, __doc__)
    compile_kernels()
    costs = pd.DataFrame(map(cost, (2, 3, 5)), columns=["causes", "seconds", "single fits"])
    show(f"The cost, at 1,000 rows ({machine()})", costs)
    table = pd.DataFrame(in_parallel(replicate, ((name, seed) for name in SCENARIOS for seed in range(count))))
    table = table.groupby("hazards", sort=False).mean()
    table[["error", "Aalen-Johansen's"]] **= 0.5
    show(f"Incidence at ten times, in {count} replicates of 300 rows: root mean squared errors", table.reset_index())


if __name__ == "__main__":
    main()
