"""The models written out plainly, apart from the package: parameters from the prior, and data given those.

The tests of single moves and the calibration studies both rest on this.
"""

import warnings
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special, stats

import erlangsurv as es

_COMMON = {"alpha": (3, 0.7), "theta": (6, 0.1), "support": (5, 12)}
_SIGMA = [[0.9, 0.45], [0.45, 0.7]]
PRIORS = {
    "one": es.Prior(zeta=(5, 10), **_COMMON),
    "groups": es.Prior(mu_mean=(0.6, 0.9), mu_cov=[[0.3, 0.1], [0.1, 0.2]], sigma=_SIGMA, **_COMMON),
    "wishart": es.Prior(mu_mean=(0.6, 0.9), mu_cov=0.3, sigma=5 * np.array(_SIGMA), sigma_df=8, **_COMMON),
    "regression": es.Prior(
        mu_mean=(0.7, 0, 0), mu_cov=np.diag([0.3, 0.05, 0.05]), sigma=np.diag([4, 0.4, 0.4]), sigma_df=7, **_COMMON
    ),
}
# model, kind of observation
DESIGNS = [
    ("one", "right"),
    ("groups", "right"),
    ("wishart", "right"),
    ("one", "interval"),
    ("groups", "entry"),
    ("regression", "right"),
    ("regression", "interval and entry"),
    ("one", "cure"),
    ("one", "background"),
    ("groups", "cure, background, interval and entry"),
    ("one", "scales"),
    ("groups", "scales, cure, background, interval and entry"),
]
# So far out that it stands for never.
_NEVER = 3000
LIFE_TABLE = pd.DataFrame({"age": [0, 50, 52], "hazard": [0.02, 0.1, 0.3]})


@dataclass
class Truth:
    """`atoms` is (coordinate, atom): phi, or in a regression beta - (0, gamma)."""

    model: str
    alpha: float
    theta: np.ndarray
    place: np.ndarray
    gamma: np.ndarray
    location: np.ndarray
    sigma: np.ndarray
    weight: np.ndarray
    atoms: np.ndarray
    cure: bool = False
    levels: np.ndarray | None = None  # as `atoms`, with several scales

    def mixture(self, subject):
        """The scale, or each atom's, and each atom's shape, for a group's index or for covariates."""
        g = 0 if self.model == "regression" else subject
        low, high = np.ceil(np.array(_COMMON["support"]) / self.theta[g])
        count, theta = low + np.floor(self.place[g] * (high - low + 1)), self.theta[g]
        if self.model != "regression":
            shapes = np.ceil(self.atoms[g] / theta)
            shapes = np.where(shapes <= count, shapes, _NEVER if self.cure else count)
            return (theta, shapes) if self.levels is None else self._with_fine(g, theta, shapes)
        theta = theta * np.exp(self.gamma @ subject)
        psi = np.exp(self.atoms[0] + subject @ (self.atoms[1:] + self.gamma[:, None]))
        return theta, np.minimum(np.ceil(psi / theta), count)

    def _with_fine(self, g, theta, shapes):
        """The scales are 0.3 / 5^level. A shape over 815 takes the next coarser, and 8.5 stands for M theta."""
        place, level = np.minimum(self.atoms[g], 8.5), self.levels[g]
        level = np.where((level == 3) & (place > 815 * 0.0024), 2, level)
        scale, cured = 0.3 / 5.0**level, self.cure & (place == 8.5)
        own = np.where(cured, _NEVER, np.ceil(place / scale))
        return np.where((level > 0) & ~cured, scale, theta), np.where(level > 0, own, shapes)

    def with_levels(self, rng):
        return replace(self, levels=rng.choice(4, self.atoms.shape, p=[0.8, *[0.2 / 3] * 3]))

    def survival(self, subject, time):
        theta, shapes = self.mixture(subject)
        return self.weight @ special.gammaincc(shapes, time / theta)

    def hazard(self, subject, time):
        theta, shapes = self.mixture(subject)
        if self.levels is not None:
            return self.weight @ stats.gamma.pdf(time, shapes, scale=theta) / self.survival(subject, time)
        terms = stats.poisson.logpmf(np.arange(shapes.max()), time / theta)
        terms, rows = np.exp(terms - terms.max()), shapes.astype(int) - 1
        return self.weight @ terms[rows] / (self.weight @ np.cumsum(terms)[rows]) / theta

    def draw_times(self, subject, entry, rng):
        theta, shapes = self.mixture(subject)
        tails = special.gammaincc(shapes, entry[:, None] / theta)
        chances = np.cumsum(self.weight * tails, axis=1)
        atom = (chances < rng.random(entry.size)[:, None] * chances[:, -1:]).sum(axis=1)
        scale = np.broadcast_to(theta, shapes.shape)[atom]
        return scale * special.gammainccinv(shapes[atom], rng.random(entry.size) * tails[np.arange(entry.size), atom])


def draw_truth(model, rng):
    prior, groups = PRIORS[model], 2 if model in ("groups", "wishart") else 1
    alpha = rng.gamma(*prior.alpha)
    left = np.cumprod(rng.beta(alpha, 1, size=int(40 * alpha) + 20))
    weight = -np.diff(np.concatenate([[1], left[left > 1e-7], [0]]))
    if model == "one":
        location, sigma = np.array([prior.zeta[1] / rng.gamma(prior.zeta[0])]), np.eye(1)
        atoms = rng.exponential(location[0], (1, weight.size))
    else:
        size, sigma = len(prior.mu_mean), np.array(prior.sigma)
        location = rng.multivariate_normal(
            prior.mu_mean, prior.mu_cov if np.ndim(prior.mu_cov) else prior.mu_cov * np.eye(size)
        )
        if model == "wishart":
            sigma = stats.invwishart.rvs(prior.sigma_df, sigma, random_state=rng)
        elif model == "regression":
            sigma = sigma / rng.chisquare(prior.sigma_df, size)
        atoms = rng.multivariate_normal(location, sigma, weight.size).T
        atoms = atoms if model == "regression" else np.exp(atoms)
    theta, place = rng.gamma(*prior.theta, groups), rng.random(groups)
    return Truth(model, alpha, theta, place, rng.normal(size=2), location, sigma, weight, atoms)


# Six covariate patterns, each column with mean 0 and standard deviation 1.
PATTERNS = np.array([[a, b] for a in (-(1.5**0.5), 0, 1.5**0.5) for b in (-1, 1)])


def subjects_of(truth):
    return list(PATTERNS) if truth.model == "regression" else list(range(truth.theta.size))


def draw_data(truth, kind, n, rng):
    """Columns lower, upper, entry and subject, with the same number of rows for each subject."""
    subjects = subjects_of(truth)
    each = n // len(subjects)
    entry = rng.uniform(0, 1.5, (len(subjects), each)) * (rng.random((len(subjects), each)) < 0.8) * ("entry" in kind)
    times = np.concatenate([truth.draw_times(who, start, rng) for who, start in zip(subjects, entry, strict=True)])
    entry = entry.ravel()
    limit, lower, upper = entry + rng.uniform(1, 9, times.size), times, times
    ages = {"age": rng.uniform(46, 53, times.size)} if "background" in kind else {}
    if ages:
        lower = upper = times = np.minimum(times, _background_ages(ages["age"] + entry, rng) - ages["age"])
    if "interval" in kind:
        gap = rng.uniform(0.3, 2, times.size)
        lower = entry + np.floor((times - entry) / gap) * gap
        upper, limit = lower + gap, entry + np.ceil((limit - entry) / gap) * gap
    seen = times <= limit
    columns = {"lower": np.where(seen, lower, limit), "upper": np.where(seen, upper, np.inf), "entry": entry}
    return columns | ages | {"subject": np.repeat(np.arange(len(subjects)), each)}


def _background_ages(start, rng):
    """The ages at which the life table takes those who are alive at `start`."""
    ages = np.append(LIFE_TABLE["age"], 1000)
    totals = np.append(0, np.cumsum(np.diff(ages) * LIFE_TABLE["hazard"]))
    return np.interp(np.interp(start, ages, totals) + rng.exponential(size=start.size), totals, ages)


def calibration_ranks(model, kind, seed, n=24, sampler="auto"):
    """Where the truth falls among 49 posterior draws, as a uniform on (0, 1) if the sampler is right."""
    rng = np.random.default_rng([seed, DESIGNS.index((model, kind))])
    truth = replace(draw_truth(model, rng), cure="cure" in kind)
    truth = truth.with_levels(rng) if "scales" in kind else truth
    data, subjects = pd.DataFrame(draw_data(truth, kind, n, rng)), subjects_of(truth)
    options, ends, asked = {"group": "subject"}, [subjects[0], subjects[-1]], {}
    if model == "regression":
        data[["a", "b"]] = PATTERNS[data["subject"]]
        options, asked = {"covariates": "a + b"}, {"newdata": pd.DataFrame(ends, columns=["a", "b"])}
    if "background" in kind:
        options, asked = options | {"background": es.Background(LIFE_TABLE, age="age")}, {"part": "excess"}
    with warnings.catch_warnings(), mock.patch("erlangsurv._fronts.specification.raise_cautions"):
        warnings.simplefilter("ignore")
        options |= {"prior": PRIORS[model], "resolution": 0, "sampler": sampler, "progress": False, "seed": seed}
        options |= {"cure": truth.cure, "scales": 1 if truth.levels is None else 4}
        fit = es.fit(data, "lower", time_upper="upper", entry="entry", chains=1, draws=49, iterations=2450, **options)
    survival, hazard = fit.draws("survival", [1, 3], given=0, **asked)[0], fit.draws("hazard", 2, **asked)[0]
    pairs = {
        "theta": (fit.draws("theta")[0, :, 0], truth.theta[0]),
        "alpha": (fit.draws("alpha")[0], truth.alpha),
        "location": (fit.draws("zeta" if model == "one" else "mu").reshape(49, -1)[:, 0], truth.location[0]),
        "survival": (survival[:, 0, 0], truth.survival(ends[0], 1)),
        "hazard": (hazard[:, -1, 0], truth.hazard(ends[1], 2)),
        "difference": (survival[:, -1, 1] - survival[:, 0, 0], truth.survival(ends[1], 3) - truth.survival(ends[0], 1)),
    }
    if truth.cure:
        # Shares as small as the sticks' dust count as ties.
        share = truth.weight @ (truth.mixture(ends[1])[1] == _NEVER)
        pairs["cure"] = np.maximum(fit.draws("cure_fraction")[0, :, -1, 0], 1e-3), max(share, 1e-3)
    return {
        name: ((draws < true).sum() + rng.random() * (1 + (draws == true).sum())) / 50
        for name, (draws, true) in pairs.items()
    }


def uniformity(ranks):
    """For each quantity, the p-value of Neyman's smooth test, which looks for a shift, a wrong spread and skew."""
    x = 2 * pd.DataFrame(ranks) - 1
    terms = [special.eval_legendre(k, x).mean() ** 2 * (2 * k + 1) * len(x) for k in (1, 2, 3)]
    return pd.Series(stats.chi2.sf(sum(terms), 3), index=x.columns)
