"""The paper's regression: the linear DDP."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.by_covariates import ByCovariates
from erlangsurv._kinds.erlang_model import ErlangModel, unpack_common
from erlangsurv._kinds.linear_ddp.lifetimes import Averaged
from erlangsurv._kinds.linear_ddp.prior import complete_regression, mixtures_at
from erlangsurv._kinds.linear_ddp.sampler import sample_regression
from erlangsurv._kinds.linear_ddp.time_ratios import time_ratios
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.preparing import prepare, time_scale
from erlangsurv._limits import MAX_COMPONENTS, MAX_LAMBDA
from erlangsurv._model.draws import Atoms, Draws
from erlangsurv._model.prior import Prior
from erlangsurv._posterior.cautions import HANDFUL
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Cohort, Row, Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, Level


class LinearDDP(ErlangModel):
    """Atoms and theta move with the covariates, so each subject has a mixture of their own."""

    kind = "linear-ddp"
    compiles_in = "half a minute"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        options.refuse_urn("covariates")
        if feature := options.extension(data):
            raise DataError(
                f"The linear DDP cannot take {feature}: each subject has a time scale of their own. "
                f"With covariates, use {code('regress()')}."
            )
        shrink = _shrinkage(ByCovariates(data).terms().design, data)
        problem, design = prepare(data, options.reading)
        scale = time_scale(problem, replace(options, prior=Prior(), scales=1), workers)[0]
        prior = complete_regression(options.prior, scale.transform(problem.data), design.shape[1])
        outcome = sample_regression(problem.data, design * shrink, scale, prior, request, workers)
        model = cls(scale, prior, _rescaled(outcome.draws, shrink))
        return model.finished(problem.data, options, request.seed), outcome, {}

    @classmethod
    def unpack(cls, contents: Contents, data: Observations) -> Self:
        require(data.covariates is not None)
        atoms, slopes = Atoms(*contents.unpack("atoms", Atoms._fields)), ByCovariates(data).terms().design.shape[1]
        model = cls(**unpack_common(contents, 0, atoms))
        require(
            atoms.beta.shape == (atoms.weight.size, slopes + 1), model.parameters["gamma"].shape == (len(model), slopes)
        )
        require(
            atoms.beta.dtype.kind == model.parameters["gamma"].dtype.kind == "f", (np.abs(atoms.beta) < 1e100).all()
        )
        require(not data.levels, not model.cure, data.people is None)
        return model

    def cohort(self, data: Observations) -> Cohort:
        return ByCovariates(data)

    def mixture(self, subjects: Subjects) -> Single:
        if len(subjects.design) > 1:
            raise DataError("With covariates, each subject has components of their own. Say whose, with newdata.")
        return Single(mixtures_at(self.draws, subjects.design[0]), self.scale)

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        if len(subjects.design) == 1:
            return self.completed(self.mixture(subjects), 0)
        return self.completed(Averaged(self.draws, subjects.design, subjects.share, self.scale), 0)

    def effects(self, result: Result, level: float = 0.95) -> list[Row]:
        return time_ratios(result, level)

    def nearness_to_floor(self, data: Observations) -> list[FloatArray]:
        """For the subject who comes nearest."""
        values = self.draws.take(np.linspace(0, len(self) - 1, min(len(self), 100)).astype(np.int64)).parameters
        floors, design = self.scale.forward(data.last_seen) / MAX_LAMBDA, ByCovariates(data).terms().design
        nearest = (floors * np.exp(np.minimum(-values["gamma"] @ design.T, 600))).max(axis=1)
        return [np.maximum(nearest, self.prior.support[0, 1] / MAX_COMPONENTS) / values["theta"][:, 0]]

    def faster(self) -> str:
        return f"Or use {code('regress()')}, which converges in seconds on most data, and gives hazard ratios."

    def watched(self, data: Observations) -> tuple[Level, ...]:
        return tuple(f"subject {i + 1}" for i in range(4))

    def named_parameters(
        self, data: Observations, groups: list[str]
    ) -> tuple[dict[str, FloatArray], dict[str, list[str]], dict[str, Any]]:
        names = ByCovariates(data).terms().names
        values = self.parameters | {
            name: self.parameters[name][:, 0] for name in {"theta", "M", "tail"} & set(self.parameters)
        }
        dims = {"gamma": ["slope"], "mu": ["coefficient"], "sigma": ["coefficient"]}
        return values, dims, {"slope": names, "coefficient": ["Intercept", *names]}


def _shrinkage(design: FloatArray, data: Observations) -> FloatArray:
    """What each standardised column is multiplied by before the prior sees it.

    A level that few subjects have lies many standard deviations from the rest, so the prior would expect a vast
    effect, and one censored patient would make it certain. Such a column gets the range of a balanced factor.
    """
    first, shrink = data.first_rows, np.ones(design.shape[1])
    for j, column in enumerate(design.T):
        low, high = column == column.min(), column == column.max()
        fewest = min(data.weight[first] @ rows[first] for rows in (low, high))
        if (low | high).all() and fewest < HANDFUL:
            shrink[j] = 2 / np.ptp(column)
    return shrink


def _rescaled(draws: Draws, shrink: FloatArray) -> Draws:
    """Coefficients of the shrunken columns, as those of the standardised ones."""
    assert draws.atoms is not None
    each = np.append(1.0, shrink)
    factors = {"gamma": shrink, "mu": each, "sigma": each**2}
    parameters = {name: values * factors.get(name, 1) for name, values in draws.parameters.items()}
    return replace(draws, parameters=parameters, atoms=draws.atoms._replace(beta=draws.atoms.beta * each))
