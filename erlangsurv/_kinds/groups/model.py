"""The paper's models of one sample and of groups."""

from typing import Any, Self

from erlangsurv._contents import Contents, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.by_group import ByGroup
from erlangsurv._kinds.erlang_model import ErlangModel, unpack_common
from erlangsurv._kinds.groups.sampler import sample_groups
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.preparing import prepare, time_scale
from erlangsurv._kinds.urn.sampler import sample_urn
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Cohort, Subjects
from erlangsurv._posterior.sums import with_background
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


class Groups(ErlangModel):
    """One mixture for each group."""

    kind = "groups"
    compiles_in = "20 seconds"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        if feature := options.extension(data):
            options.refuse_urn(feature)
        problem = prepare(data, options.reading)[0]
        scale, prior = time_scale(problem, options, workers)
        notes: dict[str, Any] = {}
        if options.urn:
            outcome = sample_urn(problem.data, scale, prior, request, workers)
        else:
            outcome, notes = sample_groups(problem, scale, prior, request, workers)
        return cls(scale, prior, outcome.draws).finished(problem.data, options, request.seed), outcome, notes

    @classmethod
    def unpack(cls, contents: Contents, data: Observations) -> Self:
        require(data.covariates is None)
        return cls(**unpack_common(contents, data.n_groups))

    def cohort(self, data: Observations) -> Cohort:
        return ByGroup(data)

    def mixture(self, subjects: Subjects) -> Single:
        return Single(self.draws.mixtures[subjects.group[0]], self.scale)

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return with_background(self.completed(self.mixture(subjects), subjects.group[0]), subjects, self.span)

    def named_parameters(
        self, data: Observations, groups: list[str]
    ) -> tuple[dict[str, FloatArray], dict[str, list[str]], dict[str, Any]]:
        dims = {name: ["group"] for name in ("theta", "M", "mu", "cure", "tail")} | {"sigma": ["group", "other_group"]}
        return self.parameters, dims, {"other_group": groups}
