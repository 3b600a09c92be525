"""Finding the posterior's neighbourhood: sweeps of the baseline and Newton steps on the coefficients, in turn.

The pilot has a fixed seed, so what it finds depends on the data alone.
"""

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._kinds.hazard.mixture.baseline_moves import LOGS
from erlangsurv._kinds.hazard.mixture.chain import HazardChain, Pilot
from erlangsurv._kinds.hazard.mixture.effects import new_quadratic, start_sd
from erlangsurv._kinds.hazard.mixture.problem import HazardProblem
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling import tuning
from erlangsurv._sampling.moves import HazardMoves
from erlangsurv._sampling.plans import tempered_settings
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


def find_pilot(problem: HazardProblem, prior: Hyperparameters, workers: Workers, level: bool) -> Pilot:
    """With `level`, it also sets the offsets of the problem's basis."""
    basis, nodes, data = problem.basis, problem.nodes, problem.data
    columns = basis.width.size
    exposure = data.weight @ (problem.scale.forward(data.last_seen) - problem.scale.forward(data.entry))
    logs = -nodes.ravel() * (data.weight[~data.right_censored].sum() + 0.5) / max(exposure, 1e-3 * data.follow_up)
    point: FloatArray = np.zeros(basis.size)
    hessian: FloatArray = np.zeros((basis.size, basis.size))
    settings = tempered_settings(data.n_groups, problem.subjects)._replace(inverse_temperatures=(1.0,))
    start = Pilot(point, logs, new_quadratic(hessian, columns, 1))
    chain = HazardChain(problem, prior, start, settings, HazardMoves(), Generator(SFC64(0)), 0.6)
    # Any compilation happens on this thread, which may announce it.
    chain.advance(0, False)
    problem.at(chain.effects.mass, point[None])
    left = tuning.MODE_ROUNDS
    for turn in range(tuning.MOST_MODE_ROUNDS + tuning.MODE_ROUNDS):
        chain.effects.vectors[COEFFICIENTS, : basis.size] = point
        workers.map(lambda moves: chain.run(moves, False, 1, 3), [HazardMoves(initial_sweeps=tuning.MODE_SWEEPS // 3)])
        logs = chain.baseline.nodes[LOGS, : nodes.size].copy()
        # Interpolation can leave a piece's hazard a little negative, which would let a Newton step gain without end.
        mass = np.maximum(chain.effects.mass, 0.0)
        if turn < 2 or left == 1 or turn >= tuning.MODE_ROUNDS:
            hessian = _hessian(problem, mass, point, workers)
        before, point = point, _newton(problem, mass, point, hessian, start_sd(basis, point) ** -2.0)
        moving = turn < tuning.MOST_MODE_ROUNDS and np.abs(point - before).max() > tuning.MODE_TOLERANCE
        left = max(left - 1, 3 * moving)
        if not left:
            break
        if level and left >= 2:
            depth = np.maximum(np.ptp(logs.reshape(nodes.shape), axis=1), 1e-9)
            offset = basis.offset + np.log(depth / tuning.LARGEST_CUMULATIVE_HAZARD)
            basis.offset[:] = problem.spans.offset[:] = np.maximum(offset, 0.0)
    together = basis.size <= tuning.MOST_JOINT_COEFFICIENTS
    return Pilot(point, logs, new_quadratic(hessian, columns, basis.size if together else columns))


def _hessian(problem: HazardProblem, mass: FloatArray, point: FloatArray, workers: Workers) -> FloatArray:
    """Minus the log likelihood's, by differences of the gradient, and made positive."""
    points = np.vstack([point, point + 1e-6 * np.eye(point.size)])
    parts = np.array_split(points, min(len(points), 2 + problem.spans.values.size * point.size // 50_000_000))
    gradients = np.vstack(workers.map(lambda part: problem.at(mass, part)[1], parts))
    hessian = np.nan_to_num((gradients[0] - gradients[1:]) / 1e-6, posinf=0.0, neginf=0.0)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T


def _newton(
    problem: HazardProblem, mass: FloatArray, point: FloatArray, hessian: FloatArray, precision: FloatArray
) -> FloatArray:
    def posterior(point: FloatArray) -> tuple[float, FloatArray]:
        values, gradients = problem.at(mass, point[None])
        return values[0] - precision @ point**2 / 2, gradients[0] - precision * point

    inverse, (value, gradient) = np.linalg.inv(hessian + np.diag(precision)), posterior(point)
    for _ in range(tuning.NEWTON_STEPS):
        step = np.nan_to_num(inverse @ gradient)
        step /= max(1.0, np.abs(step).max() / tuning.LONGEST_NEWTON_STEP)
        for length in 0.5 ** np.arange(20):
            new_value, new_gradient = posterior(point + length * step)
            if new_value >= value:
                point, value, gradient = point + length * step, new_value, new_gradient
                break
    return point
