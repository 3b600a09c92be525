"""The paper's models of one sample and of groups."""

from dataclasses import dataclass, replace
from typing import Any, Self

from erlangsurv._contents import Contents, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.baseline import Baseline, unpack_baseline
from erlangsurv._kinds.erlang_model import ErlangMixtures
from erlangsurv._kinds.groups.sampler import sample_groups
from erlangsurv._kinds.hazard.basis import empty_basis
from erlangsurv._kinds.hazard.smooth.fitting import fit_smooth
from erlangsurv._kinds.hazard.smooth.rows import smooth_rows
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.preparing import prepare, time_scale
from erlangsurv._kinds.urn.sampler import sample_urn
from erlangsurv._kinds.wording import faster, group_labels, past_the_data
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.nonparametric import has_intervals
from erlangsurv._posterior.protocols import Subjects, Wording
from erlangsurv._posterior.sums import with_background
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code
from erlangsurv._types import IntArray


@dataclass(frozen=True, eq=False)
class Groups(OneCause):
    """One baseline for each group."""

    baseline: Baseline
    repeats: bool = False
    kind = "groups"
    compiles_in = "20 seconds"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        if feature := options.extension(data):
            options.refuse_urn(feature)
        if options.smooth:
            rows = smooth_rows(data, options.reading)
            fit = fit_smooth(rows, empty_basis(rows.data), [], options, request, workers)
            return cls(fit.baseline, bool(data.repeating)), fit.outcome, fit.notes
        problem, _ = prepare(data, options.reading)
        scale, prior = time_scale(problem, options, workers)
        notes: dict[str, Any] = {}
        if options.urn:
            outcome = sample_urn(problem.data, scale, prior, request, workers)
        else:
            outcome, notes = sample_groups(problem, scale, prior, request, workers)
        baseline = ErlangMixtures(scale, prior, outcome.draws).finished()
        return cls(baseline), outcome, notes

    @classmethod
    def unpack(cls, contents: Contents, data: Observations) -> Self:
        require(data.covariates is None)
        return cls(unpack_baseline(contents, data), bool(data.repeating))

    def take(self, draws: IntArray) -> Self:
        return replace(self, baseline=self.baseline.take(draws))

    def mixture(self, subjects: Subjects) -> Single:
        return self.baseline.mixture(subjects.group[0])

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        own = self.in_cluster(self.baseline.lifetimes(subjects.group[0]), subjects)
        return with_background(own, subjects, self.span)

    def wording(self, data: Observations) -> Wording:
        heaping = f" If events heap at scheduled visits, give their intervals with {code('time_upper')}."
        return Wording(
            description=f"{len(data.levels)} groups by {data.group_name}" if len(data.levels) > 1 else "one sample",
            assumptions=past_the_data(self.settings(data), data),
            footnote="",
            caption="Survival with its 95% band, beside the nonparametric estimate.",
            misfit="" if data.digest or has_intervals(data) else heaping,
            faster=faster(self.settings(data)),
            doubts=lambda: self.doubts(data),
            monitored=data.levels,
            dimensions=self.baseline.dimensions("group"),
            coordinates={"other_group": group_labels(data)},
        )
