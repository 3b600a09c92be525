"""One move's cumulative hazard in each cell of a grid, for some subjects, in the form that the kernel takes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._kinds.hazard.cumulative import ratio
from erlangsurv._kinds.hazard.model import HazardRegression
from erlangsurv._kinds.wrappers.projected import Projected
from erlangsurv._posterior.protocols import Cohort, Model, Subjects
from erlangsurv._types import FloatArray, IntArray

_WINDOW_CELLS = 8
# `on_grid`, behind a cache.
Grids = Callable[[HazardRegression, int, bytes], tuple[FloatArray, FloatArray]]


class Rates(NamedTuple):
    """A subject's cumulative hazard in a cell is `steps` times exp(`eta` . `waves`). No life table is in it."""

    steps: FloatArray  # (cell, draw)
    eta: FloatArray  # (subject, term, draw)
    waves: FloatArray  # (cell, term)

    def total(self) -> FloatArray:
        """(subject, draw)."""
        return (ratio(self.waves @ self.eta) * self.steps).sum(axis=1)


def sharing_steps(model: Model, subjects: Subjects) -> list[IntArray]:
    """The subjects, in sets whose hazards are multiples of one baseline."""
    inner = model.inner if isinstance(model, Projected) else model
    key = subjects.group if isinstance(inner, HazardRegression) else np.arange(subjects.share.size)
    return [np.flatnonzero(key == value) for value in np.unique(key)]


def rates_of(model: Model, subjects: Subjects, nodes: FloatArray, cohort: Cohort | None, grids: Grids) -> Rates:
    """For one of the sets of `sharing_steps`. A projection needs the `cohort` that the subjects come from."""
    if isinstance(model, Projected):
        assert cohort is not None
        return _projected(model, subjects, nodes, cohort, grids)
    if not isinstance(model, HazardRegression):
        steps = _steps(model.lifetimes(subjects.one(0)._replace(people=None)).log_survival(nodes))
        return Rates(steps, np.zeros((1, 0, len(model))), np.zeros((len(steps), 0)))
    steps, waves = grids(model, int(subjects.group[0]), nodes.tobytes())
    level, swing = model.basis.predictor(model.coefficients, subjects.design, subjects.group)
    eta = np.concatenate([level.T[:, None], swing.transpose(1, 2, 0)[:, : waves.shape[1] - 1]], axis=1)
    return Rates(steps, eta, waves)


def on_grid(model: HazardRegression, stratum: int, grid: bytes) -> tuple[FloatArray, FloatArray]:
    """The steps and waves, which all of a stratum's subjects share. `grid` holds the nodes."""
    nodes = np.frombuffer(grid)
    steps, waves = _steps(model.hazards.baselines[stratum].log_survival(nodes)), np.ones((nodes.size - 1, 1))
    if model.basis.varying.size:
        waves = np.hstack([waves, model.basis.waves((nodes[:-1] + nodes[1:]) / 2)])
    return steps, waves


def _steps(log_survival: FloatArray) -> FloatArray:
    return np.ascontiguousarray(np.clip(-np.diff(log_survival), 0.0, 1e100).T)


def _projected(model: Projected, subjects: Subjects, nodes: FloatArray, cohort: Cohort, grids: Grids) -> Rates:
    """The log hazard is a weighted sum of the subjects' own, the reference group's, and their late log ratio."""
    own = rates_of(model.inner, subjects, nodes, None, grids)
    try:
        g, others = cohort.counterpart(subjects, model.reference)
    except DataError:
        if nodes[-3:][0] > cohort.seen.follow_up * (1 - 1e-9):
            raise
        return own
    if g == model.reference:
        return own
    theirs, window = rates_of(model.inner, others, nodes, None, grids), np.linspace(*model.window(g), _WINDOW_CELLS + 1)
    totals = [np.maximum(rates_of(model.inner, who, window, None, grids).total(), 1e-12) for who in (subjects, others)]
    kept, late = (share[:, None] for share in model.shares(g, nodes))
    return Rates(
        own.steps**kept * theirs.steps ** (1 - kept),
        np.concatenate([own.eta, theirs.eta, np.log(totals[0] / totals[1])[:, None]], axis=1),
        np.hstack([own.waves * kept, theirs.waves * (1 - kept), late]),
    )
