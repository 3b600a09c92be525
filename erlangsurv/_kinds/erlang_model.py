"""What the kinds of model share: draws of an Erlang mixture's unknowns, on a power of time."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.draws import Atoms, Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.likelihood import log_probability
from erlangsurv._model.prior import Prior, as_prior, complete
from erlangsurv._model.timescale import TimeScale
from erlangsurv._parcel import Parcel, pack, require
from erlangsurv._posterior.lifetimes import Single
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._sampling.groups.power import choose_power
from erlangsurv._sampling.groups.problem import Problem
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray, IntArray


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

    def nearness_to_floor(self, data: Observations) -> list[FloatArray]:
        """For each group, theta's floor over theta, in each draw."""
        raise NotImplementedError

    def doubts(self, result: Result) -> list[str]:
        for g, nearness in enumerate(self.nearness_to_floor(result.fitted_data)):
            if np.mean(nearness > 0.8) > 0.1:
                where = f" in group {result.data.levels[g]!r}" if result.data.levels else ""
                return [
                    f"Theta presses on its floor{where}, 1/{MAX_LAMBDA:.0f} of the last time: the data have sharper "
                    "features than the mixture can follow. If times are rounded or tied, give their resolution. "
                    "If they span orders of magnitude, try a lower power; for one narrow peak, a higher one."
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
    count = len(draws)
    require(count > 0, (draws.parameters["M"] >= 1).all(), *(len(v) == count for v in draws.parameters.values()))
    parts: list[Any] = [atoms] if atoms else list(mixtures)
    for ragged in parts:
        require(ragged.offsets.shape == (count + 1,), ragged.offsets[0] == 0, (np.diff(ragged.offsets) > 0).all())
        require(ragged.weight.shape == (ragged.offsets[-1],))
    for theta, _, shape, weight in mixtures:
        require(shape.shape == weight.shape, shape.min() >= 1, theta.shape == (count,), (theta > 0).all())
    return TimeScale(**parcel.notes["scale"]), prior._replace(sigma_df=float(prior.sigma_df)), draws


def time_scale(problem: Problem, power: float | None, prior: Prior, workers: Workers) -> TimeScale:
    """Without a `power`, the one that suits the groups' model with this prior."""

    def prior_for(scale: TimeScale) -> Hyperparameters:
        return complete(prior, scale.transform(problem.data))

    return TimeScale(power or choose_power(problem, prior_for, workers), problem.data.follow_up)
