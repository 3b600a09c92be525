import _thread
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._sampling import tuning, workers
from erlangsurv._sampling.convergence import assess
from tests.support import quick_fit

DATA = es.simulate(2, 80, censoring=0.2, seed=1).assign(x=np.arange(80) % 7)


def thetas(seed):
    return es.fit(DATA, seed=seed, threads=1).draws("theta")


@pytest.mark.parametrize("options", [{}, {"sampler": "urn"}, {"covariates": "x"}])
def test_draws_depend_on_the_seed_and_not_on_threads_or_batches(options, monkeypatch):
    options |= {"iterations": 350, "draws": 50}
    first = quick_fit(DATA, threads=1, **options).draws("alpha")
    monkeypatch.setattr(workers, "_BATCH_SECONDS", 1e-4)
    assert np.array_equal(quick_fit(DATA, threads=2, **options).draws("alpha"), first)
    assert not np.array_equal(quick_fit(DATA, seed=2, **options).draws("alpha"), first)
    assert first.shape == (2, 50) and not np.array_equal(first[0], first[1])


def test_a_fit_without_a_seed_names_one_that_repeats_it():
    fit = quick_fit(DATA, seed=None)
    assert np.array_equal(quick_fit(DATA, seed=float(fit.seed)).draws("theta"), fit.draws("theta"))


@pytest.mark.slow
def test_many_fits_on_threads_processes_and_dask():
    from dask.distributed import Client

    expected = [thetas(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(thetas, range(3))), expected)
    jobs = [joblib.delayed(es.fit)(DATA, seed=seed) for seed in range(3)]
    assert np.array_equal([fit.draws("theta") for fit in joblib.Parallel(2)(jobs)], expected)
    with (
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None),
        joblib.parallel_config("dask"),
    ):
        assert np.array_equal([fit.draws("theta") for fit in joblib.Parallel(2)(jobs)], expected)


def test_ctrl_c_stops_an_endless_run_and_its_threads():
    quick_fit(DATA)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        es.fit(DATA, iterations=10**10)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("erlangsurv")]


def test_the_bar_shows_only_where_asked(capsys):
    quick_fit(DATA, iterations=40_000, progress=True)
    assert capsys.readouterr().err == ""
    quick_fit(DATA, iterations=40_000, progress="always")
    assert "Sampling" in capsys.readouterr().err


def test_a_spent_budget_warns_and_says_what_to_do(monkeypatch):
    monkeypatch.setattr(tuning, "TRIAL_SWEEPS", 10)
    monkeypatch.setattr(tuning, "TEMPERED_SWEEPS", 10)
    monkeypatch.setattr("erlangsurv._model.run.ESS_LIMIT", 1e5)
    with pytest.warns(es.ConvergenceWarning, match="iterations="):
        fit = es.fit(DATA, seed=1)
    assert not fit.converged and "NOT CONVERGED" in str(fit) and fit._result.run.rungs > 1


@pytest.mark.slow
def test_the_budget_is_of_work_and_gives_the_same_draws_on_any_threads(monkeypatch):
    monkeypatch.setattr(tuning, "TRIAL_WORK", 2e7)
    monkeypatch.setattr(tuning, "WORK", 2e8)
    monkeypatch.setattr(tuning, "MOST_WORK", 4e8)
    monkeypatch.setattr("erlangsurv._model.run.ESS_LIMIT", 1e5)
    with pytest.warns(es.ConvergenceWarning, match=r"survival at time [\d.]+ by about 0\.0\d+ \(it is 0\."):
        first, second = (es.fit(DATA, seed=1, threads=threads) for threads in (1, 2))
    assert first._result.run.sweeps < 20_000
    np.testing.assert_array_equal(first.draws("theta"), second.draws("theta"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_weights_values_decide_the_budget_and_their_name_does_not(monkeypatch):
    monkeypatch.setattr(tuning, "WORK", 2e7)
    monkeypatch.setattr(tuning, "MOST_WORK", 1e12)
    monkeypatch.setattr("erlangsurv._model.run.ESS_LIMIT", 600)
    counts = 2 + np.arange(len(DATA)) % 2
    counted, renamed, sampled = (
        es.fit(DATA.assign(**{column: weight}), weights=column, scales=2, power=1, draws=200, seed=1)
        for column, weight in [("w", counts), ("survey_weight", counts), ("w", counts + 0.1)]
    )
    assert counted.converged and not sampled.converged
    assert sampled._result.run.sweeps < counted._result.run.sweeps / 2
    np.testing.assert_array_equal(renamed.draws("theta"), counted.draws("theta"))


def test_an_unconverged_linear_ddp_names_regress():
    with pytest.warns(es.ConvergenceWarning, match="regress"):
        es.fit(DATA.assign(x=np.arange(len(DATA))), covariates="x", iterations=10, power=1, seed=1)


def test_too_few_draws_warn_at_once():
    with pytest.warns(es.ConvergenceWarning, match="Keep more draws"):
        es.fit(DATA, draws=20, seed=1)


def test_a_converged_fit_meets_the_stated_rule(liver):
    table = liver.diagnostics().query("quantity in ['theta', 'survival', 'hazard']")
    assert liver.converged and len(table) == 11
    assert table["r_hat"].max() < 1.01 and table[["ess_bulk", "ess_tail"]].min().min() >= 400
    assert liver.draws("theta").shape == (4, 1000, 1)


def test_diagnostics_match_arviz(gastric):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    for values in (gastric.draws("alpha"), gastric.draws("M")[..., 0] + np.arange(4)[:, None] * 5.0):
        ours = assess(values[None])
        assert ours["r_hat"][0] == pytest.approx(np.squeeze(arviz.rhat(values)), rel=1e-6)
        assert ours["ess_bulk"][0] == pytest.approx(np.squeeze(arviz.ess(values)), rel=0.03)
        assert ours["ess_tail"][0] == pytest.approx(
            np.squeeze(arviz.ess(values, method="tail", prob=(0.05, 0.95))), rel=0.03
        )
        assert ours["mcse"][0] == pytest.approx(np.squeeze(arviz.mcse(values)), rel=0.03)


def test_the_urn_refuses_what_the_paper_does_not_cover():
    with pytest.raises(es.DataError, match="delayed entry"):
        es.fit(DATA.assign(start=DATA["time"] / 2), entry="start", sampler="urn")
