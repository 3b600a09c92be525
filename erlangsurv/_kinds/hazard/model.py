"""The hazard regression: a baseline for each stratum, times a hazard ratio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.baseline import Baseline, unpack_baseline
from erlangsurv._kinds.cache import cached
from erlangsurv._kinds.erlang_model import ErlangMixtures
from erlangsurv._kinds.hazard.averages import Average, Hazards
from erlangsurv._kinds.hazard.basis import Basis, learn_basis
from erlangsurv._kinds.hazard.cumulative import SUBJECT_CELLS, cell_edges, rows_log_likelihood
from erlangsurv._kinds.hazard.each_subject import HazardTables
from erlangsurv._kinds.hazard.informed import resolve_priors
from erlangsurv._kinds.hazard.mixture.sampler import sample_hazard
from erlangsurv._kinds.hazard.proportional import CachedLifetimes, Proportional
from erlangsurv._kinds.hazard.ratios import hazard_effects
from erlangsurv._kinds.hazard.smooth.fitting import fit_smooth
from erlangsurv._kinds.hazard.smooth.rows import smooth_rows
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.options import Options
from erlangsurv._kinds.preparing import prepare, time_scale
from erlangsurv._kinds.wording import AVERAGED_CAPTION, AVERAGED_MISFIT, faster, group_labels, past_the_data
from erlangsurv._model.effect_prior import EffectPrior, checked_effect_priors, effect_prior_sentences
from erlangsurv._model.pieces import join_pieces
from erlangsurv._model.ranks import KNOTS, TERMS
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.many_rows import EachSubject
from erlangsurv._posterior.protocols import Settings, Subjects, Wording
from erlangsurv._posterior.sums import Summed, with_background
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class HazardRegression(OneCause):
    baseline: Baseline
    basis: Basis
    coefficients: FloatArray  # (draw, basis.size)
    repeats: bool = False
    priors: tuple[EffectPrior, ...] = ()
    kind = "hazard-regression"
    compiles_in = "half a minute"

    @classmethod
    def sample(
        cls, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Self, Outcome, dict[str, Any]]:
        covariates = ByCovariates(data).covariates
        assert options.flexibility is not None
        columns = options.flexibility.columns(covariates, data.group_name)
        joined, last = join_pieces(data, covariates.design)
        basis = learn_basis(joined, covariates.design[last], *columns)
        if options.smooth:
            priors, informed = resolve_priors(options.effect_priors, data, basis)
            fit = fit_smooth(
                smooth_rows(data, options.reading), basis, list(covariates.names), options, request, workers, informed
            )
            return (
                cls(fit.baseline, basis, fit.coefficients, bool(data.repeating), priors=priors),
                fit.outcome,
                fit.notes,
            )
        rows, design = prepare(data, options.reading)
        # Where rows start late, covariates go with time, so an early misfit of the baseline would bias their effects.
        scale, prior = time_scale(rows, options, workers, even=bool(rows.data.entry.any()))
        outcome, notes = sample_hazard(rows, design, list(covariates.names), basis, scale, prior, request, workers)
        values = dict(outcome.draws.parameters)
        coefficients = values.pop("coefficients")
        mixtures = ErlangMixtures(scale, prior, replace(outcome.draws, parameters=values))
        return cls(mixtures.finished(), basis, coefficients), outcome, notes

    @classmethod
    def unpack(cls, contents: Contents, data: Observations) -> Self:
        require(data.covariates is not None)
        basis = Basis(*contents.unpack("basis", [field.name for field in fields(Basis)]))
        _check(basis, data.n_groups, len(ByCovariates(data).covariates.names))
        baseline, values = unpack_baseline(contents, data), contents.arrays["parameters/coefficients"]
        require(values.dtype.kind == "f", values.shape == (len(baseline), basis.size), np.abs(values).max() < 1e4)
        return cls(
            baseline,
            basis,
            values,
            bool(data.repeating),
            priors=checked_effect_priors(contents.notes.get("effect_prior")),
        )

    def pack(self) -> Contents:
        arrays = {field.name: getattr(self.basis, field.name) for field in fields(Basis)}
        return super().pack() | pack("basis", arrays, effect_prior={term: pair for term, *pair in self.priors})

    @property
    def parameters(self) -> dict[str, FloatArray]:
        """In the order of the released versions, which R's tables of draws follow."""
        baseline = self.baseline.parameters
        last = {name: baseline[name] for name in ("cure", "tail") if name in baseline}
        return (
            {name: x for name, x in baseline.items() if name not in last} | {"coefficients": self.coefficients} | last
        )

    def take(self, draws: IntArray) -> Self:
        return replace(self, baseline=self.baseline.take(draws), coefficients=self.coefficients[draws])

    def mixture(self, subjects: Subjects) -> Single:
        """The baseline's."""
        if np.ptp(subjects.group):
            raise DataError(f"Each stratum has a baseline of its own. Say whose, with {code('newdata=')}.")
        return self.baseline.mixture(subjects.group[0])

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        return self._averages(subjects) if subjects.share.size > 1 else self._subject(subjects)

    @classmethod
    def compete(cls, models: Sequence[Self], subjects: Subjects) -> list[Lifetimes]:
        if subjects.share.size == 1:
            return super().compete(models, subjects)
        return Average([model.hazards for model in models], subjects, max(model.span for model in models)).by_cause()

    @classmethod
    def tabulated(cls, models: Sequence[Self]) -> EachSubject | None:
        if len(models) > 1 and any(model.repeats for model in models):
            return None
        return HazardTables([model.hazards for model in models], max(model.span for model in models))

    @cached_property
    def hazards(self) -> Hazards:
        baselines = [CachedLifetimes(each, self.span) for each in self._baselines]
        return Hazards(baselines, self.basis, self.coefficients, self.new_cluster_variance, self.repeats)

    @cached_property
    def _baselines(self) -> list[Lifetimes]:
        return [self.baseline.lifetimes(s) for s in range(self.basis.offset.size)]

    @cached_property
    def _averages(self) -> Callable[[Subjects], Lifetimes]:
        hazards, span = self.hazards, self.span
        return cached(lambda subjects: Summed(Average([hazards], subjects, span).parts(), span))

    @cached_property
    def _edges(self) -> FloatArray:
        return cell_edges(self.basis, SUBJECT_CELLS)

    def _subject(self, subject: Subjects) -> Lifetimes:
        baselines, basis, coefficients = self.hazards[:3]
        level, swing = basis.predictor(coefficients, subject.design, subject.group)
        own = Proportional(baselines[subject.group[0]], level[:, 0], swing[:, 0], basis.waves, self._edges, self.span)
        return with_background(self.in_cluster(own, subject), subject, self.span)

    def own_log_likelihood(self, data: Observations, rows: IntArray, known: FloatArray | None) -> FloatArray:
        design, values = ByCovariates(data).covariates.design, np.empty((len(self), rows.size))
        for s in np.unique(data.group[rows]):
            baseline, mine = self._baselines[s], data.group[rows] == s
            curves, coefficients = (baseline.log_hazard, baseline.log_survival), self.coefficients
            values[:, mine] = rows_log_likelihood(self.basis, coefficients, curves, design, data, rows[mine], known)
        return values

    def effects(self, data: Observations) -> list[Effect]:
        return hazard_effects(data, self.basis, self.coefficients)

    def settings(self, data: Observations) -> Settings:
        return super().settings(data)._replace(effect_priors=self.priors)

    def wording(self, data: Observations) -> Wording:
        covariates, labels = ByCovariates(data).covariates, group_labels(data)
        strata = f", in {data.n_groups} strata by {data.strata_name}" if data.strata_name else ""
        names = list(covariates.names)
        for kind, columns in (("bend", self.basis.bent), ("departure", self.basis.varying)):
            names += [f"{names[c]}, {kind} {d + 1}" for c in columns for d in range(TERMS)]
        return Wording(
            description=f"hazard regression on {covariates.formula}{strata}",
            assumptions=effect_prior_sentences(self.priors) + past_the_data(self.settings(data), data),
            footnote=" Curves are averaged over the covariates, and ratios over the event times.",
            caption=AVERAGED_CAPTION,
            misfit=AVERAGED_MISFIT,
            faster=faster(self.settings(data)),
            doubts=lambda: self.doubts(data),
            monitored=data.levels,
            dimensions=self.baseline.dimensions("stratum") | {"coefficients": ["coefficient"]},
            coordinates={"stratum": labels, "other_stratum": labels, "coefficient": names},
        )


def _check(basis: Basis, strata: int, columns: int) -> None:
    arrays, bends = [getattr(basis, field.name) for field in fields(Basis)], basis.bent.size
    shapes = [(strata, columns), (columns,), (columns,), (bends,), (bends, KNOTS), (strata, bends, TERMS)]
    shapes += [(bends, TERMS), (basis.varying.size,), (KNOTS,), (strata,)]
    require([array.shape for array in arrays] == shapes, "".join(array.dtype.kind for array in arrays) == "ffbifffiff")
    require(*((np.abs(array) < 1e101).all() for array in arrays), (basis.width > 1e-9).all(), basis.clock_knots[0] >= 0)
    require(*(((chosen >= 0) & (chosen < columns)).all() for chosen in (basis.bent, basis.varying)))
    require((np.diff(basis.knots) > 0).all(), (np.diff(basis.clock_knots) > 0).all())
