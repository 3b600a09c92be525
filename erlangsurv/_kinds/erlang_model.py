"""What the kinds of model share: draws of an Erlang mixture's unknowns, on a power of time."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_COMPONENTS, MAX_LAMBDA
from erlangsurv._model.draws import Atoms, Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.likelihood import log_probability
from erlangsurv._model.prior import Prior, as_prior, complete
from erlangsurv._model.timescale import TimeScale
from erlangsurv._parcel import Parcel, pack, require
from erlangsurv._posterior.cautions import of_group
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.lifetimes import Single
from erlangsurv._posterior.protocols import Row, Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._sampling.groups.power import choose_power
from erlangsurv._sampling.groups.problem import Problem
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray, IntArray, Level


@dataclass(frozen=True, eq=False)
class ErlangModel:
    """The common part of a `Model`. `prior` and `draws` are on the mixture's time `scale`."""

    scale: TimeScale
    prior: Hyperparameters
    draws: Draws

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def parameters(self) -> dict[str, FloatArray]:
        return self.draws.parameters

    @property
    def power(self) -> float:
        return self.scale.power

    def take(self, draws: IntArray) -> Self:
        return replace(self, draws=self.draws.take(draws))

    def as_prior(self, data: Observations) -> Prior:
        return as_prior(self.prior, data.levels)

    def mixture(self, subjects: Subjects) -> Single:
        raise NotImplementedError

    def log_likelihood(self, result: Result, rows: IntArray) -> FloatArray:
        data, (patterns, key) = result.fitted_data, result.cohort.patterns(rows)
        values = np.empty((len(self), rows.size))
        for k in np.unique(key):
            who, mine = self.mixture(patterns[k]), rows[key == k]
            chance = log_probability(who.log_density, who.log_survival, data.lower[mine], data.upper[mine])
            values[:, key == k] = chance - (who.log_survival(data.entry[mine]) if data.entry.any() else 0.0)
        return values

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

    def pack(self) -> Parcel:
        parcel = pack("prior", self.prior._asdict(), scale=asdict(self.scale))
        parcel |= pack("parameters", self.parameters, parameters=list(self.parameters))
        for g, mixtures in enumerate(self.draws.mixtures):
            parcel |= pack(f"mixtures/{g}", mixtures._asdict())
        return parcel | pack("atoms", self.draws.atoms._asdict() if self.draws.atoms else {})


def unpack_common(parcel: Parcel, groups: int, atoms: Atoms | None = None) -> tuple[TimeScale, Hyperparameters, Draws]:
    """The fields of an `ErlangModel` with mixtures for so many groups."""
    prior, names = Hyperparameters(*parcel.unpack("prior", Hyperparameters._fields)), parcel.notes["parameters"]
    mixtures = tuple(Mixtures(*parcel.unpack(f"mixtures/{g}", Mixtures._fields)) for g in range(groups))
    draws = Draws(dict(zip(names, parcel.unpack("parameters", names), strict=True)), mixtures, atoms)
    count, scale = len(draws), TimeScale(**{name: float(value) for name, value in parcel.notes["scale"].items()})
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
    for g, (own, _, shape, weight) in enumerate(mixtures):
        require(shape.dtype.kind == "i", shape.shape == weight.shape, shape.min() >= 1, shape.max() <= most.max())
        require(np.allclose(own, theta[:, g], atol=0), own.shape == (count,))
    sides = len(prior.mu_mean)
    shapes = [(2,), (width, 2), (width, 2), (2,), (sides,), (sides, sides), (sides, sides), ()]
    require([np.shape(part) for part in prior] == shapes, *(np.isfinite(part).all() for part in prior))
    return scale, prior._replace(sigma_df=float(prior.sigma_df)), draws


def time_scale(problem: Problem, power: float | None, prior: Prior, workers: Workers) -> TimeScale:
    """Without a `power`, the one that suits the groups' model with this prior."""

    def prior_for(scale: TimeScale) -> Hyperparameters:
        return complete(prior, scale.transform(problem.data))

    return TimeScale(power or choose_power(problem, prior_for, workers), problem.data.follow_up)
