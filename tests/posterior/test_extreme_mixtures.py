"""Each derived quantity, draw by draw, against plain numerics on a survival function that scipy computes."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, special

from erlangsurv._model.draws import Mixtures, offsets_of
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior import quantities
from erlangsurv._posterior.lifetimes import Single

# theta, shapes and weights: late only, a plateau, a trace of mass early or late, one narrow peak, early only.
DRAWS = [
    (0.05, [900], [1.0]),
    (0.02, [1, 3000], [0.4, 0.6]),
    (0.1, [2, 600], [1e-14, 1 - 1e-14]),
    (0.01, [3, 5000], [1 - 1e-9, 1e-9]),
    (0.002, [400], [1.0]),
    (1e-4, [1], [1.0]),
    (50.0, [1, 40], [0.5001, 0.4999]),
]
MIXTURES = Mixtures(
    np.array([theta for theta, _, _ in DRAWS]),
    offsets_of(np.array([len(shapes) for _, shapes, _ in DRAWS])),
    np.concatenate([shapes for _, shapes, _ in DRAWS]),
    np.concatenate([weights for _, _, weights in DRAWS]),
)
PROBS = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
POWERS = pytest.mark.parametrize("power", [0.125, 0.5, 1, 4])


def plain(draw, power, origin=0.0):
    theta, shapes, weights = draw

    def survival(t):
        return special.gammaincc(shapes, t**power / theta) @ weights

    return lambda t: survival(t) / survival(origin)


def area(draw, power, start, stop):
    """In log time, cut around each component."""
    theta, shapes, _ = draw
    marks = np.log(np.outer(shapes, [0.5, 0.8, 1, 1.2, 2, 30]).ravel() * theta) / power
    edges = np.unique(np.clip([*marks, -np.inf, np.inf], np.log(start or 1e-60), np.log(min(stop, 1e70))))
    survival = plain(draw, power, start)
    return sum(
        integrate.quad(lambda x: survival(np.exp(x)) * np.exp(x), a, b, epsabs=0, epsrel=1e-8, limit=200)[0]
        for a, b in pairwise(edges)
    )


class Counting:
    """Only what the solver may use. With `cured`, that share never has the event."""

    def __init__(self, inner, cured=0.0):
        self.inner, self.cured, self.calls = inner, cured, 0

    def log_survival(self, times):
        self.calls += 1
        logs = self.inner.log_survival(times)
        return np.logaddexp(np.log(self.cured), np.log1p(-self.cured) + logs) if self.cured else logs

    def log_hazard(self, times):
        return np.log1p(-self.cured) + self.inner.log_density(times) - self.log_survival(times)


@POWERS
@pytest.mark.parametrize("guess", [1e-3, 1, 300])
@pytest.mark.parametrize("origin", [0, 1e-3])
def test_quantiles(power, guess, origin):
    lifetimes = Counting(Single(MIXTURES, TimeScale(power, 1)))
    found = quantities.quantile(lifetimes, PROBS, origin, guess)
    for draw, row in zip(DRAWS, found, strict=True):
        if plain(draw, power)(origin) > 1e-200:
            survival = plain(draw, power, origin)
            roots = [optimize.brentq(lambda x: survival(origin + np.exp(x)) - 1 + p, -300, 150) for p in PROBS]  # noqa: B023
            np.testing.assert_allclose(row, origin + np.exp(roots), rtol=1e-5)
    assert lifetimes.calls < 2 * 60


def test_a_quantile_that_is_never_reached_is_infinite():
    inner = Single(MIXTURES, TimeScale())
    found = quantities.quantile(Counting(inner, cured=0.4), np.array([0.3, 0.7]), 0, 1)
    np.testing.assert_allclose(found[:, :1], quantities.quantile(inner, np.array([0.5]), 0, 1), rtol=1e-6)
    assert np.isinf(found[:, 1]).all()


@POWERS
@pytest.mark.parametrize("origin", [0, 1e-3])
def test_curves_and_areas(power, origin):
    lifetimes, times = Single(MIXTURES, TimeScale(power, 1)), np.array([0.002, 0.3, 0.9, 50])
    found = {name: curve(lifetimes, times, origin) for name, curve in quantities.CURVES.items()}
    for d, draw in enumerate(DRAWS):
        for i, t in enumerate(times):
            if plain(draw, power)(origin) < 1e-200:
                continue
            survival = plain(draw, power, origin)
            assert found["survival"][d, i] == pytest.approx(survival(t), rel=1e-7, abs=1e-200)
            assert found["rmst"][d, i] == pytest.approx(origin + area(draw, power, origin, t), rel=1e-5)
            if plain(draw, power)(t) > 1e-200:
                slope = np.log(survival(t * (1 - 1e-5)) / survival(t * (1 + 1e-5))) / 2e-5
                assert found["hazard"][d, i] * t == pytest.approx(slope, rel=1e-4, abs=1e-9)
                assert found["density"][d, i] * t == pytest.approx(slope * survival(t), rel=1e-4, abs=1e-9)
                assert found["cumulative_hazard"][d, i] == pytest.approx(-np.log(survival(t)), rel=1e-7, abs=1e-10)
                assert found["mean_residual_life"][d, i] == pytest.approx(area(draw, power, t, np.inf), rel=1e-5)


def test_an_average_over_subjects_agrees_with_its_own_curve(regression):
    result = regression._result.thinned(10)
    lifetimes = result.model.lifetimes(result.cohort.choose({}))
    times = quantities.quantile(lifetimes, PROBS, 0, 1)
    np.testing.assert_allclose(-np.expm1(lifetimes.log_survival(times)), PROBS + 0 * times, rtol=1e-6)
    grid = np.linspace(0, 20, 2001)
    expected = integrate.simpson(quantities.survival(lifetimes, grid**2, 0) * 2 * grid, x=grid)
    np.testing.assert_allclose(quantities.rmst(lifetimes, np.array([400.0]), 0)[:, 0], expected, rtol=1e-5)
