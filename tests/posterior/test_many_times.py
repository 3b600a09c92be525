"""Tables of many times are made in blocks, with flat memory and the same numbers."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import erlangsurv as es
from erlangsurv._kinds.linear_ddp.averaging import DENSITY, MOMENT, SURVIVAL, average
from erlangsurv._kinds.linear_ddp.prior import mixtures_at
from erlangsurv._model import erlang
from erlangsurv._model.draws import Atoms, Draws
from erlangsurv._posterior import intervals
from tests.support import quick_regress, slow_but_for


@pytest.fixture(scope="module")
def fit():
    data = es.simulate(3, 80, censoring=0.2, seed=1).assign(dose=np.arange(80) % 3)
    data["status"] = data["event"] * (1 + np.arange(80) % 2)
    return quick_regress(data, "dose", event="status", censored=0, group="group", draws=100)


def spread(count):
    return np.linspace(1, 900, count)


ONE = {"newdata": {"dose": 1, "group": "C"}}
TABLES = {
    "survival": lambda fit, n: fit.survival(spread(n), band="simultaneous", **ONE),
    "hazard": lambda fit, n: fit.hazard(spread(n)),
    "rmst": lambda fit, n: fit.rmst(spread(n), discount=1e-4, **ONE),
    "residual life": lambda fit, n: fit.mean_residual_life(spread(n), **ONE),
    "quantile": lambda fit, n: fit.quantile(spread(n) / 1000, **ONE),
    "time lost": lambda fit, n: fit.time_lost(spread(n), cause=1, **ONE),
    "contrast": lambda fit, n: fit.contrast("incidence", spread(n), cause=2, kind="ratio", band="simultaneous"),
    "hazard ratio": lambda fit, n: fit.hazard_ratio("dose", spread(n), band="simultaneous", cause=1),
}


def traced(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", slow_but_for(["quantile", "contrast"], TABLES))
def test_blocks_keep_the_numbers_and_bound_the_memory(fit, name, monkeypatch):
    whole = TABLES[name](fit, 600)
    monkeypatch.setattr(intervals, "_BLOCK_CELLS", 0)
    monkeypatch.setattr(intervals, "_SHORTEST_BLOCK", 50)
    (_, few), (table, many) = (traced(lambda n=n: TABLES[name](fit, n)) for n in (150, 600))
    figures = ["estimate", "sd", "lower", "upper", "prob_greater"]
    pd.testing.assert_frame_equal(*(x.drop(columns=figures, errors="ignore") for x in (table, whole)))
    # A quadrature's nodes include the times that are asked. Its error must be below the draws' own, sd / sqrt(200).
    for column in figures[:4]:
        assert ((table[column] - whole[column]).abs() <= whole["sd"] / np.sqrt(200)).all()
    assert many < 1.6 * few


def test_transitions_are_the_same_in_blocks(fit, monkeypatch):
    whole = fit.transitions(10, 900, 20)
    monkeypatch.setattr(intervals, "_BLOCK_CELLS", 0)
    monkeypatch.setattr(intervals, "_SHORTEST_BLOCK", 25)
    pd.testing.assert_frame_equal(fit.transitions(10, 900, 20), whole, rtol=1e-4)


@pytest.mark.parametrize("root", [1.0, 0.4])
def test_the_quick_average_reaches_far_beyond_a_subjects_scale(root):
    """With a strong covariate most subjects are there, and the way round, subject by subject, takes minutes."""
    rng, count, atoms = np.random.default_rng(1), 6, 5
    parameters = {"theta": np.full((count, 1), 0.01), "M": np.full((count, 1), 9000.0), "gamma": np.ones((count, 1))}
    beta = np.column_stack([rng.uniform(0, 3.5, count * atoms), rng.normal(1, 0.2, count * atoms)])
    weight = rng.dirichlet(np.ones(atoms), count).ravel()
    draws = Draws(parameters, (), Atoms(atoms * np.arange(count + 1), beta, weight))
    design, z = np.linspace(-1.5, 1.5, 21)[:, None], np.tile([0.5, 3.0, 10.0, 25.0], (count, 1))
    each = [mixtures_at(draws, x) for x in design]
    alive = np.array([erlang.log_survival(mixtures, z) for mixtures in each])
    left = np.array([np.exp(erlang.log_residual_life(mixtures, z, root)) + z**root for mixtures in each])
    exact = {SURVIVAL: alive, DENSITY: [erlang.log_density(m, z) for m in each], MOMENT: alive + np.log(left)}
    for kind, logs in exact.items():
        quick = average(draws, design, np.full(21, 1 / 21), z, kind, root)
        np.testing.assert_allclose(quick, np.exp(logsumexp(logs, axis=0)) / 21, rtol=1e-7, atol=1e-13)
