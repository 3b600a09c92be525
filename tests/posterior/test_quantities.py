"""Closed forms against quadrature, and the tables made from them."""

import numpy as np
import pytest
from scipy import integrate, stats

import erlangsurv as es
from erlangsurv._posterior.figures import figure
from tests.support import quick_fit

DATA = es.simulate(1, 60, censoring=0.2, seed=1).assign(x=np.arange(60) % 5)
MODELS = {
    "plain": {},
    "root": {"power": 0.5},
    "cube": {"power": 3},
    "scales": {"scales": 4, "power": 0.75},
    "averaged": {"covariates": "x"},
    "averaged root": {"covariates": "x", "power": 0.75},
}


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return quick_fit(DATA, draws=4, chains=1, **MODELS[request.param])


def area(fit, name, start, stop):
    """By Gauss-Legendre panels in log time."""
    edges, (nodes, weights) = np.linspace(np.log(start or 1e-30), np.log(stop), 401), np.polynomial.legendre.leggauss(8)
    half = (edges[1] - edges[0]) / 2
    times = np.exp((edges[:-1, None] + half * (1 + nodes)).ravel())
    return fit.draws(name, times) @ (times * np.tile(weights, 400) * half)


def at(fit, name, time, **options):
    return fit.draws(name, time, **options)[..., 0]


@pytest.mark.parametrize("model", MODELS)
def test_closed_forms_agree_with_quadrature(model):
    """The other tail has no closed forms: see test_long_term.py."""
    fit = quick_fit(DATA, draws=4, chains=1, tail="mixture", **MODELS[model])
    survival = at(fit, "survival", 4)
    pairs = [
        (1 - survival, area(fit, "density", 0, 4)),
        (at(fit, "cumulative_hazard", 4), area(fit, "hazard", 0, 4)),
        (at(fit, "rmst", 8), area(fit, "survival", 0, 8)),
        (at(fit, "rmst", 8, given=4), area(fit, "survival", 4, 8) / survival),
        (at(fit, "survival", 8, given=4), at(fit, "survival", 8) / survival),
        (at(fit, "mean_residual_life", 4), area(fit, "survival", 4, 1e5) / survival),
    ]
    for ours, expected in pairs:
        np.testing.assert_allclose(ours, expected, rtol=1e-6)


def test_quantiles_invert_survival(fit):
    probs = np.array([1e-4, 0.3, 0.5, 0.9999])
    for draw, times in enumerate(fit.draws("quantile", probs)[0, :, 0]):
        np.testing.assert_allclose(1 - fit.draws("survival", times)[0, draw, 0], probs, rtol=1e-6)


def test_predictive_times_follow_the_mean_curve(fit):
    times = fit.sample(3000, seed=1)["time"]
    assert stats.kstest(times, lambda t: 1 - fit.survival(t)["estimate"].to_numpy()).pvalue > 0.001


def test_averages_are_means_over_subjects_however_far_out(patients):
    """With the other tail, the linear DDP's average carries on its own late hazard: see docs/long-term.md."""
    regression = quick_fit(patients, covariates="age + C(pt)", group="sex", draws=50, power=0.5, tail="mixture")
    times, men = [0, 5, 30, 3000, 1e7], patients.assign(sex="m")
    survival, density = (regression.draws(name, times, newdata=men).mean(axis=2) for name in ("survival", "density"))
    np.testing.assert_allclose(regression.draws("survival", times)[:, :, 1], survival, rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(regression.draws("density", times)[:, :, 1], density, rtol=1e-8, atol=1e-14)
    assert (regression.draws("hazard", times[1:]) > 0).all()


def test_table_layout(gastric):
    table = gastric.hazard([500, 0, 500, 1e6], level=0.8)
    assert list(table.columns) == ["group", "time", "estimate", "sd", "lower", "upper", "extrapolated"]
    assert table["group"].tolist() == [level for level in gastric.groups for _ in range(4)]
    assert table["extrapolated"].tolist() == [False, False, False, True] * 2
    draws = gastric.draws("hazard", [500, 0, 500, 1e6]).reshape(4000, 8)
    np.testing.assert_allclose(table[["lower", "upper"]].T, np.quantile(draws, [0.1, 0.9], axis=0))
    # Past the data the estimate is the mean curve's hazard, and so far out that is at the least that it may be.
    least = np.quantile(draws, 0.025, axis=0, method="higher")
    np.testing.assert_allclose(table["estimate"], np.where(table["extrapolated"], least, draws.mean(axis=0)))
    assert gastric.quantile([0.5, 0.97])["extrapolated"].tolist() == [False, True] * 2


@pytest.mark.parametrize("name", ["survival", "hazard"])
def test_a_simultaneous_band_holds_its_share_of_curves(liver, name):
    times = np.linspace(0, 45, 100)
    draws, held = liver.draws(name, times).reshape(4000, -1), []
    for band in ("simultaneous", "pointwise"):
        table = getattr(liver, name)(times, band=band)
        held.append(((draws >= table["lower"].to_numpy()) & (draws <= table["upper"].to_numpy())).all(axis=1).mean())
    assert 0.95 <= held[0] < 0.957 and held[1] < 0.9


def test_components_rebuild_the_density(liver):
    parts = liver.components(7, threshold=0)
    density = parts["weight"] @ stats.gamma.pdf(10, parts["shape"], scale=parts["theta"])
    assert density == pytest.approx(liver.draws("density", 10)[0, 7, 0, 0])
    assert liver.components()["weight"].min() > 0.01


def test_late_entry_conditions_the_curves_and_says_so():
    rng = np.random.default_rng(0)
    entry = rng.uniform(2, 3, 300)
    fit = es.fit({"time": entry + rng.exponential(size=300), "entry": entry}, event=None, entry="entry", seed=1)
    table = fit.survival([1, 3, 4])
    assert (
        table["estimate"][0] == 1
        and table["extrapolated"].tolist() == [True, False, False]
        and "conditional" in str(fit)
    )
    assert (np.abs(table["estimate"] - np.exp(2 - table["time"]))[1:] < 3 * table["sd"][1:]).all()
    assert fit.sample(200, seed=1)["time"].min() > 2 and fit.survival(3, given=0)["estimate"][0] < table["estimate"][1]
    fine = np.linspace(0, 4, 4001)
    assert fit.rmst(4)["estimate"][0] == pytest.approx(
        integrate.trapezoid(fit.survival(fine)["estimate"], fine), rel=1e-5
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.survival(-1),
        lambda fit: fit.survival([np.nan]),
        lambda fit: fit.survival("soon"),
        lambda fit: fit.survival(1, level=95),
        lambda fit: fit.survival(1, band="wide"),
        lambda fit: fit.survival(1, newdata={"x": 1}),
        lambda fit: fit.quantile(50),
        lambda fit: fit.draws("mu"),
        lambda fit: fit.contrast("survival", 1),
    ],
)
def test_bad_questions(liver, call):
    with pytest.raises(es.DataError):
        call(liver)


def test_figures_have_no_exponent_for_ordinary_times():
    written = [figure(value, 3) for value in (0.012345, 191.2, 999.7, 1812.0, 2e12, np.nan)]
    assert written == ["0.0123", "191", "1,000", "1,812", "2e+12", "nan"]


def test_averages_do_not_depend_on_the_number_of_threads(regression, monkeypatch):
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("ERLANGSURV_THREADS", threads)
        found.append(regression.draws("hazard", [0, 5, 30]))
    np.testing.assert_array_equal(*found)


def test_the_averaged_density_at_time_zero_is_exact_also_where_it_is_zero():
    rng = np.random.default_rng(0)
    data = {"time": rng.gamma(6, 1, 60), "x": rng.normal(size=60)}
    fit = quick_fit(data, event=None, covariates="x", iterations=500, draws=200)
    expected = fit.draws("density", 0, newdata={"x": data["x"]}).mean(axis=2)
    assert 0 < (expected == 0).mean() < 1
    np.testing.assert_allclose(fit.draws("density", 0)[:, :, 0], expected, rtol=1e-9)
