"""From the rows as the likelihood reads them to what a sampler takes."""

from functools import cache

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.registry import with_registry
from erlangsurv._kinds.groups.pilots import choose_shape
from erlangsurv._kinds.options import Options
from erlangsurv._model import expected
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.pieces import join_pieces
from erlangsurv._model.prior import complete
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.problem import Problem
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


def prepare(data: Observations, reading: Rounding) -> tuple[Problem, FloatArray]:
    """The problem and its design: pieces joined, rounded censoring shared out, and a registry's rows added."""
    covariates, registry = data.covariates, data.registry
    design = np.zeros((len(data), 0)) if covariates is None else covariates.design
    rows, last = join_pieces(data, design)
    rows, source = reading.at_ends(rows)
    design = design[last[source]]
    known = None if data.people is None else expected.at_events(data.people.take(last[source]), rows.lower, rows.upper)
    if registry is not None:
        more = np.zeros((registry.n.size, 0)) if covariates is None else covariates.design_for(registry.variables)
        design = np.vstack([design, more[registry.sources]])
        known = None if known is None else np.append(known, expected.in_registry(data)[registry.sources])
    return Problem(with_registry(rows, registry), known), design


def time_scale(
    problem: Problem, options: Options, workers: Workers, even: bool = False
) -> tuple[TimeScale, Hyperparameters]:
    """The scale and the groups' prior on it. A power or scales that were not given are those that suit that model."""

    @cache
    def prior_for(scale: TimeScale, scales: int) -> Hyperparameters:
        return complete(options.prior, scale.transform(problem.data), options.cure, scales)

    power, scales = choose_shape(problem, prior_for, workers, options.power, options.scales, even)
    scale = TimeScale(power, problem.data.follow_up)
    return scale, prior_for(scale, scales)
