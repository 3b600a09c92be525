"""The paper's regression: the linear DDP."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, require
from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.erlang_model import ErlangMixtures, pressing_on_floor, unpack_mixtures
from erlangsurv._kinds.linear_ddp.lifetimes import Averaged
from erlangsurv._kinds.linear_ddp.prior import complete_regression, mixtures_at
from erlangsurv._kinds.linear_ddp.sampler import sample_regression
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.preparing import prepare, time_scale
from erlangsurv._kinds.wording import AVERAGED_CAPTION, AVERAGED_MISFIT, past_the_data
from erlangsurv._limits import MAX_COMPONENTS, MAX_LAMBDA
from erlangsurv._model.draws import Atoms, Draws
from erlangsurv._model.prior import Prior
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.weak_terms import HANDFUL
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Subjects, Wording
from erlangsurv._posterior.tails import Continued
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class LinearDDP(OneCause):
    """Atoms and theta move with the covariates, so each subject has a mixture of their own."""

    baseline: ErlangMixtures  # with atoms, in place of a mixture for each group
    kind = "linear-ddp"
    compiles_in = "half a minute"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        options.refuse_urn("covariates")
        if options.smooth:
            raise DataError(
                f"The linear DDP is a mixture. For covariates on a smooth baseline, use {code('regress()')}."
            )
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
        mixtures = ErlangMixtures(scale, prior, _rescaled(outcome.draws, shrink))
        return cls(mixtures.finished()), outcome, {}

    @classmethod
    def unpack(cls, contents: Contents, data: Observations) -> Self:
        require(data.covariates is not None)
        atoms, slopes = Atoms(*contents.unpack("atoms", Atoms._fields)), len(ByCovariates(data).terms().names)
        model = cls(unpack_mixtures(contents, 0, atoms))
        require(
            atoms.beta.shape == (atoms.weight.size, slopes + 1), model.parameters["gamma"].shape == (len(model), slopes)
        )
        require(
            atoms.beta.dtype.kind == model.parameters["gamma"].dtype.kind == "f", (np.abs(atoms.beta) < 1e100).all()
        )
        require(not data.levels, not model.baseline.prior.cure, data.people is None)
        return model

    def take(self, draws: IntArray) -> Self:
        return replace(self, baseline=self.baseline.take(draws))

    def mixture(self, subjects: Subjects) -> Single:
        if len(subjects.design) > 1:
            raise DataError("With covariates, each subject has components of their own. Say whose, with newdata.")
        return Single(mixtures_at(self.baseline.draws, subjects.design[0]), self.baseline.scale)

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        if len(subjects.design) == 1:
            return self.baseline.completed(self.mixture(subjects), 0)
        return self._averages(subjects)

    @cached_property
    def _averages(self) -> Callable[[Subjects], Lifetimes]:
        # Through a copy, so that the cache does not keep its own model alive.
        return cached(replace(self)._average)

    def _average(self, subjects: Subjects) -> Lifetimes:
        """A kernel averages the mixtures from time 0. A later start, and each subject's own tail, need more."""
        baseline = self.baseline
        plain = baseline.completed(Averaged(baseline.draws, subjects.design, subjects.share, baseline.scale), 0)
        if subjects.start:
            return self.pooled([self], subjects, [plain])[0]
        if subjects.as_one or baseline.trend is None:
            return plain
        end = float(baseline.trend.spans[0, 1])
        return Continued(plain, end, self.pooled([self], subjects, [plain], end)[0], self.span)

    def doubts(self, data: Observations) -> list[str]:
        """Theta's floor is judged for the subject who comes nearest to it."""
        scale, prior = self.baseline.scale, self.baseline.prior
        values = self.take(np.linspace(0, len(self) - 1, min(len(self), 100)).astype(np.int64)).parameters
        floors, design = scale.forward(data.last_seen) / MAX_LAMBDA, ByCovariates(data).terms().design
        nearest = (floors * np.exp(np.minimum(-values["gamma"] @ design.T, 600))).max(axis=1)
        floor = np.maximum(nearest, prior.support[0, 1] / MAX_COMPONENTS)
        return pressing_on_floor(data, [floor / values["theta"][:, 0]])

    def wording(self, data: Observations) -> Wording:
        covariates = ByCovariates(data).covariates
        return Wording(
            description=f"covariates {covariates.formula}",
            assumptions=past_the_data(self.settings(data), data),
            footnote=" Curves are averaged over the covariates; each effect holds the others at typical values.",
            caption=AVERAGED_CAPTION,
            misfit=AVERAGED_MISFIT,
            faster=f"Or use {code('regress()')}, which converges in seconds on most data, and gives hazard ratios.",
            doubts=lambda: self.doubts(data),
            monitored=tuple(f"subject {i + 1}" for i in range(4)),
            dimensions={
                **{name: [] for name in ("theta", "M", "tail")},
                **{"gamma": ["slope"], "mu": ["coefficient"], "sigma": ["coefficient"]},
            },
            coordinates={"slope": list(covariates.names), "coefficient": ["Intercept", *covariates.names]},
        )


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
