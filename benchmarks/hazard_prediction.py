"""The hazard regression's predictions in three-fold cross-validation, beside Cox's and a random survival forest's."""

import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import integrated_brier_score
from sksurv.util import Surv

import erlangsurv as es
from benchmarks.common import in_parallel, show, survset

SETS = "GBSG2 veteran prostate LeukSurv grace whas500 colon uis retinopathy scania rott2 nwtco".split()  # noqa: SIM905


def models() -> dict[str, object]:
    return {
        "ours": es.ErlangSurvivalRegressor(random_state=1, n_jobs=1),
        "Cox": CoxPHSurvivalAnalysis(alpha=1e-3, ties="efron"),
        "forest": RandomSurvivalForest(200, min_samples_leaf=15, random_state=1),
    }


def fold_scores(name: str, fold: int) -> dict[str, object]:
    """The integrated Brier score, from the 10% to the 90% quantile of the event times."""
    data, columns = survset(name)
    x = pd.get_dummies(data[columns], drop_first=True).astype(float)
    x, y = (x - x.mean()) / x.std(), Surv.from_arrays(data["event"] > 0, data["time"])
    train, test = list(StratifiedKFold(3, shuffle=True, random_state=0).split(x, data["event"]))[fold]
    first, last = np.quantile(data["time"][data["event"] > 0], [0.1, 0.9])
    times = np.linspace(max(first, y["time"][test].min()), min(last, 0.999 * y["time"][test].max()), 30)
    scores: dict[str, object] = {"data": name}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for label, model in models().items():
            curves = model.fit(x.iloc[train], y[train]).predict_survival_function(x.iloc[test])
            scores[label] = integrated_brier_score(y, y[test], np.array([curve(times) for curve in curves]), times)
            if label == "ours":
                scores["converged"] = model.fit_.converged
    return scores


def main() -> None:
    scores = pd.DataFrame(in_parallel(fold_scores, ((name, fold) for name in SETS for fold in range(3))))
    table = scores.groupby("data", sort=False).agg({"converged": "sum", **dict.fromkeys(models(), "mean")})
    for rival in ("Cox", "forest"):
        table[f"% against {rival}"] = (100 * (table["ours"] / table[rival] - 1)).round(1)
    show("Integrated Brier score", table.rename(columns={"converged": "folds converged"}).reset_index())
    print("\nMeans:", table.filter(like="%").mean().round(2).to_dict())


if __name__ == "__main__":
    main()
