"""Multi-state models: occupancy and time in state in simulation, beside Aalen-Johansen's, and what they cost."""

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import in_parallel, liver_seconds, machine, quiet_fit, quiet_regress, replicates, show, timed
from erlangsurv._posterior.states.empirical import occupancy_steps
from tests.state_truth import COLUMNS, colon, simulate, truth

_TIMES = np.array([0.5, 1, 2, 3, 4.5, 6])
_SUBJECTS = 300
# Each way of fitting two arms: its function and baseline.
MODELS = {"regress": (es.regress, "smooth"), "fit, smooth": (es.fit, "smooth"), "fit, mixture": (es.fit, "mixture")}


def aalen_johansen(fit: es.Fit) -> tuple[np.ndarray, np.ndarray]:
    """Occupancy and the area under it, in the order of the fit's tables."""
    shares, areas = [], []
    for rows in fit._result.cohort.observed_groups():
        steps, values = occupancy_steps(rows)
        shares.append(values[:, np.searchsorted(steps, _TIMES, side="right") - 1])
        areas.append(values @ np.diff(np.minimum(np.append(steps, np.inf)[:, None], _TIMES), axis=0))
    return np.ravel(shares), np.ravel(areas)


def replicate(model: str, clock: str, seed: int) -> list[dict[str, object]]:
    (function, baseline), rows = MODELS[model], simulate(_SUBJECTS, clock, seed)
    options = {"group": "arm", "clock": clock, "baseline": baseline, "seed": seed, "threads": 1, "draws": 250}
    fit = quiet_fit(rows, function=function, **options, **COLUMNS)
    true = np.array([truth(clock, arm, _TIMES) for arm in (0, 1)]).swapaxes(0, 1).reshape(2, -1)
    tables = {"occupancy": fit.occupancy(_TIMES), "time in state": fit.time_in_state(_TIMES)}
    return [
        {
            "model": model,
            "clock": clock,
            "quantity": name,
            "% covered": 100 * np.mean((table["lower"] <= values) & (values <= table["upper"])),
            "error": np.mean((table["estimate"] - values) ** 2),
            "Aalen-Johansen's": np.mean((classical - values) ** 2),
        }
        for (name, table), values, classical in zip(tables.items(), true, aalen_johansen(fit), strict=True)
    ]


def accuracy(count: int, models: list[str]) -> pd.DataFrame:
    cases = [(model, clock, seed) for model in models for clock in ("forward", "reset") for seed in range(count)]
    table = pd.DataFrame([row for rows in in_parallel(replicate, cases) for row in rows])
    table = table.groupby(["model", "clock", "quantity"], sort=False).mean()
    table[["error", "Aalen-Johansen's"]] **= 0.5
    return table.reset_index()


def costs(subjects: int = 1000) -> pd.DataFrame:
    """On the two main arms of the colon trial, with a Gompertz life table."""
    rows, ages = colon().query("rx != 'Lev'").astype({"rx": str}), np.arange(110)
    table = es.Background({"age": ages, "hazard": 3e-5 * np.exp(0.095 * ages)}, age="age")
    new = rows.sample(subjects, replace=True, random_state=0).assign(age=np.linspace(30, 80, subjects))

    def regression(clock: str, **options: int) -> es.Fit:
        formula = "age + sex + node4 + obstruct"
        return quiet_regress(rows, formula, group="rx", clock=clock, background=table, **COLUMNS, **options)

    def lifetime(clock: str, seed: int) -> pd.DataFrame:
        return regression(clock, seed=seed).time_in_state(np.inf)

    lifetime("forward", 0)
    unit, found = liver_seconds(), []
    for clock in ("forward", "reset"):
        seconds = np.median([timed(lifetime, clock, seed)[1] for seed in range(3)])
        found.append(["regression, and lifetime years in each state", clock, seconds, seconds / unit, 10])
        seconds = timed(regression(clock, seed=0, draws=250).occupancy, [1, 2, 3, 5, 8], newdata=new)[1]
        found.append([f"occupancy of {subjects:,} subjects in 1,000 draws", clock, seconds, seconds / unit, 20])
    return pd.DataFrame(found, columns=["task", "clock", "seconds", "liver fits", "target"])


def main() -> None:
    count = replicates(100, __doc__)
    show(f"The cost ({machine()})", costs())
    if count:
        title = f"Three states at six times, in {count} replicates of {_SUBJECTS} subjects: root mean squared errors"
        show(title, accuracy(count, list(MODELS)))


if __name__ == "__main__":
    main()
