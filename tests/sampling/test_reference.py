"""Both samplers, and parallel tempering, against posteriors from an independent sampler."""

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._sampling import plans, tuning
from erlangsurv._sampling.plans import tempered_settings
from tests import problems
from tests.support import quick_fit, slow_but_for

# About 400 errors are compared in each sampler's five problems.
LIMIT = 4.3


@pytest.mark.parametrize("name", slow_but_for(["liver", "crossing"], problems.PRIORS))
def test_default_sampler(name):
    fit = es.fit(**problems.as_in_paper(name), iterations=24_000, draws=3000, seed=1)
    assert np.abs(problems.errors(fit, name)).max() < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.PRIORS)
def test_urn(name):
    fit = quick_fit(**problems.as_in_paper(name), sampler="urn", chains=4, iterations=40_000, draws=2000)
    assert np.abs(problems.errors(fit, name)).max() < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lognormal", "crossing"])
def test_tempering_with_penalties_and_joint_moves(name, monkeypatch):
    monkeypatch.setattr(tuning, "TEMPERED_ROWS", 0)
    monkeypatch.setattr(plans, "tempered_settings", lambda groups, rows: tempered_settings(groups, 1e6))
    fit = es.fit(**problems.as_in_paper(name), iterations=8000, draws=2000, seed=1)
    assert fit._result.run.rungs == 5
    assert np.abs(problems.errors(fit, name)).max() < LIMIT


def test_small_cell_claims_of_the_paper():
    fit = es.fit(**problems.as_in_paper("small_cell"), seed=1)
    times = [100, 300, 500, 700, 1000, 1500]
    survival, hazard = (fit.contrast(name, times, group="B", reference="A") for name in ("survival", "hazard"))
    assert survival.query("upper < 0")["time"].tolist() == [300, 500, 700]
    assert hazard.query("lower > 0")["time"].tolist() == [300]


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.PRIORS)
def test_defaults_keep_the_papers_model(name):
    fit = es.fit(**problems.arguments(name), seed=1)
    assert (fit.power, fit.resolution, fit.converged) == (1, 0, True)
