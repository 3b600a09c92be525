"""Draws of an Erlang mixture's unknowns, on a power of time: the paper's baseline."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.tail import Trend, unpack_trend
from erlangsurv._limits import MAX_COMPONENTS, MAX_LAMBDA, MAX_SCALES
from erlangsurv._model.draws import Atoms, Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.prior import as_prior
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.labels import of_group
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Settings
from erlangsurv._posterior.tails import Cured
from erlangsurv._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class ErlangMixtures:
    """A `Baseline`. `prior` and `draws` are on the mixture's time `scale`.

    With a cure, the mixtures are those of the uncured, and the parameter "cure" is (draw, group).
    """

    scale: TimeScale
    prior: Hyperparameters
    draws: Draws
    trend: Trend | None = None

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def span(self) -> float:
        return self.scale.pivot

    @property
    def parameters(self) -> dict[str, FloatArray]:
        return self.draws.parameters | ({} if self.trend is None else {"tail": self.trend.noise})

    def dimensions(self, axis: str) -> dict[str, list[str]]:
        return {name: [axis] for name in ("theta", "M", "mu", "cure", "tail")} | {"sigma": [axis, f"other_{axis}"]}

    def finished(self) -> Self:
        """From a sampler's draws: with the cured taken out of the mixtures."""
        draws = self.draws
        if self.prior.cure:
            parts = [mixtures.without_cured(draws.parameters["M"][:, g]) for g, mixtures in enumerate(draws.mixtures)]
            values = draws.parameters | {"cure": np.column_stack([share for _, share in parts])}
            draws = replace(draws, parameters=values, mixtures=tuple(uncured for uncured, _ in parts))
        return replace(self, draws=draws)

    def with_trend(self, trend: Trend | None) -> Self:
        return replace(self, trend=trend)

    def take(self, draws: IntArray) -> Self:
        trend = None if self.trend is None else self.trend.take(draws)
        return replace(self, draws=self.draws.take(draws), trend=trend)

    def mixture(self, group: int) -> Single:
        return Single(self.draws.mixtures[group], self.scale)

    def lifetimes(self, group: int) -> Lifetimes:
        return self.completed(self.mixture(group), group)

    def completed(self, lifetimes: Lifetimes, group: int) -> Lifetimes:
        """A mixture's lifetimes, with its group's tail and cure."""
        if self.trend is not None:
            lifetimes = self.trend.after(lifetimes, group)
        return Cured(lifetimes, self.draws.parameters["cure"][:, group], self.span) if self.prior.cure else lifetimes

    def settings(self, data: Observations) -> Settings:
        return Settings(as_prior(self.prior, data.levels), self.scale.power, self.prior.scales, cure=self.prior.cure)

    def doubts(self, data: Observations) -> list[str]:
        floors = self.scale.forward(data.last_seen) / MAX_LAMBDA
        nearness = [floors[data.group == g].max() / mixtures.theta for g, mixtures in enumerate(self.draws.mixtures)]
        return pressing_on_floor(data, nearness)

    def pack(self) -> Contents:
        prior = {name: value for name, value in self.prior._asdict().items() if np.size(value)}
        contents = pack("prior", prior, scale=asdict(self.scale))
        if self.trend is not None:
            contents |= self.trend.pack()
        for g, mixtures in enumerate(self.draws.mixtures):
            contents |= pack(f"mixtures/{g}", {name: x for name, x in mixtures._asdict().items() if x is not None})
        return contents | pack("atoms", self.draws.atoms._asdict() if self.draws.atoms else {})


def pressing_on_floor(data: Observations, nearness: list[FloatArray]) -> list[str]:
    """`nearness` has, for each group, theta's floor over theta in each draw."""
    for g, ratios in enumerate(nearness):
        if np.mean(ratios > 0.8) > 0.1:
            return [
                f"Theta presses on its floor{of_group(data, g)}, 1/{MAX_LAMBDA:.0f} of the last time: the data "
                "have sharper features than the mixture can follow. If times are rounded or tied, give their "
                "resolution. If they span orders of magnitude, try a lower power; for one narrow peak, a higher one."
            ]
    return []


def unpack_mixtures(contents: Contents, groups: int, atoms: Atoms | None = None) -> ErlangMixtures:
    """With mixtures for so many groups. The parameters of the trend and of a hazard regression are left to those."""
    prior, names = (
        Hyperparameters(*contents.unpack("prior", Hyperparameters._fields[:-2])),
        [name for name in contents.notes["parameters"] if name not in ("tail", "coefficients")],
    )
    cure = bool(contents.arrays.get("prior/cure", False))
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
    prior = prior._replace(sigma_df=float(prior.sigma_df), cure=cure, fine=fine)
    return ErlangMixtures(scale, prior, draws, unpack_trend(contents, count, width))
