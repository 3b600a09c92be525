"""The smooth baseline's posterior beside a long run of nutpie's NUTS, on a small, a wide and a separated problem.

The reference has its own likelihood, on a fine grid of each row's time, and non-centred parameters. NUTS cannot move
among the curve's settings, so both runs keep to one; benchmarks.calibration covers those. The grid of each bend's and
departure's tau becomes the continuous prior that it stands for.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import nutpie
import pandas as pd
from nutpie.compiled_pyfunc import from_pyfunc
from scipy.special import expit

from benchmarks.common import show
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard import prior
from erlangsurv._kinds.hazard.basis import learn_basis
from erlangsurv._kinds.hazard.smooth.prior import COMMON, setting_of
from erlangsurv._kinds.hazard.smooth.problem import Rows, SmoothProblem
from erlangsurv._kinds.hazard.smooth.sampler import sample_smooth
from erlangsurv._sampling.convergence import assess
from erlangsurv._sampling.driver import Request
from erlangsurv._sampling.monitor import Watched
from erlangsurv._sampling.workers import Workers

_SETTING = setting_of(warp=1, length=2, tau=3, slopes=1)
_LOG_TAUS = np.log(prior.TAUS[[0, -1]]) + np.array([-0.5, 0.5]) * np.log(prior.TAUS[1] / prior.TAUS[0])


def problem_for(name: str) -> SmoothProblem:
    rng = np.random.default_rng(len(name))
    rows, columns = {"small": (25, 2), "wide": (40, 30), "separated": (50, 2)}[name]
    x = rng.normal(size=(rows, columns))
    time, limit = rng.weibull(1.4, rows) * np.exp(-0.6 * x[:, 0]), rng.uniform(0.5, 3, rows)
    if name == "separated":
        x[:, 1] = np.where(np.arange(rows) < 10, 2.0, -0.5)
        time[:10] = np.inf
    seen = np.minimum(time, limit)
    data = Observations(seen, np.where(time < limit, time, np.inf), 0 * seen, 1 + 0 * seen, np.zeros(rows, dtype=int))
    basis = learn_basis(data, x, np.ones(columns, dtype=bool), np.array([0]), np.arange(2))
    problem = SmoothProblem.of(Rows(data, x), basis, np.zeros((0, 2)))
    chances = np.where(np.arange(problem.prior.family.size) == _SETTING, 0.0, -1e4)
    return replace(problem, prior=problem.prior._replace(log_chances=np.array([chances, chances])))


def reference_model(problem: SmoothProblem) -> tuple[int, Callable, Callable]:
    """The number of unknowns, their log density with its gradient, and the way from them to the coefficients."""
    (data, x), basis, curve = problem.rows[:2], problem.basis, problem.prior
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # Quadrature in the root of each row's own time.
    shares, steady = (nodes + 1) / 2, basis.steady(x, data.group)
    times = np.column_stack([np.outer(data.lower, shares**2), data.lower])
    exposure = (np.outer(data.lower, np.append(weights * shares, 0)) * np.exp(problem.level)).ravel()
    events = np.column_stack([0 * times[:, 1:], data.exact]).ravel()
    departures = steady[:, None, basis.varying, None] * basis.waves(times)[:, :, None]
    columns = [problem.knots.interpolation(times.ravel()) @ curve.to_knots, np.repeat(steady, times.shape[1], axis=0)]
    design = np.hstack([*columns, departures.reshape(times.size, -1)])
    root = np.linalg.cholesky(np.linalg.inv(curve.precision(COMMON, _SETTING)))
    width, linear, size = curve.width, curve.width + x.shape[1], design.shape[1]

    def scales(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        share = expit(u[size + 1 :])
        taus = np.exp(_LOG_TAUS[0] + np.ptp(_LOG_TAUS) * share)
        return np.append(np.full(x.shape[1], np.exp(u[size] / 2)), np.outer(taus, prior.DECAY)), taus, share

    def coefficients(u: np.ndarray) -> np.ndarray:
        return np.append(root @ u[:width], scales(u)[0] * u[width:size])

    def density(u: np.ndarray) -> tuple[float, np.ndarray]:
        (sds, taus, share), theta, t, df = scales(u), coefficients(u), u[width:linear], prior.LINEAR_DF
        logs = design @ theta
        expected = exposure * np.exp(np.minimum(logs, 200))
        slope, normal = design.T @ (events - expected), np.r_[u[:width], 0 * t, u[linear:size]]
        shape, rate, tails = prior.SIGMA_SHAPE, prior.SIGMA_SHAPE / prior.SIGMA_MEAN, (taus / prior.TAU_SCALE) ** 2 / 3
        value = events @ logs - expected.sum() - normal @ normal / 2 - (df + 1) / 2 * np.log1p(t**2 / df).sum()
        value += shape * u[size] - rate * np.exp(u[size]) + np.log(taus / (1 + tails) ** 2 * share * (1 - share)).sum()
        gradient = np.append(root.T @ slope[:width], sds * slope[width:]) - normal
        gradient[width:linear] -= (df + 1) * t / (df + t**2)
        moved = slope * theta
        of_taus = moved[linear:].reshape(-1, 4).sum(axis=1) + 1 - 4 * tails / (1 + tails)
        of_sigma = moved[width:linear].sum() / 2 + shape - rate * np.exp(u[size])
        return value, np.r_[gradient, of_sigma, of_taus * np.ptp(_LOG_TAUS) * share * (1 - share) + 1 - 2 * share]

    return size + 1 + (size - linear) // 4, density, coefficients


def figures(problem: SmoothProblem, theta: np.ndarray) -> np.ndarray:
    """(quantity, chain, draw): every effect, and the log hazard at every fourth knot."""
    flat = theta.reshape(-1, theta.shape[2])
    values = np.hstack([problem.log_hazards(flat)[:, 0, ::4], flat[:, problem.places.effects :]])
    return values.T.reshape(-1, *theta.shape[:2])


def compared(name: str) -> list[object]:
    problem = problem_for(name)
    size, density, coefficients = reference_model(problem)
    model = from_pyfunc(
        size, lambda: density, lambda *_: lambda u: {"u": u.copy()}, [np.dtype(float)], [(size,)], ["u"]
    )
    trace = nutpie.sample(model, draws=2500, tune=600, chains=2, cores=1, seed=1, target_accept=0.9, progress_bar=False)
    theirs = figures(problem, np.apply_along_axis(coefficients, 2, trace.posterior["u"].to_numpy()))

    def monitor(draws):
        return [Watched("first", -1, np.nan, True, draws.parameters["theta"][:, 0])]

    with Workers(1) as workers:
        drawn = sample_smooth(problem, monitor, Request(4, 2500, 20_000, 1), workers)[0].draws.parameters["theta"]
    ours = figures(problem, drawn.reshape(4, 2500, -1))
    # The mean, and the chance of lying below each end of the 90% interval.
    ends = np.quantile(ours, [0.05, 0.95], axis=(1, 2), keepdims=True)
    first, second = (assess(np.concatenate([x, *(x < ends)])) for x in (ours, theirs))
    gaps = (first["mean"] - second["mean"]) / np.hypot(first["mcse"], second["mcse"])
    shift = np.abs(first["mean"] - second["mean"])[: len(ours)] / first["sd"][: len(ours)]
    return [name, gaps.size, np.sqrt(np.mean(gaps**2)), np.abs(gaps).max(), shift.max()]


def main() -> None:
    columns = ["problem", "figures", "root mean square gap, in Monte Carlo errors", "largest", "largest shift, in sds"]
    show("Against NUTS", pd.DataFrame(map(compared, ("small", "wide", "separated")), columns=columns))


if __name__ == "__main__":
    main()
