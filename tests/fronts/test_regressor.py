import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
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


def test_it_takes_every_argument_of_regress_that_applies():
    from_x_and_y = {"data", "time", "event", "event_value", "censored", "time_upper", "weights", "encoding", "decimal"}
    left = (
        set(inspect.signature(es.regress).parameters)
        - from_x_and_y
        - {"state", "clock", "death"}
        - {"seed", "threads", "progress", "unknown"}
    )
    assert set(QUICK.get_params()) == left | {"random_state", "n_jobs"}


@pytest.mark.filterwarnings("ignore::erlangsurv.FitWarning")
def test_its_arguments_and_weights_give_the_fit_of_regress():
    rows = DATA.assign(start=DATA["time"] * (np.arange(200) % 2) / 4, n=np.arange(200) % 3)
    options = {"entry": "start", "group": "arm", "power": 1, "tail": "mixture", "smooth": False, "iterations": 40}
    model = clone(QUICK).set_params(**options).fit(rows[[*X, "start"]], Y, sample_weight=rows["n"])
    fit = es.regress(rows, list(X), weights="n", chains=2, seed=1, **options)
    np.testing.assert_allclose(model.fit_.draws("survival", 1), fit.draws("survival", 1))
    repeated = np.repeat(np.arange(60), rows["n"][:60])
    assert model.score(X[:60], Y[:60], rows["n"][:60]) == pytest.approx(model.score(X.iloc[repeated], Y[repeated]))
    with pytest.raises(es.DataError, match="sample_weight has 3"):
        model.fit(X, Y, sample_weight=[1, 2, 3])


def test_metadata_routing_reaches_fit_and_score():
    model, weight = clone(QUICK).set_params(iterations=20), 1 + np.arange(80) % 2
    split = [(np.arange(50), np.arange(50, 80))]
    with config_context(enable_metadata_routing=True):
        assert 0 < cross_val_score(make_pipeline(model), X[:80], Y[:80], cv=split, error_score="raise")[0] < 1
        asking = make_pipeline(model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True))
        routed = cross_val_score(asking, X[:80], Y[:80], cv=split, params={"sample_weight": weight})
    assert routed[0] == model.fit(X[:50], Y[:50], weight[:50]).score(X[50:80], Y[50:80], weight[50:])


def test_curves_and_older_estimators_survive_a_pickle():
    model = clone(QUICK).set_params(chains=3).fit(X, Y)
    curves = model.predict_cumulative_hazard_function(X[:20])
    before = curves[3]([0.5, 2])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(curves))[3]([0.5, 2]), before)
    assert len(pickle.dumps(curves)) < 1.2 * len(pickle.dumps(model))
    del model.tail
    assert clone(pickle.loads(pickle.dumps(model))).tail == "auto"


@pytest.mark.slow
def test_scikit_learn_is_not_needed():
    program = (
        "import sys; sys.modules['sklearn'] = None; import erlangsurv as es;"
        "print(es.ErlangSurvivalRegressor().set_params(chains=3).get_params()['chains'])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "3\n"
