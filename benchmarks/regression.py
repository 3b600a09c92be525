"""The regression: a reversing effect, cross-validated Brier scores, and speed. Needs R and scikit-survival."""

import lifelines
import numpy as np
import pandas as pd
from lifelines import datasets

import erlangsurv as es
from benchmarks.common import in_parallel, machine, quiet_fit, replicates, show, timed
from erlangsurv.rbridge import load_dataset

_SUBJECTS = np.array([-1.5, -0.75, 0.0, 0.75, 1.5])
# The studies need the curves, which settle long before theta does, so their many fits have a fixed length.
_RUN = {"chains": 2, "iterations": 2000, "draws": 500}
_TIMES = np.linspace(0.25, 2.0, 8)


def true_survival(x: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A Weibull whose shape depends on x. A larger x lowers the hazard early and raises it late."""
    return np.exp(-(times ** (1.5 * np.exp(0.35 * x[:, None]))))


def reversing_data(n: int, rng: np.random.Generator) -> pd.DataFrame:
    x = rng.uniform(-2, 2, n)
    times, limits = rng.exponential(size=n) ** (np.exp(-0.35 * x) / 1.5), rng.uniform(0.5, 5, n)
    return pd.DataFrame({"time": np.minimum(times, limits), "event": (times <= limits) * 1, "x": x})


def reversing(seed: int) -> dict[str, float]:
    data, new = reversing_data(500, np.random.default_rng(seed)), pd.DataFrame({"x": _SUBJECTS})
    fit, truth = quiet_fit(data, covariates="x", seed=seed, **_RUN), true_survival(_SUBJECTS, _TIMES).ravel()
    hazard = (-np.log(true_survival(_SUBJECTS, _TIMES)) * 1.5 * np.exp(0.35 * _SUBJECTS[:, None]) / _TIMES).ravel()
    ours, rates = fit.survival(_TIMES, newdata=new), fit.hazard(_TIMES, newdata=new)
    cox = lifelines.CoxPHFitter().fit(data, "time", "event").predict_survival_function(new, _TIMES).to_numpy().T.ravel()
    # Where hardly anyone is left, the data say nothing that a band could be judged by.
    seen = truth > 0.02
    return {
        "error, erlangsurv": np.mean((ours["estimate"] - truth) ** 2),
        "error, Cox": np.mean((cox - truth) ** 2),
        "% coverage of S": 100 * ((ours["lower"] <= truth) & (truth <= ours["upper"]))[seen].mean(),
        "% coverage of h": 100 * ((rates["lower"] <= hazard) & (hazard <= rates["upper"]))[seen].mean(),
    }


def public_data() -> dict[str, pd.DataFrame]:
    """With the columns `time` and `event`, and factors as 0/1 columns, so that every model gets the same design."""
    frames = {
        "GBSG2": datasets.load_gbsg2().rename(columns={"cens": "event"}),
        "Rossi": datasets.load_rossi().rename(columns={"week": "time", "arrest": "event"}),
        "veteran": load_dataset("veteran", "survival").rename(columns={"status": "event"}),
    }
    return {name: pd.get_dummies(frame, drop_first=True).astype(float) for name, frame in frames.items()}


def brier(data: pd.DataFrame, fold: int) -> dict[str, float]:
    """The integrated Brier score on one fifth of the rows, between the 10% and 90% quantiles of the event times."""
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.metrics import integrated_brier_score
    from sksurv.util import Surv

    held = np.random.default_rng(0).permutation(len(data)) % 5 == fold
    train, test, names = data[~held], data[held], list(data.columns.drop(["time", "event"]))
    low, high = data.loc[data["event"] == 1, "time"].quantile([0.1, 0.9])
    times = np.linspace(max(low, test["time"].min()), min(high, test["time"].max() * 0.999), 40)
    outcomes = Surv.from_arrays(data["event"] == 1, data["time"])
    fit = quiet_fit(train, covariates=" + ".join(names), seed=fold, **_RUN)
    forest = RandomSurvivalForest(300, min_samples_leaf=15, random_state=0).fit(train[names], outcomes[~held])
    curves = {
        "erlangsurv": fit.survival(times, newdata=test[names])["estimate"].to_numpy().reshape(len(test), -1),
        "Cox": lifelines.CoxPHFitter().fit(train, "time", "event").predict_survival_function(test, times).T,
        "Weibull AFT": lifelines.WeibullAFTFitter()
        .fit(train, "time", "event")
        .predict_survival_function(test, times=times)
        .T,
        "forest": [curve(times) for curve in forest.predict_survival_function(test[names])],
    }
    scores = {name: integrated_brier_score(outcomes, outcomes[held], np.array(v), times) for name, v in curves.items()}
    return scores


def eight_covariates(n: int, baseline: str) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    x = pd.DataFrame(np.hstack([rng.normal(size=(n, 5)), rng.random((n, 3)) < 0.4]), columns=list("abcdefgh"))
    times = rng.weibull(1.4, n) if baseline == "Weibull" else rng.gamma(2, 0.5, n)
    times, limits = times * np.exp(x.to_numpy() @ [0.4, -0.3, 0.2, 0, 0.1, 0.5, -0.3, 0]), rng.uniform(0, 5, n)
    return x.assign(time=np.minimum(times, limits), event=(times <= limits) * 1)


def convergence_time() -> None:
    formula, rows = "+".join("abcdefgh"), []
    gbsg = datasets.load_gbsg2().rename(columns={"cens": "event"})
    cases = [("GBSG2", gbsg, "+".join(gbsg.columns.drop(["time", "event"])))]
    for name, data, terms in [*cases, ("Weibull", eight_covariates(700, "Weibull"), formula)]:
        fits, seconds = zip(*(timed(quiet_fit, data, covariates=terms, seed=seed) for seed in (1, 2)), strict=True)
        rows.append([name, len(data), all(fit.converged for fit in fits), ", ".join(f"{s:.0f}" for s in seconds)])
    columns = ["8 covariates", "rows", "converged", "seconds, for two seeds"]
    show(f"Time to converge ({machine()})", pd.DataFrame(rows, columns=columns))


def sweep_cost() -> None:
    formula, rows = "+".join("abcdefgh"), []
    for baseline in ("gamma", "Weibull"):
        options = {"covariates": formula, "iterations": 1000, "chains": 2, "seed": 1}
        small, large = (quiet_fit(eight_covariates(n, baseline), **options)._result for n in (700, 7000))
        atoms = [result.draws.atoms.weight.size / len(result.draws) for result in (small, large)]
        rows.append([baseline, large.run.seconds / small.run.seconds, *atoms])
    columns = ["baseline", "cost of 7,000 rows over 700", "atoms at 700", "atoms at 7,000"]
    show("The cost of a sweep", pd.DataFrame(rows, columns=columns))


def accuracy(count: int) -> None:
    means = pd.DataFrame(in_parallel(reversing, ((seed,) for seed in range(count)))).mean()
    means.iloc[:2] **= 0.5
    show(f"A reversing effect: root mean squared error of S(t | x), in {count} replicates", means.to_frame().T)
    folds = {name: in_parallel(brier, ((data, fold) for fold in range(5))) for name, data in public_data().items()}
    table = pd.DataFrame({name: pd.DataFrame(scores).mean() for name, scores in folds.items()}).T
    table["% against Cox"] = 100 * (table["erlangsurv"] / table["Cox"] - 1)
    show("Integrated Brier score, in five-fold cross-validation", table.reset_index(names="data"))


def main() -> None:
    count = replicates(40, __doc__)
    quiet_fit(es.datasets.load_liver(), covariates="age", iterations=10)
    convergence_time()
    sweep_cost()
    accuracy(count)


if __name__ == "__main__":
    main()
