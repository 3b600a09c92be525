"""Each cycle's transition matrix, draw by draw, for cost-effectiveness models."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from erlangsurv._input.states.rows import scheme_of
from erlangsurv._posterior.populations import Population
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.course import cell_hazards
from erlangsurv._posterior.states.questions import with_states
from erlangsurv._types import FloatArray

# A matrix exponential is a series for a generator this small, squared as often as need be.
_SMALL, _MOST_HAZARD = 1 / 32, 1e6


def matrices_table(result: Result, who: Population, ends: FloatArray) -> pd.DataFrame:
    """A row for each draw, cycle and pair of states. The cycles end at the `ends`."""
    states, matrices = pd.Index(scheme_of(result.data).states), cycle_matrices(result, who, ends)
    draw, cycle, source, target = np.indices(matrices.shape, dtype=np.int32).reshape(4, -1)
    columns = {"draw": draw.astype(np.int64), "time": ends[cycle], "from": states[source], "to": states[target]}
    return pd.DataFrame(columns | {"probability": matrices.ravel()})


def cycle_matrices(result: Result, who: Population, ends: FloatArray) -> FloatArray:
    """(draw, cycle, from, to), for those in each state as a cycle starts. Their product gives the occupancy."""
    data, scheme = result.data, scheme_of(result.data)
    subjects = who.subjects._replace(people=None) if result.excess else who.subjects
    course = with_states(result).course(subjects, data.origin, float(ends[-1]), flows=True)
    # Without a life table its flows are 0, and may lead anywhere.
    moves = [*scheme.moves, *((s, s if data.death is None else data.death) for s in range(scheme.living))]
    totals = np.cumsum(np.pad(cell_hazards(course, moves), ((0, 0), (1, 0), (0, 0))), axis=1)
    curve, size = PchipInterpolator(course.nodes, totals, axis=1), len(scheme.states)
    edges = np.clip(np.append(0.0, ends), course.nodes[0], course.nodes[-1])
    matrices = np.tile(np.eye(size), (totals.shape[2], ends.size, 1, 1))
    for c in range(ends.size):
        inside = course.nodes[(course.nodes > edges[c]) & (course.nodes < edges[c + 1])]
        for hazards in np.diff(curve(np.concatenate([edges[[c]], inside, edges[[c + 1]]])), axis=1).swapaxes(0, 1):
            matrices[:, c] = matrices[:, c] @ _exponential(np.clip(hazards, 0.0, _MOST_HAZARD), moves, size)
    return matrices / matrices.sum(axis=3, keepdims=True)


def _exponential(hazards: FloatArray, moves: list[tuple[int, int]], size: int) -> FloatArray:
    """(draw, from, to), from each move's cumulative hazard (move, draw)."""
    generator, identity = np.zeros((hazards.shape[1], size, size)), np.eye(size)
    for (source, target), hazard in zip(moves, hazards, strict=True):
        generator[:, source, target] += hazard
        generator[:, source, source] -= hazard
    squarings = int(np.ceil(np.log2(max(-generator.min() / _SMALL, 1.0))))
    generator /= 2**squarings
    matrix = identity + generator @ (identity + generator @ (identity + generator / 3) / 2)
    for _ in range(squarings):
        matrix = matrix @ matrix
    return matrix
