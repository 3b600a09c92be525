"""Clustered data whose truth is known: from the prior for calibration, and with a known population for coverage."""

import numpy as np
import pandas as pd
from scipy import integrate, stats

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.smooth.frailty import variance_of
from erlangsurv._kinds.hazard.smooth.problem import Rows, SmoothProblem
from erlangsurv._kinds.hazard.smooth.sampler import sample_smooth
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.monitor import Watched
from erlangsurv._sampling.workers import Workers
from tests import smooth_truth
from tests.hazard_truth import END, GRID

# The number of clusters, and the subjects in each.
DESIGNS = {"pairs": (30, 2), "15 centres": (15, 30), "pairs, entry": (30, 2), "centres, entry": (10, 8)}
DESIGNS |= {"pairs, intervals": (30, 2), "centres, intervals, entry and strata": (10, 8)}


def frailty_problem(kind, true, variance, rng):
    """A cluster is in the data only if all its members reach their entry, which tilts its frailty to lower values."""
    count, size = DESIGNS[kind]
    n, cluster = count * size, np.repeat(np.arange(count), size)
    design = np.column_stack([rng.normal(size=n), rng.choice([-1.0, 1.0], count)[cluster], rng.normal(size=n)])
    stratum, entry = np.arange(n) % len(true.basis.offset), rng.uniform(0, 0.8, n) * ("entry" in kind)
    limit, totals = np.minimum(entry + rng.uniform(1, 8, n), END), true.cumulative(design, stratum)
    early = np.array([np.interp(time, GRID, row) for time, row in zip(entry, totals, strict=True)])
    frailty = rng.gamma(1 / variance, 1 / (1 / variance + np.bincount(cluster, early)))
    goals = early + rng.exponential(size=n) / np.maximum(frailty[cluster], 1e-200)
    lower = upper = times = np.array([np.interp(g, row, GRID, right=99) for g, row in zip(goals, totals, strict=True)])
    if "intervals" in kind:
        gap = (limit - entry) / rng.integers(1, 7, n)
        lower = entry + np.floor((times - entry) / gap) * gap
        upper = np.minimum(lower + gap, limit)
    seen, strata = times <= limit, tuple(range(stratum.max() + 1)) * bool(stratum.any())
    data = Observations(np.where(seen, lower, limit), np.where(seen, upper, np.inf), entry, np.ones(n), stratum, strata)
    rows = Rows(data, design, None, cluster, entry > 0)
    return SmoothProblem(rows, true.basis, *smooth_truth.knots_and_prior(), smooth_truth.LEVEL, true.periods)


def calibration_ranks(kind, seed, thin=12):
    """Where the truth falls among 49 posterior draws, as a uniform on (0, 1) if the sampler is right."""
    rng = np.random.default_rng([seed, list(DESIGNS).index(kind), 2])
    true, score = smooth_truth.draw_truth(kind, rng), rng.normal()
    problem = frailty_problem(kind, true, variance_of(np.array(score)), rng)

    def monitor(draws):
        return [Watched("first", -1, np.nan, True, draws.parameters["theta"][:, 0])]

    with Workers(1) as workers:
        draws = sample_smooth(problem, monitor, Request(1, 49, 49 * thin, seed), workers)[0].draws
    places = problem.places
    theta = np.vstack([np.insert(true.theta, places.frailty, score), draws.parameters["theta"]])
    logs, effects = problem.log_hazards(theta)[:, -1], theta[:, places.effects :]
    values = {"variance": theta[:, places.frailty], "early hazard": logs[:, 4], "late hazard": logs[:, 22]}
    values |= {name: effects[:, j] for name, j in {"within": 0, "between": 1, "bend": 3, "departure": 11}.items()}
    return {name: ((x[1:] < x[0]).sum() + rng.random()) / 50 for name, x in values.items()}


# In the population, the hazard is a log-logistic's times exp(these . covariates).
# `arm` and `size` belong to the cluster, and `x` to the row.
EFFECTS = {"arm": -0.5, "size": 0.2, "x": 0.4}


def population_rows(sizes, correlation, rng):
    """A normal copula ties a cluster's times together, and leaves each one's own hazard proportional."""
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    n, arm = cluster.size, rng.permutation(len(sizes)) % 2
    rows = pd.DataFrame({"centre": cluster, "arm": arm[cluster], "size": rng.normal(size=len(sizes))[cluster]})
    rows["x"] = rng.normal(size=n)
    latent = np.sqrt(correlation) * rng.normal(size=len(sizes))[cluster] + np.sqrt(1 - correlation) * rng.normal(size=n)
    times = 2 * np.sqrt(np.expm1(np.minimum(-stats.norm.logsf(latent) / _ratios(rows), 50)))
    limit = rng.uniform(2, 8, n)
    return rows.assign(time=np.minimum(times, limit), event=times <= limit)


def population_survival(rows, times):
    """(row, time)."""
    return (1 + (np.atleast_1d(times) / 2) ** 2) ** -_ratios(rows)[:, None]


def _ratios(rows):
    return np.exp(sum(slope * rows[name].to_numpy() for name, slope in EFFECTS.items()))


def recurrent_rows(n, variance, death_rate, rng):
    """Events come at the rate 2 z exp(-arm / 2) / (1 + t), for a gamma z. Death's is `death_rate` exp(arm / 2)."""
    arm, limit = np.arange(n) % 2, rng.uniform(2, 5, n)
    death = rng.exponential(size=n) / (death_rate * np.exp(arm / 2) + 1e-300)
    end = np.minimum(death, limit)
    expected = 2 * rng.gamma(1 / variance, variance, n) * np.exp(-arm / 2) * np.log1p(end)
    subject = np.repeat(np.arange(n), rng.poisson(expected))
    events = pd.DataFrame({"id": subject, "time": (1 + end[subject]) ** rng.random(subject.size) - 1, "event": "flare"})
    ends = pd.DataFrame({"id": np.arange(n), "time": end, "event": np.where(death < limit, "death", "none")})
    rows = pd.concat([events, ends]).sort_values(["id", "time"], ignore_index=True)
    return rows.assign(entry=rows.groupby("id")["time"].shift(fill_value=0.0), arm=arm[rows["id"]])


def true_mean_count(arm, death_rate, time):
    return integrate.quad_vec(lambda t: 2 * np.exp(-arm / 2 - death_rate * np.exp(arm / 2) * t) / (1 + t), 0, time)[0]
