"""The hazard regression written out plainly, apart from the sampler: parameters from the prior, and data given those.

The basis is fixed, so that the prior does not depend on the data.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard import prior as effects_prior
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.mixture.sampler import sample_hazard
from erlangsurv._model.prior import complete
from erlangsurv._model.ranks import Rank
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.problem import Problem
from erlangsurv._sampling.workers import Workers
from tests import truth

KINDS = ["right", "interval", "entry", "strata", "changing", "interval, entry and strata"]
KINDS += ["cure and background", "interval and background", "scales"]
END = 6.0
GRID = np.linspace(0, np.sqrt(END), 601) ** 2
_ORDERS = np.arange(1, 5)


def basis_for(strata):
    """A number that bends and varies, a two-valued column that varies, and a third whose prior is wide."""
    return Basis(
        centre=np.array([[0.1, -0.2, 0.0], [-0.3, 0.1, 0.05]])[:strata],
        width=np.array([1.0, 0.7, 4.0]),
        shrunk=np.array([True, True, False]),
        bent=np.array([0]),
        knots=np.array([[-2.5, -1.2, -0.7, -0.3, 0, 0.3, 0.7, 1.2, 2.5]]),
        bend_centre=np.array([[[0.1, 0, -0.1, 0.05]], [[0, 0.1, 0.1, 0]]])[:strata],
        bend_slope=np.array([[-0.6, 0.05, -0.1, 0]]),
        varying=np.array([0, 1]),
        clock_knots=np.array([0, 0.3, 0.6, 1, 1.5, 2.1, 2.9, 4, END]),
        offset=np.array([0.2, 0.0])[:strata],
    )


@dataclass
class HazardTruth:
    baseline: truth.Truth
    basis: Basis
    sigma2: float
    sd: np.ndarray
    coefficients: np.ndarray

    def log_ratio(self, design, stratum, times):
        """(row, time)."""
        basis, c = self.basis, self.coefficients
        x = (design - basis.centre[stratum]) / basis.width
        waves = np.cos(np.pi * Rank(basis.knots[0])(design[:, :1]) * _ORDERS)
        bend = (waves - basis.bend_centre[stratum, 0] - basis.bend_slope[0] * x[:, :1]) @ c[3:7]
        departures = c[7:].reshape(2, 4) @ np.cos(np.pi * _ORDERS[:, None] * basis.clock(times))
        return (basis.offset[stratum] + x @ c[:3] + bend)[:, None] + x[:, :2] @ departures

    def baseline_steps(self, grid):
        """(stratum, cell): the baseline's cumulative hazard between each two times."""
        logs = []
        for s in range(len(self.basis.offset)):
            theta, shapes = self.baseline.mixture(s)
            parts, index = np.unique(shapes + 1j * theta, return_inverse=True)
            tails = special.gammaincc(parts.real[:, None], grid / parts.imag[:, None])
            logs.append(np.log(np.bincount(index, self.baseline.weight) @ tails))
        return -np.diff(logs)

    def cumulative(self, design, stratum):
        """(row, time of the grid), by the midpoint rule."""
        steps = np.exp(self.log_ratio(design, stratum, (GRID[1:] + GRID[:-1]) / 2)) * self.baseline_steps(GRID)[stratum]
        return np.cumsum(np.pad(np.maximum(steps, 0), ((0, 0), (1, 0))), axis=1)


def draw_scales(rng):
    """Sigma^2, and each coefficient's standard deviation."""
    sigma2 = rng.gamma(effects_prior.SIGMA_SHAPE, effects_prior.SIGMA_MEAN / effects_prior.SIGMA_SHAPE)
    shrunk = np.sqrt(sigma2 * effects_prior.LINEAR_DF / rng.chisquare(effects_prior.LINEAR_DF, 2))
    taus = rng.choice(effects_prior.TAUS, 3, p=effects_prior.TAU_CHANCES)
    return sigma2, np.concatenate([shrunk, [effects_prior.WIDE_SD], np.outer(taus, _ORDERS**-1.5).ravel()])


def draw_truth(strata, rng):
    sigma2, sd = draw_scales(rng)
    baseline = truth.draw_truth("one" if strata == 1 else "groups", rng)
    return HazardTruth(baseline, basis_for(strata), sigma2, sd, rng.normal(0, sd))


def event_times(true, design, stratum, entry, kind, rng):
    totals, extra = true.cumulative(design, stratum), rng.exponential(size=entry.size)
    totals += _background(design, kind)[:, None] * GRID
    goals = [np.interp(start, GRID, row) for start, row in zip(entry, totals, strict=True)] + extra
    return np.array([np.interp(g, row, GRID, right=99) for g, row in zip(goals, totals, strict=True)])


def draw_data(true, kind, n, rng):
    """The rows and their design. With "changing", each subject's second column flips at a time of its own."""
    strata = len(true.basis.offset)
    design = np.column_stack([rng.normal(size=n), rng.choice([-1.0, 1.0], n), rng.normal(size=n)])
    stratum, subject = np.arange(n) % strata, np.arange(n)
    entry = rng.uniform(0, 1.5, n) * (rng.random(n) < 0.8) * ("entry" in kind)
    limit = np.minimum(entry + rng.uniform(1, 8, n), END)
    if kind == "changing":
        switch = rng.uniform(0.1, 0.9, n) * limit
        design, stratum, subject = np.vstack([design, design * [1, -1, 1]]), np.tile(stratum, 2), np.tile(subject, 2)
        entry, limit = np.append(entry, switch), np.append(switch, limit)
    lower = upper = times = event_times(true, design, stratum, entry, kind, rng)
    if "interval" in kind:
        gap = (limit - entry) / rng.integers(1, 7, n)
        lower = entry + np.floor((times - entry) / gap) * gap
        upper = np.minimum(lower + gap, limit)
    seen = times <= limit
    kept = np.append(np.ones(n, dtype=bool), ~seen[: entry.size - n])
    columns = [np.where(seen, lower, limit), np.where(seen, upper, np.inf), entry, np.ones(entry.size), stratum]
    data = Observations(*(c[kept] for c in columns), tuple(range(strata)) * (strata > 1), subject=subject[kept])
    return data, design[kept]


def _background(design, kind):
    """Each row's known hazard, which is constant in time."""
    return 0.12 * np.exp(0.8 * design[:, 2]) * ("background" in kind)


def rows_of(data, design, kind):
    widths = np.where((data.upper > data.lower) & ~data.right_censored, data.upper - data.lower, 1.0)
    return Problem(data, _background(design, kind) * widths if "background" in kind else None)


def case(kind, seed, n):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    true = draw_truth(1 + ("strata" in kind), rng)
    true.baseline.cure, scales = "cure" in kind, 4 if kind == "scales" else 1
    true.baseline = true.baseline.with_levels(rng) if scales > 1 else true.baseline
    data, design = draw_data(true, kind, n, rng)
    return true, data, design, complete(truth.PRIORS[true.baseline.model], data, true.baseline.cure, scales), rng


def posterior(kind, true, data, design, prior, request):
    """The sampler's draws for a case, in the truth's own basis."""
    arguments = rows_of(data, design, kind), design, list("abc"), true.basis, TimeScale(), prior
    with Workers(1) as workers:
        return sample_hazard(*arguments, request, workers, level=False)[0].draws


def calibration_ranks(kind, seed, n=40, thin=8):
    """Where the truth falls among 49 posterior draws, as a uniform on (0, 1) if the sampler is right."""
    true, data, design, prior, rng = case(kind, seed, n)
    draws = posterior(kind, true, data, design, prior, Request(1, 49, 49 * thin, seed))
    values, last = draws.parameters["coefficients"], draws.mixtures[-1]
    survival = np.add.reduceat(last.weight * special.gammaincc(last.shape, 2 / last.scale), last.offsets[:-1])
    pairs = {
        "theta": (draws.parameters["theta"][:, 0], true.baseline.theta[0]),
        "alpha": (draws.parameters["alpha"], true.baseline.alpha),
        "baseline": (survival, true.baseline.survival(len(draws.mixtures) - 1, 2.0)),
        "size of departure": (np.abs(values[:, 7]), abs(true.coefficients[7])),
    }
    for name, j in {"linear": 0, "wide": 2, "bend": 3, "departure": 11}.items():
        pairs[name] = values[:, j], true.coefficients[j]
    return {name: ((drawn < value).sum() + rng.random()) / 50 for name, (drawn, value) in pairs.items()}
