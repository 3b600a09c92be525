"""What the kinds of model share: draws of an Erlang mixture's unknowns, on a power of time."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.options import Options
from erlangsurv._limits import MAX_COMPONENTS, MAX_LAMBDA, MAX_SCALES
from erlangsurv._model import expected
from erlangsurv._model.draws import Atoms, Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.likelihood import is_point, log_probability, with_known
from erlangsurv._model.prior import Prior, as_prior
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.cautions import of_group
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Row, Subjects
from erlangsurv._posterior.quantities import log_curve
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tabulated import Pooled
from erlangsurv._posterior.tails import Cured, Tailed
from erlangsurv._types import FloatArray, IntArray, Level


@dataclass(frozen=True, eq=False)
class ErlangModel:
    """The common part of a `Model`. `prior` and `draws` are on the mixture's time `scale`.

    With a cure, the mixtures are those of the uncured. With a tail, `watched_spans` (group, 2) has each group's
    origin and the end of its data. Both have a parameter of their name, as (draw, group).
    """

    scale: TimeScale
    prior: Hyperparameters
    draws: Draws
    watched_spans: FloatArray | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def parameters(self) -> dict[str, FloatArray]:
        return self.draws.parameters

    @property
    def power(self) -> float:
        return self.scale.power

    @property
    def tail(self) -> str:
        return "mixture" if self.watched_spans is None else "trend"

    @property
    def scales(self) -> int:
        return self.prior.scales

    @property
    def cure(self) -> bool:
        return self.prior.cure

    @property
    def span(self) -> float:
        return self.scale.pivot

    def finished(self, rows: Observations, options: Options, seed: int) -> Self:
        """From a sampler's draws for these rows: with the cured taken out of the mixtures, and with a tail."""
        draws, values, spans = self.draws, dict(self.parameters), None
        if self.cure:
            parts = [mixtures.without_cured(values["M"][:, g]) for g, mixtures in enumerate(draws.mixtures)]
            draws = replace(draws, mixtures=tuple(uncured for uncured, _ in parts))
            values["cure"] = np.column_stack([share for _, share in parts])
        if options.tail == "trend":
            groups = [rows.of_group(g) for g in range(rows.n_groups)]
            spans = np.array([(own.origin, own.follow_up) for own in groups])
            spans[np.diff(spans)[:, 0] < 1e-9 * self.span] = 0.0, self.span
            # Half of the doubt about the trend is common to the groups.
            noise = np.random.default_rng([seed, 1]).normal(size=(len(self), 1 + len(groups)))
            values["tail"] = (noise[:, :1] + noise[:, 1:]) / np.sqrt(2)
        return replace(self, draws=replace(draws, parameters=values), watched_spans=spans)

    def completed(self, lifetimes: Lifetimes, g: int) -> Lifetimes:
        """A mixture's lifetimes, with its group's tail and cure."""
        if self.watched_spans is not None:
            origin, end = self.watched_spans[g]
            lifetimes = Tailed(lifetimes, float(origin), float(end), self.parameters["tail"][:, g])
        return Cured(lifetimes, self.parameters["cure"][:, g], self.span) if self.cure else lifetimes

    def take(self, draws: IntArray) -> Self:
        return replace(self, draws=self.draws.take(draws))

    def as_prior(self, data: Observations) -> Prior:
        return as_prior(self.prior, data.levels)

    def mixture(self, subjects: Subjects) -> Single:
        raise NotImplementedError

    def lifetimes(self, subjects: Subjects) -> Lifetimes:
        raise NotImplementedError

    def cause_lifetimes(self, subjects: Subjects) -> list[Lifetimes]:
        return [self.lifetimes(subjects)]

    def of_cause(self, index: int) -> Self:
        return self

    @classmethod
    def compete(cls, models: Sequence[Self], subjects: Subjects) -> list[Lifetimes]:
        """Each model's hazard among the subjects who have had none of their events."""
        alone = [model.lifetimes(subjects) for model in models]
        if subjects.share.size == 1:
            return alone

        def causes(i: int) -> list[Lifetimes]:
            one = Subjects(subjects.group[[i]], subjects.design[[i]], np.ones(1))
            return [model.lifetimes(one) for model in models]

        return Pooled(causes, subjects.share, alone, max(model.span for model in models)).parts()

    def log_likelihood(self, result: Result, rows: IntArray) -> FloatArray:
        data = result.fitted_data
        if data.people is None:
            return self.own_log_likelihood(result, rows, None)
        people, known = data.people.take(rows), np.zeros(len(data))
        known[rows] = expected.at_events(people, data.lower[rows], data.upper[rows])
        outlived = np.diff(expected.cumulative(people, np.column_stack([data.entry, data.lower])[rows]))[:, 0]
        return self.own_log_likelihood(result, rows, known) - outlived

    def own_log_likelihood(self, result: Result, rows: IntArray, known: FloatArray | None) -> FloatArray:
        """Given that the rows outlived the background, which is `known` at their events, by the data's index."""
        data, (patterns, key) = result.fitted_data, result.cohort.patterns(rows)
        values = np.empty((len(self), rows.size))
        for k in np.unique(key):
            who, mine = self.lifetimes(patterns[k]), rows[key == k]
            lower, upper = data.lower[mine], data.upper[mine]
            chance = log_probability(partial(log_curve, "density", who, origin=0), who.log_survival, lower, upper)
            if known is not None:
                chance = with_known(chance, who.log_survival(lower), is_point(lower, upper), known[mine])
            values[:, key == k] = chance - (who.log_survival(data.entry[mine]) if data.entry.any() else 0.0)
        return values

    def assumptions(self, result: Result) -> list[str]:
        whose = "excess " * (result.data.people is not None) + "hazard" + " of the uncured" * self.cure
        if self.watched_spans is None:
            return [f"Past the data, the {whose} is the mixture's, which must soon rise."]
        return [f"Past the data, the {whose} goes on from its late level as an uncertain power of time."]

    def effects(self, result: Result, level: float = 0.95) -> list[Row]:
        return []

    def hazard_effects(self, result: Result) -> list[Effect]:
        return []

    def nearness_to_floor(self, data: Observations) -> list[FloatArray]:
        """For each group, theta's floor over theta, in each draw."""
        floors = self.scale.forward(data.last_seen) / MAX_LAMBDA
        return [floors[data.group == g].max() / mixtures.theta for g, mixtures in enumerate(self.draws.mixtures)]

    def watched(self, data: Observations) -> tuple[Level, ...]:
        return data.levels

    def faster(self) -> str:
        return ""

    def doubts(self, result: Result) -> list[str]:
        for g, nearness in enumerate(self.nearness_to_floor(result.fitted_data)):
            if np.mean(nearness > 0.8) > 0.1:
                return [
                    f"Theta presses on its floor{of_group(result, g)}, 1/{MAX_LAMBDA:.0f} of the last time: the data "
                    "have sharper features than the mixture can follow. If times are rounded or tied, give their "
                    "resolution. If they span orders of magnitude, try a lower power; for one narrow peak, a higher "
                    "one."
                ]
        return []

    def pack(self) -> Contents:
        prior = {name: value for name, value in self.prior._asdict().items() if np.size(value)}
        contents = pack("prior", prior, scale=asdict(self.scale))
        contents |= pack("tail", {} if self.watched_spans is None else {"spans": self.watched_spans})
        contents |= pack("parameters", self.parameters, parameters=list(self.parameters))
        for g, mixtures in enumerate(self.draws.mixtures):
            contents |= pack(f"mixtures/{g}", {name: x for name, x in mixtures._asdict().items() if x is not None})
        return contents | pack("atoms", self.draws.atoms._asdict() if self.draws.atoms else {})


def unpack_common(contents: Contents, groups: int, atoms: Atoms | None = None) -> dict[str, Any]:
    """The fields of an `ErlangModel` with mixtures for so many groups."""
    prior, names = (
        Hyperparameters(*contents.unpack("prior", Hyperparameters._fields[:-2])),
        contents.notes["parameters"],
    )
    cure, spans = bool(contents.arrays.get("prior/cure", False)), contents.arrays.get("tail/spans")
    fine = contents.arrays.get("prior/fine", prior.fine)
    require(fine.ndim == 2 and fine.shape[1] < MAX_SCALES, fine.dtype.kind == "f", ((fine > 0) & (fine < 1e101)).all())
    mixtures = tuple(
        Mixtures(*contents.unpack(f"mixtures/{g}", Mixtures._fields[: 4 + fine.any()])) for g in range(groups)
    )
    draws = Draws(dict(zip(names, contents.unpack("parameters", names), strict=True)), mixtures, atoms)
    count, scale = len(draws), TimeScale(**{name: float(value) for name, value in contents.notes["scale"].items()})
    require(count > 0, 0.05 <= scale.power <= 20, 1e-101 < scale.pivot < 1e101)
    require(*(len(v) == count and v.size > 0 and (np.abs(v) < 1e300).all() for v in draws.parameters.values()))
    theta, most, width = draws.parameters["theta"], draws.parameters["M"], max(groups, 1)
    require(draws.parameters["alpha"].ndim == 1, theta.shape == most.shape == (count, width), (theta > 0).all())
    require(most.min() >= 1, most.max() <= 2 * MAX_COMPONENTS)
    parts: list[Any] = [atoms] if atoms else list(mixtures)
    for ragged in parts:
        offsets, weight = ragged.offsets, ragged.weight
        require(offsets.dtype.kind == "i", offsets.shape == (count + 1,), weight.dtype.kind == "f")
        require(offsets[0] == 0, (offsets[1:] > offsets[:-1]).all(), weight.shape == (offsets[-1],))
        require(((weight >= 0) & (weight < 1.001)).all() and np.allclose(np.add.reduceat(weight, offsets[:-1]), 1))
    require(not fine.size or len(fine) == groups)
    for g, (own, _, shape, weight, scales) in enumerate(mixtures):
        require(scales is None or (scales.shape == weight.shape and np.isin(scales, [0, *fine[g]]).all()))
        require(
            shape.dtype.kind == "i", shape.shape == weight.shape, shape.min() >= 1, shape.max() < 2 * MAX_COMPONENTS + 1
        )
        require((shape[mixtures[g].coarse] <= most.max()).all(), scales is None or scales.dtype.kind == "f")
        require(own.shape == (count,) and np.allclose(own, theta[:, g], atol=0))
    sides = len(prior.mu_mean)
    shapes = [(2,), (width, 2), (width, 2), (2,), (sides,), (sides, sides), (sides, sides), (), (), (0, 0)]
    require([np.shape(part) for part in prior] == shapes, *(np.isfinite(part).all() for part in prior))
    if cure:
        share = draws.parameters["cure"]
        require(share.shape == theta.shape, ((share >= 0) & (share < 1)).all())
    if spans is not None:
        require(spans.shape == (width, 2), draws.parameters["tail"].shape == theta.shape)
        require((spans >= 0).all(), (spans < 1e101).all(), (np.diff(spans) > 0).all())
    prior = prior._replace(sigma_df=float(prior.sigma_df), cure=cure, fine=fine)
    return {"scale": scale, "prior": prior, "draws": draws, "watched_spans": spans}
