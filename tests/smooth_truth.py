"""The regression on a smooth baseline, apart from its sampler: parameters from the prior, and data given those.

The knots and the prior are fixed, so that they do not depend on the data. The level's prior is narrower than the
default, and the largest tau is left out, so that most samples have events throughout the follow-up.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from erlangsurv._kinds.hazard import prior as effects_prior
from erlangsurv._kinds.hazard.smooth.knots import EventTimes
from erlangsurv._kinds.hazard.smooth.prior import COMMON, OWN, TAUS, curve_prior
from erlangsurv._kinds.hazard.smooth.problem import Rows, SmoothProblem
from erlangsurv._kinds.hazard.smooth.sampler import sample_smooth
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.monitor import Watched
from erlangsurv._sampling.workers import Workers
from tests import hazard_truth
from tests.hazard_truth import END, GRID, HazardTruth

KINDS = ["right", "interval", "entry", "strata", "changing", "background", "periods"]
KINDS += ["interval, entry, strata and background"]
LEVEL = -1.2
PERIODS = np.array([[0.5, 1.0], [1.0, 1.5], [3.0, 3.5]])


@cache
def knots_and_prior():
    events = EventTimes(np.array([0, 0.3, 1, 2, 3.5, END]), np.array([0, 0.15, 0.4, 0.65, 0.85, 1]), 40.0)
    knots = events.knots(29)
    prior = curve_prior(events, knots)
    scales = prior.scales * [1, 0.2, 0.5, 0.5]
    chances = np.exp(prior.log_chances) * np.where(scales[..., 0] < TAUS[-1], 1, 1e-9)
    return knots, prior._replace(scales=scales, log_chances=np.log(chances / chances.sum(axis=1, keepdims=True)))


@dataclass
class SmoothTruth(HazardTruth):
    """`baseline` has the curves' coefficients as (curve, coefficient), with the common one last."""

    settings: tuple
    periods: np.ndarray
    period_sd: np.ndarray
    deviations: np.ndarray

    @property
    def theta(self):
        return np.concatenate([self.baseline.ravel(), self.deviations, self.coefficients])

    def log_baseline(self, times):
        """(stratum, time)."""
        knots, prior = knots_and_prior()
        curves = self.baseline[:-1] + self.baseline[-1] if len(self.baseline) > 1 else self.baseline
        inside = (times > self.periods[:, :1]) & (times <= self.periods[:, 1:])
        values = curves[:, :-3] + curves[:, -3:] @ prior.trends.T
        return LEVEL + values @ knots.interpolation(times).T + self.deviations @ inside

    def baseline_steps(self, grid):
        return np.exp(self.log_baseline((grid[1:] + grid[:-1]) / 2)) * np.diff(grid)


def draw_truth(kind, rng):
    prior, strata = knots_and_prior()[1], 1 + ("strata" in kind)
    settings = tuple(rng.choice(prior.family.size, p=np.exp(logs)) for logs in prior.log_chances)

    def curve(role):
        (tau, *sds), root = prior.scales[role, settings[role]], prior.roots[prior.family[settings[role]]]
        return np.append(tau * root @ rng.normal(size=len(root)), rng.normal(0, sds))

    curves = np.array([curve(OWN) for _ in range(strata * (strata > 1))] + [curve(COMMON)])
    periods = PERIODS[: 3 * (kind == "periods")]
    period_sd = rng.choice(effects_prior.TAUS, len(periods), p=effects_prior.PERIOD_CHANCES)
    basis = replace(hazard_truth.basis_for(strata), offset=np.zeros(strata))
    sigma2, sd = hazard_truth.draw_scales(rng)
    return SmoothTruth(
        curves, basis, sigma2, sd, rng.normal(0, sd), settings, periods, period_sd, rng.normal(0, period_sd)
    )


def case(kind, seed, n=40):
    """The truth, the sampler's problem for data drawn from it, and a generator."""
    rng = np.random.default_rng([seed, KINDS.index(kind), 1])
    true = draw_truth(kind, rng)
    data, design = hazard_truth.draw_data(true, kind, n, rng)
    if kind == "periods":
        watched = np.minimum(rng.integers(2, 17, n) / 2, END)
        times = hazard_truth.event_times(true, design, data.group, data.entry, kind, rng)
        ends, seen = np.ceil(2 * times) / 2, times <= watched
        data = replace(data, lower=np.where(seen, ends - 0.5, watched), upper=np.where(seen, ends, np.inf))
    rows = Rows(data, design, hazard_truth.rows_of(data, design, kind).known)
    return true, SmoothProblem(rows, true.basis, *knots_and_prior(), LEVEL, true.periods), rng


def plain_log_likelihood(true, problem):
    """By the midpoint rule on a fine grid, without the background's share of survival."""
    data, design, known = problem.rows[:3]
    known, totals = np.zeros(len(data)) if known is None else known, true.cumulative(design, data.group)
    entry, lower, upper = (
        np.array([np.interp(time, GRID, row) for time, row in zip(times, totals, strict=True)])
        for times in (data.entry, data.lower, data.upper)
    )
    rows = np.arange(len(data))
    hazards = np.exp(
        true.log_baseline(data.lower)[data.group, rows] + np.diag(true.log_ratio(design, data.group, data.lower))
    )
    chances = np.where(data.exact, hazards + known, -np.expm1(lower - upper - known))
    return (entry - lower).sum() + np.log(chances[~data.right_censored]).sum()


def calibration_ranks(kind, seed, n=40, thin=8):
    """Where the truth falls among 49 posterior draws, as a uniform on (0, 1) if the sampler is right."""
    true, problem, rng = case(kind, seed, n)

    def monitor(draws):
        return [Watched("first", -1, np.nan, True, draws.parameters["theta"][:, 0])]

    with Workers(1) as workers:
        draws = sample_smooth(problem, monitor, Request(1, 49, 49 * thin, seed), workers)[0].draws
    theta, places = np.vstack([true.theta, draws.parameters["theta"]]), problem.places
    logs, effects = problem.log_hazards(theta)[:, -1], theta[:, places.effects :]
    values = {
        "early hazard": logs[:, 4],
        "late hazard": logs[:, 22],
        "roughness": np.square(np.diff(logs, 2)).sum(axis=1),
        "size of departure": np.abs(effects[:, 7]),
    }
    values |= {name: effects[:, j] for name, j in {"linear": 0, "wide": 2, "bend": 3, "departure": 11}.items()}
    values |= {"period": np.abs(theta[:, places.periods])} if kind == "periods" else {}
    return {name: ((x[1:] < x[0]).sum() + rng.random()) / 50 for name, x in values.items()}
