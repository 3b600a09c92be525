"""The likelihood of clusters against integrals over the frailty, and their scores against each cluster's own fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from erlangsurv._input.observations import Clustering, Observations
from erlangsurv._kinds.hazard.basis import learn_basis
from erlangsurv._kinds.hazard.smooth.frailty import variance_of
from erlangsurv._kinds.hazard.smooth.likelihood import log_likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.problem import Rows, SmoothProblem
from erlangsurv._kinds.hazard.smooth.refinement import COARSEST
from erlangsurv._kinds.hazard.smooth.robust import _behind_a_curve
from erlangsurv._kinds.hazard.smooth.scores import cluster_scores
from erlangsurv._kinds.hazard.smooth.spans import INTERVAL

NONE, FIRST = np.zeros(0, dtype=np.int64), np.array([0])


def problem_of(frailty, repeating=(), flexible=False, rows=24, clusters=5):
    """Exact, censored and interval rows, some late and some with weights, in two strata."""
    rng = np.random.default_rng(3)
    entry, kind = rng.random(rows) * (np.arange(rows) % 2), rng.integers(3, size=rows)
    lower = entry + rng.exponential(size=rows)
    upper = lower + np.choose(kind, [0.0, np.inf, 0.6])
    cluster, design = np.arange(rows) % clusters, rng.normal(size=(rows, 1))
    data = Observations(
        lower,
        upper,
        entry,
        1.0 + (np.arange(rows) % 7 == 0),
        np.arange(rows) // 3 % 2,
        ("a", "b"),
        cluster=cluster,
        clustering=Clustering("centre", frailty, (), None),
        repeating=repeating,
    )
    basis = learn_basis(data, design, np.array([False]), *[FIRST if flexible else NONE] * 2)
    shared = (cluster, (entry > 0) & (not repeating)) if frailty else ()
    return SmoothProblem.of(Rows(data, design, None, *shared), basis, np.zeros((0, 2)))


def by_integration(problem, slope, variance, share):
    """With a constant baseline. The event of an interval is at that `share` of it, unless it is recurrent."""
    data, design = problem.rows[:2]
    rate = np.exp(problem.level + slope * problem.basis.linear(design, data.group)[:, 0])
    width = data.last_seen - data.lower
    seen = data.lower + width * (1.0 if data.repeating else share)
    factor = np.where(width > 0, rate * width, rate / np.exp(problem.level))

    def mean(function):
        density = stats.gamma(1 / variance, scale=variance).pdf
        return integrate.quad(lambda z: function(z) * density(z), 0, 60, epsabs=0, epsrel=1e-10, limit=200)[0]

    total = 0.0
    for rows in (data.cluster == c for c in np.unique(data.cluster)):
        weight, ended = data.weight[rows], ~data.right_censored[rows]
        early = weight @ (rate * data.entry)[rows] * (not data.repeating)
        later = weight @ (rate * (seen - data.entry))[rows]
        both = mean(lambda z, d=weight @ ended, h=early + later: z**d * np.exp(-z * h))
        total += np.log(both / mean(lambda z, h=early: np.exp(-z * h))) + (weight * ended) @ np.log(factor[rows])
    return total


@pytest.mark.parametrize("repeating", [(), (True,)])
@pytest.mark.parametrize("score", [-0.5, 0.8])
def test_the_frailty_is_summed_out(repeating, score):
    problem = problem_of(True, repeating)
    likelihood, theta = problem.likelihood(COARSEST), np.zeros((1, problem.places.size))
    theta[0, problem.places.frailty :] = score, 0.4
    scratch = new_scratch(likelihood)
    scratch.shares[likelihood.clusters.kind == INTERVAL] = 0.3
    expected = by_integration(problem, 0.4, variance_of(np.array(score)), 0.3)
    assert log_likelihood(likelihood, theta, scratch)[0][0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("repeating", [(), (True,)])
def test_the_gradient_with_a_frailty(repeating):
    problem = problem_of(True, repeating, flexible=True)
    likelihood, size = problem.likelihood(COARSEST), problem.places.size
    point, steps = 0.2 * np.random.default_rng(0).normal(size=size), 1e-5 * np.eye(size)
    slopes = (log_likelihood(likelihood, point + steps)[0] - log_likelihood(likelihood, point - steps)[0]) / 2e-5
    np.testing.assert_allclose(log_likelihood(likelihood, point[None])[1][0], slopes, atol=1e-5)


@pytest.mark.parametrize("repeating", [(), (True,)])
def test_a_score_is_the_gradient_of_the_clusters_own_rows(repeating):
    problem = problem_of(False, repeating, flexible=True)
    data, point = problem.rows.data, 0.2 * np.random.default_rng(0).normal(size=problem.places.size)
    for cluster, score in enumerate(cluster_scores(problem, point).values):
        alone = problem.rows._replace(data=replace(data, weight=data.weight * (data.cluster == cluster)))
        likelihood = replace(problem, rows=alone).likelihood(COARSEST, point)
        np.testing.assert_allclose(score, log_likelihood(likelihood, point[None])[1][0], atol=1e-4)


@pytest.mark.parametrize("arms", [1, 2, 3])
def test_a_curve_rests_on_the_clusters_of_its_own_arm(arms):
    design = np.eye(arms)[np.arange(12) % arms]
    assert _behind_a_curve(np.linalg.qr(design + 1)[0]) == pytest.approx(12 / arms)
