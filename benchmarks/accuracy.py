"""The accuracy study: both baselines beside four other methods, on fifteen known truths. Needs R's mgcv."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

from benchmarks import rivals
from benchmarks.common import compile_kernels, in_parallel, replicates, show
from benchmarks.scenarios import FURTHER, SCENARIOS, Scenario

_ALL = SCENARIOS | FURTHER
_BASELINES = ("mixture", "smooth")
_RIVALS = {"mgcv": rivals.mgcv, "parametric": rivals.parametric, "Kaplan-Meier": rivals.kaplan_meier, "Cox": rivals.cox}


def score(answer: rivals.Answer, scenario: Scenario, grid: np.ndarray) -> dict[str, float]:
    """Squared error, coverage and interval width of each quantity. The hazard's are on the log scale."""
    truth = {
        name: np.array([getattr(scenario, name)(arm, t) for arm, t in enumerate(grid)])
        for name in ("hazard", "survival")
    }
    if len(grid) > 1:
        fine = np.linspace(0, grid[:, -1].min(), 2000)
        truth["rmst"] = trapezoid(scenario.survival(1, fine) - scenario.survival(0, fine), fine)
    scores = {name: float(answer[name]) for name in ("converged", "flagged") if name in answer}
    for name in truth.keys() & answer.keys():
        values, true = answer[name], truth[name]
        if name == "hazard":
            values, true = np.log(np.maximum(values, 1e-3 * true[..., None])), np.log(true)
        lower, upper = values[..., 1:].min(axis=-1), values[..., 1:].max(axis=-1)
        scores[f"{name} error"] = np.mean((values[..., 0] - true) ** 2)
        scores[f"{name} coverage"] = (
            np.nan if np.isnan(lower).all() else 100 * np.mean((lower <= true) & (true <= upper))
        )
        scores[f"{name} width"] = np.mean(upper - lower)
    return scores


def replicate(name: str, grid: np.ndarray, seed: int) -> list[dict[str, Any]]:
    scenario, horizon = _ALL[name], grid[:, -1].min()
    data = scenario.simulate(np.random.default_rng([seed, list(_ALL).index(name)]))
    answers = {name: rivals.erlangsurv(data, grid, horizon, seed, baseline=name) for name in _BASELINES}
    answers |= {method: function(data, grid, horizon) for method, function in _RIVALS.items()}
    return [{"scenario": name, "method": m, **score(answer, scenario, grid)} for m, answer in answers.items() if answer]


def main() -> None:
    count = replicates(80, __doc__)
    compile_kernels()
    grids = {name: scenario.grid() for name, scenario in _ALL.items()}
    results = in_parallel(replicate, ((name, grid, seed) for name, grid in grids.items() for seed in range(count)))
    means = pd.DataFrame([row for rows in results for row in rows]).groupby(["scenario", "method"], sort=False).mean()
    errors = [name for name in means.columns if name.endswith("error")]
    means[errors] **= 0.5
    for quantity, title in (("hazard", "log h(t)"), ("survival", "S(t)"), ("rmst", "RMST difference")):
        figures = means[[f"{quantity} {figure}" for figure in ("error", "coverage", "width")]].dropna(how="all")
        cells = figures.apply(lambda row: " / ".join(f"{value:.3g}" for value in row.dropna()), axis=1)
        table = cells.unstack().reindex(index=figures.index.unique("scenario"), columns=figures.index.unique("method"))
        show(f"{title}: root mean squared error / % coverage / width, in {count} replicates", table.reset_index())
    hazard = means["hazard error"].unstack().loc[list(_ALL)]
    for baseline in _BASELINES:
        table = means.xs(baseline, level="method")[["hazard coverage", "converged", "flagged"]] * [1, 100, 100]
        table.insert(0, "log-hazard error against mgcv, %", 100 * (hazard[baseline] / hazard["mgcv"] - 1))
        for label, names in (("the first nine", SCENARIOS), ("the last six", FURTHER), ("all fifteen", _ALL)):
            table.loc[label] = [*table.loc[list(names)].iloc[:, :3].mean(), np.nan]
        names = {"hazard coverage": "% covered", "converged": "% converged", "flagged": "% flagged as not proportional"}
        show(f"The {baseline} baseline", table.rename(columns=names).reset_index())


if __name__ == "__main__":
    main()
