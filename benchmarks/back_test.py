"""Predicting past the follow-up: public data cut at a third, against Kaplan-Meier on the uncut rows."""

import warnings

import lifelines
import numpy as np
import pandas as pd

from benchmarks.common import compile_kernels, in_parallel, quiet_fit, replicates, show, survset

# The default tail's constants were chosen on these, and none on the held-out sets.
SETS = """actg cancer colon dataDIVAT1 dataDIVAT3 DBCD Dialysis DLBCL flchain Framingham grace LeukSurv mgus ova Pbc3
prostate rdata rott2 smarto uis vlbw""".split()  # noqa: SIM905
HELD_OUT = "Aids2 cost divorce follic hepatoCellular nwtco phpl04K8a retinopathy TRACE whas500".split()  # noqa: SIM905
_FAMILIES = ("Exponential", "Weibull", "LogNormal", "LogLogistic")


def cut(name: str, seed: int) -> tuple[pd.DataFrame, float, float, float]:
    """The cut rows; the time when 5% are left, and at least 20; and Kaplan-Meier there, with its standard error."""
    rng, data = np.random.default_rng([seed, (SETS + HELD_OUT).index(name)]), survset(name)[0][["time", "event"]]
    data = data.assign(event=data["event"] > 0)  # With competing causes, the time until any.
    data = data.sample(min(len(data), 1500), random_state=rng)
    end = float(np.sort(data["time"])[-max(20, len(data) // 20)])
    counts = lifelines.KaplanMeierFitter().fit(data["time"], data["event"]).event_table.loc[:end]
    survival = float((1 - counts["observed"] / counts["at_risk"]).prod())
    error = survival * np.sqrt(
        (counts["observed"] / counts["at_risk"] / (counts["at_risk"] - counts["observed"])).sum()
    )
    limits = end / 3 * rng.uniform(0.4, 1, len(data))
    rows = pd.DataFrame({"time": np.minimum(data["time"], limits), "event": data["event"] * (data["time"] <= limits)})
    return rows, end, survival, float(error)


def best_by_aic(rows: pd.DataFrame, end: float) -> float:
    times = np.maximum(rows["time"], rows["time"][rows["time"] > 0].min() / 2) / end
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [getattr(lifelines, f"{name}Fitter")().fit(times, rows["event"]) for name in _FAMILIES]
    return float(min(fits, key=lambda fit: fit.AIC_).predict(1.0))


def scores(name: str, seed: int) -> list[dict[str, object]]:
    """Coverage allows for Kaplan-Meier's own error, which is added to the draws. The width does not."""
    rows, end, truth, error = cut(name, seed)
    found: list[dict[str, object]] = [
        {"method": "lifelines, best of four by AIC", "bias": best_by_aic(rows, end) - truth}
    ]
    fit = quiet_fit(rows, seed=seed, threads=1)
    for tail in ("trend", "constant", "mixture"):
        draws = fit.project(tail=tail).draws("survival", end).ravel()
        lower, upper = np.quantile(draws + np.random.default_rng(seed).normal(0, error, draws.size), [0.025, 0.975])
        figures = {"% covered": 100.0 * (lower <= truth <= upper), "width": np.ptp(np.quantile(draws, [0.025, 0.975]))}
        found.append({"method": f'tail="{tail}"', "bias": draws.mean() - truth, **figures})
    return found


def main() -> None:
    count = replicates(3, __doc__)
    compile_kernels()
    for title, names in (("that the default was chosen on", SETS), ("held out", HELD_OUT)):
        found = in_parallel(scores, ((name, 100 + seed) for name in names for seed in range(count)))
        table = pd.DataFrame([row for rows in found for row in rows])
        table.insert(2, "mean absolute error", table["bias"].abs())
        show(f"{len(names)} data sets {title}, each cut {count} times", table.groupby("method").mean().reset_index())


if __name__ == "__main__":
    main()
