"""The regression's accuracy: a reversing effect, and cross-validated Brier scores. Needs R and scikit-survival."""

import lifelines
import numpy as np
import pandas as pd
from lifelines import datasets

from benchmarks.common import compile_kernels, in_parallel, quiet_fit, replicates, show
from erlangsurv.rbridge import load_dataset

_SUBJECTS = np.array([-1.5, -0.75, 0.0, 0.75, 1.5])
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
    fit, truth = quiet_fit(data, covariates="x", seed=seed), true_survival(_SUBJECTS, _TIMES).ravel()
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
        "% converged": 100.0 * fit.converged,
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
    fit = quiet_fit(train, covariates=" + ".join(names), seed=fold)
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
    return scores | {"% converged": 100.0 * fit.converged}


def main() -> None:
    count = replicates(100, __doc__)
    compile_kernels(regression=True)
    table = pd.DataFrame(in_parallel(reversing, ((seed,) for seed in range(count))))
    means, errors = table.mean(), table.iloc[:, :2]
    means.iloc[:2] **= 0.5
    means["ratio"] = means.iloc[0] / means.iloc[1]
    means["its standard error"] = 0.5 * means["ratio"] * ((errors / errors.mean()) @ [1, -1]).sem()
    show(f"A reversing effect: root mean squared error of survival, in {count} replicates", means.to_frame().T)
    folds = {name: in_parallel(brier, ((data, fold) for fold in range(5))) for name, data in public_data().items()}
    table = pd.DataFrame({name: pd.DataFrame(scores).mean() for name, scores in folds.items()}).T
    table["% against Cox"] = 100 * (table["erlangsurv"] / table["Cox"] - 1)
    show("Integrated Brier score, in five-fold cross-validation", table.reset_index(names="data"))


if __name__ == "__main__":
    main()
