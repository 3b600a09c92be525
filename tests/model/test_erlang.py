"""The Erlang mathematics against mpmath, from lambda = 0 to 100,000."""

import mpmath
import numpy as np
import pytest

from erlangsurv._model import erlang
from erlangsurv._model.draws import Mixtures

THETA = 0.5
RATES = np.array([0, 1e-12, 1e-3, 0.7, 12, 90, 649, 651, 1500, 1e4, 1e5])
MIXTURES = [{1: 1.0}, {1: 1e-9, 7: 0.6, 40: 0.4 - 1e-9}, {300: 1.0}, {2: 0.5, 2000: 0.5}, {3: 1e-200, 99_000: 1.0}]


def single(parts):
    return Mixtures(np.array([THETA]), np.array([0, len(parts)]), np.array(list(parts)), np.array(list(parts.values())))


def upper_gamma(shape, rate):
    """Unregularised. Mpmath's series stalls for huge shapes, where the lower integral is easy."""
    if rate < shape:
        return mpmath.gamma(shape) - rate**shape * mpmath.exp(-rate) / shape * mpmath.hyp1f1(
            1, shape + 1, rate, maxterms=10**6
        )
    if shape > 5000:
        peak = (shape - 1) * mpmath.log(rate) - rate
        body = mpmath.quad(
            lambda x: mpmath.exp((shape - 1) * mpmath.log(rate + x) - rate - x - peak), [0, 100, 1000, 1e4, 1e5]
        )
        return mpmath.exp(peak) * body
    return mpmath.gammainc(shape, rate)


@pytest.mark.parametrize("parts", MIXTURES)
def test_density_survival_and_hazard(parts):
    mixtures, times = single(parts), RATES * THETA
    found = [function(mixtures, times)[0] for function in (erlang.log_density, erlang.log_survival, erlang.log_hazard)]
    with mpmath.workdps(40):
        for rate, *ours in zip(map(mpmath.mpf, RATES), *found, strict=True):
            density = sum(w * rate ** (m - 1) * mpmath.exp(-rate) / mpmath.gamma(m) for m, w in parts.items()) / THETA
            survival = sum(w * upper_gamma(m, rate) / mpmath.gamma(m) for m, w in parts.items())
            exact = [float(mpmath.log(value)) for value in (density, survival, density / survival)]
            assert ours == pytest.approx(exact, rel=1e-11, abs=1e-11 + 1e-14 * float(rate))


@pytest.mark.parametrize("root", [1.0, 2.0, 8.0, 0.25])
@pytest.mark.parametrize("parts", MIXTURES[:4])
def test_residual_life(parts, root):
    ours = erlang.log_residual_life(single(parts), RATES * THETA, root)[0]
    with mpmath.workdps(40):
        for rate, value in zip(map(mpmath.mpf, RATES), ours, strict=True):
            moment, survival = (
                sum(w * upper_gamma(m + r, rate) / mpmath.gamma(m) for m, w in parts.items()) for r in (root, 0)
            )
            assert value == pytest.approx(float(mpmath.log(THETA**root * (moment / survival - rate**root))), abs=1e-9)
