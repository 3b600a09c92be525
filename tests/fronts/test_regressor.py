import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_censored, integrated_brier_score
from sksurv.util import Surv

import erlangsurv as es
from benchmarks.hazard_coverage import simulate

pytestmark = pytest.mark.filterwarnings("ignore::erlangsurv.ConvergenceWarning")
DATA = simulate("proportional", 200, np.random.default_rng(2))
X, Y = DATA[["arm", "x", "z"]], Surv.from_dataframe("event", "time", DATA)
QUICK = es.ErlangSurvivalRegressor(chains=2, iterations=200, random_state=1)


def test_it_predicts_as_cox_does_where_cox_is_right():
    ours, cox, times = clone(QUICK).fit(X, Y), CoxPHSurvivalAnalysis().fit(X, Y), np.linspace(0.3, 3, 10)
    assert np.corrcoef(ours.predict(X), cox.predict(X))[0, 1] > 0.97
    assert ours.score(X, Y) == pytest.approx(concordance_index_censored(Y["event"], Y["time"], ours.predict(X))[0])
    scores = [
        integrated_brier_score(Y, Y, [curve(times) for curve in model.predict_survival_function(X)], times)
        for model in (ours, cox)
    ]
    assert scores[0] == pytest.approx(scores[1], rel=0.02)
    table = ours.predict_survival_function(X[:2], return_array=True)
    np.testing.assert_allclose(table.ravel(), ours.fit_.survival(ours.unique_times_, newdata=X[:2])["estimate"])


def test_a_grid_search_over_a_pipeline():
    grid = {"erlangsurvivalregressor__formula": ["x2", None]}
    search = GridSearchCV(make_pipeline(StandardScaler(), QUICK), grid, cv=2, error_score="raise").fit(X, Y)
    assert search.best_index_ == 1 and search.best_score_ > 0.58


def test_one_hot_columns_and_misuse():
    with pytest.raises(NotFittedError):
        clone(QUICK).predict(X)
    with pytest.raises(es.DataError, match="two fields"):
        clone(QUICK).fit(X, DATA["time"])
    model = clone(QUICK).fit(X.assign(other=1 - X["arm"], same=1), Y)
    assert model.fit_.effects()["term"].tolist() == ["arm", "x", "z"]


def test_scikit_learn_is_not_needed():
    program = (
        "import sys; sys.modules['sklearn'] = None; import erlangsurv as es;"
        "print(es.ErlangSurvivalRegressor().set_params(chains=3).get_params()['chains'])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "3\n"
