"""The paper's models of one sample and of groups."""

from typing import Any, Self

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.by_group import ByGroup
from erlangsurv._kinds.erlang_model import ErlangModel, time_scale, unpack_common
from erlangsurv._kinds.options import Options
from erlangsurv._model.pieces import join_pieces
from erlangsurv._model.prior import complete
from erlangsurv._parcel import Parcel, require
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Cohort, Subjects
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.groups.problem import Problem
from erlangsurv._sampling.groups.sampler import sample_groups
from erlangsurv._sampling.urn.sampler import sample_urn
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


class Groups(ErlangModel):
    """One mixture for each group."""

    kind = "groups"
    compiles_in = "half a minute"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        data = options.reading.at_ends(join_pieces(data)[0])[0]
        problem = Problem(data)
        scale = time_scale(problem, options.power, options.prior, workers)
        prior = complete(options.prior, scale.transform(data))
        notes: dict[str, Any] = {}
        if options.urn:
            outcome = sample_urn(data, scale, prior, request, workers)
        else:
            outcome, notes = sample_groups(problem, scale, prior, request, workers)
        return cls(scale, prior, outcome.draws), outcome, notes

    @classmethod
    def unpack(cls, parcel: Parcel, data: Observations) -> Self:
        require(data.covariates is None)
        return cls(*unpack_common(parcel, data.n_groups))

    def cohort(self, data: Observations) -> Cohort:
        return ByGroup(data)

    def mixture(self, subjects: Subjects) -> Single:
        return Single(self.draws.mixtures[subjects.group[0]], self.scale)

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return self.mixture(subjects)

    def named_parameters(
        self, data: Observations, groups: list[str]
    ) -> tuple[dict[str, FloatArray], dict[str, list[str]], dict[str, Any]]:
        dims = {"theta": ["group"], "M": ["group"], "mu": ["group"], "sigma": ["group", "other_group"]}
        return self.parameters, dims, {"other_group": groups}
